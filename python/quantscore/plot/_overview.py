"""One figure that compares models in four ways."""

from __future__ import annotations

from operator import attrgetter
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from quantscore._base.types import Floats
from quantscore._summary.pooled import PooledSummary
from quantscore._summary.summary import Summary
from quantscore.plot import _canvas, _comparison
from quantscore.plot._calibration import coverage_lines
from quantscore.plot._canvas import AS_TYPED
from quantscore.plot._models import (
    MOST_MODELS,
    Model,
    Models,
    as_models,
    is_evaluation,
)
from quantscore.plot._reading import read_models

if TYPE_CHECKING:
    from quantscore.tables._leaderboard.board import Leaderboard

# Colours belong to the models, so the parts differ in how solid they are.
_PARTS = {"overprediction": 1.0, "dispersion": 0.55, "underprediction": 0.22}
PIT_BINS = 10


def _has_wis(model: Model) -> bool:
    """Whether its CRPS is the WIS. Under another method the parts would not add up to it."""
    parts = model.figures.parts
    is_mean = all(isinstance(part, Summary) and part.method == "mean" for part in parts)
    return is_mean and bool(model.figures.allows(attrgetter("wis"))[0])


def _scores(ax: Axes, models: list[Model]) -> None:
    is_wis = all(map(_has_wis, models))
    values = np.array([model.mean("wis" if is_wis else "crps") for model in models])
    label = f"mean {'WIS' if is_wis else 'CRPS'} (lower is better)"
    if not (is_wis or all(model.is_ensemble for model in models)):
        _comparison.bars(ax, models, values, label)
        ax.set_title("CRPS")
        return
    start, colors = np.zeros(len(models)), [model.color for model in models]
    for part, alpha in _PARTS.items():
        length = _canvas.lengths(np.array([model.mean(part) for model in models]))
        ax.barh(range(len(models)), length, 0.7, start, color=colors, alpha=alpha)
        start = start + length
    _comparison.rows(ax, models, values, label)
    shades = [Patch(color="0.2", alpha=alpha, linewidth=0) for alpha in _PARTS.values()]
    place = {"loc": "lower center", "bbox_to_anchor": (0.5, 1.0), "ncols": 3, "borderpad": 0}
    _canvas.legend(ax, shades, list(_PARTS), fontsize=8, handlelength=1, columnspacing=1, **place)
    ax.set_title("Weighted interval score" if is_wis else "CRPS", pad=22)


def pit_shares(model: Model) -> tuple[Floats, Floats]:
    """The middle of each bin of the PIT, and the model's share in it."""
    (shares,) = model.figures.mean(lambda part: part.pit_histogram(PIT_BINS), PIT_BINS)
    return (np.arange(PIT_BINS) + 0.5) / PIT_BINS, shares


def pit_frame(ax: Axes) -> None:
    _canvas.level_line(ax, 1 / PIT_BINS, 1, color="0.4", linewidth=1)
    ax.set(xlim=(0, 1), ylim=(0, 1.05 * ax.get_ylim()[1]))
    _canvas.describe(ax, "PIT histogram", "PIT", "share of forecasts")


def _four_panels(figure: Figure, cells: list[Any], models: list[Model]) -> Axes:
    """Draws into `cells`, and gives the first panel."""
    scores, widths, coverage, pit = (_canvas.open_axes(figure.add_subplot(x), False) for x in cells)
    _scores(scores, models)
    _comparison.bars(widths, models, *_comparison.sharpness_of(models))
    widths.set_title("Sharpness")
    widths.tick_params(labelleft=False)
    coverage_lines(coverage, models)
    for model in models:
        pit.plot(*pit_shares(model), color=model.color, marker=model.marker, markersize=4)
    pit_frame(pit)
    _canvas.legend(pit, [model.handle() for model in models], [model.name for model in models])
    return scores


