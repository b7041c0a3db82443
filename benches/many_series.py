"""Backtests of many series: the drop-in for utilsforecast against the original."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import NormalDist
from types import ModuleType
from typing import Any

import numpy as np
import polars as pl
from utilsforecast import evaluation as theirs
from utilsforecast import losses

from processes import PEAK, python
from quantscore.compat.utilsforecast import evaluation as ours
from report import Table, duration, overview, ratio
from timing import Bench

M5_SERIES = 30_490
MODELS = ["ets", "arima", "naive"]
LEVELS = [50, 67, 95, 99]
_HORIZON, _HISTORY = 28, 200


def m5_frames(series: int = M5_SERIES) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return made-up forecasts of the M5 competition's size in Nixtla's layout, and their history.

    Both are sorted by `unique_id`, which is text, and by `ds`. The forecasts have 28 days, with a
    point and four intervals for each of three models. The history has the 200 days before them.
    """
    rng = np.random.default_rng(0)
    names = pl.Series([f"FOODS_{n // 10:05d}_CA_{n % 10}_evaluation" for n in range(series)])
    rates = rng.gamma(2, 2, series) + 0.5

    def sales(first_day: int, days: int) -> pl.DataFrame:
        dates = np.datetime64("2015-10-08", "ns") + np.arange(
            first_day, first_day + days, 1, "m8[D]"
        )
        return pl.DataFrame(
            {
                "unique_id": names.gather(np.repeat(np.arange(series), days)),
                "ds": np.tile(dates, series),
                "y": rng.poisson(np.repeat(rates, days)).astype(float),
            }
        )

    columns = {}
    for index, model in enumerate(MODELS):
        point = np.repeat(rates, _HORIZON) * rng.lognormal(0, 0.1 * (index + 1), series * _HORIZON)
        columns[model] = point
        for level in LEVELS:
            half_width = NormalDist().inv_cdf(0.5 + level / 200) * np.sqrt(point)
            columns[f"{model}-lo-{level}"] = point - half_width
            columns[f"{model}-hi-{level}"] = point + half_width
    return sales(_HISTORY, _HORIZON).with_columns(**columns), sales(0, _HISTORY)


def evaluation(module: ModuleType, df: Any, history: Any = None) -> Callable[[], Any]:
    """Return a call of the module's `evaluate` on `m5_frames`, with the original's losses."""
    metrics = [losses.mqloss, losses.coverage, losses.scaled_crps]
    if history is not None:
        metrics.append(partial(losses.scaled_mqloss, seasonality=7))
    return partial(module.evaluate, df, metrics, level=LEVELS, train_df=history)


def _in_order(result: Any) -> np.ndarray:
    frame = result if isinstance(result, pl.DataFrame) else pl.from_pandas(result)
    return frame.sort("metric", "unique_id")[MODELS].to_numpy()


def extra_memory(module: str, make_call: str) -> int:
    """Return the bytes by which a call raises a fresh process's peak of memory.

    The expression `make_call` gives that call, from the names of the benchmark `module`.
    """
    code = f"""
        import pathlib, sys, time
        sys.path.insert(0, sys.argv[1])
        from {module} import *
        call = {make_call}
        time.sleep(1)  # Polars gives back what it freed while it made the frames.
        pathlib.Path("/proc/self/clear_refs").write_text("5")  # The peak starts again from here.
        before = {PEAK}
        call()
        print({PEAK} - before)
    """
    return int(python(code, Path(__file__).parent))


def utilsforecast(bench: Bench) -> Iterator[Table]:
    """Time `evaluate` on the M5-sized frames, and on ten times as many series."""
    series = bench.rows(M5_SERIES)
    frames = {"Polars": m5_frames(series)}
    frames["pandas"] = tuple(frame.to_pandas() for frame in frames["Polars"])
    table = Table("utilsforecast", ["Frame", "Losses", "quantscore", "utilsforecast", "Gain"])
    for library, goal in ("Polars", 5), ("pandas", 15):
        for scaled in False, True:
            given = frames[library] if scaled else frames[library][:1]
            fast, slow = evaluation(ours, *given), evaluation(theirs, *given)
            # The original takes seconds, so its one call is both timed and checked.
            start = time.perf_counter()
            expected = slow()
            their_time = time.perf_counter() - start
            np.testing.assert_allclose(_in_order(fast()), _in_order(expected), 1e-9)
            our_time = bench.time({"ours": fast})["ours"]
            gain = ratio(their_time / our_time, at_least=goal)
            which = "with `scaled_mqloss`" if scaled else "without history"
            table.add(library, which, duration(our_time), duration(their_time), gain)
            if library == "Polars" and not scaled:
                task = f"Drop-in `evaluate`, {M5_SERIES:,} series in Polars"
                yield overview(task, our_time, {"utilsforecast": their_time})
    yield table
    del frames, given, fast, slow
    yield _growth(bench, series)


def _growth(bench: Bench, series: int) -> Table:
    sizes = series, 10 * series
    memory = [
        extra_memory("many_series", f"evaluation(ours, *m5_frames({size}))") for size in sizes
    ]
    calls = {str(size): evaluation(ours, *m5_frames(size)) for size in sizes}
    seconds = list(bench.time(calls).values())
    table = Table("utilsforecast-growth", ["", *(f"{n:,} series" for n in sizes), "Ratio"])
    table.add("Time", *map(duration, seconds), ratio(seconds[1] / seconds[0], at_most=12))
    growth = ratio(memory[1] / max(memory[0], 1), at_most=12)
    table.add("Extra memory", *(f"{size / 1e6:,.0f} MB" for size in memory), growth)
    return table
