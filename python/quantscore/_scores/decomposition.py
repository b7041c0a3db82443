"""Why the CRPS of quantile forecasts is what it is."""

from __future__ import annotations

import math

import numpy as np

from quantscore._base.results import CrpsDecomposition
from quantscore._base.types import Clip, Floats, Numbers, Transform
from quantscore._core import Kernel, isotonic_quantiles, reference_losses, threads
from quantscore._engine import calling
from quantscore._input import shapes
from quantscore._input.scaling import read_scaling
from quantscore._scores.quantiles import crps

# Python sees Ctrl-C between calls of the kernel, which takes about a second for this many.
_QUANTILES_PER_CALL = 1 << 23


def _columns(
    y: Numbers,
    q: Numbers,
    levels: Numbers,
    axis: int,
    clip: Clip | None,
    transform: Transform | None,
) -> tuple[Floats, Floats, Floats]:
    """Copies of y and of q, with a row per level, on the scale asked for; and their levels."""
    scaling = read_scaling(clip, transform)
    batch, grid = shapes.quantiles(y, q, levels, axis, "keep", row_major=True, scaling=scaling)
    copy = calling.result_rows(Kernel.copy(with_y=True), batch, 1 + batch.width)
    as_given = np.empty(grid.size)
    as_given[grid.order or slice(None)] = grid.values
    return copy[0], copy[1:], as_given


def crps_decomposition(
    y: Numbers,
    q: Numbers,
    levels: Numbers,
    *,
    axis: int = -1,
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> CrpsDecomposition:
    """The mean CRPS as miscalibration − discrimination + uncertainty.

    Each level is recalibrated by the isotonic quantile regression of y on its forecasts.
    Miscalibration is what that gains, and low is good. Uncertainty is the score of the best
    constant forecast. Discrimination is what the recalibrated forecasts gain on it, and high is
    good. Each is twice the mean over the levels, as in the `"mean"` CRPS.

    Parameters
    ----------
    y : array_like
        The observations, one per forecast.
    q : array_like
        The forecast quantiles, with the levels along `axis`. Crossed ones are scored as given.
    levels : array_like
        The level of each quantile, from 0 to 1, in the order of `q`.
    axis : int
        The axis of `q` that holds the levels.
    clip : (low, high), optional
        Clip y and the forecast to this range first. Either end may be None.
    transform : {"log1p", "log", "sqrt"}, optional
        Then score on this scale. A value outside its domain is an error.

    Returns
    -------
    CrpsDecomposition
        The score and its three parts. A missing value makes all of them NaN, and an infinite
        observation the parts.

    Examples
    --------
    >>> crps_decomposition([1, 2, 3, 4], [2, 3, 4, 5], 0.5)
    CrpsDecomposition(score=1.0, miscalibration=1.0, discrimination=1.0, uncertainty=1.0)
    """
    y, q, levels = _columns(y, q, levels, axis, clip, transform)
    with np.errstate(over="ignore"):
        score = float(crps(y, q, levels, axis=0).mean()) if len(y) else math.nan
    if math.isnan(score) or np.isinf(y).any():
        return CrpsDecomposition(score, math.nan, math.nan, math.nan)
    at_once = threads() * max(1, _QUANTILES_PER_CALL // len(y))
    losses = []
    for first in range(0, len(levels), at_once):
        some = slice(first, first + at_once)
        losses += reference_losses(y, list(q[some]), levels[some].tolist())
    recalibrated, uncertainty = (2 * np.mean(losses, axis=0)).tolist()
    # The fit is at least as good as the forecast and as any constant, but for rounding.
    gains = max(score - recalibrated, 0.0), max(uncertainty - recalibrated, 0.0)
    return CrpsDecomposition(score, *gains, uncertainty)


def reliability_curves(
    y: Numbers,
    q: Numbers,
    levels: Numbers,
    axis: int,
    clip: Clip | None,
    transform: Transform | None,
) -> dict[float, Floats]:
    """The isotonic fit at each level, ascending: each step's lowest and highest q, and its fit."""
    y, q, levels = _columns(y, q, levels, axis, clip, transform)
    if not (len(y) and np.isfinite(y).all() and np.isfinite(q).all()):
        raise ValueError(
            "y or q is empty or has a missing or infinite value; leave such forecasts out"
        )
    return {
        float(levels[index]): np.array(isotonic_quantiles(y, q[index], levels[index]))
        for index in np.argsort(levels)
    }
