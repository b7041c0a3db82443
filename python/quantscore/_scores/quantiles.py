"""Scores of quantile forecasts."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from quantscore._base.results import Scores, WisParts
from quantscore._base.types import (
    Clip,
    Crossing,
    CrpsMethod,
    Floats,
    Numbers,
    PitMethod,
    Seed,
    Transform,
)
from quantscore._core import Kernel
from quantscore._engine import calling
from quantscore._input import options, refusals, shapes
from quantscore._input.batch import Batch
from quantscore._input.levels import Levels, read_levels
from quantscore._input.scaling import AS_GIVEN, Scaling, read_scaling


class _Score:
    """How to build a kernel for some levels, and what it needs and gives."""

    def __init__(
        self, build: Callable[[Levels], Kernel], results: int = 1, needs_distribution: bool = False
    ) -> None:
        self.build, self.results = build, results
        # Crossed quantiles describe no distribution, so a score that needs one sorts them.
        self.needs_distribution = needs_distribution

    def kernel(self, levels: Levels) -> Kernel:
        kernel: Kernel | None = levels.cache.get(self)
        if kernel is None:
            kernel = levels.cache[self] = self.build(levels)
        return kernel


def _wis_kernel(levels: Levels) -> Kernel:
    levels.require_symmetry("wis")
    return Kernel.wis(levels.values)


_CRPS: dict[CrpsMethod, _Score] = {
    "mean": _Score(lambda levels: Kernel.crps(levels.values, levels.weights("mean"))),
    "trapezoid": _Score(lambda levels: Kernel.crps(levels.values, levels.weights("trapezoid"))),
    "interpolated": _Score(
        lambda levels: Kernel.interpolated_crps(levels.normal_scores()), needs_distribution=True
    ),
}
_PIT: dict[PitMethod, _Score] = {
    "count": _Score(lambda levels: Kernel.count_pit(levels.size)),
    "randomized": _Score(lambda levels: Kernel.randomized_pit(levels.values)),
    "interpolated": _Score(
        lambda levels: Kernel.interpolated_pit(levels.normal_scores()), needs_distribution=True
    ),
}
_PINBALL = _Score(lambda levels: Kernel.pinball(levels.values))
_SHARPNESS = _Score(lambda _: Kernel.sharpness())
_ALL_THREE = _Score(lambda levels: Kernel.score(levels.values, 1 / levels.size), results=3)
_WIS = _Score(_wis_kernel, results=4)
_BIAS = _Score(lambda levels: Kernel.bias(levels.values, levels.index(0.5, "bias")))


def _explain(levels: Levels) -> calling.Explain:
    return lambda batch, row: refusals.quantiles(batch, row, levels)


def _run(
    score: _Score,
    batch: Batch,
    levels: Levels,
    crossing: str,
    *,
    columns: list[int] | None = None,
    draws: np.random.Generator | None = None,
) -> list[Floats]:
    if crossing == "keep" and score.needs_distribution:
        crossing = "sort"
    outputs = [np.empty(batch.size) for _ in range(score.results)]
    kernel, order = score.kernel(levels), columns or levels.order
    calling.fill(
        kernel, batch, outputs, _explain(levels), order=order, crossing=crossing, draws=draws
    )
    return [batch.shaped(output) for output in outputs]


def _scores(
    score: _Score,
    y: Numbers,
    q: Numbers,
    levels: Numbers,
    axis: int,
    crossing: str,
    scaling: Scaling = AS_GIVEN,
) -> list[Floats]:
    grid = read_levels(levels)
    is_usual = type(axis) is int and type(crossing) is str and axis == -1 and crossing == "keep"
    is_plain = scaling is AS_GIVEN and not grid.is_scalar and not score.needs_distribution
    if is_usual and is_plain:
        outputs = score.kernel(grid).try_small(y, q, score.results, grid.order)
        if outputs:
            return outputs
    batch, _ = shapes.quantiles(y, q, grid, axis, crossing, scaling=scaling)
    return _run(score, batch, grid, crossing)


def pinball(
    y: Numbers,
    q: Numbers,
    levels: Numbers,
    *,
    axis: int = -1,
    crossing: Crossing = "keep",
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> Floats:
    """The pinball loss max(τ(y − q), (τ − 1)(y − q)), in the shape of `q`. Lower is better.

    With one scalar level, `q` has the shape of `y`.

    Parameters
    ----------
    y : array_like
        The observations, one per forecast.
    q : array_like
        The forecast quantiles, with the levels along `axis`.
    levels : array_like
        The level of each quantile, from 0 to 1, in the order of `q`.
    axis : int
        The axis of `q` that holds the levels.
    crossing : {"keep", "sort", "raise"}
        Whether quantiles that fall as the level rises are scored as given, sorted or refused.
    clip : (low, high), optional
        Clip y and the forecast to this range first. Either end may be None.
    transform : {"log1p", "log", "sqrt"}, optional
        Then score on this scale. A value outside its domain is an error.

    Returns
    -------
    ndarray
        A loss per quantile, in the shape of `q`.

    Examples
    --------
    >>> pinball([10, 6], [8, 8], 0.75)
    array([1.5, 0.5])
    """
    batch, grid = shapes.quantiles(
        y, q, levels, axis, crossing, scaling=read_scaling(clip, transform)
    )
    losses = np.empty((batch.size, grid.size), order="F" if batch.is_by_column() else batch.order)
    calling.fill(
        _PINBALL.kernel(grid),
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
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> Floats:
    """The continuous ranked probability score of each forecast. Lower is better.

    "mean" is twice the mean pinball loss, and "trapezoid" weighs each level by the part of
    [0, 1] nearest to it: rank models that share their levels with these. "interpolated" is the
    exact CRPS of a distribution through the sorted quantiles, which is comparable across levels
    and with `crps_ensemble` and `crps_normal`.

    Parameters
    ----------
    y : array_like
        The observations, one per forecast.
    q : array_like
        The forecast quantiles, with the levels along `axis`.
    levels : array_like
        The level of each quantile, from 0 to 1, in the order of `q`.
    method : {"mean", "trapezoid", "interpolated"}
        How the quantiles stand for a distribution, as above.
    axis : int
        The axis of `q` that holds the levels.
    crossing : {"keep", "sort", "raise"}
        Whether quantiles that fall as the level rises are scored as given, sorted or refused.
    clip : (low, high), optional
        Clip y and the forecast to this range first. Either end may be None. With "mean" and
        "trapezoid" that gives the threshold-weighted CRPS.
    transform : {"log1p", "log", "sqrt"}, optional
        Then score on this scale. A value outside its domain is an error.

    Returns
    -------
    ndarray
        A score per forecast, in the shape of `y`.

    Examples
    --------
    >>> crps([5], [[2, 2, 2]], [0.25, 0.5, 0.75])
    array([3.])
    """
    options.check_choice("method", method, options.CRPS_METHODS)
    return _scores(_CRPS[method], y, q, levels, axis, crossing, read_scaling(clip, transform))[0]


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

    Parameters
    ----------
    y : array_like
        The observations, one per forecast.
    q : array_like
        The forecast quantiles, with the levels along `axis`.
    levels : array_like
        The level of each quantile, from 0 to 1, in the order of `q`.
    method : {"count", "interpolated", "randomized"}
        Which transform, as above.
    seed : int or numpy.random.Generator, optional
        The source of the draws of "randomized".
    axis : int
        The axis of `q` that holds the levels.
    crossing : {"keep", "sort", "raise"}
        Whether quantiles that fall as the level rises are scored as given, sorted or refused.

    Returns
    -------
    ndarray
        A number from 0 to 1 per forecast, in the shape of `y`.

    Examples
    --------
    >>> pit([2.5], [[1, 2, 3, 4]], [0.2, 0.4, 0.6, 0.8])
    array([0.5])
    """
    options.check_choice("method", method, options.PIT_METHODS)
    if method != "randomized":
        return _scores(_PIT[method], y, q, levels, axis, crossing)[0]
    batch, grid = shapes.quantiles(y, q, levels, axis, crossing, row_major=True)
    return _run(_PIT[method], batch, grid, crossing, draws=options.generator(seed))[0]


