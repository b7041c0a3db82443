"""Scores of probability forecasts, of one event or of several classes."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from quantscore._base.results import BrierDecomposition
from quantscore._base.types import Array, Floats, Numbers
from quantscore._core import Kernel, RefusedRow, binned, isotonic
from quantscore._engine import calling
from quantscore._input import options, refusals
from quantscore._input.batch import SUM_TOLERANCE, Batch, FloatRows
from quantscore._input.classes import read_classes, read_probabilities
from quantscore._input.limits import check_cells

_BRIER = Kernel.brier(SUM_TOLERANCE)
_RPS = Kernel.rps(SUM_TOLERANCE)
_LOG_SCORE = Kernel.log_score(SUM_TOLERANCE)
_MOST_ROWS = 1 << 19


def _scores(kernel: Kernel, batch: Batch) -> Floats:
    return batch.attempt(lambda: calling.per_forecast(kernel, batch, refusals.probabilities))


def brier(y: Numbers, p: Numbers) -> Floats:
    """The Brier score of each forecast. Lower is better.

    A 1-D `p` is the probability that y is 1, and scores (p − y)². A 2-D `p` has a column per
    class, `y` holds class numbers from 0, and the score is Σ(pₖ − [y = k])².

    Parameters
    ----------
    y : array_like
        What happened: 0 or 1 for an event, or the number of the class, from 0.
    p : array_like
        The probability that y is 1, in the shape of `y`; or that of each class, along a last axis.

    Returns
    -------
    ndarray
        A score per forecast, in the shape of `y`.

    Examples
    --------
    >>> brier([1, 0], [0.75, 0.5])
    array([0.0625, 0.25  ])
    """
    return _scores(_BRIER, read_probabilities(y, p))


def rps(y: Numbers, p: Numbers) -> Floats:
    """The ranked probability score, Σₖ(Pₖ − [y ≤ k])², where P is cumulative. Lower is better.

    The classes are ordered as the columns of `p`, so a near miss costs less than a far one. The
    sum is not divided by their number. For one event it is the Brier score.

    Parameters
    ----------
    y : array_like
        What happened: 0 or 1 for an event, or the number of the class, from 0.
    p : array_like
        The probability that y is 1, in the shape of `y`; or that of each class, along a last axis.

    Returns
    -------
    ndarray
        A score per forecast, in the shape of `y`.

    Examples
    --------
    >>> rps([0, 2], [[0.5, 0.25, 0.25], [0.5, 0.25, 0.25]])
    array([0.3125, 0.8125])
    """
    return _scores(_RPS, read_classes(y, p, is_ordered=True))


def log_score(y: Numbers, p: Numbers) -> Floats:
    """The logarithmic score: −ln of the probability of what happened. Lower is better.

    There is no floor, so an outcome that was given a probability of 0 scores ∞.

    Parameters
    ----------
    y : array_like
        What happened: 0 or 1 for an event, or the number of the class, from 0.
    p : array_like
        The probability that y is 1, in the shape of `y`; or that of each class, along a last axis.

    Returns
    -------
    ndarray
        A score per forecast, in the shape of `y`.

    Examples
    --------
    >>> log_score([1, 0, 0], [0.5, 0, 1]).round(4)
    array([0.6931, 0.    ,    inf])
    """
    return _scores(_LOG_SCORE, read_classes(y, p))


def _mean_score(batch: Batch) -> float:
    """Check the whole batch, and return its mean Brier score; NaN if it is empty or has a gap."""
    return batch.attempt(lambda: _total_score(batch)) / batch.size if batch.size else math.nan


def _total_score(batch: Batch) -> float:
    total = 0.0
    for block in batch.blocks(_MOST_ROWS):
        scores = np.empty(len(block.y))
        try:
            _BRIER.run(block.view(), [scores])
        except RefusedRow as refused:
            raise refusals.probabilities(batch, block.rows.start + refused.args[0]) from None
        total += float(scores.sum())
    return total


def _events(block: FloatRows) -> Iterator[tuple[int, Array]]:
    """Each value of y that has a probability, and that probability."""
    columns = [column for part in block.values for column in np.atleast_2d(part.T)]
    return enumerate(columns, start=1 if len(columns) == 1 else 0)


def _edges(bins: int) -> Floats:
    """Equal bins, the last of which also holds 1."""
    return np.append(np.arange(bins) / bins, np.nextafter(1, 2))


def _binned(batch: Batch, bins: int) -> Floats:
    """For each event and bin: the number of forecasts, of events, and the sum of p."""
    check_cells(bins, "bins", batch.width, "classes")
    tallies, edges = np.zeros((batch.width, bins, 3)), _edges(bins)
    for block in batch.blocks():
        for tally, (event, p) in zip(tallies, _events(block), strict=True):
            tally += binned(block.y, p, event, edges)[:, :3]
    return tallies


def _isotonic(batch: Batch) -> list[Floats]:
    """For each event and step: the number of forecasts, of events, and the least and most p."""
    block = batch.block(slice(None))
    return [isotonic(block.y, p, event) for event, p in _events(block)]


def reliability_curve(y: Numbers, p: Numbers) -> Floats:
    """The steps of the isotonic fit to one event's probabilities, as `_isotonic` gives them."""
    batch = read_probabilities(y, p)
    if batch.width > 1:
        raise ValueError("p has a column per class; pass one, as y == k and p[:, k]")
    if math.isnan(_mean_score(batch)):
        raise ValueError("y or p is empty or has a missing value; leave such forecasts out")
    return _isotonic(batch)[0]


