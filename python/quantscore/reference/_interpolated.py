"""The distribution whose quantile function is piecewise linear in z = Φ⁻¹(τ)."""

from __future__ import annotations

import math

import numpy as np

from quantscore._base.types import Floats
from quantscore.reference._common import normal_cdf, normal_pdf, settled, unless_missing
from quantscore.reference._formulas import in_order


def _squared_cdf_integral(z: Floats) -> Floats:
    """∫Φ² from −∞ to z."""
    cdf = normal_cdf(z)
    value = z * cdf**2 + 2 * normal_pdf(z) * cdf - normal_cdf(z * math.sqrt(2)) / math.sqrt(math.pi)
    return np.where(z == -np.inf, 0.0, value)


def _z_of(y: Floats, q: Floats, z: Floats) -> Floats:
    """Φ⁻¹ of the CDF at y."""
    segment = np.clip((q <= y[:, None]).sum(axis=1) - 1, 0, len(z) - 2)
    rows = np.arange(len(y))
    low, high = q[rows, segment], q[rows, segment + 1]
    position = np.select(
        [np.isinf(y), low == high, np.isinf(low) & np.isinf(high), np.isinf(low)],
        [y, np.where(y < low, -np.inf, np.inf), 0.5, 1.0],
        (y - low) / (high - low),
    )
    return np.asarray(z[segment] + position * np.diff(z)[segment])


def pit(y: Floats, q: Floats, z: Floats) -> Floats:
    return unless_missing(normal_cdf(_z_of(y, in_order(q), z)), y, q)


def crps(y: Floats, q: Floats, z: Floats) -> Floats:
    """∫ (F(x) − [x ≥ y])² dx, segment by segment, where dx = slope × dz."""
    q = in_order(q)
    slope = np.diff(q, axis=1) / np.diff(z)
    start, end = np.append(-np.inf, z[1:-1]), np.append(z[1:-1], np.inf)
    # Forty standard deviations out, F is 0 or 1 to the last bit, and the integrand is 1 up to y.
    reach = 40.0
    lowest, highest = (
        q[:, 0] - slope[:, 0] * (reach + z[0]),
        q[:, -1] + slope[:, -1] * (reach - z[-1]),
    )
    beyond = np.maximum(lowest - y, 0) + np.maximum(y - highest, 0)
    split = np.clip(np.clip(_z_of(y, q, z), -reach, reach)[:, None], start, end)
    below = _squared_cdf_integral(split) - _squared_cdf_integral(start)
    above = _squared_cdf_integral(-split) - _squared_cdf_integral(-end)
    return settled((slope * (below + above)).sum(axis=1) + beyond, y, q)
