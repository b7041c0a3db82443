"""One pass from quantile forecasts to a `Summary`."""

from __future__ import annotations

from functools import partial
from typing import Any

from quantscore._base.types import Clip, Crossing, CrpsMethod, NanPolicy, Numbers, Transform
from quantscore._core import Summarizer
from quantscore._engine.reduce import group_sums
from quantscore._input import options, refusals, shapes
from quantscore._input.scaling import read_scaling
from quantscore._summary.summary import Summary, summary_of
from quantscore._summary.sums import Sums, line_length


def summarize(
    y: Numbers,
    q: Numbers,
    levels: Numbers,
    *,
    method: CrpsMethod = "mean",
    weights: Numbers | None = None,
    by: Any = None,
    nan_policy: NanPolicy = "propagate",
    axis: int = -1,
    crossing: Crossing = "keep",
    scale: Numbers | None = None,
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> Summary:
    """Mean scores, coverage and calibration, in one pass and in memory that rows do not grow.

    Parameters
    ----------
    y : array_like
        The observations, one per forecast.
    q : array_like
        The forecast quantiles, with the levels along `axis`.
    levels : array_like
        The level of each quantile, from 0 to 1, in the order of `q`.
    method : {"mean", "trapezoid", "interpolated"}
        How the CRPS is computed, as in `crps`.
    weights : array_like, optional
        A weight of 0 or more per forecast.
    by : array_like, optional
        A group label per forecast. Each figure then has a value per group.
    nan_policy : {"propagate", "omit", "raise"}
        Whether a forecast with a missing value makes its group's figures NaN, is left out or is
        refused.
    axis : int
        The axis of `q` that holds the levels.
    crossing : {"keep", "sort", "raise"}
        Whether quantiles that fall as the level rises are scored as given, sorted or refused.
    scale : array_like, optional
        Divide each forecast and its y by this, after `clip` and `transform`; 0 makes it missing.
        It is a scalar or has the axes of `y`, with a length of 1 where it is shared. With
        `naive_scale`, `crps` is the scaled quantile loss, `ae_median` the MASE and
        `interval_score(0.95)` the MSIS.
    clip : (low, high), optional
        Clip y and the forecast to this range first. Either end may be None.
    transform : {"log1p", "log", "sqrt"}, optional
        Then score on this scale. A value outside its domain is an error.

    Returns
    -------
    Summary
        The figures, which can be added to those of other forecasts.

    Examples
    --------
    >>> summary = summarize([2, 5], [[1, 3], [1, 3]], [0.25, 0.75])
    >>> summary.crps, summary.coverage(0.5)
    (1.5, 0.5)
    """
    options.check_choice("method", method, options.CRPS_METHODS)
    options.check_choice("nan_policy", nan_policy, options.NAN_POLICIES)
    batch, grid = shapes.quantiles(
        y,
        q,
        levels,
        axis,
        crossing,
        row_major=nan_policy == "raise",
        scaling=read_scaling(clip, transform),
    )
    shapes.add_weights(batch, weights)
    shapes.add_scale(batch, scale)
    z = grid.normal_scores() if method == "interpolated" else None
    kernel = Summarizer(grid.values, grid.intervals(), z, nan_policy, crossing)
    explain = partial(refusals.quantiles, levels=grid, nan_policy=nan_policy)
    table, groups = group_sums(kernel, batch, line_length(grid), explain, by=by, order=grid.order)
    total = Sums(grid, table, groups)
    total.warn_if_emptied(batch, nan_policy, grid)
    return summary_of(total, method, batch.scaling)
