"""The twins of the kernels that only the drop-in replacements use."""

from __future__ import annotations

import math

import numpy as np

from quantscore._base.types import Floats
from quantscore.reference._common import quiet, settled, unless_missing


@quiet
def step_sum(y: Floats, q: Floats, tau: Floats) -> Floats:
    q = np.sort(q, axis=1)
    steps = np.diff(q, axis=1, prepend=q[:, :1] - 1e-8)
    total = ((tau - (y[:, None] <= q)) ** 2 * steps).sum(axis=1)
    return np.where(np.isfinite(y) & np.isfinite(q).all(axis=1), total, 0.0)


def linear_cdf(y: Floats, q: Floats, tau: Floats) -> Floats:
    cdf = [np.interp(value, row, tau, left=0, right=1) for value, row in zip(y, q, strict=True)]
    return unless_missing(np.array(cdf), y, q)


def side(y: Floats, bounds: Floats, name: str) -> Floats:
    lower, upper = bounds.T
    found = {"below": y < lower, "within": (lower <= y) & (y <= upper), "above": y > upper}
    return unless_missing(found[name], y, bounds)


@quiet
def absolute_interval_score(y: Floats, bounds: Floats, penalty: float) -> Floats:
    lower, upper = bounds.T
    miss = np.maximum(lower - y, 0) + np.maximum(y - upper, 0)
    return settled(np.abs(upper - lower) + penalty * miss, y, bounds)


def erf_cdf(z: Floats) -> Floats:
    return np.asarray((1 + np.vectorize(math.erf, otypes=[float])(z / math.sqrt(2))) / 2)
