"""What only a whole process shows: import time, peak memory and the command line. Linux only."""

from __future__ import annotations

import subprocess
import sys
import tempfile
import textwrap
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

import forecasts
import quantscore as qs
from report import Table, duration, ratio
from timing import Bench

_MODELS = pl.Series([f"model_{index}" for index in range(10)])
_PEAK = "int(open('/proc/self/status').read().split('VmHWM:')[1].split()[0]) * 1024"
_COMMAND = "import sys; from quantscore._cli.main import main; main(['score', *sys.argv[1:]])"

# Each query prints the mean CRPS of each model, as the command does among its other figures.
_QUERY = """
    import sys, polars as pl
    def loss(level, error): return 2 * pl.max_horizontal(level * error, (level - 1) * error)
    table = pl.scan_parquet(sys.argv[1])
    {}
    print(table.group_by("model").agg(crps=crps.mean()).collect(engine="streaming").write_csv())
"""
_WIDE = """names = [name for name in table.collect_schema() if name[0] == "q"]
    crps = pl.sum_horizontal(loss(float(x[1:]), pl.col("y") - pl.col(x)) for x in names) / 23"""
_ROWS = """crps = loss(pl.col("quantile_level"), pl.col("observed") - pl.col("predicted"))"""
_FORECASTS = f"""{_ROWS}
    table, crps = table.group_by("model", "location", "date").agg(x=crps.mean()), pl.col("x")"""


def _python(code: str, *arguments: object) -> str:
    command = [sys.executable, "-c", textwrap.dedent(code), *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return done.stdout


def _import_times(*modules: str) -> list[float]:
    """The seconds until each is loaded, one after another in a fresh process."""
    steps = "".join(f"import {name}; print(time.perf_counter() - t); " for name in modules)
    return list(map(float, _python(f"import time; t = time.perf_counter(); {steps}").split()))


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
        before = {_PEAK}
        result = qs.{name}(y, q, np.arange(1, 24) / 24)
        results = result if isinstance(result, tuple) else [result]
        print({_PEAK} - before - sum(getattr(x, "nbytes", 0) for x in results))
    """
    return float(_python(code))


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


def _wide(rows: int) -> pl.DataFrame:
    y, q, levels = forecasts.normal(rows, 23, "F")
    # Full-length mantissas, which compress no better than a real model's.
    quantiles = {f"q{level}": q[:, index] * np.pi for index, level in enumerate(levels)}
    return pl.DataFrame(
        {"model": _MODELS.gather(np.arange(rows) % 10), "y": y * np.pi, **quantiles}
    )


def _long(count: int) -> pl.DataFrame:
    (y, q, levels), forecast = forecasts.normal(count, 23), np.repeat(np.arange(count), 23)
    return pl.DataFrame(
        {
            "model": _MODELS.gather(10 * forecast // count),
            "location": pl.Series([f"{x:02}" for x in range(50)]).gather(forecast // 1000 % 50),
            "date": pl.Series(18_000 + forecast % 1000).cast(pl.Date),
            "quantile_level": np.tile(levels, count),
            "predicted": q.ravel() * np.pi,
            "observed": y[forecast] * np.pi,
        }
    )


def _mean_scores(code: str, *arguments: object) -> np.ndarray:
    printed = pl.read_csv(_python(code, *arguments).strip().encode())
    return printed.sort("model")["crps"].to_numpy()


def _peak(path: Path) -> int:
    return int(_python(f"{_COMMAND}; print({_PEAK})", path).split()[-1])


def files(bench: Bench) -> Iterator[Table]:
    header = ["File", "Size", "Command", "Per row", "Polars query", "Time", "Ratio", "Goal"]
    speed = Table("files", header)
    memory = Table("file-memory", ["Input", "Peak memory", "Ten times as much", "Ratio", "Goal"])
    with tempfile.TemporaryDirectory() as name:
        wide, tenth, long, one, many = (Path(name, x) for x in ("w", "t", "l", "one", "many"))
        _wide(bench.rows(10_000_000)).write_parquet(wide)
        _wide(bench.rows(1_000_000)).write_parquet(tenth)
        _long(bench.rows(500_000)).write_parquet(long)
        part = _long(bench.rows(50_000))
        for folder, count in ((one, 10), (many, 100)):
            folder.mkdir()
            for index in range(count):
                part.with_columns(run=index).write_parquet(folder / f"{index}.parquet")
        by_rows = {"mean of the rows": _ROWS, "mean of the forecasts": _FORECASTS}
        # A process this short falls wholly inside one slow spell, so its median needs more turns.
        patient = replace(bench, rounds=5 * bench.rounds)
        for label, path, rows, queries, goal, judge in (
            ("wide, 10,000,000 × 23", wide, 10_000_000, {"mean of the rows": _WIDE}, 1.3, bench),
            ("long, 11,500,000 rows", long, 11_500_000, by_rows, 1.5, patient),
        ):
            calls = {x: partial(_mean_scores, _QUERY.format(y), path) for x, y in queries.items()}
            times = judge.race({**calls, "": partial(_mean_scores, _COMMAND, path, "--output=-")})
            ours, size = times.pop(""), f"{path.stat().st_size / 1e6:,.0f} MB"
            for query, theirs in times.items():
                cells = label, size, duration(ours), duration(ours / rows), query, duration(theirs)
                speed.add(*cells, ratio(ours / theirs, at_most=goal), f"≤ {goal}")
        for label, paths in (
            ("a wide file of 1,000,000 × 23", (tenth, wide)),
            ("10 long files of 1,150,000 rows", (one, many)),
        ):
            few, more = map(_peak, paths)
            peaks = (f"{peak / 1e6:,.0f} MB" for peak in (few, more))
            memory.add(label, *peaks, ratio(more / few, at_most=1.5), "≤ 1.5")
    yield from (speed, memory)
