"""Plots with one mark per model."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes

from quantscore._base.messages import quoted
from quantscore._base.text import distinguished
from quantscore._base.types import Floats
from quantscore.plot import _canvas
from quantscore.plot._canvas import AS_TYPED, SPANS, Span
from quantscore.plot._models import Model, Models
from quantscore.plot._reading import read_models

# Short of a full turn, so that the worst calibration does not meet the best.
_WIDEST_ERROR_ANGLE = math.radians(330)


def _numbered(models: list[Model], notes: list[str]) -> list[str]:
    pairs = enumerate(zip(models, notes, strict=True), start=1)
    return [f"{number}  {model.name}  ({note})" for number, (model, note) in pairs]


def rows(ax: Axes, models: list[Model], values: Floats, label: str) -> None:
    """The frame of a bar per model: the names on the left, and each value after its bar."""
    ax.set_yticks(range(len(models)), [_canvas.wrapped(model.name) for model in models], **AS_TYPED)
    ax.set_ylim(len(models) - 0.4, -0.6)
    ax.set_xlim(_canvas.from_zero(values, headroom=1.25))
    ax.set_xlabel(label)
    ax.yaxis.grid(False)
    _canvas.number_axis(ax.xaxis)
    for row, (value, text) in enumerate(zip(values, distinguished(values), strict=True)):
        end = max(value, 0) if math.isfinite(value) else 0
        ax.annotate(text, (end, row), (3, 0), textcoords="offset points", va="center", fontsize=9)


def bars(ax: Axes, models: list[Model], values: Floats, label: str) -> None:
    ax.barh(
        range(len(models)), _canvas.lengths(values), 0.7, color=[model.color for model in models]
    )
    rows(ax, models, values, label)


def sharpness_of(models: list[Model]) -> tuple[Floats, str]:
    """How wide each model's forecasts are, and the label of that measure."""
    ensembles = [model.name for model in models if model.is_ensemble]
    if not ensembles:
        return np.array([model.mean("sharpness") for model in models]), "mean interval width"
    if len(ensembles) < len(models):
        raise ValueError(
            f"model {quoted(ensembles[0])} has ensembles, whose spread cannot be compared with the "
            "interval width of the models that have quantiles; draw each kind by itself"
        )
    return np.array([model.mean("spread") for model in models]), "spread of the members"


def _compare(
    models: list[Model],
    values: Floats,
    label: str,
    title: str,
    polar: bool,
    span: Span,
    ax: Axes | None,
) -> Axes:
    entries = _numbered(models, distinguished(values))
    ax = _canvas.open_axes(ax, polar, span, entries if polar else [model.name for model in models])
    if not polar:
        bars(ax, models, values, label)
        ax.set_title(title)
        return ax
    width = SPANS[span] / len(models)
    angles = (np.arange(len(models)) + 0.5) * width
    colors = [model.color for model in models]
    sectors = ax.bar(
        angles, _canvas.lengths(values), width, color=colors, alpha=0.75, edgecolor="white"
    )
    ax.set_ylim(_canvas.from_zero(values))
    # An empty sector must not pass for a perfect one.
    notes = ["" if math.isfinite(value) else f": {distinguished([value])[0]}" for value in values]
    _canvas.set_ticks(ax, angles, [f"{number}{note}" for number, note in enumerate(notes, start=1)])
    ax.xaxis.grid(False)
    _canvas.number_axis(ax.yaxis)
    _canvas.describe(ax, title, "model", label)
    _canvas.legend(ax, list(sectors), entries)
    return ax


def sharpness(
    models: Models, *, polar: bool = True, span: Span = "full", ax: Axes | None = None
) -> Axes:
    """Each model's mean width from its lowest to its highest quantile. Smaller is sharper.

    For ensembles it is their `spread`, so the two kinds cannot share this plot.

    Parameters
    ----------
    models : mapping, Summary or EnsembleSummary
        Each model's summary by its name, or one summary with a group per model.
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
    found = read_models(models)
    return _compare(found, *sharpness_of(found), "Sharpness", polar, span, ax)


def crps_comparison(
    models: Models, *, polar: bool = True, span: Span = "full", ax: Axes | None = None
) -> Axes:
    """Each model's mean CRPS. Nearer the centre is better.

    Parameters
    ----------
    models : mapping, Summary or EnsembleSummary
        Each model's summary by its name, or one summary with a group per model.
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
    found = read_models(models)
    values = np.array([model.mean("crps") for model in found])
    return _compare(found, values, "mean CRPS (lower is better)", "CRPS", polar, span, ax)


def calibration_sharpness(
    models: Models, *, polar: bool = True, span: Span = "quarter", ax: Axes | None = None
) -> Axes:
    """Sharpness as the radius, and calibration error × 90° as the angle. The origin is ideal.

    Another `span` stretches the errors from 0 to 1 over it. The sharpness of ensembles is their
    `spread`, so they cannot share this plot with quantiles.

    Parameters
    ----------
    models : mapping, Summary or EnsembleSummary
        Each model's summary by its name, or one summary with a group per model.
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
    found = read_models(models)
    errors = np.array([model.figures.calibration_error()[0] for model in found])
    widths, label = sharpness_of(found)
    measure = "spread" if found[0].is_ensemble else "width"
    notes = zip(distinguished(errors, 2), distinguished(widths), strict=True)
    entries = _numbered(found, [f"error {error}, {measure} {width}" for error, width in notes])
    ax = _canvas.open_axes(ax, polar, span, entries)
    scale = min(SPANS[span], _WIDEST_ERROR_ANGLE) if polar else 1.0
    for model, error, width in zip(found, errors, widths, strict=True):
        ax.plot(error * scale, width, model.marker, color=model.color, markersize=8, clip_on=False)
    shown = np.flatnonzero(np.isfinite(errors + widths))
    _canvas.label_points(ax, errors[shown] * scale, widths[shown], [str(n + 1) for n in shown])
    ax.set_xlim((0, scale) if polar else _canvas.from_zero(errors, 1.15))
    ax.set_ylim(_canvas.from_zero(widths, 1.15))
    if polar:
        ticks = np.arange(6) / 5
        _canvas.set_ticks(ax, ticks * scale, distinguished(ticks))
    _canvas.number_axis(ax.yaxis)
    _canvas.describe(ax, "Calibration and sharpness", "calibration error", label)
    _canvas.legend(ax, [model.handle() for model in found], entries)
    return ax
