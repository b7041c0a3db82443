"""The drop-ins for properscoring and scoringrules against their originals."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
import properscoring
import scoringrules

import quantscore.compat.properscoring
import quantscore.compat.scoringrules
from report import Table, duration, ratio
from timing import Bench

_HEADER = ["Function", "Size", "quantscore", "Original", "Times as long", "On ten forecasts"]


class Case(NamedTuple):
    """A call on `rows` forecasts of `each` values, whose `arguments` are named in `_arguments`."""

    function: str
    arguments: str
    rows: int
    each: tuple[int, ...] = ()
    at_least: float = 3
    # Of the original's back ends, the fastest counts. None stands for its default.
    backends: tuple[str | None, ...] = (None,)


_BOTH = ("numba", "numpy")
_PROPERSCORING = [
    Case("crps_ensemble", "y x", 200_000, (50,), 8),
    Case("threshold_brier_score", "y x thresholds", 200_000, (50,)),
    Case("crps_gaussian", "y x sd", 4_000_000),
    Case("brier_score", "event p", 4_000_000),
]
_SCORINGRULES = [
    Case("crps_ensemble", "y x", 200_000, (50,), 8, _BOTH),
    Case("twcrps_ensemble", "y x low", 200_000, (50,), 3, _BOTH),
    Case("dssuv_ensemble", "y x", 200_000, (50,), 3, _BOTH),
    Case("es_ensemble", "path x", 2_000, (50, 10), 30, _BOTH),
    Case("vs_ensemble", "path x", 4_000, (50, 10), 30, _BOTH),
    Case("crps_quantile", "y x levels", 500_000, (23,), 3, _BOTH),
    # The original is one compiled pass over memory.
    Case("weighted_interval_score", "y y lower upper levels", 500_000, (11,), 1.5),
    Case("interval_score", "y lower upper alpha", 4_000_000),
    Case("quantile_score", "y x alpha", 4_000_000),
    Case("crps_normal", "y x sd", 4_000_000),
    Case("brier_score", "event p", 4_000_000),
    Case("log_score", "event p", 4_000_000),
    Case("rps_score", "category p", 1_000_000, (5,)),
]


def _arguments(case: Case, rows: int) -> list[Any]:
    rng, shape = np.random.default_rng(0), (rows, *case.each)
    makers = {
        "y": lambda: rng.normal(size=rows),
        "path": lambda: rng.normal(size=(rows, shape[-1])),
        "event": lambda: rng.integers(0, 2, rows).astype(float),
        "category": lambda: rng.integers(1, shape[-1] + 1, rows),
        "x": lambda: rng.normal(size=shape),
        "sd": lambda: rng.uniform(0.5, 2, shape),
        "lower": lambda: -rng.random(shape),
        "upper": lambda: rng.random(shape),
        "p": lambda: rng.dirichlet(np.ones(case.each), rows) if case.each else rng.random(rows),
        "levels": lambda: np.linspace(0.02, 0.98, shape[-1]),
        "thresholds": lambda: np.array([-1.0, 0, 1]),
        "low": lambda: 0.5,
        "alpha": lambda: 0.2,
    }
    return [makers[name]() for name in case.arguments.split()]


def _race(
    bench: Bench, modules: tuple[ModuleType, ModuleType], case: Case, rows: int
) -> tuple[float, float]:
    """Return the seconds of the drop-in, and of the original's fastest back end."""
    arguments = _arguments(case, rows)
    ours, theirs = (partial(getattr(module, case.function), *arguments) for module in modules)
    originals = {str(x): partial(theirs, backend=x) if x else theirs for x in case.backends}
    seconds, *others = bench.race({"quantscore": ours, **originals}).values()
    return seconds, min(others)


def _table(bench: Bench, modules: tuple[ModuleType, ModuleType], cases: list[Case]) -> Table:
    table = Table(modules[1].__name__, _HEADER)
    for case in cases:
        ours, theirs = _race(bench, modules, case, bench.rows(case.rows))
        ours_on_ten, theirs_on_ten = _race(bench, modules, case, 10)
        table.add(
            f"`{case.function}`",
            " × ".join(f"{length:,}" for length in (case.rows, *case.each)),
            duration(ours),
            duration(theirs),
            ratio(theirs / ours, at_least=case.at_least),
            ratio(theirs_on_ten / ours_on_ten, at_least=1),
        )
    return table


def ensemble_drop_ins(bench: Bench) -> Iterator[Table]:
    yield _table(bench, (quantscore.compat.properscoring, properscoring), _PROPERSCORING)
    yield _table(bench, (quantscore.compat.scoringrules, scoringrules), _SCORINGRULES)
