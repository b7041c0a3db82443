"""Plots of whether stated probabilities come true."""

from __future__ import annotations

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from quantscore import _probabilities
from quantscore._input import options
from quantscore._summary import spread_pit
from quantscore._summary.summary import Summary, sums_of
from quantscore._text import distinguished
from quantscore._types import Numbers
from quantscore.plot import _canvas
from quantscore.plot._canvas import SPANS, Span
from quantscore.plot._models import PALETTE, Model, Models, read_models, single

_MOST_BINS = 1000
_NORMAL_95 = 1.959964


def pit_histogram(
    summary: Summary,
    bins: int = 10,
    *,
    polar: bool = True,
    span: Span = "full",
    ax: Axes | None = None,
) -> Axes:
    """The share of the PIT in each bin; a calibrated forecast follows the dashed line.

    Chance alone keeps a bar inside the band 95 times in 100, if the forecasts are independent and
    equally weighted.
    """
    shares = single(summary, "summary").pit_histogram(options.count("bins", bins, _MOST_BINS))
    entries = [
        "forecasts" if np.isfinite(shares).all() else "forecasts (NaN)",
        "uniform",
        "chance (95%)",
    ]
    ax = _canvas.open_axes(ax, polar, span, entries)
    extent = SPANS[span] if polar else 1.0
    bar = _canvas.histogram(ax, shares, extent, color=PALETTE[5], edgecolor="white")
    uniform = _canvas.level_line(ax, 1 / bins, extent, color="black", linewidth=1.2)
    variance = spread_pit.histogram_variance(summary.levels, bins) / max(summary.n, 1)
    reach = _NORMAL_95 * np.sqrt(variance)
    # Many points per bin, for the edges of the band to be arcs.
    x = np.linspace(np.arange(bins), np.arange(bins) + 1, 2 + 100 // bins, axis=1) * extent / bins
    low, high = np.repeat(1 / bins + np.array([-reach, reach]), x.shape[1], axis=1).clip(0, 1)
    chance = ax.fill_between(
        x.ravel(), low, high, color="black", alpha=0.18, linewidth=0, zorder=1.5
    )
    ax.set_xlim(0, extent)
    ax.set_ylim(_canvas.from_zero(np.append(shares, high)))
    ticks = np.arange(10 if polar and span == "full" else 11) / 10
    _canvas.set_ticks(ax, ticks * extent, distinguished(ticks))
    _canvas.number_axis(ax.yaxis)
    _canvas.describe(ax, "PIT histogram", "PIT", "share of forecasts")
    _canvas.legend(ax, [bar, uniform, chance], entries)
    return ax


def _unit_square(ax: Axes, title: str, x: str, y: str) -> None:
    ax.plot([0, 1], [0, 1], linestyle="--", color="0.4", linewidth=1)
    ax.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
    _canvas.describe(ax, title, x, y)


def _coverage_at(level: float, summary: Summary) -> float:
    return float(summary.quantile_coverage[sums_of(summary).levels.index(level, "coverage")])


def coverage_lines(ax: Axes, models: list[Model]) -> None:
    for model in models:
        levels = np.unique([x for part in model.figures.parts for x in part.levels.round(6)])
        shares = np.array([model.figures.mean(partial(_coverage_at, x))[0] for x in levels])
        known = np.isfinite(shares)
        ax.plot(levels[known], shares[known], color=model.color, marker=model.marker, markersize=4)
    _unit_square(ax, "Coverage", "nominal level", "share of y ≤ quantile")


def coverage(models: Models, *, ax: Axes | None = None) -> Axes:
    """The share of observations at or below each quantile, against its level."""
    found = read_models(models)
    names = [model.name for model in found]
    ax = _canvas.open_axes(ax, False, listed=names)
    coverage_lines(ax, found)
    _canvas.legend(ax, [model.handle() for model in found], names)
    return ax


def reliability(y: Numbers, p: Numbers, *, ax: Axes | None = None) -> Axes:
    """How often the event came true, against its forecast probability, by isotonic regression."""
    steps = _probabilities.reliability_curve(y, p)
    ax = _canvas.open_axes(ax, False)
    frequencies = np.repeat(steps[:, 1] / steps[:, 0], 2)
    ax.plot(steps[:, 2:].ravel(), frequencies, color=PALETTE[0], marker="o", markersize=3)
    _unit_square(ax, "Reliability", "forecast probability", "observed frequency")
    return ax
