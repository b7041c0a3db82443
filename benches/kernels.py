"""The kernels against the memory floor, and against themselves in other conditions."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import forecasts
import quantscore as qs
from by_hand import with_numba
from quantscore import _core, reference
from report import Table, duration, ratio
from timing import FLOOR, Bench, Times, floor

SCORES = ("crps", "pit", "pinball", "score")


def _to_floor(times: Times, name: str, goal: float) -> str:
    usual, best = (x[name] / x[FLOOR] for x in (times, times.fastest))
    return f"{ratio(usual, at_most=goal)} ({ratio(best)})"


def limits(bench: Bench) -> Iterator[Table]:
    header = ["Forecasts", *(f"`{name}`" for name in SCORES)]
    to_floor, to_numba, singles = (Table(x, header) for x in ("floor", "numba", "float32"))
    for label, rows, width, order in forecasts.shapes():
        y, q, levels = forecasts.normal(bench.rows(rows), width, order)
        single = y.astype(np.float32), q.astype(np.float32), levels
        outputs = {"pinball": [q.size], "score": [len(y)] * 3}
        times = [
            bench.race(
                {
                    "ours": partial(getattr(qs, name), y, q, levels),
                    FLOOR: floor([y, q], *outputs.get(name, [len(y)])),
                    "numba": partial(with_numba, name, y, q, levels),
                    "float32": partial(getattr(qs, name), *single),
                }
            )
            for name in SCORES
        ]
        to_floor.add(label, *(_to_floor(x, "ours", 1.25) for x in times))
        to_numba.add(label, *(ratio(x["ours"] / x["numba"], at_most=1) for x in times))
        singles.add(label, *(ratio(x["float32"] / x["ours"], at_most=0.995) for x in times))
    yield from (to_floor, to_numba, singles)


def summaries(bench: Bench) -> Iterator[Table]:
    header = ["Forecasts", "`summarize` ÷ floor", "10 groups ÷ floor", "100,000 groups ÷ floor"]
    table = Table("summaries", [*header, "interpolated ÷ mean CRPS"])
    for make in (forecasts.normal, forecasts.counts):
        for order, name in forecasts.ORDERS.items():
            given = y, q, _ = make(bench.rows(1_000_000), 23, order)
            few, many = (np.random.default_rng(0).integers(x, size=len(y)) for x in (10, 100_000))
            times = bench.race(
                {
                    "whole": lambda given=given: qs.summarize(*given).crps,
                    "few": partial(_mean_of_groups, given, few),
                    "many": partial(_mean_of_groups, given, many),
                    FLOOR: floor([y, q]),
                }
            )
            sample = [array[:1000] for array in given]
            np.testing.assert_allclose(qs.summarize(*sample).crps, reference.crps(*sample).mean())
            np.testing.assert_allclose(
                *(api.crps(*sample, method="interpolated") for api in (qs, reference)), atol=1e-12
            )
            methods = {x: partial(qs.crps, *given, method=x) for x in ("mean", "interpolated")}
            times |= bench.time(methods)
            table.add(
                f"{make.__name__}, {name}",
                _to_floor(times, "whole", 2),
                ratio(times["few"] / times[FLOOR]),
                ratio(times["many"] / times[FLOOR]),
                ratio(times["interpolated"] / times["mean"], at_most=3),
            )
    yield table


def _mean_of_groups(given: forecasts.Forecasts, by: np.ndarray) -> float:
    summary = qs.summarize(*given, by=by)
    return np.average(summary.crps, weights=summary.n)


def _under(threads: int, level: str, call: Callable[[], Any]) -> Any:
    before = qs.get_num_threads(), _core.simd_level()
    qs.set_num_threads(threads)
    _core.set_simd_level(level)
    try:
        return call()
    finally:
        qs.set_num_threads(before[0])
        _core.set_simd_level(before[1])


def conditions(bench: Bench) -> Iterator[Table]:
    best, *others = _core.simd_levels()
    settings = {f"{best}, 2 threads": (2, best), f"{best}, 1 thread": (1, best)}
    settings |= {f"{level}, 2 threads": (2, level) for level in others}
    table = Table("conditions", ["Per forecast", *settings])
    for rows in (1_000_000, 20_000, 2_000):
        given = forecasts.normal(bench.rows(rows), 23)
        calls = {
            "crps": partial(qs.crps, *given),
            "summarize": lambda given=given: qs.summarize(*given).crps,
            "crps_ensemble": partial(qs.crps_ensemble, given.y, given.q),
        }
        for name, call in calls.items():
            times = bench.race({x: partial(_under, *how, call) for x, how in settings.items()})
            table.add(f"`{name}`, {rows:,} × 23", *(duration(x / rows) for x in times.values()))
    yield table
