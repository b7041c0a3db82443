"""Axes, ticks, legends and labelled points: what every plot is drawn with."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend
from matplotlib.projections.polar import PolarAxes
from matplotlib.textpath import text_to_path
from matplotlib.ticker import Formatter, MaxNLocator

from quantscore._base.text import distinguished
from quantscore._base.types import Floats
from quantscore._input import options
from quantscore.plot._tidy import Tidier

Span: TypeAlias = Literal["full", "half", "quarter", "eighth"]

SPANS = {"full": 2 * math.pi, "half": math.pi, "quarter": math.pi / 2, "eighth": math.pi / 4}
# Users' text is neither mathtext nor TeX.
AS_TYPED: dict[str, Any] = {"parse_math": False, "usetex": False}
_LONGEST_LINE = 80
# In widths of a polar plot, which leaves room for the labels on its rim.
_LEGEND_START = 1.12


def wrapped(name: str) -> str:
    return name if len(name) <= _LONGEST_LINE else textwrap.fill(name, _LONGEST_LINE)


def inches(texts: Sequence[str]) -> tuple[float, float]:
    """The width and height of `texts` as a list."""
    lines = [line for text in texts for line in wrapped(text).splitlines() if line.strip()]
    font = FontProperties()
    widths = [text_to_path.get_text_width_height_descent(line, font, False)[0] for line in lines]
    return 1.08 * max(widths, default=0) / 72, len(lines) * font.get_size_in_points() * 1.6 / 72


def new_figure(width: float, height: float, layout: str | None = "constrained") -> Figure:
    from matplotlib import pyplot  # Chooses a backend, which callers with their own axes need not.

    return pyplot.figure(figsize=(width, height), layout=layout)


def _new_axes(polar: bool, list_width: float, list_height: float) -> Axes:
    if not polar:
        return new_figure(6.4 + list_width, max(5.0, list_height + 1.3)).add_subplot()
    # In inches, since the layout engines misjudge a legend beside a circle.
    side, left, bottom, top = max(3.8, list_height), 0.9, 1.0, 0.7
    width, height = left + side * _LEGEND_START + list_width + 0.9, bottom + side + top
    box = (left / width, bottom / height, side / width, side / height)
    return new_figure(width, height, layout=None).add_axes(box, projection="polar")


def open_axes(ax: Axes | None, polar: bool, span: str = "full", listed: Sequence[str] = ()) -> Axes:
    """`ax`, or new axes with room for a list of `listed` beside them."""
    options.check_flag("polar", polar)
    options.check_choice("span", span, tuple(SPANS))
    if ax is None:
        ax = _new_axes(polar, *inches(listed))
    elif isinstance(ax, PolarAxes) != polar:
        remedy = "make it with projection='polar', or pass polar=False"
        raise ValueError(
            f"ax is not polar; {remedy}" if polar else "ax is polar, and this plot is not"
        )
    if isinstance(ax, PolarAxes):
        turn(ax, SPANS[span], "W" if span == "half" else "N")
        # The radial ticks lie among the marks, which must not cover them.
        ax.set_axisbelow(False)
        ax.grid(color="black", alpha=0.12, linewidth=0.7)
    else:
        ax.spines[["top", "right"]].set_visible(False)
        ax.set_axisbelow(True)
        ax.grid(color="0.88", linewidth=0.7)
    Tidier.of(ax)
    return ax


def turn(ax: PolarAxes, span: float, zero_at: Any, clockwise: bool = True) -> None:
    ax.set_theta_zero_location(zero_at)
    ax.set_theta_direction(-1 if clockwise else 1)
    ax.set_thetalim(0, span)


class _Distinct(Formatter):
    """Whole values, since a polar plot has no place for an offset or a multiplier."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return distinguished([x], 6)[0]

    def format_ticks(self, values: list[float]) -> list[str]:
        return distinguished(values, 10)


def number_axis(axis: Axis) -> None:
    axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(_Distinct())


def from_zero(values: Floats, headroom: float = 1.08) -> tuple[float, float]:
    """Limits that hold 0 and all finite `values`."""
    finite = np.append(values[np.isfinite(values)], 0.0)
    low, high = float(finite.min()) * headroom, float(finite.max()) * headroom
    return (low, high) if low < high else (0.0, 1.0)


def set_ticks(ax: Axes, positions: Any, labels: Sequence[str]) -> None:
    """Ticks along x, or around the rim."""
    limits = ax.get_xlim()
    ax.set_xticks(positions, labels, **AS_TYPED)
    ax.set_xlim(limits)


def describe(ax: Axes, title: str, x: str, y: str) -> None:
    if isinstance(ax, PolarAxes):
        ax.set_title(title, pad=14)
        ax.set_xlabel(f"angle: {x}\nradius: {y}", labelpad=16)
    else:
        ax.set(title=title, xlabel=x, ylabel=y)


def unit_square(ax: Axes, title: str, x: str, y: str) -> None:
    """The frame of a plot of shares against probabilities, with its diagonal."""
    ax.plot([0, 1], [0, 1], linestyle="--", color="0.4", linewidth=1)
    ax.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
    describe(ax, title, x, y)


def legend(
    owner: Axes | Figure, handles: Sequence[Artist], labels: Sequence[str], **place: Any
) -> Legend:
    """By default to the right of the axes."""
    clear = _LEGEND_START if isinstance(owner, PolarAxes) else 1.0
    place = place or {"loc": "upper left", "bbox_to_anchor": (clear, 1.0)}
    # Set afterwards: Matplotlib may drop a label that starts with an underscore.
    made = owner.legend(handles, ["label"] * len(labels), frameon=False, **place)
    for text, label in zip(made.get_texts(), labels, strict=True):
        text.set(text=wrapped(label), **AS_TYPED)
    return made


def label_points(ax: Axes, x: Floats, y: Floats, labels: Sequence[str]) -> None:
    """A point that is not finite has its label near the origin."""
    for at, height, label in zip(x, y, labels, strict=True):
        place = [value if math.isfinite(value) else 0.0 for value in (at, height)]
        text = ax.text(place[0], place[1], label, fontsize=9, in_layout=False, **AS_TYPED)
        Tidier.of(ax).labels.append(text)


def lengths(values: Floats) -> Floats:
    """A bar cannot show NaN or infinity, so its label has to."""
    return np.where(np.isfinite(values), values, 0)


def histogram(ax: Axes, heights: Floats, extent: float, **style: Any) -> Artist:
    """Equal bars from 0 to `extent`. Returns the first, for a legend."""
    width, heights = extent / len(heights), lengths(heights)
    first: Artist = ax.bar((np.arange(len(heights)) + 0.5) * width, heights, width, **style)[0]
    return first


def level_line(ax: Axes, height: float, extent: float, **style: Any) -> Artist:
    return ax.plot(np.linspace(0, extent, 100), np.full(100, height), linestyle="--", **style)[0]


def band(
    ax: Axes, x: Floats, values: Floats, line: dict[str, Any], fill: dict[str, Any]
) -> list[Artist]:
    """`values` are the lower edge, the line and the upper edge."""
    return [ax.plot(x, values[1], **line)[0], ax.fill_between(x, values[0], values[2], **fill)]
