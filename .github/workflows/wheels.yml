# Builds the sdist, and from it a wheel for each platform, which is tested there. Publishes nothing.
name: wheels

on:
  push:
    tags: ["v*"]
  pull_request:
    paths: [.github/workflows/wheels.yml, .ci/**, Cargo.*, pyproject.toml, rust/**]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  sdist:
    runs-on: ubuntu-24.04
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - uses: PyO3/maturin-action@v1
        with:
          command: sdist
          args: --out dist
      - run: pipx run twine check --strict dist/*
      - uses: actions/upload-artifact@v6
        with:
          name: sdist
          path: dist/*.tar.gz
          if-no-files-found: error

  wheel:
    name: ${{ matrix.target }}
    needs: sdist
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        include:
          - { runner: ubuntu-24.04, target: x86_64-unknown-linux-gnu, python: x64 }
          - { runner: ubuntu-24.04-arm, target: aarch64-unknown-linux-gnu, python: arm64 }
          - { runner: macos-15-intel, target: x86_64-apple-darwin, python: x64 }
          - { runner: macos-15, target: aarch64-apple-darwin, python: arm64 }
          - { runner: windows-2025, target: x86_64-pc-windows-msvc, python: x64 }
          - { runner: windows-11-arm, target: aarch64-pc-windows-msvc, python: arm64 }
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - uses: actions/download-artifact@v7
        with:
          name: sdist
          path: source
      - run: tar -xzf source/*.tar.gz -C source --strip-components 1

      # The one wheel serves every Python: it is checked on a new one, and tested on an old one.
      - uses: actions/setup-python@v6
        with:
          python-version: "3.14"
          architecture: ${{ matrix.python }}
      - uses: PyO3/maturin-action@v1
        with:
          working-directory: source
          target: ${{ matrix.target }}
          rust-toolchain: stable
          manylinux: "2014"
          args: --release --out dist
      - uses: actions/upload-artifact@v6
        with:
          name: wheel-${{ matrix.target }}
          path: source/dist/*-abi3-*.whl
          if-no-files-found: error
      - name: Check the wheel with NumPy alone
        run: |
          python -m venv alone
          bin=$([ "$RUNNER_OS" = Windows ] && echo alone/Scripts || echo alone/bin)
          "$bin/python" -m pip install source/dist/*.whl
          "$bin/python" .ci/check_install.py

      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          architecture: ${{ matrix.python }}
      - name: Test arrays, tables, the command and the report
        if: matrix.runner != 'windows-11-arm'
        run: |
          python -m pip install --prefer-binary -r .ci/test-requirements.txt statsmodels \
            "$(echo source/dist/*.whl)[report]"
          python -m pytest --numprocesses auto -m "not interop" \
            tests/{input,engine,summary,scores,reference} tests/tables tests/cli tests/report/test_page.py
      - name: Test what needs no PyArrow, which has no wheel for Windows on ARM
        if: matrix.runner == 'windows-11-arm'
        run: |
          python -m pip install --prefer-binary hypothesis ml_dtypes pandas pytest pytest-timeout \
            scipy "$(echo source/dist/*.whl)[report]"
          python -m pytest tests/*/test_{accuracy,cases,refusals,runtime,staging,summary,twins}.py \
            tests/tables/test_{folders,hubs,saved_files}.py tests/cli
