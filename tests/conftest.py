import os
from collections import namedtuple
from pathlib import Path

import polars as pl
import pytest
from hypothesis import HealthCheck, settings
from matplotlib import pyplot

import quantscore
from quantscore import _core, reference
from quantscore._cli.main import main

Outcome = namedtuple("Outcome", "code out err")

pyplot.switch_backend("agg")
settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.register_profile(
    "thorough", settings.get_profile("quick"), derandomize=False, max_examples=1500
)
settings.load_profile("quick")


def pytest_configure(config):
    config.addinivalue_line("markers", "posix(what): needs what Windows lacks, and skips there")
    config.addinivalue_line("markers", "interop: reads what a large outside library has made")


def pytest_collection_modifyitems(items):
    for item in items if os.name == "nt" else ():
        for mark in item.iter_markers("posix"):
            item.add_marker(pytest.mark.skip(reason=f"needs POSIX {mark.args[0]}"))


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.fixture(params=[quantscore, reference], ids=["rust", "reference"])
def api(request):
    return request.param


@pytest.fixture(params=_core.simd_levels())
def simd_level(request):
    before = _core.simd_level()
    assert _core.set_simd_level(request.param)
    yield request.param
    _core.set_simd_level(before)


@pytest.fixture
def restore_threads():
    before = quantscore.get_num_threads()
    yield
    quantscore.set_num_threads(before)


@pytest.fixture(scope="session")
def data():
    folder = os.environ.get("QUANTSCORE_DATA")
    if not folder:
        pytest.skip("QUANTSCORE_DATA does not name the folder of real forecasts")
    assert Path(folder).is_dir(), f"QUANTSCORE_DATA is {folder}, which is not a folder"
    return Path(folder).resolve()


@pytest.fixture
def csv(tmp_path):
    """Writes a file whose rows are given with " / " between them, and gives its path."""

    def write(rows, name="a.csv"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(rows.replace(" / ", "\n") + "\n", "utf-8", newline="")
        return path

    return write


@pytest.fixture
def command(capsys, monkeypatch):
    """Runs `quantscore score`, and gives its exit code, stdout and stderr."""
    monkeypatch.setenv("COLUMNS", "120")  # Whatever terminal the tests run in.

    def run(*arguments):
        code = main(["score", *map(str, arguments)])
        return Outcome(code, *capsys.readouterr())

    return run


@pytest.fixture
def leaderboard(command):
    """The command's full results."""

    def run(*arguments):
        code, out, err = command(*arguments, "--output", "-")
        assert code == 0, err
        return pl.read_csv(out.encode(), infer_schema_length=None)

    return run
