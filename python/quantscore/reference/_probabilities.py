"""Scores of probability forecasts."""

from __future__ import annotations

import math

import numpy as np

from quantscore._base.results import BrierDecomposition
from quantscore._base.types import Array, Floats, Numbers
from quantscore._input import options, refusals
from quantscore._input.batch import SUM_TOLERANCE, Batch
from quantscore._input.classes import read_classes, read_probabilities
from quantscore.reference._common import quiet, refuse


def _outcomes(batch: Batch) -> tuple[Floats, Floats]:
    """[y = k] and its probability, with a column for each class k that has one."""
    batch.mend()
    y, p = batch.dense()
    bad = ~np.isin(y, np.arange(max(batch.width, 2))) & ~np.isnan(y)
    bad |= ((p < 0) | (p > 1)).any(axis=1)
    if batch.width > 1:
        bad |= np.abs(p.sum(axis=1) - 1) > SUM_TOLERANCE
    refuse(bad, batch, refusals.probabilities)
    classes = np.arange(batch.width) if batch.width > 1 else np.array([1])
    return np.where(np.isnan(y)[:, None], np.nan, y[:, None] == classes), p


def _with_both_classes(outcomes: Floats, p: Floats) -> tuple[Floats, Floats]:
    """One event as two classes, of which it is the second."""
    if p.shape[1] > 1:
        return outcomes, p
    return np.hstack([1 - outcomes, outcomes]), np.hstack([1 - p, p])


def _bin_means(values: Floats, p: Floats, bins: int) -> Floats:
    """For each forecast, the mean of `values` in its bin."""
    index = np.searchsorted(np.arange(1, bins) / bins, p, side="right")
    return np.asarray(np.bincount(index, values)[index] / np.bincount(index)[index])


def _isotonic_fit(outcome: Floats, p: Floats) -> Floats:
    """The rising function of p nearest to the outcomes, by pooling adjacent violators."""
    rank: Array = np.unique(p, return_inverse=True)[1]
    pools: list[Floats] = []
    for count, events in zip(np.bincount(rank), np.bincount(rank, outcome), strict=True):
        pool = np.array([count, events, 1])
        while pools and pools[-1][1] / pools[-1][0] > pool[1] / pool[0]:
            pool = pool + pools.pop()
        pools.append(pool)
    counts, events, ranks = np.transpose(pools)
    return np.asarray(np.repeat(events / counts, ranks.astype(int))[rank])


@quiet
def brier(y: Numbers, p: Numbers) -> Floats:
    """The twin of `quantscore.brier`."""
    batch = read_probabilities(y, p)
    outcomes, p = _outcomes(batch)
    return batch.shaped(((p - outcomes) ** 2).sum(axis=1))


@quiet
def rps(y: Numbers, p: Numbers) -> Floats:
    """The twin of `quantscore.rps`."""
    batch = read_classes(y, p, is_ordered=True)
    outcomes, p = _with_both_classes(*_outcomes(batch))
    return batch.shaped(((p.cumsum(axis=1) - outcomes.cumsum(axis=1)) ** 2).sum(axis=1))


@quiet
def log_score(y: Numbers, p: Numbers) -> Floats:
    """The twin of `quantscore.log_score`."""
    batch = read_classes(y, p)
    outcomes, p = _outcomes(batch)
    logarithm = np.log((outcomes * p).sum(axis=1))
    if p.shape[1] == 1:
        logarithm = np.where(outcomes[:, 0] == 0, np.log1p(-p[:, 0]), logarithm)
    return batch.shaped(0 - logarithm)


@quiet
def brier_decomposition(y: Numbers, p: Numbers, *, bins: int | None = None) -> BrierDecomposition:
    """The twin of `quantscore.brier_decomposition`."""
    bins = None if bins is None else options.count("bins", bins)
    outcomes, p = _outcomes(read_probabilities(y, p))
    if not len(p) or np.isnan(outcomes + p).any():
        return BrierDecomposition(*[math.nan] * 5)
    parts = np.zeros(5)
    for outcome, forecast in zip(outcomes.T, p.T, strict=True):
        score, uncertainty = np.mean((forecast - outcome) ** 2), outcome.var()
        if bins is None:
            recalibrated = np.mean((_isotonic_fit(outcome, forecast) - outcome) ** 2)
            reliability, resolution, remainder = score - recalibrated, uncertainty - recalibrated, 0
        else:
            frequency = _bin_means(outcome, forecast, bins)
            reliability = np.mean((_bin_means(forecast, forecast, bins) - frequency) ** 2)
            resolution = np.mean((frequency - outcome.mean()) ** 2)
            remainder = score - reliability + resolution - uncertainty
        parts += np.array([score, reliability, resolution, uncertainty, remainder])
    return BrierDecomposition(*parts.tolist())


@quiet
def expected_calibration_error(y: Numbers, p: Numbers, *, bins: int = 10) -> float:
    """The twin of `quantscore.expected_calibration_error`."""
    bins = options.count("bins", bins)
    outcomes, p = _outcomes(read_probabilities(y, p))
    if not len(p) or np.isnan(outcomes + p).any():
        return math.nan
    top = np.arange(len(p)), p.argmax(axis=1)
    return float(np.abs(_bin_means(outcomes[top] - p[top], p[top], bins)).mean())
