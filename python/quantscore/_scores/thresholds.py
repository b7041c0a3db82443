"""Scores of whether y exceeds some thresholds, from an ensemble or from a CDF given there."""

from __future__ import annotations

import numpy as np

from quantscore._base.types import Array, Floats, NanPolicy, Numbers
from quantscore._core import Kernel
from quantscore._engine import calling
from quantscore._input import shapes
from quantscore._input.batch import Batch, broadcast_part
from quantscore._input.classes import explain_cdf, read_cdf
from quantscore._input.ensembles import read_thresholds
from quantscore._input.limits import check_thresholds


def _brier_scores(
    batch: Batch, thresholds: Array, name: str, fair: bool, nan_policy: str, *, summed: bool
) -> Floats:
    """Return each forecast's score at each threshold, or the sum of those, along a last axis."""
    check_thresholds(thresholds.shape[-1], batch.width, batch.size, summed=summed)
    # Thresholds that are not shared, or that an error may have to name, go in as columns.
    is_shared = thresholds.ndim == 1 and not np.isnan(thresholds).any()
    shared = thresholds.tolist() if is_shared else []
    kernel = Kernel.threshold_brier(batch.width, shared, bool(fair), summed, nan_policy)
    count = 1 if summed else thresholds.shape[-1]
    scores = np.empty((batch.size, count), order=batch.order)
    columns = batch if is_shared else batch.extended(broadcast_part(thresholds, name, batch))
    calling.fill(kernel, columns, [scores])
    return scores.reshape((*batch.shape, count), order=batch.order)


def brier_ensemble(
    y: Numbers,
    members: Numbers,
    thresholds: Numbers,
    *,
    fair: bool = False,
    nan_policy: NanPolicy = "propagate",
    axis: int = -1,
) -> Floats:
    """The Brier score (p − [y > t])², where p is the share of members above t. Lower is better.

    Parameters
    ----------
    y : array_like
        The observations, one per forecast.
    members : array_like
        The ensembles, with their members along `axis`.
    thresholds : array_like
        One number t, or several along a last axis. Any other axes broadcast against `y`, so the
        thresholds may differ by place.
    fair : bool
        Whether to subtract p(1 − p)/(M − 1), which removes the penalty for a small ensemble.
    nan_policy : {"propagate", "omit", "raise"}
        Whether a missing member makes the score NaN, is left out or is refused.
    axis : int
        The axis of `members` that holds the members.

    Returns
    -------
    ndarray
        The scores in the shape of `y`, with a last axis for the thresholds unless it is one number.

    Examples
    --------
    >>> brier_ensemble([2, 5], [[1, 2, 3, 4], [1, 2, 3, 4]], [1, 3])
    array([[0.0625, 0.0625],
           [0.0625, 0.5625]])
    """
    batch = shapes.ensembles(y, members, axis, fair, nan_policy)
    limits, is_scalar = read_thresholds(thresholds, "thresholds", batch)
    scores = _brier_scores(batch, limits, "thresholds", fair, nan_policy, summed=False)
    return scores[..., 0][()] if is_scalar else scores


def rps_ensemble(
    y: Numbers,
    members: Numbers,
    edges: Numbers,
    *,
    fair: bool = False,
    nan_policy: NanPolicy = "propagate",
    axis: int = -1,
) -> Floats:
    """The ranked probability score of ensembles: the sum of `brier_ensemble` over the `edges`.

    Lower is better. A value that equals an edge is in the class below it.

    Parameters
    ----------
    y : array_like
        The observations, one per forecast.
    members : array_like
        The ensembles, with their members along `axis`.
    edges : array_like
        The values between the classes, along a last axis. Any other axes broadcast against `y`,
        so the edges may differ by place.
    fair : bool
        Whether to subtract p(1 − p)/(M − 1) at each, which removes the penalty for a small
        ensemble.
    nan_policy : {"propagate", "omit", "raise"}
        Whether a missing member makes the score NaN, is left out or is refused.
    axis : int
        The axis of `members` that holds the members.

    Returns
    -------
    ndarray
        A score per forecast, in the shape of `y`.

    Examples
    --------
    >>> rps_ensemble([2, 5], [[1, 2, 3, 4], [1, 2, 3, 4]], [1, 3])
    array([0.125, 0.625])
    """
    batch = shapes.ensembles(y, members, axis, fair, nan_policy)
    limits, _ = read_thresholds(edges, "edges", batch)
    return _brier_scores(batch, limits, "edges", fair, nan_policy, summed=True)[..., 0][()]


def rps_of_cdf(y: Numbers, cdf: Numbers, thresholds: Numbers) -> Floats:
    """Return Σ (F(t) − [y ≤ t])² per forecast, where the last axis of `cdf` holds F at each t.

    `thresholds` has the shape of `cdf`, or is one row for all forecasts.
    """
    batch = read_cdf(y, cdf, thresholds)
    return batch.attempt(lambda: calling.per_forecast(Kernel.cdf_score(), batch, explain_cdf))
