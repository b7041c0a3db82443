"""Keeps labels apart. It works as the figure is drawn, when their sizes are known."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.transforms import Affine2D, Bbox, IdentityTransform

from quantscore._base.types import Floats

# In points.
_MARKER_RADIUS = 7.0
_GAP = 1.5
_GRID_STEP = 3.0


class Tidier(Artist):
    """Hides tick labels that would collide, and moves `labels` to free places near their points."""

    zorder = 0.4  # Before the ticks and the text.

    def __init__(self, ax: Axes) -> None:
        super().__init__()
        self.ax = ax
        self.labels: list[Text] = []
        self._hidden: list[Text] = []
        self.set_in_layout(False)

    @classmethod
    def of(cls, ax: Axes) -> Tidier:
        for artist in ax.artists:
            if isinstance(artist, cls):
                return artist
        ax.add_artist(tidier := cls(ax))
        return tidier

    def draw(self, renderer: Any) -> None:
        point = renderer.points_to_pixels(1.0)
        for label in self._hidden:
            label.set_visible(True)
        self._hidden.clear()
        taken: list[Bbox] = []
        for axis in (self.ax.xaxis, self.ax.yaxis):
            self._thin(axis, taken, renderer, point)
        fixed = [self.ax.title, self.ax.xaxis.label, self.ax.yaxis.label, self.ax.get_legend()]
        taken += [artist.get_window_extent(renderer) for artist in fixed if artist]
        self._place(taken, renderer, point)

    def _thin(self, axis: Axis, taken: list[Bbox], renderer: Any, point: float) -> None:
        """Keeps every n-th label, for the least n that fits; then those that are not `taken`."""
        low, high = sorted(axis.get_view_interval())
        slack = (high - low) * 1e-9
        axis.get_ticklabels()  # Brings the ticks up to date.
        ticks = [t for t in axis.get_major_ticks() if low - slack <= t.get_loc() <= high + slack]
        labels = [
            x for t in ticks for x in (t.label1, t.label2) if x.get_visible() and x.get_text()
        ]
        boxes = [label.get_window_extent(renderer) for label in labels]
        spaced, step = [box.padded(_GAP * point) for box in boxes], 1
        while any(a.overlaps(b) for a, b in pairwise(spaced[::step])):
            step += 1
        for index, (label, box) in enumerate(zip(labels, boxes, strict=True)):
            if index % step or box.count_overlaps(taken):
                label.set_visible(False)
                self._hidden.append(label)
            else:
                taken.append(box)

    def _place(self, taken: list[Bbox], renderer: Any, point: float) -> None:
        ax = self.ax
        anchors = [ax.transData.transform(label.get_unitless_position()) for label in self.labels]
        taken += [Bbox([at, at]).padded(_MARKER_RADIUS * point) for at in anchors]
        for label, anchor in zip(self.labels, anchors, strict=True):
            label.set_transform(ax.transData)
            box = label.get_window_extent(renderer).padded(_GAP * point)
            corner = _nearest_free(anchor, box.size, ax.bbox, taken, _GRID_STEP * point)
            label.set_transform(ax.transData + Affine2D().translate(*(corner - box.min)))
            taken.append(Bbox([corner, corner + box.size]))
            end = np.clip(anchor, corner, corner + box.size)
            if np.hypot(*(end - anchor)) > 1.6 * _MARKER_RADIUS * point:
                leader = Line2D(*zip(anchor, end, strict=True), color="0.6", linewidth=0.5)
                leader.set_transform(IdentityTransform())
                leader.draw(renderer)


def _nearest_free(
    anchor: Floats, size: tuple[float, float], room: Bbox, taken: list[Bbox], step: float
) -> Floats:
    """The lower left corner for a box of `size` that overlaps the least, nearest to `anchor`."""
    xs = np.arange(room.x0, max(room.x1 - size[0], room.x0 + 1), step)
    ys = np.arange(room.y0, max(room.y1 - size[1], room.y0 + 1), step)
    x0, y0, x1, y1 = np.array([box.extents for box in taken]).T[:, :, None]
    across, up = (xs < x1) & (xs + size[0] > x0), (ys < y1) & (ys + size[1] > y0)
    overlaps = across.T.astype(float) @ up
    # The edge counts most; the centre settles ties.
    distance = np.hypot.outer(
        np.clip(anchor[0], xs, xs + size[0]) - anchor[0],
        np.clip(anchor[1], ys, ys + size[1]) - anchor[1],
    ) + 0.2 * np.hypot.outer(xs + size[0] / 2 - anchor[0], ys + size[1] / 2 - anchor[1])
    column, row = np.unravel_index(np.argmin(overlaps * 1e6 + distance), distance.shape)
    return np.array([xs[column], ys[row]])
