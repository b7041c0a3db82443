"""Scores of a whole distribution, given as an ensemble or by its mean and standard deviation."""

from __future__ import annotations

import math

import numpy as np

from quantscore._base.types import Clip, Floats, NanPolicy, Numbers, Transform
from quantscore._input import refusals, shapes
from quantscore._input.ensembles import read_member_weights, read_moments
from quantscore._input.scaling import read_scaling
from quantscore.reference._common import (
    is_missing,
    normal_cdf,
    normal_pdf,
    quiet,
    refuse,
    settled,
    shares_of_members,
    unless_missing,
)
from quantscore.reference._scaling import refuse_first, rescaled


@quiet
def crps_ensemble(
    y: Numbers,
    members: Numbers,
    *,
    member_weights: Numbers | None = None,
    fair: bool = False,
    nan_policy: NanPolicy = "propagate",
    axis: int = -1,
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> Floats:
    """The twin of `quantscore.crps_ensemble`. It compares every pair of members."""
    batch = shapes.ensembles(y, members, axis, fair, nan_policy, read_scaling(clip, transform))
    weights, named = np.ones((batch.size, batch.width)), batch
    if member_weights is not None:
        part = read_member_weights(member_weights, members, batch, axis, nan_policy)
        weights, named = weights * part.block(slice(None)), batch.extended(part)
    y, x, failed = rescaled(batch)
    absent = (weights == 0) | (np.isnan(x) & (nan_policy == "omit"))
    x, weights = np.where(absent, y[:, None], x), np.where(absent, 0, weights)
    missing = is_missing(y, x + weights)
    refuse_first(
        failed,
        missing & (nan_policy == "raise"),
        batch,
        lambda _, row: refusals.missing(named, row),
    )
    w, divisor = shares_of_members(weights, fair)
    error = np.sum(w * np.abs(x - y[:, None]), axis=1)
    spread = sum(
        share * np.sum(w * np.abs(x - member[:, None]), axis=1)
        for share, member in zip(w.T, x.T, strict=True)
    )
    crps = settled(error - spread / (2 * divisor), y, x)
    return batch.shaped(np.where(divisor > 0, crps, np.nan))


@quiet
def dawid_sebastiani(
    y: Numbers,
    members: Numbers,
    *,
    nan_policy: NanPolicy = "propagate",
    axis: int = -1,
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> Floats:
    """The twin of `quantscore.dawid_sebastiani`."""
    batch = read_moments(y, members, axis, nan_policy, read_scaling(clip, transform))
    y, x, failed = rescaled(batch)
    refuse_first(failed, is_missing(y, x) & (nan_policy == "raise"), batch, refusals.missing)
    size, highest = (~np.isnan(x)).sum(axis=1), np.fmax.reduce(x, axis=1)
    mean = np.nansum(x, axis=1) / size
    s = np.sqrt(np.nansum((x - mean[:, None]) ** 2, axis=1) / (size - 1))
    score = np.select(
        [np.isnan(y) | (size < 2), np.isinf(x).any(axis=1), np.fmin.reduce(x, axis=1) == highest],
        [np.nan, np.inf, np.where(y == highest, -np.inf, np.inf)],
        ((y - mean) / s) ** 2 + 2 * np.log(s),
    )
    return batch.shaped(score if nan_policy == "omit" else unless_missing(score, y, x))


@quiet
def crps_normal(y: Numbers, mean: Numbers, sd: Numbers) -> Floats:
    """The twin of `quantscore.crps_normal`."""
    batch = shapes.elementwise(y, {"mean": mean, "sd": sd})
    y, parameters = batch.dense()
    mean, sd = parameters.T
    refuse(sd < 0, batch, refusals.normal)
    z = (y - mean) / sd
    crps = (y - mean) * (2 * normal_cdf(z) - 1) + sd * (2 * normal_pdf(z) - 1 / math.sqrt(math.pi))
    return batch.shaped(settled(np.where(sd == 0, np.abs(y - mean), crps), y, parameters))
