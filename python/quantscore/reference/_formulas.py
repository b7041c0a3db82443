"""The quantile scores, for observations `y`, a matrix `q` and ascending levels `tau`."""

from __future__ import annotations

import numpy as np

from quantscore._base.types import Array, Floats
from quantscore.reference._common import is_missing, settled, unless_missing


def is_crossed(q: Floats) -> Array:
    return np.asarray((q < np.fmax.accumulate(q, axis=1)).any(axis=1))


def in_order(q: Floats) -> Floats:
    """With one quantile missing, no rank is known."""
    return np.where(np.isnan(q).any(axis=1, keepdims=True), np.nan, np.sort(q, axis=1))


def error(y: Floats, q: Floats) -> Floats:
    """y − q, where an infinite quantile lies beyond even an infinite observation."""
    return np.where(np.isinf(q) & (y[:, None] == q), -q, y[:, None] - q)


def pinball(y: Floats, q: Floats, tau: Floats) -> Floats:
    miss = error(y, q)
    slope = np.where(miss < 0, tau - 1, tau)
    return np.where((slope == 0) & np.isinf(miss), 0.0, slope * miss + 0.0)


def mean_crps(y: Floats, q: Floats, tau: Floats) -> Floats:
    return np.asarray(2 * pinball(y, q, tau).mean(axis=1))


def trapezoid_crps(y: Floats, q: Floats, tau: Floats) -> Floats:
    borders = np.concatenate([[0], (tau[:-1] + tau[1:]) / 2, [1]])
    return np.asarray(2 * (pinball(y, q, tau) * np.diff(borders)).sum(axis=1))


def count_pit(y: Floats, q: Floats) -> Floats:
    return unless_missing((q <= y[:, None]).mean(axis=1), y, q)


def pit_cells(y: Floats, q: Floats) -> tuple[Array, Array]:
    """The first and last cell of the PIT interval; cell c runs from level c to level c + 1."""
    return (q < y[:, None]).sum(axis=1), (q <= y[:, None]).sum(axis=1)


def randomized_pit(y: Floats, q: Floats, tau: Floats, uniform: Floats) -> Floats:
    edges = np.concatenate([[0], tau, [1]])
    first, last = pit_cells(y, q)
    return unless_missing(edges[first] + uniform * (edges[last + 1] - edges[first]), y, q)


def sharpness(q: Floats) -> Floats:
    return q[:, -1] - q[:, 0]


def wis(y: Floats, q: Floats, tau: Floats) -> list[Floats]:
    size = len(tau)
    pairs = size // 2
    too_high, too_low = np.maximum(-error(y, q), 0), np.maximum(error(y, q), 0)
    median = slice(pairs, size - pairs)
    over = (2 * too_high[:, :pairs].sum(axis=1) + too_high[:, median].sum(axis=1)) / size
    under = (2 * too_low[:, size - pairs :].sum(axis=1) + too_low[:, median].sum(axis=1)) / size
    spread = np.where(tau == 0, 0, tau * (q[:, ::-1] - q))
    dispersion = 2 * spread[:, :pairs].sum(axis=1) / size
    parts = [unless_missing(part, y, q) for part in (over, under, dispersion)]
    return [settled(over + under + dispersion, y, q), *parts]


def bias(y: Floats, q: Floats, tau: Floats, median: int) -> Floats:
    highest_below = np.where(q <= y[:, None], tau, 0).max(axis=1)
    lowest_above = np.where(q >= y[:, None], tau, 1).min(axis=1)
    cases = [is_missing(y, q), y < q[:, median], y > q[:, median]]
    return np.select(cases, [np.nan, 1 - 2 * highest_below, 1 - 2 * lowest_above], 0.0)
