"""A drop-in replacement for properscoring 0.1. `crps_quadrature` is left to the original."""

from __future__ import annotations

import math
import operator
import sys
from functools import lru_cache, partial
from typing import Any

import numpy as np

from quantscore._base.public import publish as _publish
from quantscore._base.types import Array, Numbers
from quantscore._core import Kernel
from quantscore._input.limits import check_thresholds
from quantscore.compat import _arrays
from quantscore.compat._original import original_attribute

__all__ = ["brier_score", "crps_ensemble", "crps_gaussian", "threshold_brier_score"]
__getattr__ = partial(original_attribute, "properscoring")

_BRIER = Kernel.event_score(logarithmic=False, highest=1 + sys.float_info.epsilon)
_WEIGHTED_CRPS = Kernel.weighted_crps("plain", 0, "omit")
_ensemble_kernel = lru_cache(maxsize=16)(Kernel.ensemble_crps)
_normal_kernel = lru_cache(Kernel.normal_formula)


def _as_ensembles(observations: Array, forecasts: Array, axis: int) -> Array:
    """Return the forecasts with a last axis of members, which a single value per forecast lacks."""
    if forecasts.shape == observations.shape:
        return forecasts[..., None]
    if forecasts.shape[:-1] != observations.shape:
        raise ValueError(
            f"observations of shape {observations.shape} and forecasts must have matching shapes, "
            f"apart from the members on axis {axis}; with those last, got {forecasts.shape}"
        )
    return forecasts


def crps_ensemble(
    observations: Numbers,
    forecasts: Numbers,
    weights: Numbers | None = None,
    issorted: bool = False,
    axis: int = -1,
) -> Any:
    """The CRPS of ensembles whose members lie along `axis`. Missing members are left out.

    `weights` has the shape of `forecasts`. Forecasts in the shape of the observations get their
    absolute error. `issorted` changes nothing, as the members are always sorted.
    """
    y, given = np.asarray(observations), _arrays.to_last(np.asarray(forecasts), axis)
    members, is_point = _as_ensembles(y, given, axis), given.shape == y.shape
    if weights is None:
        scores = _arrays.run(_ensemble_kernel(members.shape[-1], False, "omit"), y, members)
        return _arrays.typed(scores, _arrays.number_type(y, given) if is_point else _arrays.FLOAT64)
    weights = _arrays.to_last(np.asarray(weights), axis)
    if weights.shape != given.shape:
        raise ValueError(
            f"weights must have the shape of forecasts, {given.shape}; got {weights.shape}"
        )
    if is_point:
        raise ValueError("weights are for members, but forecasts has one value per observation")
    return _arrays.run(_WEIGHTED_CRPS, y, members, weights)[()]


def crps_gaussian(x: Numbers, mu: Numbers, sig: Numbers, grad: bool = False) -> Any:
    """The CRPS of normal forecasts of `x`. The three arguments broadcast.

    With `grad`, it also returns the derivatives by `mu` and by `sig`, along a first axis.
    """
    x, mu, sig = np.asarray(x), np.asarray(mu), np.asarray(sig)
    dtype = _arrays.float_type(x, mu, sig, np.float64(1))
    if not grad:
        return _arrays.typed(_arrays.run_elementwise(_normal_kernel(False), x, mu, sig), dtype)
    results = _arrays.run_elementwise(_normal_kernel(True), x, mu, sig, results=3)
    by_result = results.transpose(-1, *range(results.ndim - 1)).astype(dtype, order="C")
    return by_result[0], by_result[1:]


def brier_score(observations: Numbers, forecasts: Numbers) -> Any:
    """The Brier score of the probabilities `forecasts`, for observations of 0, 1 or NaN."""
    y, p = np.asarray(observations), np.asarray(forecasts)
    scores = _arrays.run_elementwise(_BRIER, y, p, explain=_arrays.explain_event)
    return _arrays.typed(scores, _arrays.number_type(y, p))


def threshold_brier_score(
    observations: Numbers,
    forecasts: Numbers,
    threshold: Numbers,
    issorted: bool = False,
    axis: int = -1,
) -> Any:
    """The Brier score of ensembles for the event that the observation exceeds `threshold`.

    Several thresholds must ascend, and give the result a last axis. Missing members are left out.
    """
    y, limits = np.asarray(observations), np.asarray(threshold)
    members = _as_ensembles(y, _arrays.to_last(np.asarray(forecasts), axis), axis)
    if limits.ndim > 1:
        raise ValueError(f"threshold must be scalar or 1-dimensional; got shape {limits.shape}")
    shared = limits.ravel().tolist()
    if limits.ndim and not all(map(operator.le, shared, [*shared[1:], math.inf])):
        raise ValueError("several thresholds must be sorted, from low to high, and have no NaN")
    if not limits.size:
        return np.empty((*y.shape, 0))
    check_thresholds(limits.size, members.shape[-1], y.size)
    kernel = Kernel.threshold_brier(members.shape[-1], shared, False, False, "omit")
    return _arrays.run(kernel, y, members, results=limits.size if limits.ndim else None)


_publish(globals())
