"""scoringrules' scores of quantiles and of intervals."""

from __future__ import annotations

from typing import Any

import numpy as np

from quantscore._base.types import Array, Floats, Numbers
from quantscore._core import Kernel
from quantscore.compat import _arrays
from quantscore.compat.scoringrules import _members
from quantscore.compat.scoringrules._backends import (
    LeftToOriginal,
    active_backend,
    as_from_numba,
    or_original,
)

_PINBALL_AT_LEVEL = Kernel.pinball_at_level()
_INTERVAL_AT_ALPHA = Kernel.interval_scores([])


def _range_of(alpha: Array) -> tuple[float, float]:
    if not alpha.ndim:
        return float(alpha), float(alpha)
    return np.fmin.reduce(alpha, None, float, initial=1), np.fmax.reduce(
        alpha, None, float, initial=0
    )


def _penalties(alpha: Array) -> list[float]:
    return [2 / each if each else np.inf for each in alpha.ravel().tolist()]


def _run_rows(kernel: Kernel, obs: Array, *rows: Array, results: int | None = None) -> Floats:
    """Run `kernel` on `rows`, which broadcast with `obs` but for their own last axis."""
    if any(row.shape[:-1] != obs.shape for row in rows):
        shape = np.broadcast_shapes(obs.shape, *(row.shape[:-1] for row in rows))
        obs = _arrays.spread(obs, shape)
        rows = tuple(_arrays.spread(row, (*shape, row.shape[-1])) for row in rows)
    return _arrays.run(kernel, obs, *rows, results=results)


@or_original
def quantile_score(
    obs: Numbers, fct: Numbers, alpha: Numbers, *, backend: str | None = None
) -> Any:
    """The pinball loss of the quantiles `fct` at level `alpha`. The three arguments broadcast."""
    obs, fct, alpha = np.asarray(obs), np.asarray(fct), np.asarray(alpha)
    lowest, highest = _range_of(alpha)
    if lowest < 0 or highest > 1:
        raise ValueError(f"alpha must be from 0 to 1; got {lowest if lowest < 0 else highest}")
    if not alpha.ndim:
        scores = _arrays.run_elementwise(Kernel.pinball([lowest]), obs, fct)
    elif alpha.size and alpha.shape == fct.shape[-1:] and obs.shape[-1:] == (1,):
        scores = _run_rows(Kernel.pinball(alpha.tolist()), obs[..., 0], fct, results=alpha.size)
    else:
        scores = _arrays.run_elementwise(_PINBALL_AT_LEVEL, obs, fct, alpha)
    return _arrays.typed(scores, _arrays.number_type(obs, fct, alpha))


@or_original
def crps_quantile(
    obs: Numbers, fct: Numbers, alpha: Numbers, m_axis: int = -1, *, backend: str | None = None
) -> Any:
    """The CRPS as twice the mean pinball loss of quantiles along `m_axis`, at levels `alpha`."""
    (obs, fct), alpha = _members.read_ensembles(obs, fct, m_axis), np.asarray(alpha)
    if alpha.ndim != 1:
        raise LeftToOriginal("an alpha that is not one list for all forecasts")
    levels = alpha.tolist()
    if outside := [level for level in levels if level <= 0 or level >= 1]:
        raise ValueError(f"alpha must be above 0 and below 1; got {outside[0]}")
    if len(levels) != fct.shape[-1]:
        raise ValueError(f"fct has {fct.shape[-1]} quantiles, but alpha has {len(levels)} levels")
    scores = _arrays.run(Kernel.crps(levels, [1 / len(levels) for _ in levels]), obs, fct)
    if active_backend(backend) == "numba":
        return as_from_numba(scores, obs)
    return _arrays.typed(scores, _arrays.float_type(obs, fct, alpha))


@or_original
def interval_score(
    obs: Numbers, lower: Numbers, upper: Numbers, alpha: Numbers, *, backend: str | None = None
) -> Any:
    """The interval score at a nominal coverage of 1 − `alpha`.

    A list of `alpha` belongs to the last axis of the bounds. The result has no axes of length 1.
    """
    obs, lower, upper, alpha = map(np.asarray, (obs, lower, upper, alpha))
    if lower.shape != upper.shape:
        raise ValueError(f"lower has shape {lower.shape}, so upper needs it too; got {upper.shape}")
    if alpha.ndim > 1:
        scores = _arrays.run_elementwise(_INTERVAL_AT_ALPHA, obs, lower, upper, alpha)
    elif not alpha.ndim:
        scores = _arrays.run_elementwise(
            Kernel.interval_scores(_penalties(alpha)), obs, lower, upper
        )
    elif lower.shape[-1] == len(alpha):
        kernel = Kernel.interval_scores(_penalties(alpha))
        scores = _run_rows(kernel, obs, lower, upper, results=len(alpha))
    else:
        raise ValueError(f"the bounds have {lower.shape[-1]} intervals, but alpha has {len(alpha)}")
    dtype = _arrays.float_type(lower, upper, obs, alpha)
    return _arrays.typed(scores, dtype).squeeze()


@or_original
def weighted_interval_score(
    obs: Numbers,
    median: Numbers,
    lower: Numbers,
    upper: Numbers,
    alpha: Numbers,
    w_median: float | None = None,
    w_alpha: Numbers | None = None,
    *,
    backend: str | None = None,
) -> Any:
    """The weighted interval score of a median and of intervals along the last axis of the bounds.

    The weights are ½ for the median and `alpha`/2 for the intervals, unless others are given.
    """
    obs, median, lower, upper, alpha = map(np.asarray, (obs, median, lower, upper, alpha))
    weights = alpha / 2 if w_alpha is None else np.asarray(w_alpha)
    median_weight = np.asarray(0.5 if w_median is None else w_median)
    if alpha.ndim != 1 or weights.ndim != 1 or median_weight.ndim:
        raise LeftToOriginal("an alpha or weights that differ by forecast")
    if not lower.shape[-1:] == upper.shape[-1:] == weights.shape == alpha.shape:
        raise ValueError(
            f"alpha has {len(alpha)} values, so the last axis of lower, upper and w_alpha needs as "
            f"many; got shapes {lower.shape}, {upper.shape} and {weights.shape}"
        )
    intervals = list(zip(_penalties(alpha), weights.tolist(), strict=True))
    kernel = Kernel.weighted_intervals(intervals, float(median_weight))
    scores = _run_rows(kernel, obs, lower, upper, median[..., None])
    if active_backend(backend) == "numba":
        return as_from_numba(scores, obs)
    return _arrays.typed(scores, _arrays.float_type(obs, lower, upper, alpha, weights)).squeeze()
