"""This code against the release that is unpacked in the folder `QUANTSCORE_EARLIER`."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

import forecasts
import hub
import quantscore
from ensemble_sizes import earlier_release
from many_series import M5_SERIES, m5_frames
from report import Table, duration, ratio
from timing import Bench

_IMPORT = "import time; t = time.perf_counter(); import {}; print(time.perf_counter() - t)"
_SHUFFLED = """
import time
import polars as pl
from quantscore import tables
frame = pl.read_parquet({path!r}).rechunk()
def once():
    start = time.perf_counter()
    tables.summarize(frame, by="model,unique_id")
    return time.perf_counter() - start
print(min(once(), once()))
"""


def _run(home: Path, *arguments: object) -> str:
    """Run Python with the quantscore that lies in the folder `home`."""
    command, environment = (
        [sys.executable, *map(str, arguments)],
        os.environ | {"PYTHONPATH": str(home)},
    )
    return subprocess.run(
        command, env=environment, capture_output=True, text=True, check=True
    ).stdout


def _array_calls(bench: Bench) -> Iterator[tuple[str, str, tuple[object, ...], dict[str, object]]]:
    for order, name in forecasts.ORDERS.items():
        given = y, q, _ = forecasts.normal(bench.rows(1_000_000), 23, order)
        for function in ("crps", "pinball", "score", "summarize"):
            yield f"`{function}`, 1,000,000 × 23, {name}", function, given, {}
    groups = np.random.default_rng(0).integers(1000, size=len(y))
    yield "`summarize` by 1,000 groups", "summarize", given, {"by": groups}
    yield "`summarize_ensemble`", "summarize_ensemble", (y, q), {}
    yield "`crps`, ten forecasts", "crps", forecasts.normal(10, 23), {}


def against_earlier(bench: Bench) -> Iterator[Table]:
    if (release := earlier_release()) is None:
        return
    homes = [Path(module.__file__).parents[1] for module in (quantscore, release)]
    table = Table("earlier", ["Work", "Now", release.__version__, "Ratio"])

    def add(label: str, now: float, before: float, goal: float = 1.05) -> None:
        table.add(label, duration(now), duration(before), ratio(now / before, at_most=goal))

    def add_self_timed(label: str, code: str, rounds: int, goal: float = 1.05) -> None:
        turns = [[float(_run(home, "-c", code)) for home in homes] for _ in range(rounds)]
        add(label, *map(median, zip(*turns, strict=True)), goal)

    patient = replace(bench, rounds=3 * bench.rounds)
    for label, name, given, options in _array_calls(bench):
        calls = (
            partial(getattr(module, name), *given, **options) for module in (quantscore, release)
        )
        add(label, *patient.time(dict(zip("ab", calls, strict=True))).values())
    for module in ("quantscore", "quantscore.tables"):
        add_self_timed(f"`import {module}`", _IMPORT.format(module), 2 * patient.rounds)
    with tempfile.TemporaryDirectory() as folder:
        frame, path = m5_frames(bench.rows(M5_SERIES))[0], str(Path(folder, "shuffled.parquet"))
        frame.sample(fraction=1, shuffle=True, seed=0).write_parquet(path)
        code = _SHUFFLED.format(path=path)
        add_self_timed("an M5-sized frame, shuffled, by series", code, min(2, bench.rounds), 1)
        root = hub.write(Path(folder, "hub"), 8 if bench.quick else hub.FILES)
        for label, flags in (("printed", []), ("`--output`", ["--output=-"])):
            runs = (
                partial(_run, home, "-m", "quantscore", "score", root, *flags) for home in homes
            )
            add(
                f"the generated hub, {label}",
                *bench.time(dict(zip("ab", runs, strict=True))).values(),
            )
    yield table
