"""The arguments of `compare` and `diebold_mariano`: two models' scores on the same forecasts."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from quantscore._base.errors import warn
from quantscore._base.results import Scores, WisParts
from quantscore._base.types import Array, Floats, Numbers
from quantscore._input import labels, options, refusals, shapes
from quantscore._input.batch import Batch
from quantscore._input.numbers import Sliceable, read


class ScorePairs(NamedTuple):
    """The forecasts that count, with the number of each one's period in their sorted order.

    `n` also counts those of weight 0. `is_spoiled` says that a missing value propagates.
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
    batch = _paired(a, b)
    shapes.add_weights(batch, weights)
    a, b = _whole(batch)
    weights = np.ones(batch.size) if batch.weights is None else batch.weights.block(slice(None))
    weights = np.asarray(weights, np.float64)

    for name, scores in (("a", a), ("b", b)):
        remedy = "; a ratio needs scores whose best is 0, and diebold_mariano takes any others"
        _refuse_first(scores < 0, batch, f"{name} must be 0 or more", scores, remedy)
    invalid = (weights < 0) | np.isinf(weights)
    _refuse_first(invalid, batch, "weights must be finite and 0 or more", weights, "")
    missing = np.isnan(a) | np.isnan(b) | np.isnan(weights)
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
                f"time holds text such as {distinct[-1]!r}, which may not sort in order of time, "
                "and then the interval is wrong; pass dates or numbers, or text such as 2025-01-31"
            )

    n = batch.size - int(np.count_nonzero(missing))
    # Even a weight of 0 cannot cancel an infinite score.
    counts = ~missing & (weights > 0)
    kept = slice(None) if counts.all() else counts
    is_spoiled = nan_policy == "propagate" and n < batch.size
    return ScorePairs(a[kept], b[kept], weights[kept], periods[kept], n, is_spoiled)


def read_series(a: Numbers, b: Numbers, horizon: int) -> tuple[Floats, Floats, int]:
    """Two models' losses on one series, and the horizon."""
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
    return *_whole(batch), horizon
