"""Whether one model's scores really differ from another's."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from quantscore._base.results import Comparison, DieboldMariano
from quantscore._base.types import Array, Floats, NanPolicy, Numbers
from quantscore._input import labels
from quantscore._input.numbers import Sliceable
from quantscore._input.pairs import ROUNDING_OF_SUMS, read_confidence, read_differences, read_pairs
from quantscore.reference._common import quiet


def _mass_within(angle: float, dof: int) -> float:
    """The chance that Student's |t| is below √dof × tan(angle).

    That angle has a density in proportion to cos^(dof − 1), whose integral by parts is this sum.
    """
    powers = np.arange(dof % 2, dof - 1, 2)
    factors = np.cumprod(np.r_[1, (powers + 1) / (powers + 2)])[:-1]
    total = math.sin(angle) * float(np.sum(factors * math.cos(angle) ** powers))
    return (angle + total) * 2 / math.pi if dof % 2 else total


def _p_value(t: float, dof: int) -> float:
    """Two-sided, and right to about 1e-15 however small it is."""
    return max(1 - _mass_within(math.atan(abs(t) / math.sqrt(dof)), dof), 0.0)


def _critical_value(confidence: float, dof: int) -> float:
    low, high = 0.0, math.pi / 2
    while low < (middle := (low + high) / 2) < high:
        low, high = (middle, high) if _mass_within(middle, dof) < confidence else (low, middle)
    return math.sqrt(dof) * math.tan(high)


def _standard_error(u: Floats, w: Floats, serial: bool) -> tuple[Floats, int]:
    """And its degrees of freedom."""
    effective_periods, guard = 1 / np.sum(w**2), 1 + 1e-9
    if not serial:
        variance = np.sum(u**2 / np.maximum(1 - w, np.finfo(float).eps))
        return np.sqrt(variance), max(math.floor(effective_periods * guard) - 1, 1)
    dof = min(max(math.floor(0.4 * effective_periods ** (2 / 3) * guard), 1), 100)
    time = np.cumsum(w) - w / 2
    waves = [math.sqrt(2) * np.sum(u * np.cos(math.pi * j * time)) for j in range(1, dof + 1)]
    return np.sqrt(np.mean(np.square(waves))), dof


def _number_labels(by: Sliceable, rows: slice, name: str) -> tuple[list[Any], Array]:
    return labels.factorize(by[rows], name)


@quiet
def compare(
    a: Numbers,
    b: Numbers,
    *,
    time: Any = None,
    independent: Any = None,
    weights: Numbers | None = None,
    confidence: float = 0.95,
    nan_policy: NanPolicy = "propagate",
) -> Comparison:
    """The twin of `quantscore.compare`."""
    confidence = read_confidence(confidence)
    a, b, weights, period, n, is_spoiled = read_pairs(
        a, b, time, independent, weights, nan_policy, _number_labels
    )
    result = Comparison(math.nan, math.nan, math.nan, math.nan, n, 0, 0)
    if is_spoiled or not len(a):
        return result
    sums = np.zeros((period.max() + 1, 2))
    np.add.at(sums, period, np.transpose([a * weights, b * weights]))
    of_a, of_b = sums[sums.any(axis=1)].T
    ratio = float(of_a.sum() / of_b.sum()) if len(of_a) else 1.0
    result = result._replace(ratio=ratio, periods=len(of_a))
    if not 0 < ratio < math.inf:
        return result
    u, w = of_a / of_a.sum() - of_b / of_b.sum(), (of_a / of_a.sum() + of_b / of_b.sum()) / 2
    if len(u) >= 3:
        error, dof = _standard_error(u, w, serial=independent is None)
        low, high = ratio * np.exp(np.array([-1, 1]) * _critical_value(confidence, dof) * error)
        p_value = _p_value(float(math.log(ratio) / error), dof)
        result = result._replace(low=float(low), high=float(high), p_value=p_value, dof=dof)
    is_identical = abs(ratio - 1) <= ROUNDING_OF_SUMS and (np.abs(u) <= ROUNDING_OF_SUMS * w).all()
    return result._replace(p_value=1.0) if is_identical else result


@quiet
def diebold_mariano(a: Numbers, b: Numbers, *, horizon: int = 1) -> DieboldMariano:
    """The twin of `quantscore.diebold_mariano`."""
    d, horizon = read_differences(a, b, horizon)
    n = len(d)
    if not n or not np.isfinite(d).all() or (d == d[0]).all():
        return DieboldMariano(math.nan, math.nan)
    centred = d - d.mean()
    lags = range(1 - horizon, horizon)
    variance = sum(np.sum(centred[abs(lag) :] * centred[: n - abs(lag)]) for lag in lags) / n**2
    if not 0 < variance < math.inf:
        return DieboldMariano(math.nan, math.nan)
    correction = math.sqrt((n + 1 - 2 * horizon + horizon * (horizon - 1) / n) / n)
    statistic = float(correction * d.mean() / math.sqrt(variance))
    return DieboldMariano(statistic, _p_value(statistic, n - 1))
