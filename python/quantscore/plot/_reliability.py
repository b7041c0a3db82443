"""Plots of what came true against what was forecast, by isotonic regression."""

from __future__ import annotations

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from quantscore._base.text import distinguished
from quantscore._base.types import Clip, Numbers, Transform
from quantscore._scores import decomposition, probabilities
from quantscore.plot import _canvas
from quantscore.plot._models import PALETTE

# The colours run with the level, so a few entries explain all of them.
_MOST_LEVELS_LISTED = 11
# The rest of the colour map is too pale for a line.
_LIGHTEST_COLOR = 0.88


def reliability(y: Numbers, p: Numbers, *, ax: Axes | None = None) -> Axes:
    """How often the event came true, against its forecast probability, by isotonic regression.

    Parameters
    ----------
    y : array_like
        What happened: 0 or 1.
    p : array_like
        The probability that y is 1, in the shape of `y`.
    ax : Axes, optional
        Where to draw, in place of a new figure.

    Returns
    -------
    Axes
    """
    steps = probabilities.reliability_curve(y, p)
    ax = _canvas.open_axes(ax, False)
    frequencies = np.repeat(steps[:, 1] / steps[:, 0], 2)
    ax.plot(steps[:, 2:].ravel(), frequencies, color=PALETTE[0], marker="o", markersize=3)
    _canvas.unit_square(ax, "Reliability", "forecast probability", "observed frequency")
    return ax


def quantile_reliability(
    y: Numbers,
    q: Numbers,
    levels: Numbers,
    *,
    axis: int = -1,
    clip: Clip | None = None,
    transform: Transform | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The quantile that y really had against the forecast one, with a line per level.

    The lines are the isotonic fits of `crps_decomposition`. Those of a calibrated forecast follow
    the diagonal, and below it the forecasts are too high.

    Parameters
    ----------
    y : array_like
        The observations, one per forecast. None may be missing or infinite, nor may a quantile.
    q : array_like
        The forecast quantiles, with the levels along `axis`.
    levels : array_like
        The level of each quantile, from 0 to 1, in the order of `q`.
    axis : int
        The axis of `q` that holds the levels.
    clip : (low, high), optional
        Clip y and the forecast to this range first. Either end may be None.
    transform : {"log1p", "log", "sqrt"}, optional
        Then draw on this scale. A value outside its domain is an error.
    ax : Axes, optional
        Where to draw, in place of a new figure.

    Returns
    -------
    Axes
    """
    curves = decomposition.reliability_curves(y, q, levels, axis, clip, transform)
    count = min(len(curves), _MOST_LEVELS_LISTED)
    listed = np.linspace(0, len(curves) - 1, count).round().astype(int)
    names = distinguished(curves)
    entries = [*(f"level {names[index]}" for index in listed), "calibrated"]
    ax = _canvas.open_axes(ax, False, listed=entries)
    lines = []
    for level, steps in curves.items():
        color = colormaps["viridis"](level * _LIGHTEST_COLOR)
        fits = np.repeat(steps[:, 2], 2)
        # Without a marker, a forecast that never changes would draw nothing.
        lines += ax.plot(steps[:, :2].ravel(), fits, color=color, marker="o", markersize=2)
    values = np.concatenate(list(curves.values()))
    ends = [values.min(), values.max()]
    diagonal = ax.plot(ends, ends, linestyle="--", color="0.4", linewidth=1)
    _canvas.number_axis(ax.xaxis)
    _canvas.number_axis(ax.yaxis)
    scale = f" ({transform})" if transform else ""
    _canvas.describe(
        ax, "Quantile reliability", f"forecast quantile{scale}", f"recalibrated quantile{scale}"
    )
    _canvas.legend(ax, [*(lines[index] for index in listed), *diagonal], entries)
    return ax
