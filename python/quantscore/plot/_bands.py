"""The mean forecast in bins of a feature."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.projections.polar import PolarAxes
from matplotlib.ticker import MaxNLocator

from quantscore._base.messages import quoted
from quantscore._base.text import distinguished
from quantscore._base.types import Array, Floats, Numbers
from quantscore._input import options
from quantscore._input.numbers import to_float64
from quantscore.plot import _canvas
from quantscore.plot._canvas import SPANS, Span
from quantscore.plot._models import PALETTE


def bin_means(bins: Array, values: Floats) -> tuple[Array, Floats]:
    """The bins that hold anything, and the mean of each row of `values` in them."""
    counts = np.bincount(bins)
    used = np.flatnonzero(counts)
    return used, np.array([np.bincount(bins, row)[used] for row in values]) / counts[used]


def _complete_rows(named: dict[str, Numbers]) -> Floats:
    arrays = {name: to_float64(data, name) for name, data in named.items()}
    if len({array.shape for array in arrays.values()}) > 1:
        found = ", ".join(f"{name} has shape {array.shape}" for name, array in arrays.items())
        raise ValueError(f"{found}; they need one shape")
    for name, array in arrays.items():
        if np.isinf(array).any():
            raise ValueError(f"{name} has an infinite value, which has no mean; leave that row out")
    table = np.array([array.ravel() for array in arrays.values()])
    table = table[:, ~np.isnan(table).any(axis=0)]
    if not table.size:
        raise ValueError("there is nothing to draw: no row has the feature and all three quantiles")
    return table


def _start_of_period(feature: Floats, period: float) -> float:
    """0, unless the feature counts from elsewhere, as months do from 1."""
    low, high = float(feature.min()), float(feature.max())
    counts_from_zero = low >= 0 and high < period
    return 0.0 if counts_from_zero or high > math.floor(low) + period else math.floor(low)


def _binned(
    feature: Floats, values: Floats, bins: int, low: float, high: float
) -> tuple[Floats, Floats]:
    """A feature with few values gets a bin for each, which leaves no holes between them."""
    if len(np.unique(feature[: 100 * bins])) <= bins:
        distinct, which = np.unique(feature, return_inverse=True)
        if len(distinct) <= bins:
            return distinct, bin_means(which, values)[1]
    width = (high - low) / bins
    used, means = bin_means(np.minimum(((feature - low) / width).astype(int), bins - 1), values)
    return low + (used + 0.5) * width, means


def _ticks(low: float, high: float, centres: Floats) -> Floats:
    whole = bool((centres == centres.round()).all())
    if whole and len(centres) <= 12:
        return centres
    steps = [1, 2, 3, 5, 10] if (high - low) % 12 == 0 else [1, 2, 5, 10]
    ticks = np.asarray(MaxNLocator(12, steps=steps, integer=whole).tick_values(low, high))
    return ticks[(ticks >= low) & (ticks <= high)]


def credibility_bands(
    feature: Numbers,
    lower: Numbers,
    median: Numbers,
    upper: Numbers,
    period: float | None = None,
    bins: int = 24,
    *,
    polar: bool = True,
    span: Span = "full",
    ax: Axes | None = None,
) -> Axes:
    """The mean median as a line, and the mean lower-to-upper band, in bins of `feature`.

    With a `period`, such as 24 for hours, the feature wraps around and the band closes.
    Rows with a missing value are left out.

    Parameters
    ----------
    feature : array_like
        What to bin the forecasts by, such as the hour or the month.
    lower, median, upper : array_like
        Three quantiles of each forecast, in the shape of `feature`.
    period : float, optional
        The length after which the feature repeats.
    bins : int
        How many equal bins. A feature with no more values than that gets a bin for each.
    polar : bool
        Whether to draw around a circle.
    span : {"full", "half", "quarter", "eighth"}
        How much of the circle to use.
    ax : Axes, optional
        Where to draw, in place of a new figure.

    Returns
    -------
    Axes
    """
    bins = options.count("bins", bins)
    table = _complete_rows({"feature": feature, "lower": lower, "median": median, "upper": upper})
    feature, low, high = table[0], float(table[0].min()), float(table[0].max())
    if period is not None:
        if to_float64(period, "period").ndim or not 0 < period < math.inf:
            raise ValueError(f"period must be one number above 0, or None; got {quoted(period)}")
        low = _start_of_period(feature, period)
        feature, high = low + (feature - low) % period, low + period
    centres, means = _binned(feature, table[1:], bins, low, high)
    ticks = _ticks(low, high, centres)
    if period is None:
        margin = (high - low) / (2 * len(centres)) or max(0.5, abs(low) * 1e-6)
        drawn = (
            (centres[0], centres[-1]) if len(centres) > 1 else (low - margin / 2, high + margin / 2)
        )
        low, high = low - margin, high + margin
    else:
        drawn, ticks = (low, high), ticks[ticks < high]
    # Many points, for the lines to be arcs.
    x = np.union1d(centres, np.linspace(drawn[0], drawn[1], 241))
    curves = np.array([np.interp(x, centres, mean, period=period) for mean in means])

    entries = ["mean median", "mean lower to upper"]
    ax = _canvas.open_axes(ax, polar, span, entries)
    shift, scale = (low, SPANS[span] / (high - low)) if polar else (0.0, 1.0)
    marks = {"marker": "o", "markersize": 3, "markevery": np.searchsorted(x, centres).tolist()}
    fill = {"color": PALETTE[5], "alpha": 0.5, "linewidth": 0}
    handles = _canvas.band(ax, (x - shift) * scale, curves, {"color": PALETTE[0], **marks}, fill)
    ax.set_xlim((low - shift) * scale, (high - shift) * scale)
    _canvas.set_ticks(ax, (ticks - shift) * scale, distinguished(ticks, 10))
    spread = float(np.ptp(means)) or abs(float(means.max())) or 1.0
    ax.set_ylim(means.min() - 0.08 * spread, means.max() + 0.08 * spread)
    if isinstance(ax, PolarAxes):
        # A hole in the middle shows that the radius does not start at 0.
        ax.set_rorigin(means.min() - 0.4 * spread)
    _canvas.number_axis(ax.yaxis)
    _canvas.describe(ax, "Credibility band", "feature", "forecast value")
    _canvas.legend(ax, handles, entries)
    return ax
