"""The charts of one section of the report."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from markupsafe import Markup
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.ticker import MaxNLocator

from quantscore._base.types import Array, Floats
from quantscore._options import unescaped
from quantscore._report import svg
from quantscore._summary.pooled import PooledSummary
from quantscore.plot import _calibration, _canvas, _overview, _skill
from quantscore.plot._models import PALETTE, Model
from quantscore.tables._io import hashing
from quantscore.tables._io.keys import sort_order
from quantscore.tables._layouts import vocabulary
from quantscore.tables._leaderboard import display
from quantscore.tables._leaderboard.board import Leaderboard

_GREY = "0.74"
# An identifier with more values than this gets no chart, unless it is a time or a horizon.
_MOST_VALUES = 60
_MOST_LABELS = 12
_MOST_IN_A_NARROW_CHART = 20
_MOST_MARKERS = 15
# Scores that span more than this factor are drawn on a logarithmic axis.
_WIDEST_LINEAR = 30
_NONE_TO_ALL = LinearSegmentedColormap.from_list("count", ["#d7e9f5", PALETTE[0]])


class Chart(NamedTuple):
    """One chart as inline SVG. One that `is_wide` scrolls on a narrow screen instead of
    shrinking.
    """

    picture: Markup
    is_wide: bool = False


class Breakdown(NamedTuple):
    """Each model's count and mean score at each value of one identifier, such as the horizon.

    `counts` and `means` have a row per model and a column per label.
    """

    column: str
    labels: pl.Series
    counts: Floats
    means: Floats

    @property
    def days(self) -> Array | None:
        """The labels as Matplotlib's dates, if they are dates."""
        labels = self.labels
        if labels.dtype == pl.String:
            padded = (labels + " 00:00").str.replace("T", " ", literal=True).str.head(16)
            labels = padded.str.to_datetime("%Y-%m-%d %H:%M", strict=False)
        if labels.dtype not in (pl.Date, pl.Datetime) or labels.has_nulls():
            return None
        local = labels.cast(pl.Datetime) if labels.dtype == pl.Date else labels
        return np.asarray(dates.date2num(local.dt.replace_time_zone(None).to_numpy()))  # type: ignore[no-untyped-call]


def breakdowns(board: Leaderboard, rows: Array) -> Iterator[Breakdown]:
    """Yield a breakdown for each identifier that varies among the forecasts of the
    board's `rows`.
    """
    find_row = hashing.Lookup(rows)
    for column, cells in board.details.items():
        cells = cells.filter(find_row(cells["row"].to_numpy()) >= 0)
        values = cells["label"]
        if (distinct := values.unique(maintain_order=True)).len() < 2:
            continue
        distinct = distinct.gather(sort_order(distinct).arg_sort(nulls_last=True))
        places = hashing.Lookup(hashing.of(distinct))(hashing.of(values))
        at = find_row(cells["row"].to_numpy()), places
        counts, means = np.full((2, len(rows), len(distinct)), np.nan)
        counts[at], means[at] = cells["n"].to_numpy(), cells["mean"].to_numpy()
        yield Breakdown(column, distinct, counts, means)


def time_of(candidates: list[Breakdown], period: str | None, *, origin: bool) -> Breakdown | None:
    """Pick the breakdown by the date being forecast, or with `origin` by the origin.

    If there is none, pick the other of the two, or else any by dates.
    """
    tests = [vocabulary.is_date_forecast, vocabulary.is_origin][:: -1 if origin else 1]
    ranked = [x for test in tests for x in candidates if test(x.column)]
    ranked += [x for x in candidates if x.column == period or x.days is not None]
    return ranked[0] if ranked else None


def worth_drawing(candidates: list[Breakdown], time: Breakdown | None) -> list[Breakdown]:
    """Pick the breakdowns to draw: the horizon, the time, and any other that has few values.

    One that repeats an earlier choice under another name, as a location's name repeats its code, is
    left out.
    """
    chosen = [x for x in candidates if vocabulary.is_horizon(x.column)] + ([time] if time else [])
    for candidate in candidates:
        scores = np.sort(candidate.means, axis=1)
        is_new = not any(
            x.means.shape == scores.shape
            and np.allclose(np.sort(x.means, axis=1), scores, equal_nan=True)
            for x in chosen
        )
        if is_new and len(candidate.labels) <= _MOST_VALUES and candidate.days is None:
            chosen.append(candidate)
    return chosen


