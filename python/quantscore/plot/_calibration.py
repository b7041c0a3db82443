"""Plots of where the observations fall among the quantiles or members of their forecasts."""

from __future__ import annotations

import math
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from quantscore._base.text import distinguished
from quantscore._base.types import Floats
from quantscore._input import options
from quantscore._summary import spread_pit
from quantscore._summary.base import sums_of
from quantscore._summary.ensemble_summary import EnsembleSummary
from quantscore._summary.pooled import AnySummary
from quantscore._summary.summary import Summary
from quantscore.plot import _canvas
from quantscore.plot._canvas import SPANS, Span
from quantscore.plot._models import (
    PALETTE,
    Model,
    Models,
    single,
)
from quantscore.plot._reading import read_models

_MOST_BINS = 1000
# Past these, the lines between bars would hide them, and the markers on a line would merge.
_MOST_OUTLINED_BARS = 120
_MOST_MARKERS = 30
_NORMAL_95 = 1.959964


def _levels(summary: AnySummary) -> Floats:
    """The levels of the quantiles, or those that the sorted members stand for."""
    return sums_of(summary).levels.values


def _histogram(summary: AnySummary, bins: int, polar: bool, span: Span, ax: Axes | None) -> Axes:
    """The bars of the PIT, from 0 to 1 or over `span`, with what chance allows."""
    shares = summary.pit_histogram(bins)
    entries = [
        "forecasts" if np.isfinite(shares).all() else "forecasts (NaN)",
        "uniform",
        "chance (95%)",
    ]
    ax = _canvas.open_axes(ax, polar, span, entries)
    extent = SPANS[span] if polar else 1.0
    outline = "white" if bins <= _MOST_OUTLINED_BARS else PALETTE[5]
    bar = _canvas.histogram(ax, shares, extent, color=PALETTE[5], edgecolor=outline)
    uniform = _canvas.level_line(ax, 1 / bins, extent, color="black", linewidth=1.2)
    variance = spread_pit.histogram_variance(_levels(summary), bins) / max(summary.n, 1)
    reach = _NORMAL_95 * np.sqrt(variance)
    # Many points per bin, for the edges of the band to be arcs.
    x = np.linspace(np.arange(bins), np.arange(bins) + 1, 2 + 100 // bins, axis=1) * extent / bins
    low, high = np.repeat(1 / bins + np.array([-reach, reach]), x.shape[1], axis=1).clip(0, 1)
    chance = ax.fill_between(
        x.ravel(), low, high, color="black", alpha=0.18, linewidth=0, zorder=1.5
    )
    ax.set_xlim(0, extent)
    ax.set_ylim(_canvas.from_zero(np.append(shares, high)))
    _canvas.number_axis(ax.yaxis)
    _canvas.legend(ax, [bar, uniform, chance], entries)
    return ax


def pit_histogram(
    summary: AnySummary,
    bins: int = 10,
    *,
    polar: bool = True,
    span: Span = "full",
    ax: Axes | None = None,
) -> Axes:
    """The share of the PIT in each bin; a calibrated forecast follows the dashed line.

    Chance alone keeps a bar inside the band 95 times in 100, if the forecasts are independent and
    equally weighted.

    Parameters
    ----------
    summary : Summary or EnsembleSummary
        The forecasts of one model, without groups.
    bins : int
        How many equal bins, up to 1,000.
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
    summary = single(summary, "summary")
    ax = _histogram(summary, options.count("bins", bins, _MOST_BINS), polar, span, ax)
    ticks = np.arange(10 if polar and span == "full" else 11) / 10
    _canvas.set_ticks(ax, ticks * (SPANS[span] if polar else 1.0), distinguished(ticks))
    _canvas.describe(ax, "PIT histogram", "PIT", "share of forecasts")
    return ax


def rank_histogram(summary: EnsembleSummary, *, ax: Axes | None = None) -> Axes:
    """The share of observations at each rank among the members; flat when calibrated.

    Rank 1 is below every member. The band is that of `pit_histogram`.

    Parameters
    ----------
    summary : EnsembleSummary
        The ensembles of one model, without groups and of up to 1,000 members.
    ax : Axes, optional
        Where to draw, in place of a new figure.

    Returns
    -------
    Axes
    """
    if not isinstance(single(summary, "summary"), EnsembleSummary):
        raise TypeError("summary has quantiles, and only members have ranks; use pit_histogram")
    if summary.members > _MOST_BINS:
        raise ValueError(
            f"a bar per rank takes up to {_MOST_BINS:,} members; got {summary.members:,}, so use "
            "pit_histogram, which bins the ranks"
        )
    ranks = summary.members + 1
    ax = _histogram(summary, ranks, False, "full", ax)
    round_ranks = np.asarray(MaxNLocator(12, integer=True, steps=[1, 2, 5]).tick_values(1, ranks))
    ticks = np.union1d(1, round_ranks[(round_ranks >= 1) & (round_ranks <= ranks)]).astype(int)
    _canvas.set_ticks(ax, (ticks - 0.5) / ranks, list(map(str, ticks)))
    ax.xaxis.grid(False)
    _canvas.describe(ax, "Rank histogram", "rank of y among the members", "share of forecasts")
    return ax


def _coverage_at(level: float, summary: Summary) -> float:
    return float(summary.quantile_coverage[sums_of(summary).levels.index(level, "coverage")])


def _ranks_up_to(levels: Floats, summary: EnsembleSummary) -> Floats:
    return spread_pit.cdf(_levels(summary), summary.rank_histogram[None], levels)


def coverage_curve(model: Model) -> tuple[Floats, Floats]:
    """The model's levels, and the share of y up to each."""
    figures = model.figures
    levels = np.unique(np.concatenate([_levels(part).round(6) for part in figures.parts]))
    if figures.is_ensemble:
        shares = figures.mean(partial(_ranks_up_to, levels), len(levels))
        return levels, shares.reshape(-1)
    return levels, np.array([figures.mean(partial(_coverage_at, x))[0] for x in levels])


def coverage_lines(ax: Axes, models: list[Model]) -> None:
    for model in models:
        levels, shares = coverage_curve(model)
        known = np.isfinite(shares)
        (line,) = ax.plot(levels[known], shares[known], color=model.color, marker=model.marker)
        line.set(markersize=4, markevery=math.ceil(len(levels) / _MOST_MARKERS))
    _canvas.unit_square(ax, "Coverage", "nominal level", "share of y ≤ quantile")


def coverage(models: Models, *, ax: Axes | None = None) -> Axes:
    """The share of observations at or below each quantile, against its level.

    The i-th of M sorted members has the level i/(M + 1), and ties count as in the rank histogram.

    Parameters
    ----------
    models : mapping, Summary or EnsembleSummary
        Each model's summary by its name, or one summary with a group per model.
    ax : Axes, optional
        Where to draw, in place of a new figure.

    Returns
    -------
    Axes
    """
    found = read_models(models)
    names = [model.name for model in found]
    ax = _canvas.open_axes(ax, False, listed=names)
    coverage_lines(ax, found)
    _canvas.legend(ax, [model.handle() for model in found], names)
    return ax
