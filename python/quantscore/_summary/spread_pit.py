"""The spread PIT: M levels cut [0, 1] into M + 1 cells, and each cell's mass is uniform on it.

`mass` has a row per group. A level of 0 or 1 makes a cell of no length, whose mass is an atom.
"""

from __future__ import annotations

import numpy as np

from quantscore._base.types import Floats
from quantscore._input.limits import check_cells


def cdf(levels: Floats, mass: Floats, x: Floats) -> Floats:
    """The mass up to each `x`: with the atom at 0, but without the one at 1."""
    edges = np.concatenate([[0.0], levels[levels < 1], [1.0]])
    cell = np.minimum(np.searchsorted(edges, x, side="right"), len(edges) - 1) - 1
    within = (x - edges[cell]) / (edges[cell + 1] - edges[cell])
    by_cell = np.ascontiguousarray(mass.T)  # There are often far more groups than cells.
    before = np.zeros_like(by_cell)
    np.cumsum(by_cell[:-1], axis=0, out=before[1:])
    result: Floats = (before[cell] + by_cell[cell] * within[:, None]).T
    return result


def histogram(levels: Floats, mass: Floats, bins: int) -> Floats:
    check_cells(bins, "bins", len(mass), "groups")
    inner = cdf(levels, mass, np.arange(1, bins) / bins)
    return np.diff(inner, prepend=0.0, append=np.cumsum(mass, axis=1)[:, -1:], axis=1)


def distance_from_uniform(parts: list[tuple[Floats, Floats]]) -> Floats:
    """The Kolmogorov–Smirnov distance of a mixture, given the levels and mass of each part."""
    # Both CDFs are linear between the levels, so the largest gap is at one of them.
    knots = np.unique(np.concatenate([levels for levels, _ in parts]))
    mixture = cdf(*parts[0], knots)
    for levels, mass in parts[1:]:
        mixture += cdf(levels, mass, knots)
    distance: Floats = np.abs(mixture - knots).max(axis=1)
    return distance


def histogram_variance(levels: Floats, bins: int) -> Floats:
    """The variance of one calibrated, untied forecast's share in each bin."""
    edges = np.concatenate([[0.0], levels, [1.0]])
    cuts = np.union1d(edges, np.arange(bins) / bins)
    middles = (cuts[:-1] + cuts[1:]) / 2
    cells = np.diff(edges)[np.searchsorted(edges[:-1], middles, side="right") - 1]
    which = np.minimum((middles * bins).astype(int), bins - 1)
    # y falls in a cell with its length as the chance, and gives a bin overlap / length of itself.
    second_moment = np.bincount(which, np.diff(cuts) ** 2 / cells, bins)
    variance: Floats = np.maximum(second_moment - 1 / bins**2, 0.0)
    return variance
