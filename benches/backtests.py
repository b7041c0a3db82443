"""`tables.summarize` on an M5-sized backtest, against utilsforecast on Polars."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from utilsforecast import evaluation as original

from many_series import M5_SERIES, MODELS, evaluation, extra_memory, m5_frames
from quantscore import tables
from report import Table, duration, overview, ratio
from timing import Bench

by_series = partial(tables.summarize, by="model,unique_id")


def _check(ours, theirs, loss: str) -> None:
    """Each series' CRPS is twice its quantile loss."""
    expected = theirs.filter(metric=loss).sort("unique_id")[sorted(MODELS)].to_numpy().T
    np.testing.assert_allclose(ours["crps"], 2 * expected.ravel(), 1e-9)


def scaled_call(series: int):
    frame, history = m5_frames(series)
    return partial(by_series, frame, history=history, season=7)


def backtests(bench: Bench) -> Iterator[Table]:
    series = bench.rows(M5_SERIES)
    frame, history = m5_frames(series)
    table = Table("backtests", ["Run", "Time", "Against", "Time", "Ratio"])
    for name, options in (("", {}), ("scaled_", {"history": history, "season": 7})):
        ours = partial(by_series, frame, **options)
        theirs = evaluation(original, frame, options.get("history"))
        _check(ours(), theirs(), f"{name}mqloss")
        slow, fast = bench.time({"theirs": theirs, "ours": ours}).values()
        label = "`tables.summarize` by series" + (", with history" if name else "")
        table.add(
            "utilsforecast", duration(slow), label, duration(fast), ratio(slow / fast, at_least=4)
        )
        if name:
            yield overview(
                f"`tables`, {M5_SERIES:,} series with history", fast, {"utilsforecast": slow}
            )
    plain = partial(by_series, frame)
    skill, without = bench.time(
        {"skill": partial(plain, baseline="naive"), "plain": plain}
    ).values()
    cells = "relative skill by series", duration(skill), "without it", duration(without)
    table.add(*cells, ratio(skill / without, at_most=2))

    del frame, history, ours, theirs, plain
    sizes = 10 * series, series
    large, small = (extra_memory("backtests", f"scaled_call({size})") for size in sizes)
    cells = (
        "memory, ten times the series",
        f"{large / 1e6:,.0f} MB",
        "the backtest",
        f"{small / 1e6:,.0f} MB",
    )
    table.add(*cells, ratio(large / max(small, 1), at_most=12))
    brief = replace(bench, rounds=min(3, bench.rounds))
    large, small = brief.time({str(size): scaled_call(size) for size in sizes}).values()
    cells = "ten times the series", duration(large), "the backtest", duration(small)
    table.add(*cells, ratio(large / small, at_most=12))
    yield table
