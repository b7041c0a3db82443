"""Figures as SVG that can stand inside a page."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib.style
from markupsafe import Markup, escape
from matplotlib.axes import Axes
from matplotlib.figure import Figure

_STYLE = {
    # Text stays text, which is small and can be searched, and which Matplotlib escapes.
    "svg.fonttype": "none",
    "svg.hashsalt": "quantscore",
    "font.size": 9,
    "axes.titlesize": 10,
}
_NO_METADATA = dict.fromkeys(["Creator", "Date", "Format", "Type"])
_PIXELS_PER_INCH = 96


@contextmanager
def drawing() -> Iterator[None]:
    """Draw with one fixed style, whatever the user's own Matplotlib settings are."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # The browser draws the text, in fonts that Matplotlib need not have.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def axes(width: float = 4.4, height: float = 3.1) -> Axes:
    """Make axes in a figure that pyplot does not know of, and so neither shows nor keeps."""
    return Figure((width, height), layout="constrained").add_subplot()


def line_id(model: int) -> str:
    """Return the id of a model's line, by which the page's script finds it."""
    return f"model-{model}"


def inline(ax: Axes, description: str, names: list[str] | None = None) -> Markup:
    """Render the figure of `ax` as SVG. Each model's line gets its name as a tooltip."""
    figure, text = ax.get_figure(root=True), io.StringIO()
    assert figure is not None
    figure.savefig(text, format="svg", metadata=_NO_METADATA, transparent=True)

    def model_group(parts: re.Match[str]) -> str:
        chosen = ' class="chosen"' if parts[1] == "0" else ""
        name = escape((names or [])[int(parts[1])])
        return f'<g data-model="{parts[1]}"{chosen}><title>{name}</title>'

    # Users' text has no < of its own here, so these patterns meet only Matplotlib's tags.
    tag, _, body = text.getvalue().partition("<svg")[2].partition(">")
    body = re.sub(r'<g id="[^"]*">', "<g>", re.sub(r'<g id="model-(\d+)">', model_group, body))
    # A marker's own style would beat that of each use of it, which the page's style sets.
    body = re.sub(r'(<path id="[^"]*" d="[^"]*") style="[^"]*"', r"\1", body)
    box = re.findall(r'viewBox="[^"]*"', tag)[0]
    width = round(figure.get_figwidth() * _PIXELS_PER_INCH)
    opening = (
        f'<svg {box} style="--width: {width}px" role="img" aria-label="{escape(description)}">'
    )
    return Markup(opening + re.sub(r"\n +", "\n", body))
