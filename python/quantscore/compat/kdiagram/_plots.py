"""k-diagram's five plots: its arguments and its numbers. `_drawing` loads Matplotlib."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from quantscore._base.extras import needs_extra
from quantscore._base.types import Floats, Numbers
from quantscore._input import options
from quantscore._input.numbers import to_float64
from quantscore.compat.kdiagram import _scores

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from quantscore.compat.kdiagram._drawing import Diagram

Size = tuple[float, float]

_MOST_BARS = 10_000


def _diagram(
    ax: Axes | None, acov: str, figsize: Size, zero_at: str = "N", clockwise: bool = True
) -> Diagram:
    with needs_extra("plot"):
        from quantscore.compat.kdiagram._drawing import Diagram

    return Diagram(ax, acov, figsize, zero_at, clockwise)


def _require_data(**named: Any) -> None:
    for name, data in named.items():
        if data is None or (isinstance(data, (list, tuple, dict)) and not data):
            raise ValueError(f"{name} is empty; there is nothing to plot")


def _names(names: list[str] | None, forecasts: tuple[Numbers, ...]) -> list[str]:
    _require_data(y_preds_quantiles=forecasts)
    _require_data(y_preds_quantiles=forecasts[0])
    if names and len(names) == len(forecasts):
        return list(names)
    if names:
        message = "Number of names does not match the number of models, which are numbered instead"
        warnings.warn(message, stacklevel=3)
    return [f"Model {number + 1}" for number in range(len(forecasts))]


def _mean_widths(forecasts: tuple[Numbers, ...], quantiles: Numbers) -> Floats:
    arrays = [_scores.as_array(q, "y_preds_quantiles") for q in forecasts]
    return np.array([_scores.widths(q, _scores.levels_of(q, quantiles)).mean() for q in arrays])


def plot_pit_histogram(
    y_true: Numbers,
    y_preds_quantiles: Numbers,
    quantiles: Numbers,
    *,
    acov: str = "default",
    n_bins: int = 10,
    title: str = "PIT Histogram",
    figsize: Size = (8, 8),
    color: str = "#3498DB",
    edgecolor: str = "black",
    alpha: float = 0.7,
    show_uniform_line: bool = True,
    show_grid: bool = True,
    grid_props: dict[str, Any] | None = None,
    mask_radius: bool = False,
    savefig: str | None = None,
    dpi: int = 300,
    ax: Axes | None = None,
) -> Axes:
    """Counts of `compute_pit`, without the forecasts that miss a value.

    They are uneven even for a perfect forecast, which `quantscore.plot.pit_histogram` shows flat.
    """
    _require_data(y_true=y_true, y_preds_quantiles=y_preds_quantiles)
    _scores.levels_of(np.asarray(y_preds_quantiles), quantiles)
    pit = _scores.compute_pit(y_true, y_preds_quantiles, quantiles)
    if isinstance(n_bins, (int, np.integer)):  # NumPy also takes edges, or the name of a rule.
        options.count("n_bins", n_bins, _MOST_BARS)
    counts, edges = np.histogram(pit[~np.isnan(pit)], n_bins, (0, 1))
    if missing := len(pit) - counts.sum():
        warnings.warn(f"{missing} forecasts miss a value, and are left out", stacklevel=2)
    diagram = _diagram(ax, acov, figsize)
    diagram.histogram(
        counts, edges, show_uniform_line, color=color, edgecolor=edgecolor, alpha=alpha
    )
    return diagram.finish(title, show_grid, grid_props, mask_radius, savefig, dpi)


def plot_polar_sharpness(
    *y_preds_quantiles: Numbers,
    quantiles: Numbers,
    names: list[str] | None = None,
    title: str = "Forecast Sharpness Comparison",
    figsize: Size = (8.0, 8.0),
    cmap: str = "viridis",
    marker: str = "o",
    s: int = 100,
    acov: str = "default",
    show_grid: bool = True,
    grid_props: dict[str, Any] | None = None,
    mask_radius: bool = False,
    savefig: str | None = None,
    dpi: int = 300,
    ax: Axes | None = None,
) -> Axes:
    """Each model's mean width from its lowest to its highest quantile, as a radius."""
    names, radii = _names(names, y_preds_quantiles), _mean_widths(y_preds_quantiles, quantiles)
    diagram = _diagram(ax, acov, figsize)
    diagram.ranking(names, radii, 2, "Average Interval Width (Sharpness)", cmap, marker, s)
    return diagram.finish(title, show_grid, grid_props, mask_radius, savefig, dpi)


