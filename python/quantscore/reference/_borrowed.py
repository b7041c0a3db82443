"""The twins of the kernels that only the drop-in replacements use."""

from __future__ import annotations

import math

import numpy as np

from quantscore._base.types import Floats
from quantscore.reference._common import normal_cdf, normal_pdf, quiet, settled, unless_missing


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


def rank(y: Floats, x: Floats) -> list[Floats]:
    counts = (x < y[:, None]).sum(axis=1), (x == y[:, None]).sum(axis=1)
    return [unless_missing(count, y, x) for count in counts]


@quiet
def normal_formula(y: Floats, mean: Floats, sd: Floats) -> list[Floats]:
    """Return the CRPS, and its derivatives by the mean and by the sd."""
    z = (y - mean) / sd
    by_mean, by_sd = 1 - 2 * normal_cdf(z), 2 * normal_pdf(z) - 1 / math.sqrt(math.pi)
    return [sd * (by_sd - z * by_mean), by_mean, by_sd]


@quiet
def event_score(y: Floats, p: Floats, logarithmic: bool) -> Floats:
    return -np.log(y * p + (1 - y) * (1 - p)) if logarithmic else (p - y) ** 2


def category_rps(indicators: Floats, p: Floats) -> Floats:
    return np.asarray(((p.cumsum(axis=1) - indicators.cumsum(axis=1)) ** 2).sum(axis=1))


@quiet
def distribution_rps(y: Floats, p: Floats, is_cumulative: bool, size: Floats | None) -> Floats:
    """Missing values are skipped. The ensemble's `size` makes the score fair."""
    y, p = (y, p) if is_cumulative else (np.nancumsum(y, axis=1), np.nancumsum(p, axis=1))
    bias = 0 if size is None else p * (1 - p) / (size[:, None] - 1)
    return np.asarray(np.nansum((p - y) ** 2 - bias, axis=1))


def pinball_at_level(y: Floats, q: Floats, tau: Floats) -> Floats:
    return np.maximum(tau * (y - q), (tau - 1) * (y - q))


def interval_scores(y: Floats, lower: Floats, upper: Floats, alpha: Floats) -> Floats:
    miss = np.maximum(lower - y[:, None], 0) + np.maximum(y[:, None] - upper, 0)
    return np.asarray(upper - lower + 2 / alpha * miss)


def weighted_intervals(error: Floats, scores: Floats, of_median: float, weights: Floats) -> Floats:
    """Combine the `error` of each median with the `scores` of its intervals."""
    return np.asarray((of_median * np.abs(error) + scores @ weights) / (len(weights) + 0.5))


def cyclic_energy(y: Floats, x: Floats, weights: Floats, shift: int) -> Floats:
    """Pair each path with the one `shift` places before it. With one step this is a CRPS."""
    errors, gaps = (np.linalg.norm(x - to, axis=2) for to in (y[:, None], np.roll(x, shift, 1)))
    return np.asarray(np.average(errors - gaps / 2, axis=1, weights=weights))


def crps_by_moments(y: Floats, x: Floats, weights: Floats) -> Floats:
    order = np.argsort(x, axis=1)
    x, w = (np.take_along_axis(each, order, axis=1) for each in (x, weights))
    w = w / w.sum(axis=1, keepdims=True)
    moment = (w * x * (w.cumsum(axis=1) - w)).sum(axis=1) / (1 - (w**2).sum(axis=1))
    return np.asarray((w * (np.abs(x - y[:, None]) + x)).sum(axis=1) - 2 * moment)
