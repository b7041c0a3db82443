"""What only a whole process shows: import time and peak memory. Linux only."""

from __future__ import annotations

import subprocess
import sys
import textwrap
from collections.abc import Iterator
from functools import partial

import numpy as np

import forecasts
import quantscore as qs
from report import Table, duration, ratio
from timing import Bench

PEAK = "int(open('/proc/self/status').read().split('VmHWM:')[1].split()[0]) * 1024"


def python(code: str, *arguments: object) -> str:
    command = [sys.executable, "-c", textwrap.dedent(code), *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return done.stdout


def _import_times(*modules: str) -> list[float]:
    """The seconds until each is loaded, one after another in a fresh process."""
    steps = "".join(f"import {name}; print(time.perf_counter() - t); " for name in modules)
    return list(map(float, python(f"import time; t = time.perf_counter(); {steps}").split()))


def imports(bench: Bench) -> Iterator[Table]:
    table = Table("imports", ["Import", "Time", "Against", "Time", "Ratio", "Goal"])
    rounds = range(1 if bench.quick else 2 * bench.rounds)
    drop_in, original = "quantscore.compat.kdiagram", "kdiagram.utils"
    # quantscore loads NumPy anyway, so one process times both, at one speed of the machine.
    nested = [_import_times("numpy", "quantscore")[::-1] for _ in rounds]
    apart = [_import_times(drop_in) + _import_times(original) for _ in rounds]
    for ours, theirs, seconds, goal in (
        ("quantscore", "numpy", nested, 1.15),
        (drop_in, original, apart, 0.1),
    ):
        short, long = np.median(seconds, axis=0)
        cells = f"`{ours}`", duration(short), f"`{theirs}`", duration(long)
        table.add(*cells, ratio(short / long, at_most=goal), f"≤ {goal}")
    yield table


def _extra_memory(name: str, rows: int, order: str) -> float:
    """Bytes by which one call raises the peak, less those of its results."""
    code = f"""
        import numpy as np, quantscore as qs
        y, q = np.ones({rows}), np.ones(({rows}, 23), order="{order}")
        before = {PEAK}
        result = qs.{name}(y, q, np.arange(1, 24) / 24)
        results = result if isinstance(result, tuple) else [result]
        print({PEAK} - before - sum(getattr(x, "nbytes", 0) for x in results))
    """
    return float(python(code))


def growth(bench: Bench) -> Iterator[Table]:
    header = ["Call", "Time, ten times the rows", "Memory, 1,000,000 × 23", "10,000,000 × 23"]
    table, sizes = Table("growth", header), [bench.rows(1_000_000), bench.rows(10_000_000)]
    for order, layout in forecasts.ORDERS.items():
        given = [forecasts.normal(rows, 23, order) for rows in sizes]
        for name in ("crps", "pit", "pinball", "score", "summarize"):
            calls = {str(len(x.y)): partial(getattr(qs, name), *x) for x in given}
            few, many = bench.time(calls).values()
            memory = (f"{max(0, _extra_memory(name, x, order)) / 1e6:.1f} MB" for x in sizes)
            table.add(f"`{name}`, {layout}", ratio(many / few, at_most=11), *memory)
    yield table
