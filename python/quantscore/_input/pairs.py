"""The arguments of `compare` and `diebold_mariano`: two models' scores on the same forecasts."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from quantscore._base.errors import warn
from quantscore._base.messages import quoted
from quantscore._base.results import Scores, WisParts
from quantscore._base.types import Array, Floats, Numbers
from quantscore._input import labels, omitted, options, refusals, shapes, times
from quantscore._input.alignment import axis_labels
from quantscore._input.batch import Batch
from quantscore._input.limits import check_comparisons
from quantscore._input.numbers import Sliceable, read
from quantscore._input.rounding import rounding_of

# Sums of the same scores in another order differ by less than this share.
ROUNDING_OF_SUMS = 1e-12


class ScorePairs(NamedTuple):
    """The forecasts that count, with the number of each one's period in their sorted order.

    `n` also counts those of weight 0 that have both scores. `is_spoiled` says that a missing value
    propagates.
    """

    a: Floats
    b: Floats
    weights: Floats
    periods: Array
    n: int
    is_spoiled: bool


def _paired(a: Numbers, b: Numbers) -> Batch:
    for name, scores in (("a", a), ("b", b)):
        if isinstance(scores, (Scores, WisParts)):
            raise TypeError(f"{name} has several figures; pass one, as {name}.{scores._fields[0]}")
    first, second = read(a, "a").shape, read(b, "b").shape
    if first != second or not first:
        raise ValueError(
            f"a has shape {first} and b has shape {second}, but they need one shape, with each "
            "model's score of every forecast"
        )
    return shapes.elementwise(shapes.NO_OBSERVATIONS, {"a": a, "b": b}, row_major=True)


def _whole(batch: Batch) -> tuple[Floats, Floats]:
    a, b = (np.asarray(scores, np.float64) for scores in batch.block(slice(None)).values)
    return a, b


def _refuse_first(bad: Array, batch: Batch, problem: str, values: Floats, remedy: str) -> None:
    if bad.any():
        row = int(np.argmax(bad))
        raise refusals.at(batch, row, f"{problem}; got {values[row]}", remedy)


def _rounding(a: Numbers, b: Numbers) -> float:
    return max(ROUNDING_OF_SUMS, rounding_of(a), rounding_of(b))


def _are_equal(a: Floats, b: Floats, rounding: float, *, but_for_a_constant: bool = False) -> bool:
    """Return True if `a` and `b` differ only by `rounding`, or by that and one constant."""
    # The first few settle it for any two models that really differ.
    for part in (slice(16), slice(None)):
        with np.errstate(all="ignore"):
            gaps, slack = a[part] - b[part], rounding * np.maximum(np.abs(a[part]), np.abs(b[part]))
            lowest, highest = (
                (gaps - slack).max(initial=-np.inf),
                (gaps + slack).min(initial=np.inf),
            )
        if not (lowest <= highest if but_for_a_constant else lowest <= 0 <= highest):
            return False
    return True


def _check_order_of_time(a: Numbers, b: Numbers, remedy: str) -> None:
    for name, scores in (("a", a), ("b", b)):
        dates = axis_labels(scores, 0)
        if times.are_times(dates) and times.order_of(dates) is not None:
            warn(
                f"the times that label {name} are out of order, but the scores are taken to follow "
                f"each other in time as given; {remedy}"
            )
            return


def _sorts_as_time(texts: list[str]) -> bool:
    """Whether the sorted `texts` differ only in rising numbers: one, or a year and what follows."""
    pieces = [re.split(r"([0-9]+)", text) for text in texts]
    words, numbers = [piece[::2] for piece in pieces], [piece[1::2] for piece in pieces]
    values = [list(map(int, digits)) for digits in numbers]
    is_one_form = all(other == words[0] for other in words)
    has_largest_first = all(len(digits) < 2 or len(digits[0]) == 4 for digits in numbers)
    return is_one_form and has_largest_first and values == sorted(values)


def read_confidence(confidence: float) -> float:
    confidence = options.rate("confidence", confidence)
    if confidence in (0, 1):
        raise ValueError(f"confidence must be above 0 and below 1, such as 0.95; got {confidence}")
    return confidence


def read_pairs(
    a: Numbers,
    b: Numbers,
    time: Any,
    independent: Any,
    weights: Numbers | None,
    nan_policy: str,
    number_labels: Callable[[Sliceable, slice, str], tuple[list[Any], Array]],
) -> ScorePairs:
    """`number_labels` gives the sorted labels of some rows, and each row's position among them."""
    options.check_choice("nan_policy", nan_policy, options.NAN_POLICIES)
    if time is not None and independent is not None:
        raise ValueError(
            "pass time or independent, not both; use time whenever forecasts share dates"
        )
    batch, rounding = _paired(a, b), _rounding(a, b)
    if time is None and independent is None:
        _check_order_of_time(a, b, "pass them as time")
    shapes.add_weights(batch, weights)
    batch.mend()
    a, b = _whole(batch)
    weights = np.ones(batch.size) if batch.weights is None else batch.weights.block(slice(None))
    weights = np.asarray(weights, np.float64)

    for name, scores in (("a", a), ("b", b)):
        remedy = "; a ratio needs scores whose best is 0, and diebold_mariano takes any others"
        is_negative = (scores < 0) & (weights != 0)
        _refuse_first(is_negative, batch, f"{name} must be 0 or more", scores, remedy)
    invalid = (weights < 0) | np.isinf(weights)
    _refuse_first(invalid, batch, "weights must be finite and 0 or more", weights, "")
    unknown = np.isnan(a) | np.isnan(b) | np.isnan(weights)
    missing = unknown & (weights != 0)
    if nan_policy == "raise" and missing.any():
        row = int(np.argmax(missing))
        name = "a" if np.isnan(a[row]) else "b" if np.isnan(b[row]) else "weights"
        remedy = "; pass nan_policy='omit' to leave it out, or nan_policy='propagate' to get NaN"
        raise refusals.at(batch, row, f"{name} has a missing value", remedy)

    name, given = ("time", time) if independent is None else ("independent", independent)
    if given is None or not batch.size:
        periods = np.arange(batch.size)
    else:
        by = labels.read_labels(given, batch, name)
        distinct, periods = number_labels(by, slice(0, len(a)), name)
        if name == "time" and isinstance(distinct[0], str) and not _sorts_as_time(distinct):
            warn(
                f"time holds text such as {quoted(distinct[-1])}, which may not sort in order of "
                "time, and then the interval is wrong; pass dates or numbers, or text such as "
                "2025-01-31"
            )

    n = batch.size - int(np.count_nonzero(unknown))
    # Even a weight of 0 cannot cancel an infinite score.
    counts = ~missing & (weights > 0)
    kept = slice(None) if counts.all() else counts
    is_spoiled = nan_policy == "propagate" and bool(missing.any())
    if nan_policy == "omit" and missing.any() and not counts.any():
        omitted.warn_of(batch)
    a, b = a[kept], b[kept]
    if _are_equal(a, b, rounding):
        b = a
    return ScorePairs(a, b, weights[kept], periods[kept], n, is_spoiled)


def read_differences(a: Numbers, b: Numbers, horizon: int) -> tuple[Floats, int]:
    """Return the differences of two models' losses on one series, and the horizon.

    Differences that vary only by rounding come back equal, so that rounding is not tested as data.
    """
    horizon = options.count("horizon", horizon)
    batch = _paired(a, b)
    if batch.shape not in ((batch.size,), (batch.size, 1)):
        raise ValueError(
            f"a and b have shape {batch.shape}, but this test is for one series; use compare, "
            "with time or independent, for several"
        )
    if horizon >= max(batch.size, 2):
        raise ValueError(
            f"horizon must be below the number of scores, which is {batch.size:,}; got {horizon:,}"
        )
    check_comparisons(horizon * batch.size, "use a shorter horizon, or compare")
    if horizon > 1:
        _check_order_of_time(a, b, "sort a and b by time")
    rounding, (a, b) = _rounding(a, b), _whole(batch)
    with np.errstate(all="ignore"):
        differences = a - b
    if _are_equal(a, b, rounding, but_for_a_constant=True):
        differences[1:] = differences[:1]
    return differences, horizon
