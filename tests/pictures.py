"""Reads a drawn figure back."""

from itertools import combinations

import numpy as np
import pytest
from matplotlib.text import Text

from support import DECILES, plain_forecasts


def drawn_texts(figure):
    """Each text that drawing the figure shows, with its box."""
    shown, draw = {}, Text.draw

    def record(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text().strip():
            shown[text] = text.get_window_extent(renderer)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", record)
        figure.canvas.draw()
    return [(text.get_text(), box) for text, box in shown.items()]


def assert_legible(figure):
    texts = drawn_texts(figure)
    assert [(a, b) for (a, box), (b, other) in combinations(texts, 2) if box.overlaps(other)] == []
    page = figure.bbox.padded(1)
    assert [text for text, box in texts if not all(page.contains(*x) for x in box.corners())] == []
    return [text for text, _ in texts]


def bars(ax):
    """The centre, width and height of each bar."""
    return np.array([[b.get_center()[0], b.get_width(), b.get_height()] for b in ax.patches]).T


def awkward_models(case):
    """Observations, and deciles by the name of their model."""
    y, q = plain_forecasts(200, DECILES)
    if case == "one":
        return y * 1e-6, {"_costs $1 or $2": q * 1e-6}
    if case == "nearly equal":
        return y * 1e9, {f"model {name}": q * (1e9 + 1e4 * n) for n, name in enumerate("abc")}
    names = [
        f"University_of_Somewhere-ensemble_{n:02}" if n % 4 == 0 else f"m{n}" for n in range(20)
    ]
    return y, {name: q * (np.nan if n == 5 else 1 + n / 50) for n, name in enumerate(names)}