def _lay_out(ax: Axes, breakdown: Breakdown, is_ordered: bool) -> Array:
    """Label the x axis, and return the position of each label on it."""
    ax.set_xlabel(
        display.short_names(pl.Series([unescaped(breakdown.column)]))[0], **_canvas.AS_TYPED
    )
    if (days := breakdown.days) is not None and len(days) > _MOST_LABELS:
        locator = dates.AutoDateLocator(minticks=2, maxticks=6)  # type: ignore[no-untyped-call]
        ax.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
        return days
    names, places = display.short_names(breakdown.labels), np.arange(len(breakdown.labels))
    step = -(-len(names) // _MOST_LABELS) if is_ordered else 1
    is_crowded = sum(len(name) + 1 for name in names[::step]) > 50
    look = {"rotation": 90 if is_crowded else 0, "fontsize": 8 if is_crowded else 9}
    ax.set_xticks(places[::step], [x[:20] for x in names[::step]], **look, **_canvas.AS_TYPED)  # type: ignore[arg-type]
    return places


def colors_of(count: int) -> list[str]:
    """Return a colour for each model if there are few enough to tell apart, and otherwise
    all grey.
    """
    # Yellow is too faint for a thin line.
    usable = [color for color in PALETTE if color != "#F0E442"]
    return usable[:count] if count <= len(usable) else [_GREY] * count


def score_chart(breakdown: Breakdown, names: list[str], score: str, *, is_ordered: bool) -> Chart:
    """Draw each model's mean score along one identifier, as lines if its values are ordered."""
    is_wide = not is_ordered and len(breakdown.labels) > _MOST_IN_A_NARROW_CHART
    ax = _canvas.open_axes(svg.axes(1 + 0.17 * len(breakdown.labels) if is_wide else 4.4), False)
    places, colors = _lay_out(ax, breakdown, is_ordered), colors_of(len(names))
    finite = breakdown.means[np.isfinite(breakdown.means)]
    is_spread = finite.size > 0 and 0 < _WIDEST_LINEAR * finite.min() < finite.max()
    for model in reversed(range(len(names))):
        means = np.where(np.isfinite(breakdown.means[model]), breakdown.means[model], np.nan)
        # A point with no neighbour makes no line, so it needs its marker.
        gaps = np.pad(np.isnan(means), 1, constant_values=True)
        marked = (gaps[:-2] & gaps[2:]) | (not is_ordered or len(means) <= _MOST_MARKERS)
        look: dict[str, Any] = {"color": colors[model], "markersize": 3.5, "linewidth": 1.1}
        ax.plot(
            places,
            means,
            "o-" if is_ordered else "o",
            markevery=marked,
            gid=svg.line_id(model),
            **look,
        )
    if is_spread:
        ax.set_yscale("log")
        _skill.ratio_axis(ax.yaxis, *ax.get_ylim())
    else:
        ax.set_ylim(_canvas.from_zero(finite))
        _canvas.number_axis(ax.yaxis)
    ax.set_ylabel(f"mean {score}" + (" (log scale)" if is_spread else ""))
    return Chart(svg.inline(ax, f"The mean {score} by {breakdown.column}", names), is_wide)


def calibration_charts(pooled: PooledSummary, rows: Array, names: list[str]) -> list[Chart]:
    """Draw coverage and the PIT with every model in grey, so that the page can highlight one."""
    models = [
        Model(name, pooled.only(row), _GREY, "")
        for name, row in zip(names, rows.tolist(), strict=True)
    ]
    coverage, pit = (_canvas.open_axes(svg.axes(4.4, 3.5), False) for _ in range(2))
    for number, model in reversed(list(enumerate(models))):
        look: dict[str, Any] = {"color": _GREY, "linewidth": 1.1, "gid": svg.line_id(number)}
        levels, shares = _calibration.coverage_curve(model)
        known = np.isfinite(shares)
        coverage.plot(levels[known], shares[known], "o" if known.sum() == 1 else "-", **look)
        pit.plot(*_overview.pit_shares(model), **look)
    _canvas.unit_square(coverage, "Coverage", "nominal level", "share of y ≤ quantile")
    _overview.pit_frame(pit)
    return [Chart(svg.inline(ax, ax.get_title(), names)) for ax in (coverage, pit)]


def _list_height(names: list[str]) -> float:
    return 1.1 + len(names) * (0.24 if len(names) <= 20 else 0.16)


def skill_chart(board: Leaderboard, rows: Array, names: list[str]) -> Chart:
    ax = svg.axes(3.6 + _canvas.inches(names)[0], _list_height(names))
    _skill.skill_rows(board, rows, names, ["0.2"] * len(rows), ax)
    figure = "skill score" if board.kind.options.across else "relative skill"
    return Chart(svg.inline(ax, f"The {figure} of each model"), len(names) > 3)


def pairs_chart(board: Leaderboard, rows: Array, names: list[str]) -> Chart:
    ax = svg.axes(*_skill.heat_map_size(names))
    _skill.heat_map(board, rows, names, ax)
    return Chart(svg.inline(ax, "The ratio of each two models' mean scores"), len(names) > 3)


def presence_chart(breakdown: Breakdown, names: list[str]) -> Chart:
    """Draw how many forecasts of each model were scored at each time."""
    ax = svg.axes(4.8 + _canvas.inches(names)[0], _list_height(names) + 0.5)
    count = len(breakdown.labels)
    cells = {"cmap": _NONE_TO_ALL, "vmin": 0, "aspect": "auto", "interpolation": "none"}
    image = ax.imshow(breakdown.counts, **cells)  # type: ignore[arg-type]
    ticks = np.arange(0, count, -(-count // 6))
    labels = display.short_names(breakdown.labels.gather(ticks))
    ax.set_xticks(ticks, labels, rotation=30, ha="right", **_canvas.AS_TYPED)
    ax.set_yticks(range(len(names)), names, **_canvas.AS_TYPED)
    ax.set_xlabel(unescaped(breakdown.column), **_canvas.AS_TYPED)
    ax.figure.colorbar(image, ax=ax, label="forecasts scored", ticks=MaxNLocator(4, integer=True))
    return Chart(svg.inline(ax, "Which model forecast when"), True)
