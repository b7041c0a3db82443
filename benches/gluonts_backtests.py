"""The drop-in for GluonTS against the original, and how its cost grows with the series."""

from __future__ import annotations

import contextlib
import copy
import io
import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from types import ModuleType

import gluonts.evaluation
import gluonts.model
import numpy as np
import pandas as pd
from gluonts.dataset.split import split
from gluonts.ev import metrics

import quantscore.compat.gluonts as ours
from report import Table, duration, overview, ratio
from timing import Bench

OURS = "quantscore"
_SERIES, _HISTORY, _STEPS, _SAMPLES = 3_000, 200, 24, 100
_LEVELS = [level / 10 for level in range(1, 10)]
# The metrics that the GIFT-Eval benchmark reports.
_METRICS = [
    metrics.MSE("mean"),
    metrics.MSE("0.5"),
    metrics.MAE(),
    metrics.MASE(),
    metrics.MAPE(),
    metrics.SMAPE(),
    metrics.MSIS(),
    metrics.RMSE(),
    metrics.NRMSE(),
    metrics.ND(),
    metrics.MeanWeightedSumQuantileLoss(_LEVELS),
]


class _Backtest:
    """Hourly float32 series with a forecast each, scored through either package."""

    def __init__(self, count: int, kind: str) -> None:
        rng, start = np.random.default_rng(0), pd.Period("2024-01-01", "h")
        targets = 10 + rng.standard_normal((count, _HISTORY + _STEPS), np.float32)
        dataset = [{"start": start, "target": target} for target in targets]
        self.test_data = split(dataset, offset=-_STEPS)[1].generate_instances(_STEPS)
        index = pd.period_range(start, periods=_HISTORY + _STEPS)
        self.frames = [pd.DataFrame(target, index) for target in targets]
        width = _SAMPLES if kind == "samples" else len(_LEVELS)
        values = 10 + rng.standard_normal((count, width, _STEPS), np.float32)
        make = gluonts.model.SampleForecast
        if kind == "quantiles":
            values.sort(axis=1)
            make = partial(gluonts.model.QuantileForecast, forecast_keys=list(map(str, _LEVELS)))
        self.forecasts = [make(each, index[_HISTORY]) for each in values]

    def evaluate_forecasts(self, module: ModuleType) -> np.ndarray:
        given = {"test_data": self.test_data, "metrics": _METRICS}
        return module.evaluate_forecasts(self._fresh(module), **given).to_numpy()

    def evaluator(self, module: ModuleType) -> np.ndarray:
        totals, _ = module.Evaluator()(self.frames, self._fresh(module))
        return np.array([value for name, value in totals.items() if name != "OWA"])

    def _fresh(self, module: ModuleType) -> list[object]:
        """GluonTS keeps a forecast's sorted samples and index, which would help its next turn."""
        return self.forecasts if module is ours else list(map(copy.copy, self.forecasts))


def _against(bench: Bench, mine: Callable[[], np.ndarray], theirs: Callable[[], np.ndarray]):
    """The original takes many seconds, so it runs once, for its time and its answer."""
    answers = []
    with contextlib.redirect_stderr(io.StringIO()):  # Its progress bars.
        (slow,) = replace(bench, rounds=1).time({"": lambda: answers.append(theirs())}).values()
    np.testing.assert_allclose(mine(), answers[0], rtol=1e-5)
    return bench.time({OURS: mine})[OURS], slow


def _peak_bytes(call: Callable[[], object]) -> int:
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def drop_in(bench: Bench) -> Iterator[Table]:
    header = ["Call", "Forecasts", OURS, "GluonTS", "GluonTS ÷ ours"]
    gains = Table("gluonts", header)
    growth = Table("gluonts-growth", ["Ten times the series", "Forecasts", "Time", "Memory"])
    count = bench.rows(_SERIES)
    for kind, width in (("quantiles", len(_LEVELS)), ("samples", _SAMPLES)):
        small, large = _Backtest(count, kind), _Backtest(10 * count, kind)
        for name, call, original, goal in (
            ("`evaluate_forecasts`", _Backtest.evaluate_forecasts, gluonts.model, 20),
            ("`Evaluator`", _Backtest.evaluator, gluonts.evaluation, 30),
        ):
            calls = {"small": partial(call, small, ours), "large": partial(call, large, ours)}
            quick, slow = _against(bench, calls["small"], partial(call, small, original))
            gain = ratio(slow / quick, at_least=goal)
            gains.add(name, f"{width} {kind}", duration(quick), duration(slow), gain)
            times = replace(bench, rounds=min(bench.rounds, 3)).time(calls)
            peaks = {size: _peak_bytes(each) for size, each in calls.items()}
            factors = (ratio(x["large"] / x["small"], at_most=12) for x in (times, peaks))
            growth.add(name, f"{width} {kind}", *factors)
            if kind == "quantiles":
                yield overview(f"Drop-in {name}, {_SERIES:,} series", quick, {"GluonTS": slow})
    yield gains
    yield growth
