"""Scores of whether y exceeds some thresholds, from an ensemble or from a CDF given there."""

from __future__ import annotations

import numpy as np

from quantscore._base.types import Array, Floats, NanPolicy, Numbers
from quantscore._input import refusals, shapes
from quantscore._input.batch import Batch, broadcast_part
from quantscore._input.classes import explain_cdf, read_cdf
from quantscore._input.ensembles import read_thresholds
from quantscore.reference._common import is_missing, quiet, refuse, unless_missing


def _brier_scores(batch: Batch, limits: Array, name: str, fair: bool, nan_policy: str) -> Floats:
    columns = batch.extended(broadcast_part(limits, name, batch))
    y, values = columns.dense()
    refuse(is_missing(y, values) & (nan_policy == "raise"), columns, refusals.missing)
    x, t = np.hsplit(values, [batch.width])
    size = (~np.isnan(x)).sum(axis=1, keepdims=True)
    p = (x[:, None] > t[..., None]).sum(axis=2) / size
    scores = (p - (y[:, None] > t)) ** 2 - (p * (1 - p) / (size - 1) if fair else 0)
    unknown = np.isnan(y) if nan_policy == "omit" else is_missing(y, x)
    scores = np.where(unknown[:, None] | np.isnan(t), np.nan, scores)
    return scores.reshape((*batch.shape, t.shape[1]), order=batch.order)


@quiet
def brier_ensemble(
    y: Numbers,
    members: Numbers,
    thresholds: Numbers,
    *,
    fair: bool = False,
    nan_policy: NanPolicy = "propagate",
    axis: int = -1,
) -> Floats:
    """The twin of `quantscore.brier_ensemble`."""
    batch = shapes.ensembles(y, members, axis, fair, nan_policy)
    limits, is_scalar = read_thresholds(thresholds, "thresholds", batch)
    scores = _brier_scores(batch, limits, "thresholds", fair, nan_policy)
    return scores[..., 0][()] if is_scalar else scores


@quiet
def rps_ensemble(
    y: Numbers,
    members: Numbers,
    edges: Numbers,
    *,
    fair: bool = False,
    nan_policy: NanPolicy = "propagate",
    axis: int = -1,
) -> Floats:
    """The twin of `quantscore.rps_ensemble`."""
    batch = shapes.ensembles(y, members, axis, fair, nan_policy)
    limits, _ = read_thresholds(edges, "edges", batch)
    scores: Floats = _brier_scores(batch, limits, "edges", fair, nan_policy).sum(axis=-1)
    return scores


def rps_of_cdf(y: Numbers, cdf: Numbers, thresholds: Numbers) -> Floats:
    """The twin of the private function of that name, which tables use."""
    batch = read_cdf(y, cdf, thresholds)
    batch.mend()
    y, values = batch.dense()
    cdf, t = np.hsplit(values, 2)
    refuse(np.asarray(((cdf < 0) | (cdf > 1)).any(axis=1)), batch, explain_cdf)
    return batch.shaped(unless_missing(((cdf - (y[:, None] <= t)) ** 2).sum(axis=1), y, values))
