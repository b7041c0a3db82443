"""quantscore against other libraries. Only conversions between definitions are added to theirs."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import kdiagram.utils
import numpy as np
import polars as pl
import properscoring
import scoringrules
import yohou.metrics
from sigmaeval import sigmaeval
from sklearn.metrics import mean_pinball_loss

import forecasts
import quantscore as qs
import quantscore.compat.kdiagram
import quantscore.compat.sigmaeval
import quantscore.compat.yohou
from by_hand import jax_crps, jax_crps_ensemble, with_jax, with_numba
from quantscore import reference
from report import Table, duration, overview, ratio
from timing import FLOOR, Bench, Contestants, floor

OURS = "quantscore"
_FASTEST_LIBRARIES = ("scoringrules (Numba)", "JAX")
_NO_LIBRARIES = (FLOOR, "Numba loop", "JAX", "reference")


def _with_sklearn(y: np.ndarray, q: np.ndarray, levels: np.ndarray) -> float:
    losses = [mean_pinball_loss(y, q[:, index], alpha=x) for index, x in enumerate(levels)]
    return 2 * np.mean(losses)


def _crps_times(bench: Bench, given: forecasts.Forecasts) -> dict[str, float]:
    each: Contestants = {
        OURS: partial(qs.crps, *given),
        FLOOR: floor([given.y, given.q], len(given.y)),
        "Numba loop": partial(with_numba, "crps", *given),
        "JAX": with_jax(jax_crps, *given),
        "scoringrules (Numba)": partial(scoringrules.crps_quantile, *given, backend="numba"),
        "scoringrules (NumPy)": partial(scoringrules.crps_quantile, *given, backend="numpy"),
        "reference": partial(reference.crps, *given),
    }
    means: Contestants = {
        "k-diagram": lambda: 2 * kdiagram.utils.compute_crps(*given),
        "scikit-learn": partial(_with_sklearn, *given),
    }
    expected = qs.crps(*given)
    for name, call in (each | means).items():
        if name != FLOOR:
            found = np.asarray(call())
            np.testing.assert_allclose(found, expected if found.ndim else expected.mean(), 1e-9)
    return bench.time(each | means)


def crps(bench: Bench) -> Iterator[Table]:
    times = {
        label: _crps_times(bench, forecasts.normal(bench.rows(rows), width, order))
        for label, rows, width, order in forecasts.shapes()
    }
    others = [name for name in next(iter(times.values())) if name != OURS]
    table = Table("crps", ["Forecasts", OURS, *others], seconds=times)
    for label, found in times.items():
        goals = {name: 3 if name in _FASTEST_LIBRARIES else None for name in others}
        ratios = (ratio(found[name] / found[OURS], at_least=goals[name]) for name in others)
        table.add(label, duration(found[OURS]), *ratios)
    yield table
    usual = times["1,000,000 × 23, C"]
    libraries = {name: usual[name] for name in others if name not in _NO_LIBRARIES}
    yield overview("CRPS, 1,000,000 × 23 quantiles", usual[OURS], libraries)


def ensembles(bench: Bench) -> Iterator[Table]:
    others = ["properscoring", "scoringrules (Numba)", "scoringrules (NumPy)", "JAX"]
    table = Table("ensembles", ["Forecasts × members", OURS, *others])
    for rows, size in ((500_000, 11), (100_000, 50), (5_000, 1_000)):
        rng = np.random.default_rng(0)
        given = rng.normal(size=bench.rows(rows)), rng.normal(size=(bench.rows(rows), size))
        calls = [
            partial(qs.crps_ensemble, *given),
            partial(properscoring.crps_ensemble, *given),
            partial(scoringrules.crps_ensemble, *given, backend="numba"),
            partial(scoringrules.crps_ensemble, *given, backend="numpy"),
            with_jax(jax_crps_ensemble, *given),
        ]
        ours, *theirs = bench.race(dict(zip([OURS, *others], calls, strict=True))).values()
        ratios = (ratio(seconds / ours, at_least=6 if size == 1_000 else 4) for seconds in theirs)
        table.add(f"{rows:,} × {size:,}", duration(ours), *ratios)
        libraries = {x: y for x, y in zip(others, theirs, strict=True) if x not in _NO_LIBRARIES}
        yield overview(f"CRPS, {rows:,} × {size:,} members", ours, libraries)
    yield table


def _interval_frames(rows: int, rates: int) -> tuple[pl.DataFrame, pl.DataFrame]:
    y, q, levels = forecasts.normal(rows, 23, "F")
    time = pl.Series(np.arange(rows) * 3_600_000_000).cast(pl.Datetime)
    bounds = {
        f"x_{side}_{round(1 - 2 * levels[index], 2)}": q[:, column]
        for index in range(rates)
        for side, column in (("lower", index), ("upper", -1 - index))
    }
    vintage = time.dt.offset_by("-1h")[0]
    predicted = pl.DataFrame({"vintage_time": vintage, "time": time, **bounds})
    return pl.DataFrame({"time": time, "x": y}), predicted


def drop_ins(bench: Bench) -> Iterator[Table]:
    table = Table("drop-ins", ["Call", "Size", OURS, "Theirs", "Theirs ÷ ours", "Goal"])

    def add(call: str, size: str, goal: int, times: dict[str, float]) -> None:
        ours, theirs = times.values()
        gain = ratio(theirs / ours, at_least=goal)
        table.add(call, size, duration(ours), duration(theirs), gain, f"≥ {goal}")

    def race(name: str, modules: tuple[object, object], *arguments: object) -> dict[str, float]:
        calls = (partial(getattr(module, name), *arguments) for module in modules)
        return bench.race(dict(zip((OURS, "theirs"), calls, strict=True)))

    for order, layout in forecasts.ORDERS.items():
        given, size = (
            forecasts.normal(bench.rows(1_000_000), 23, order),
            f"1,000,000 × 23, {layout}",
        )
        for name in ("calculate_probabilistic_scores", "compute_crps"):
            times = race(name, (quantscore.compat.kdiagram, kdiagram.utils), *given)
            add(f"k-diagram's `{name}`", size, 30, times)
        theirs = partial(kdiagram.utils.calculate_probabilistic_scores, *given)
        halved = np.stack(qs.score(*given), axis=1) * [0.5, 1, 1]
        np.testing.assert_allclose(theirs()[["crps", "pit_value", "sharpness"]], halved)
        times = bench.time({OURS: partial(qs.score, *given), "theirs": theirs})
        add("`score`, against `calculate_probabilistic_scores`", size, 40, times)

    small = forecasts.normal(10, 9)
    calls = {OURS: partial(qs.crps, *small), "theirs": partial(kdiagram.utils.compute_crps, *small)}
    np.testing.assert_allclose(calls[OURS]().mean(), 2 * calls["theirs"]())
    add("`crps`, against `compute_crps`", "10 × 9", 5, bench.time(calls))

    y, q, levels = forecasts.normal(bench.rows(200_000), 23, "F")
    times = race("crps_quantile", (quantscore.compat.sigmaeval, sigmaeval), q.T, levels, y)
    add("sigmaeval's `crps_quantile`", "23 × 200,000", 300, times)
    task = "Drop-in `crps_quantile`, 200,000 × 23"
    yield overview(task, times[OURS], {"sigmaeval": times["theirs"]})

    truth, predicted = _interval_frames(bench.rows(200_000), 11)
    modules = quantscore.compat.yohou, yohou.metrics
    scorers = tuple(module.ContinuousRankedProbabilityScore().fit(truth) for module in modules)
    times = race("score", scorers, truth, predicted)
    add("yohou's CRPS scorer", "200,000 × 11 rates", 15, times)
    task = "Drop-in CRPS scorer, 200,000 × 11 intervals"
    yield overview(task, times[OURS], {"yohou": times["theirs"]})
    yield table