def _grid(ax: Axes | None, width: float, heights: list[float], columns: int) -> tuple[Figure, Any]:
    """A grid in a new figure, or in the place of `ax`. `heights` are the panels' in inches."""
    if ax is None:
        figure = _canvas.new_figure(width, sum(heights) + len(heights))
        return figure, figure.add_gridspec(len(heights), columns, height_ratios=heights)
    place, root = ax.get_subplotspec(), ax.get_figure(root=True)
    if place is None or root is None:
        raise ValueError("ax must be a subplot, for the four panels to take its place")
    ax.remove()
    return root, place.subgridspec(len(heights), columns, height_ratios=heights)


def _draw(targets: list[tuple[str, list[Model]]], ax: Axes | None) -> Figure:
    """Two panels above two for one target, and a row of four for each of several."""
    sizes = [_canvas.inches([model.name for model in models]) for _, models in targets]
    names_width = max(width for width, _ in sizes)
    if len(targets) == 1:
        heights = [max(1.6, sizes[0][1]), max(3.2, sizes[0][1])]
        figure, grid = _grid(ax, 9.5 + 2 * names_width, heights, 2)
    else:
        figure, grid = _grid(ax, 16 + 2 * names_width, [max(2.6, height) for _, height in sizes], 4)
    for row, (target, models) in enumerate(targets):
        first = _four_panels(figure, [grid[4 * row + cell] for cell in range(4)], models)
        first.set_ylabel(_canvas.wrapped(target), fontweight="bold", **AS_TYPED)
    return figure


def overview_of(board: Leaderboard, ax: Axes | None) -> Figure:
    """Draw the overview of an evaluation's leaderboard."""
    from quantscore.plot import _evaluations

    if board.table.height > MOST_MODELS:
        raise ValueError(f"a plot takes up to {MOST_MODELS} groups; got {board.table.height:,}")
    targets, columns = _evaluations.rows_by_target(board)
    if (pooled := _evaluations.pooled_summary(board)) is not None:
        drawn = [(x, _evaluations.rows_as_models(board, pooled, y, columns)) for x, y in targets]
        return _draw(drawn, ax)
    # Other kinds have no calibration to show, so each target gets the bars of its score alone.
    names = [_evaluations.names_of(board, rows, columns) for _, rows in targets]
    width = max(_canvas.inches(each)[0] for each in names)
    figure, grid = _grid(ax, 6 + width, [max(1.0, _canvas.inches(each)[1]) for each in names], 1)
    for cell, ((target, rows), each) in enumerate(zip(targets, names, strict=True)):
        is_across = "win_rate" in board.table
        score = "win_rate" if is_across else board.score_name(rows)
        label = "win rate (higher is better)" if is_across else f"mean {score} (lower is better)"
        looks = _evaluations.names_of(board, rows, [board.model]) if board.model else each
        panel = _canvas.open_axes(figure.add_subplot(grid[cell]), False)
        models = as_models(each, [PooledSummary([], [None])] * len(each), looks)
        _comparison.bars(panel, models, board.table[score].to_numpy()[rows], label)
        panel.set_title(_canvas.wrapped(target), **AS_TYPED)
    return figure


def overview(models: Models, *, ax: Axes | None = None) -> Figure:
    """The score and its parts, sharpness, coverage and the PIT, with the best model first.

    Where the levels or the method allow no WIS, the score is the CRPS. An evaluation gets panels
    for each of its targets, with the models in the order of its leaderboard.

    Parameters
    ----------
    models : dict of summaries, summary with groups, or Evaluation
        The models to compare.
    ax : Axes, optional
        A subplot whose place the panels take.

    Returns
    -------
    Figure
    """
    if is_evaluation(models):
        from quantscore.tables._evaluation import board_of

        return overview_of(board_of(models), ax)
    ranked = sorted(read_models(models), key=lambda x: np.nan_to_num(x.mean("crps"), nan=np.inf))
    return _draw([("", ranked)], ax)