def sharpness(
    q: Numbers,
    levels: Numbers,
    *,
    axis: int = -1,
    crossing: Crossing = "keep",
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> Floats:
    """The quantile at the highest level minus that at the lowest. Lower is sharper.

    Parameters
    ----------
    q : array_like
        The forecast quantiles, with the levels along `axis`.
    levels : array_like
        The level of each quantile, from 0 to 1, in the order of `q`.
    axis : int
        The axis of `q` that holds the levels.
    crossing : {"keep", "sort", "raise"}
        Whether quantiles that fall as the level rises are scored as given, sorted or refused.
    clip : (low, high), optional
        Clip the forecast to this range first. Either end may be None.
    transform : {"log1p", "log", "sqrt"}, optional
        Then score on this scale. A value outside its domain is an error.

    Returns
    -------
    ndarray
        A width per forecast, in the shape of `q` without `axis`.

    Examples
    --------
    >>> sharpness([[4, 1, 2]], [0.9, 0.1, 0.5])
    array([3.])
    """
    scaling = read_scaling(clip, transform)
    batch, grid = shapes.quantiles(
        shapes.NO_OBSERVATIONS, q, levels, axis, crossing, scaling=scaling
    )
    order = grid.order or range(grid.size)
    ends = [order[0], order[-1]] if crossing == "keep" and grid.size > 2 else None
    return _run(_SHARPNESS, batch, grid, crossing, columns=ends)[0]


def score(
    y: Numbers,
    q: Numbers,
    levels: Numbers,
    *,
    axis: int = -1,
    crossing: Crossing = "keep",
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> Scores:
    """The "mean" CRPS, the "count" PIT and the sharpness, from one pass over `q`.

    Parameters
    ----------
    y : array_like
        The observations, one per forecast.
    q : array_like
        The forecast quantiles, with the levels along `axis`.
    levels : array_like
        The level of each quantile, from 0 to 1, in the order of `q`.
    axis : int
        The axis of `q` that holds the levels.
    crossing : {"keep", "sort", "raise"}
        Whether quantiles that fall as the level rises are scored as given, sorted or refused.
    clip : (low, high), optional
        Clip y and the forecast to this range first. Either end may be None.
    transform : {"log1p", "log", "sqrt"}, optional
        Then score on this scale. A value outside its domain is an error.

    Returns
    -------
    Scores
        `crps`, `pit` and `sharpness`, each in the shape of `y`.

    Examples
    --------
    >>> score([3], [[1, 3]], [0.25, 0.75])
    Scores(crps=array([0.5]), pit=array([1.]), sharpness=array([2.]))
    """
    return Scores(*_scores(_ALL_THREE, y, q, levels, axis, crossing, read_scaling(clip, transform)))


def wis(
    y: Numbers,
    q: Numbers,
    levels: Numbers,
    *,
    axis: int = -1,
    crossing: Crossing = "keep",
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> WisParts:
    """The weighted interval score and its three parts. Lower is better.

    The levels must be symmetric about 0.5, with or without the median.

    Parameters
    ----------
    y : array_like
        The observations, one per forecast.
    q : array_like
        The forecast quantiles, with the levels along `axis`.
    levels : array_like
        The level of each quantile, from 0 to 1, in the order of `q`.
    axis : int
        The axis of `q` that holds the levels.
    crossing : {"keep", "sort", "raise"}
        Whether quantiles that fall as the level rises are scored as given, sorted or refused.
    clip : (low, high), optional
        Clip y and the forecast to this range first. Either end may be None.
    transform : {"log1p", "log", "sqrt"}, optional
        Then score on this scale. A value outside its domain is an error.

    Returns
    -------
    WisParts
        `wis`, `overprediction`, `underprediction` and `dispersion`, each in the shape of `y`.

    Examples
    --------
    >>> parts = wis([5], [[1, 3]], [0.25, 0.75])
    >>> parts.wis, parts.underprediction, parts.dispersion
    (array([2.5]), array([2.]), array([0.5]))
    """
    return WisParts(*_scores(_WIS, y, q, levels, axis, crossing, read_scaling(clip, transform)))


def bias(
    y: Numbers, q: Numbers, levels: Numbers, *, axis: int = -1, crossing: Crossing = "keep"
) -> Floats:
    """From −1 (every quantile is below y) to 1 (every one is above); 0 is best.

    It is 1 − 2τ, for the level τ of the first quantile that reaches y going out from the median.

    Parameters
    ----------
    y : array_like
        The observations, one per forecast.
    q : array_like
        The forecast quantiles, with the levels along `axis`.
    levels : array_like
        The level of each quantile, from 0 to 1, in the order of `q`. One must be 0.5.
    axis : int
        The axis of `q` that holds the levels.
    crossing : {"keep", "sort", "raise"}
        Whether quantiles that fall as the level rises are scored as given, sorted or refused.

    Returns
    -------
    ndarray
        A bias per forecast, in the shape of `y`.

    Examples
    --------
    >>> bias([1.5, 9], [[1, 2, 3], [1, 2, 3]], [0.25, 0.5, 0.75])
    array([ 0.5, -1. ])
    """
    return _scores(_BIAS, y, q, levels, axis, crossing)[0]
