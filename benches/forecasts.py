"""The forecasts that the benchmarks score."""

from __future__ import annotations

from collections.abc import Iterator
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

LEVELS = {
    3: np.array([0.1, 0.5, 0.9]),
    9: np.arange(1, 10) / 10,
    23: np.r_[0.01, 0.025, np.arange(1, 20) / 20, 0.975, 0.99],
    99: np.arange(1, 100) / 100,
}
ROWS = {3: 8_000_000, 9: 3_000_000, 23: 1_000_000, 99: 250_000}
ORDERS = {"C": "C", "F": "Fortran"}


class Forecasts(NamedTuple):
    y: np.ndarray
    q: np.ndarray
    levels: np.ndarray


def normal(rows: int, width: int, order: str = "C") -> Forecasts:
    """Calibrated forecasts. Their values fit float32, so that both types get one answer."""
    rng, levels = np.random.default_rng(0), LEVELS[width]
    mean, sd = rng.standard_normal((2, rows, 1), np.float32)
    sd = np.exp(sd / 4)
    z = np.array([NormalDist().inv_cdf(level) for level in levels], np.float32)
    y = mean + sd * rng.standard_normal((rows, 1), np.float32)
    return Forecasts(y.ravel().astype(float), (mean + sd * z).astype(float, order=order), levels)


def counts(rows: int, width: int, order: str = "C") -> Forecasts:
    """Small whole numbers, so that most observations tie with several quantiles."""
    y, q, levels = normal(rows, width, order)
    return Forecasts(np.floor(np.abs(y + 3)), np.floor(np.maximum(q + 3, 0)), levels)


def shapes() -> Iterator[tuple[str, int, int, str]]:
    """The name, rows, width and order of each matrix that the goals are set for."""
    for width, rows in ROWS.items():
        for order, name in ORDERS.items():
            yield f"{rows:,} × {width}, {name}", rows, width, order
