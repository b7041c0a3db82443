"""The CRPS of ensembles and of normal forecasts."""

from __future__ import annotations

import math

import numpy as np

from quantscore._base.types import Clip, Floats, NanPolicy, Numbers, Transform
from quantscore._input import refusals, shapes
from quantscore._input.scaling import read_scaling
from quantscore.reference._common import (
    is_missing,
    normal_cdf,
    normal_pdf,
    quiet,
    refuse,
    settled,
    unless_missing,
)
from quantscore.reference._scaling import refuse_first, rescaled


@quiet
def crps_ensemble(
    y: Numbers,
    members: Numbers,
    *,
    fair: bool = False,
    nan_policy: NanPolicy = "propagate",
    axis: int = -1,
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> Floats:
    """The twin of `quantscore.crps_ensemble`. It compares every pair of members."""
    batch = shapes.ensembles(y, members, axis, fair, nan_policy, read_scaling(clip, transform))
    y, x, failed = rescaled(batch)
    refuse_first(failed, is_missing(y, x) & (nan_policy == "raise"), batch, refusals.missing)
    size = (~np.isnan(x)).sum(axis=1)
    pairs = size * (size - 1) if fair else size**2
    error = np.nansum(np.abs(x - y[:, None]), axis=1) / size
    spread = sum(np.nansum(np.abs(x - member[:, None]), axis=1) for member in x.T) / (2 * pairs)
    infinite = np.isinf(y) | np.isinf(x).any(axis=1)
    crps = np.select([np.isnan(y) | (pairs == 0), infinite], [np.nan, np.inf], error - spread)
    return batch.shaped(crps if nan_policy == "omit" else unless_missing(crps, y, x))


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