def plot_crps_comparison(
    y_true: Numbers,
    *y_preds_quantiles: Numbers,
    quantiles: Numbers,
    names: list[str] | None = None,
    title: str = "Probabilistic Forecast Performance (CRPS)",
    figsize: Size = (8.0, 8.0),
    cmap: str = "viridis",
    marker: str = "o",
    s: int = 100,
    acov: str = "default",
    show_grid: bool = True,
    grid_props: dict[str, Any] | None = None,
    mask_radius: bool = False,
    savefig: str | None = None,
    dpi: int = 300,
    ax: Axes | None = None,
    textbook: bool = False,
) -> Axes:
    """Each model's `compute_crps` as a radius: half of `quantscore.crps`, unless `textbook`."""
    names = _names(names, y_preds_quantiles)
    radii = [
        _scores.compute_crps(y_true, q, quantiles, textbook=textbook) for q in y_preds_quantiles
    ]
    diagram = _diagram(ax, acov, figsize)
    diagram.ranking(names, np.array(radii), 3, "Average CRPS (Lower is Better)", cmap, marker, s)
    return diagram.finish(title, show_grid, grid_props, mask_radius, savefig, dpi)


def plot_calibration_sharpness(
    y_true: Numbers,
    *y_preds_quantiles: Numbers,
    quantiles: Numbers,
    names: list[str] | None = None,
    title: str = "Calibration vs. Sharpness Trade-off",
    figsize: Size = (8.0, 8.0),
    cmap: str = "viridis",
    marker: str = "o",
    s: int = 150,
    acov: str = "default",
    show_grid: bool = True,
    grid_props: dict[str, Any] | None = None,
    mask_radius: bool = False,
    savefig: str | None = None,
    dpi: int = 300,
    ax: Axes | None = None,
) -> Axes:
    """Sharpness as the radius, and `calculate_calibration_error` over all of `acov` as the angle.

    On the full circle the worst meets the best, unlike in `quantscore.plot`.
    """
    names = _names(names, y_preds_quantiles)
    errors = [_scores.calculate_calibration_error(y_true, q, quantiles) for q in y_preds_quantiles]
    radii = _mean_widths(y_preds_quantiles, quantiles)
    diagram = _diagram(ax, acov, figsize)
    diagram.trade_off(names, np.array(errors), radii, cmap, marker, s)
    return diagram.finish(title, show_grid, grid_props, mask_radius, savefig, dpi)


def plot_credibility_bands(
    df: Any,
    q_cols: tuple[str, str, str],
    theta_col: str,
    *,
    theta_period: float | None = None,
    theta_bins: int = 24,
    acov: str = "default",
    title: str = "Forecast Credibility Bands",
    figsize: Size = (8.0, 8.0),
    color: str = "#3498DB",
    show_grid: bool = True,
    grid_props: dict[str, Any] | None = None,
    mask_radius: bool = False,
    savefig: str | None = None,
    dpi: int = 300,
    theta_ticks: Sequence[float] | None = None,
    theta_ticklabels: Sequence[str] | Mapping[int, str] | None = None,
    zero_at: Literal["N", "E", "S", "W"] = "N",
    clockwise: bool = True,
    ax: Axes | None = None,
    **fill_kws: Any,
) -> Axes | None:
    """The mean of the lower, median and upper `q_cols` in bins of `theta_col`.

    It draws nothing, and returns None, if every row misses a value.
    """
    _require_data(df=df)
    if len(q_cols) != 3:
        raise ValueError(f"`q_cols` must name the lower, median and upper column; got {q_cols}")
    if not hasattr(df, "columns"):
        with needs_extra("all"):
            import pandas as pd
        df = pd.DataFrame(df).rename(columns=str)
    if absent := [name for name in (theta_col, *q_cols) if name not in df.columns]:
        raise ValueError(f"columns {absent} not found in df, which has {list(df.columns)}")
    table = np.array([to_float64(df[name], str(name)) for name in (theta_col, *q_cols)])
    table = table[:, ~np.isnan(table).any(axis=0)]
    if not table.size:
        warnings.warn("df is empty after dropping the rows that miss a value", stacklevel=2)
        return None
    diagram = _diagram(ax, acov, figsize, zero_at, clockwise)
    fill = {"color": color, "alpha": 0.3, **fill_kws}
    centres = diagram.band(table[0], table[1:], theta_period, int(theta_bins), theta_col, fill)
    diagram.rim(centres if theta_ticks is None else theta_ticks, theta_ticklabels)
    return diagram.finish(title, show_grid, grid_props, mask_radius, savefig, dpi)
