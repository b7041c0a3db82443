"""One figure that compares models in four ways."""

from __future__ import annotations

from operator import attrgetter

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from quantscore._summary.pooled import PooledSummary
from quantscore.plot import _canvas, _comparison
from quantscore.plot._calibration import coverage_lines
from quantscore.plot._models import Model, Models, read_models

# Colours belong to the models, so the parts differ in how solid they are.
_PARTS = {"overprediction": 1.0, "dispersion": 0.55, "underprediction": 0.22}
_PIT_BINS = 10


def _scores(ax: Axes, models: list[Model]) -> None:
    if not all(model.figures.allows(attrgetter("wis"))[0] for model in models):
        values = np.array([model.mean("crps") for model in models])
        _comparison.bars(ax, models, values, "mean CRPS (lower is better)")
        ax.set_title("CRPS")
        return
    start, colors = np.zeros(len(models)), [model.color for model in models]
    for part, alpha in _PARTS.items():
        length = _canvas.lengths(np.array([model.mean(part) for model in models]))
        ax.barh(range(len(models)), length, 0.7, start, color=colors, alpha=alpha)
        start = start + length
    values = np.array([model.mean("wis") for model in models])
    _comparison.rows(ax, models, values, "mean WIS (lower is better)")
    shades = [Patch(color="0.2", alpha=alpha, linewidth=0) for alpha in _PARTS.values()]
    place = {"loc": "lower center", "bbox_to_anchor": (0.5, 1.0), "ncols": 3, "borderpad": 0}
    _canvas.legend(ax, shades, list(_PARTS), fontsize=8, handlelength=1, columnspacing=1, **place)
    ax.set_title("Weighted interval score", pad=22)


def _pit_lines(ax: Axes, models: list[Model]) -> None:
    centres = (np.arange(_PIT_BINS) + 0.5) / _PIT_BINS
    for model in models:
        (shares,) = model.figures.mean(lambda part: part.pit_histogram(_PIT_BINS), _PIT_BINS)
        ax.plot(centres, shares, color=model.color, marker=model.marker, markersize=4)
    _canvas.level_line(ax, 1 / _PIT_BINS, 1, color="0.4", linewidth=1)
    ax.set(xlim=(0, 1), ylim=(0, 1.05 * ax.get_ylim()[1]))
    _canvas.describe(ax, "PIT histogram", "PIT", "share of forecasts")


def overview(models: Models | PooledSummary, *, ax: Axes | None = None) -> Figure:
    """The score and its parts, sharpness, coverage and the PIT, with the best model first.

    It has four panels, so it returns their Figure. Given `ax`, they take the place of that Axes.
    Where the levels allow no WIS, the score is the CRPS.
    """
    found = sorted(read_models(models), key=lambda x: np.nan_to_num(x.mean("crps"), nan=np.inf))
    names = [model.name for model in found]
    width, height = _canvas.inches(names)
    heights = [max(1.6, height), max(3.2, height)]
    if ax is None:
        figure = _canvas.new_figure(9.5 + 2 * width, sum(heights) + 2)
        grid = figure.add_gridspec(2, 2, height_ratios=heights)
    else:
        place, root = ax.get_subplotspec(), ax.get_figure(root=True)
        if place is None or root is None:
            raise ValueError("ax must be a subplot, for the four panels to take its place")
        figure, grid = root, place.subgridspec(2, 2, height_ratios=heights)  # type: ignore[assignment]
        ax.remove()
    scores, widths, coverage, pit = (
        _canvas.open_axes(figure.add_subplot(grid[cell]), False) for cell in range(4)
    )
    _scores(scores, found)
    values = np.array([model.mean("sharpness") for model in found])
    _comparison.bars(widths, found, values, "mean interval width")
    widths.set_title("Sharpness")
    widths.tick_params(labelleft=False)
    coverage_lines(coverage, found)
    _pit_lines(pit, found)
    _canvas.legend(pit, [model.handle() for model in found], names)
    return figure
