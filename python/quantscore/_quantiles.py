"""Scores of quantile and interval forecasts."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from quantscore import _engine
from quantscore._core import Kernel
from quantscore._input import options, refusals, shapes
from quantscore._input.batch import Batch
from quantscore._input.levels import Levels, read_levels
from quantscore._types import (
    Crossing,
    CrpsMethod,
    Floats,
    Numbers,
    PitMethod,
    Scores,
    Seed,
    WisParts,
)


def _wis_kernel(levels: Levels) -> Kernel:
    levels.require_symmetry("wis")
    return Kernel.wis(levels.values)


_KERNELS: dict[str, Callable[[Levels], Kernel]] = {
    "pinball": lambda levels: Kernel.pinball(levels.values),
    "crps mean": lambda levels: Kernel.crps(levels.values, levels.weights("mean")),
    "crps trapezoid": lambda levels: Kernel.crps(levels.values, levels.weights("trapezoid")),
    "crps interpolated": lambda levels: Kernel.interpolated_crps(levels.normal_scores()),
    "pit count": lambda levels: Kernel.count_pit(levels.size),
    "pit randomized": lambda levels: Kernel.randomized_pit(levels.values),
    "pit interpolated": lambda levels: Kernel.interpolated_pit(levels.normal_scores()),
    "sharpness": lambda _: Kernel.sharpness(),
    "score": lambda levels: Kernel.score(levels.values, 1 / levels.size),
    "wis": _wis_kernel,
    "bias": lambda levels: Kernel.bias(levels.values, levels.index(0.5, "bias")),
}


def _kernel(name: str, levels: Levels) -> Kernel:
    kernel: Kernel | None = levels.cache.get(name)
    if kernel is None:
        kernel = levels.cache[name] = _KERNELS[name](levels)
    return kernel


def _explain(levels: Levels) -> _engine.Explain:
    return lambda batch, row: refusals.quantiles(batch, row, levels)


def _run(
    name: str,
    batch: Batch,
    levels: Levels,
    crossing: str,
    *,
    results: int = 1,
    columns: list[int] | None = None,
    draws: np.random.Generator | None = None,
) -> list[Floats]:
    if crossing == "keep" and name.endswith("interpolated"):
        crossing = "sort"  # Crossed quantiles describe no distribution.
    outputs = [np.empty(batch.size) for _ in range(results)]
    kernel, order = _kernel(name, levels), columns or levels.order
    _engine.fill(
        kernel, batch, outputs, _explain(levels), order=order, crossing=crossing, draws=draws
    )
    return [batch.shaped(output) for output in outputs]


def _scores(
    name: str, y: Numbers, q: Numbers, levels: Numbers, axis: int, crossing: str, results: int = 1
) -> list[Floats]:
    grid = read_levels(levels)
    is_usual = type(axis) is int and type(crossing) is str and axis == -1 and crossing == "keep"
    takes_rows = is_usual and not grid.is_scalar and "interpolated" not in name
    if takes_rows and (outputs := _kernel(name, grid).try_small(y, q, results, grid.order)):
        return outputs
    return _run(name, *shapes.quantiles(y, q, grid, axis, crossing), crossing, results=results)


def pinball(
    y: Numbers, q: Numbers, levels: Numbers, *, axis: int = -1, crossing: Crossing = "keep"
) -> Floats:
    """The pinball loss max(τ(y − q), (τ − 1)(y − q)), in the shape of `q`. Lower is better.

    With one scalar level, `q` has the shape of `y`.

    >>> pinball([10, 6], [8, 8], 0.75)
    array([1.5, 0.5])
    """
    batch, grid = shapes.quantiles(y, q, levels, axis, crossing)
    first = batch.values[0].block(slice(0, 2))
    by_column = first.ndim == 1 or abs(first.strides[0]) < abs(first.strides[1])
    losses = np.empty((batch.size, grid.size), order="F" if by_column else batch.order)
    _engine.fill(
        _kernel("pinball", grid),
        batch,
        [losses],
        _explain(grid),
        order=grid.order,
        out_order=grid.order,
        crossing=crossing,
    )
    return batch.shaped(losses[:, 0]) if grid.is_scalar else batch.shaped_per_value(losses, axis)


def crps(
    y: Numbers,
    q: Numbers,
    levels: Numbers,
    *,
    method: CrpsMethod = "mean",
    axis: int = -1,
    crossing: Crossing = "keep",
) -> Floats:
    """The continuous ranked probability score of each forecast. Lower is better.

    "mean" is twice the mean pinball loss, and "trapezoid" weighs each level by the part of
    [0, 1] nearest to it: rank models that share their levels with these. "interpolated" is the
    exact CRPS of a distribution through the sorted quantiles, which is comparable across levels
    and with `crps_ensemble` and `crps_normal`.

    >>> crps([5], [[2, 2, 2]], [0.25, 0.5, 0.75])
    array([3.])
    """
    options.check_choice("method", method, options.CRPS_METHODS)
    return _scores(f"crps {method}", y, q, levels, axis, crossing)[0]


def pit(
    y: Numbers,
    q: Numbers,
    levels: Numbers,
    *,
    method: PitMethod = "count",
    seed: Seed = None,
    axis: int = -1,
    crossing: Crossing = "keep",
) -> Floats:
    """The probability integral transform: where in [0, 1] each observation fell.

    "count" is the share of the quantiles at or below y. "interpolated" is the CDF of the
    distribution behind the interpolated CRPS. "randomized" is drawn, repeatably from `seed`,
    between the levels on either side of y; it alone is uniform for every calibrated forecast.

    >>> pit([2.5], [[1, 2, 3, 4]], [0.2, 0.4, 0.6, 0.8])
    array([0.5])
    """
    options.check_choice("method", method, options.PIT_METHODS)
    if method != "randomized":
        return _scores(f"pit {method}", y, q, levels, axis, crossing)[0]
    batch, grid = shapes.quantiles(y, q, levels, axis, crossing, row_major=True)
    return _run("pit randomized", batch, grid, crossing, draws=options.generator(seed))[0]


def sharpness(
    q: Numbers, levels: Numbers, *, axis: int = -1, crossing: Crossing = "keep"
) -> Floats:
    """The quantile at the highest level minus that at the lowest. Lower is sharper.

    >>> sharpness([[4, 1, 2]], [0.9, 0.1, 0.5])
    array([3.])
    """
    batch, grid = shapes.quantiles(shapes.NO_OBSERVATIONS, q, levels, axis, crossing)
    order = grid.order or range(grid.size)
    ends = [order[0], order[-1]] if crossing == "keep" and grid.size > 2 else None
    return _run("sharpness", batch, grid, crossing, columns=ends)[0]


def score(
    y: Numbers, q: Numbers, levels: Numbers, *, axis: int = -1, crossing: Crossing = "keep"
) -> Scores:
    """The "mean" CRPS, the "count" PIT and the sharpness, from one pass over `q`.

    >>> score([3], [[1, 3]], [0.25, 0.75])
    Scores(crps=array([0.5]), pit=array([1.]), sharpness=array([2.]))
    """
    return Scores(*_scores("score", y, q, levels, axis, crossing, results=3))


def wis(
    y: Numbers, q: Numbers, levels: Numbers, *, axis: int = -1, crossing: Crossing = "keep"
) -> WisParts:
    """The weighted interval score and its three parts. Lower is better.

    The levels must be symmetric about 0.5, with or without the median.

    >>> parts = wis([5], [[1, 3]], [0.25, 0.75])
    >>> parts.wis, parts.underprediction, parts.dispersion
    (array([2.5]), array([2.]), array([0.5]))
    """
    return WisParts(*_scores("wis", y, q, levels, axis, crossing, results=4))


def bias(
    y: Numbers, q: Numbers, levels: Numbers, *, axis: int = -1, crossing: Crossing = "keep"
) -> Floats:
    """From −1 (every quantile is below y) to 1 (every one is above); 0 is best.

    It is 1 − 2τ, for the level τ of the first quantile that reaches y going out from the median.

    >>> bias([1.5, 9], [[1, 2, 3], [1, 2, 3]], [0.25, 0.5, 0.75])
    array([ 0.5, -1. ])
    """
    return _scores("bias", y, q, levels, axis, crossing)[0]


def interval_score(
    y: Numbers, lower: Numbers, upper: Numbers, coverage: float, *, crossing: Crossing = "keep"
) -> Floats:
    """The interval's width, plus 2/(1 − coverage) per unit by which it misses. Lower is better.

    >>> interval_score([2, 10], 1, 4, 0.5)
    array([ 3., 27.])
    """
    kernel = Kernel.interval_score(options.miss_penalty("coverage", coverage))
    batch = shapes.intervals(y, lower, upper, crossing)
    return _engine.per_forecast(kernel, batch, refusals.interval, crossing)
