"""Whether one model's scores really differ from another's."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from quantscore._base.results import Comparison, DieboldMariano
from quantscore._base.types import Array, Floats, NanPolicy, Numbers
from quantscore._core import diebold_mariano as diebold_mariano_kernel
from quantscore._core import (
    standard_errors,
    student_critical_value,
    student_p_values,
)
from quantscore._engine import groups
from quantscore._input.pairs import ROUNDING_OF_SUMS, read_confidence, read_differences, read_pairs

_critical_value = lru_cache(maxsize=1024)(student_critical_value)


class Intervals(NamedTuple):
    """A value per comparison. Where there is no interval its ends are NaN and `dof` is 0."""

    low: Floats
    high: Floats
    p_value: Floats
    periods: Array
    dof: Array


def intervals(
    log_ratio: Floats, u: Floats, w: Floats, *, serial: bool, confidence: float = 0.95
) -> Intervals:
    """The confidence intervals of P ratios, and their two-sided p-values against 1.

    `u` and `w` have a row per ratio and a column per period: the difference of the two models'
    shares of their totals, and the mean of those shares. Where `w` is 0 the period does not count.
    With `serial`, periods are in order of time and may depend on each other. A `log_ratio` that is
    not finite, or NaN in its row, gives no interval.
    """
    log_ratio = np.asarray(log_ratio, np.float64)
    u, w = (np.require(shares, np.float64, ["C", "A"]) for shares in (u, w))
    errors, periods, dof = standard_errors(u, w, serial)
    dof[~(np.isfinite(log_ratio) & np.isfinite(errors))] = 0
    distinct, position = np.unique(dof, return_inverse=True)
    critical = np.array([_critical_value(1 - confidence, count) for count in distinct.tolist()])
    with np.errstate(all="ignore"):
        reach = critical[position] * errors
        low, high = np.exp(log_ratio - reach), np.exp(log_ratio + reach)
        p_value = student_p_values(log_ratio / errors, dof)
    # Identical scores have no error to divide by, or only one of rounding.
    is_even = np.flatnonzero(np.abs(log_ratio) <= ROUNDING_OF_SUMS)
    p_value[is_even[(np.abs(u[is_even]) <= ROUNDING_OF_SUMS * w[is_even]).all(axis=1)]] = 1
    return Intervals(low, high, p_value, periods, dof)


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
    """The ratio of two models' total scores, with a confidence interval and a p-value.

    Scores are summed within each period, so the forecasts of one period may depend on each other
    in any way. With neither `time` nor `independent`, each forecast is a period of time, in the
    order given. Fewer than three periods give no interval.

    Parameters
    ----------
    a, b : array_like
        Each model's scores of the same forecasts: 0 or more, and lower is better.
    time : array_like, optional
        The date or number of each forecast's period. Neighbours in their sorted order may depend
        on each other. Text that may sort wrongly, such as "week 2" and "week 10", is warned of.
    independent : array_like, optional
        In place of `time`: the label of each forecast's series or task, if those are unrelated.
    weights : array_like, optional
        A weight of 0 or more per forecast.
    confidence : float
        The nominal coverage of the interval.
    nan_policy : {"propagate", "omit", "raise"}
        Whether a forecast that lacks a score or its weight makes the result NaN, is left out for
        both models or is refused.

    Returns
    -------
    Comparison
        `ratio`, `low`, `high`, `p_value`, `n`, `periods` and `dof`.

    Examples
    --------
    >>> week = np.arange(24)
    >>> a, b = 10 + 7 * week % 5 + week / 4, 11 + 3 * week % 7 + week / 4
    >>> np.round(compare(a, b, time=week)[:4], 4).tolist()
    [0.879, 0.8593, 0.8992, 0.0004]
    """
    confidence = read_confidence(confidence)
    pairs = read_pairs(a, b, time, independent, weights, nan_policy, groups.numbered)
    if pairs.is_spoiled or not len(pairs.a):
        return Comparison(math.nan, math.nan, math.nan, math.nan, pairs.n, 0, 0)
    with np.errstate(all="ignore"):
        sums = np.array([np.bincount(pairs.periods, x * pairs.weights) for x in (pairs.a, pairs.b)])
        totals = sums.sum(axis=1)
        if not totals.any():
            return Comparison(1.0, math.nan, math.nan, 1.0, pairs.n, 0, 0)
        ratio = totals[0] / totals[1]
        if not 0 < ratio < math.inf:
            periods = int(np.count_nonzero(sums.any(axis=0)))
            return Comparison(float(ratio), math.nan, math.nan, math.nan, pairs.n, periods, 0)
    of_a, of_b = (sums / totals[:, None])[:, None]
    serial = independent is None
    interval = intervals(
        np.log([ratio]), of_a - of_b, (of_a + of_b) / 2, serial=serial, confidence=confidence
    )
    low, high, p_value, count, dof = (values.item() for values in interval)
    return Comparison(float(ratio), low, high, p_value, pairs.n, int(count), int(dof))


def diebold_mariano(a: Numbers, b: Numbers, *, horizon: int = 1) -> DieboldMariano:
    """The Diebold–Mariano test on one series, with Harvey, Leybourne and Newbold's correction.

    It is the test of R's `dm.test`, but takes losses where that takes errors: square them to match
    its default. Prefer `compare` unless you must match it.

    Parameters
    ----------
    a, b : array_like
        Each model's losses, in order of time.
    horizon : int
        How many steps ahead the forecasts are. Losses further apart count as uncorrelated.

    Returns
    -------
    DieboldMariano
        The statistic, negative if `a` did better, and its two-sided p-value. Both are NaN if a
        loss is missing or infinite, or if the estimated variance is not positive, as when the
        differences vary only by rounding.

    Examples
    --------
    >>> np.round(diebold_mariano([1, 2, 1, 3], [2, 4, 4, 5]), 4).tolist()
    [-4.899, 0.0163]
    """
    differences, horizon = read_differences(a, b, horizon)
    statistic = diebold_mariano_kernel(differences, horizon)
    dof = np.array([len(differences) - 1], np.int64)
    p_value = student_p_values(np.array([statistic]), dof)
    return DieboldMariano(statistic, p_value.item())