def brier_decomposition(y: Numbers, p: Numbers, *, bins: int | None = None) -> BrierDecomposition:
    """The mean Brier score as reliability − resolution + uncertainty + remainder.

    Lower reliability and higher resolution are better. With no `bins` the split is the isotonic
    (CORP) one, whose remainder is 0; with them it is Murphy's, on equal bins. A 2-D `p` sums over
    the classes. A missing value makes every part NaN.

    Parameters
    ----------
    y : array_like
        What happened: 0 or 1 for an event, or the number of the class, from 0.
    p : array_like
        The probability that y is 1, in the shape of `y`; or that of each class, along a last axis.
    bins : int, optional
        How many equal bins of probability to pool the forecasts in.

    Returns
    -------
    BrierDecomposition
        The score and its four parts.

    Examples
    --------
    >>> brier_decomposition([0, 1, 0, 1], [0.25, 0.25, 0.75, 0.75])[:4]
    (0.3125, 0.0625, 0.0, 0.25)
    """
    bins = None if bins is None else options.count("bins", bins)
    batch = read_probabilities(y, p)
    score = _mean_score(batch)
    if math.isnan(score):
        return BrierDecomposition(*[math.nan] * 5)
    reliability = resolution = uncertainty = 0.0
    for pools in _isotonic(batch) if bins is None else _binned(batch, bins):
        counts, events, sums = pools[pools[:, 0] > 0, :3].T
        base_rate = float(events.sum()) / batch.size
        uncertainty += base_rate * (1 - base_rate)
        resolution += float(np.sum(counts * (events / counts - base_rate) ** 2)) / batch.size
        if bins is not None:
            reliability += float(np.sum((sums - events) ** 2 / counts)) / batch.size
    rest = score - reliability + resolution - uncertainty
    if bins is None:
        return BrierDecomposition(score, max(rest, 0.0), resolution, uncertainty, 0.0)
    return BrierDecomposition(score, reliability, resolution, uncertainty, rest)


def expected_calibration_error(y: Numbers, p: Numbers, *, bins: int = 10) -> float:
    """Σ (bin's share) × |frequency − mean probability|, on equal bins. Lower is better.

    A 2-D `p` is judged on its likeliest class. A missing value gives NaN.

    Parameters
    ----------
    y : array_like
        What happened: 0 or 1 for an event, or the number of the class, from 0.
    p : array_like
        The probability that y is 1, in the shape of `y`; or that of each class, along a last axis.
    bins : int
        How many equal bins of probability to pool the forecasts in.

    Returns
    -------
    float
        From 0 to 1.

    Examples
    --------
    >>> expected_calibration_error([1, 0], [0.75, 0.75])
    0.25
    """
    bins = options.count("bins", bins)
    batch = read_probabilities(y, p)
    if math.isnan(_mean_score(batch)):
        return math.nan
    tallies, edges = np.zeros((bins, 4)), _edges(bins)
    for block in batch.blocks(_MOST_ROWS):
        outcome, confidence = block.y, block.values[0]
        if batch.width > 1:
            outcome, confidence = np.empty((2, len(outcome)))
            Kernel.top_class().run(block.view(), [outcome, confidence])
        tallies += binned(outcome, confidence, 1, edges)
    return float(np.abs(tallies[:, 1] - tallies[:, 2]).sum()) / batch.size
