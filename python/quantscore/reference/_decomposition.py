"""Why the CRPS of quantile forecasts is what it is."""

from __future__ import annotations

import math

import numpy as np

from quantscore._base.results import CrpsDecomposition
from quantscore._base.types import Clip, Floats, Numbers, Transform
from quantscore._input import refusals, shapes
from quantscore._input.scaling import read_scaling
from quantscore.reference._common import quiet
from quantscore.reference._quantiles import crps
from quantscore.reference._scaling import refuse_first, rescaled


def _quantile(values: Floats, level: float) -> float:
    return float(np.quantile(values, level, method="inverted_cdf"))


def _isotonic_fit(y: Floats, q: Floats, level: float) -> Floats:
    """The rising function of q with the least pinball loss, by pooling adjacent violators."""
    pools = []
    for value in np.unique(q):
        pools.append(np.flatnonzero(q == value))
        while len(pools) > 1 and _quantile(y[pools[-2]], level) > _quantile(y[pools[-1]], level):
            pools[-2:] = [np.concatenate(pools[-2:])]
    fit = np.empty(len(y))
    for rows in pools:
        fit[rows] = _quantile(y[rows], level)
    return fit


@quiet
def crps_decomposition(
    y: Numbers,
    q: Numbers,
    levels: Numbers,
    *,
    axis: int = -1,
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> CrpsDecomposition:
    """The twin of `quantscore.crps_decomposition`."""
    scaling = read_scaling(clip, transform)
    batch, grid = shapes.quantiles(y, q, levels, axis, "keep", row_major=True, scaling=scaling)
    y, q, failed = rescaled(batch)
    refuse_first(failed, False, batch, refusals.missing)
    q, levels = q[:, grid.order or slice(None)], grid.values
    score = float(crps(y, q, levels).mean()) if len(y) else math.nan
    if math.isnan(score) or np.isinf(y).any():
        return CrpsDecomposition(score, math.nan, math.nan, math.nan)
    fits = [_isotonic_fit(y, column, level) for column, level in zip(q.T, levels, strict=True)]
    constants = [np.full(len(y), _quantile(y, level)) for level in levels]
    recalibrated, uncertainty = (
        float(crps(y, x, levels, axis=0).mean()) for x in (fits, constants)
    )
    return CrpsDecomposition(score, score - recalibrated, uncertainty - recalibrated, uncertainty)
