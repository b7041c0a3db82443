"""k-diagram's look, out of the parts of `quantscore.plot`."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.projections.polar import PolarAxes

from quantscore._base.messages import quoted
from quantscore._base.text import distinguished
from quantscore._base.types import Array, Floats
from quantscore._input import options
from quantscore.plot import _canvas
from quantscore.plot._bands import bin_means
from quantscore.plot._canvas import AS_TYPED, SPANS
from quantscore.plot._tidy import Tidier


def _span(acov: str) -> float:
    name = str(acov or "default").strip().lower().replace("-", "_").replace(" ", "_")
    span = SPANS.get("full" if name == "default" else name.removesuffix("_circle"))
    if span is None:
        raise ValueError(
            f"Invalid acov {quoted(acov)}: it must be 'default', 'half_circle', 'quarter_circle' "
            "or 'eighth_circle', or for short 'full', 'half', 'quarter' or 'eighth'"
        )
    return span


def _colors(cmap: Any, count: int) -> Any:
    if not (isinstance(cmap, str) and cmap in matplotlib.colormaps):
        warnings.warn(f"Colormap {quoted(cmap)} not found; using 'viridis'", stacklevel=5)
        cmap = "viridis"
    return matplotlib.colormaps[cmap](np.linspace(0, 1, count))


class Diagram:
    def __init__(
        self, ax: Axes | None, acov: str, size: tuple[float, float], zero_at: str, clockwise: bool
    ) -> None:
        self.span = _span(acov)
        if (zero_at := str(zero_at).upper()) not in ("N", "E", "S", "W"):
            warnings.warn(
                f"zero_at must be N, E, S or W, not {quoted(zero_at)}; using N", stacklevel=4
            )
            zero_at = "N"
        ax = ax or _canvas.new_figure(*size, layout=None).add_subplot(projection="polar")
        if not isinstance(ax, PolarAxes):
            raise AttributeError("ax is not polar; make it with projection='polar'")
        self.ax = ax
        _canvas.turn(ax, self.span, zero_at, clockwise)
        Tidier.of(ax)

    def rim(self, angles: Any, labels: Sequence[str] | Mapping[int, str] | None) -> None:
        if isinstance(labels, Mapping):
            labels = [labels.get(index, str(index)) for index in range(len(angles))]
        if labels is None:
            self.ax.set_xticks(angles)
        else:
            _canvas.set_ticks(self.ax, angles, list(labels))

    def histogram(self, counts: Array, edges: Floats, uniform: bool, **style: Any) -> None:
        entries = {
            "PIT Frequency": _canvas.histogram(
                self.ax, counts, self.span, label="PIT Frequency", **style
            )
        }
        if uniform:
            label = f"Uniform ({counts.mean():.1f})"
            line = _canvas.level_line(
                self.ax, counts.mean(), self.span, color="red", lw=2, label=label
            )
            entries = {label: line, **entries}
        # One decimal cannot tell more than ten bins apart.
        labels = [f"{edge:.1f}" for edge in edges] if len(counts) <= 10 else distinguished(edges, 2)
        self.rim(edges[:-1] * self.span, labels[:-1])
        self.ax.set(xlabel="PIT Value Bins", ylabel="Frequency")
        _canvas.legend(self.ax, list(entries.values()), list(entries))

    def _points(
        self, angles: Floats, radii: Floats, labels: list[str], cmap: str, **style: Any
    ) -> Any:
        colors = _colors(cmap, len(labels))
        self.ax.scatter(angles, radii, c=colors, zorder=3, clip_on=False, **style)
        _canvas.label_points(self.ax, angles, radii, labels)
        self.ax.set_ylim(_canvas.from_zero(radii, 1.15))
        return colors

    def ranking(
        self,
        names: list[str],
        radii: Floats,
        decimals: int,
        label: str,
        cmap: str,
        marker: str,
        size: int,
    ) -> None:
        angles = np.arange(len(names)) * self.span / len(names)
        texts = [
            f"  {name}\n  ({radius:.{decimals}f})"
            for name, radius in zip(names, radii, strict=True)
        ]
        self._points(angles, radii, texts, cmap, marker=marker, s=size)
        self.ax.set(xticks=[], ylabel=label)

    def trade_off(
        self, names: list[str], errors: Floats, radii: Floats, cmap: str, marker: str, size: int
    ) -> None:
        texts = [f"  {name}" for name in names]
        colors = self._points(
            errors * self.span, radii, texts, cmap, marker=marker, s=size, alpha=0.8
        )
        ticks = np.arange(5) / 4
        self.rim(ticks * self.span, [f"{tick:.2f}" for tick in ticks])
        self.ax.set(
            xlabel="Calibration Error (Lower is Better)", ylabel="Sharpness (Lower is Better)"
        )
        handles = [Line2D([], [], color=color, marker=marker, ls="", ms=10) for color in colors]
        _canvas.legend(self.ax, handles, [str(name) for name in names])

    def band(
        self,
        feature: Floats,
        values: Floats,
        period: float | None,
        bins: int,
        name: str,
        fill: dict[str, Any],
    ) -> Floats:
        """Returns the centres of the bins. Those that hold nothing are bridged."""
        edges = np.linspace(0, self.span, options.count("theta_bins", bins) + 1)
        if period is None:
            extent = float(np.ptp(feature))
            turns = (feature - feature.min()) / (extent if extent > 1e-12 else math.inf)
        else:
            turns = feature % period / period
        nearest = np.rint(turns * bins)
        if period is not None and np.abs(turns * bins - nearest).max() < 1e-9:
            # Whole months or hours lie on the edges, and each gets the bin that it opens.
            which = nearest.astype(int) % bins
        else:
            which = np.clip(np.searchsorted(edges, turns * self.span) - 1, 0, bins - 1)
        used, means = bin_means(which, values)
        centres = (edges[:-1] + edges[1:]) / 2
        labels = ["Mean Median Forecast", "Credibility Band"]
        line = {"color": "black", "lw": 2, "label": labels[0]}
        handles = _canvas.band(self.ax, centres[used], means, line, {"label": labels[1], **fill})
        self.ax.set_xlabel(f"Binned by {name}", **AS_TYPED)
        self.ax.set_ylabel("Forecast Value")
        _canvas.legend(self.ax, handles, labels)
        return centres

    def finish(
        self,
        title: str,
        show_grid: bool,
        grid_props: dict[str, Any] | None,
        mask_radius: bool,
        savefig: str | None,
        dpi: int,
    ) -> Axes:
        """Saves and closes the figure, or else shows it."""
        ax, figure = self.ax, self.ax.figure.figure
        ax.set_title(title, fontsize=14, pad=24)
        style = {"linestyle": ":", "alpha": 0.7} if grid_props is None else grid_props
        ax.grid(**{"which": "both", **style, "visible": True} if show_grid else {"visible": False})
        if mask_radius:
            ax.set_yticklabels([])
        else:
            _canvas.number_axis(ax.yaxis)
        # Matplotlib does not keep these two clear of the ticks on the other axis.
        rim = _canvas.inches([label.get_text() for label in ax.get_xticklabels()])[0]
        ax.xaxis.labelpad, ax.yaxis.labelpad = 16, 16 + 72 * rim
        if figure.get_layout_engine() is None:
            with warnings.catch_warnings():
                # Should the legend be too wide to fit, the layout stays as it is.
                warnings.filterwarnings("ignore", "Tight layout not applied")
                figure.tight_layout()
        if savefig:
            figure.savefig(savefig, dpi=dpi, bbox_inches="tight")
            pyplot.close(figure)
        else:
            pyplot.show()
        return ax
