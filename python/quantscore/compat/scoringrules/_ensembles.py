"""scoringrules' scores of ensembles of single values."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from quantscore._base.messages import quoted
from quantscore._base.types import Array, Floats, Numbers
from quantscore._core import Kernel
from quantscore._engine.rescaling import rescaled
from quantscore._input import options
from quantscore._input.scaling import AS_GIVEN, Scaling
from quantscore.compat import _arrays
from quantscore.compat.scoringrules import _members
from quantscore.compat.scoringrules._backends import LeftToOriginal, as_from_numba, or_original

# Several of its estimators are ways to work out one number.
_ESTIMATORS = {"qd": "plain", "nrg": "plain", "int": "plain", "fair": "fair", "pwm": "moments"}
_ESTIMATORS |= {"akr": "cyclic", "akr_circperm": "cyclic"}
_ensemble_kernel = lru_cache(maxsize=16)(Kernel.ensemble_crps)


def _crps(
    obs: Array,
    fct: Array,
    weights: Array | None,
    estimator: str,
    nan_policy: str,
    scaling: Scaling = AS_GIVEN,
) -> Floats:
    """Return the scores in float64. `fct` and `weights` have the members last."""
    size = fct.shape[-1]
    options.check_choice("nan_policy", nan_policy, options.NAN_POLICIES)
    kind, shift = _members.read_estimator(estimator, _ESTIMATORS, size)
    if nan_policy == "omit" and (kind == "cyclic" or estimator == "int"):
        raise NotImplementedError(
            f"estimator {quoted(estimator)} has no nan_policy='omit'; use 'qd'"
        )
    if weights is None and kind != "cyclic":
        kernel = _ensemble_kernel(size, kind != "plain", nan_policy)
        return _arrays.run(kernel, obs, fct, scaling=scaling)
    if scaling != AS_GIVEN:  # Staging would clip the weights too.
        obs, fct = np.asarray(rescaled(obs, scaling)), rescaled(fct, scaling)
    if weights is None:
        weights = np.broadcast_to(1.0, fct.shape)
    elif nan_policy == "omit" and np.isnan(weights).any():
        weights = np.where(np.isnan(weights), 0, weights)
    scores = _arrays.run(Kernel.weighted_crps(kind, shift, nan_policy), obs, fct, weights)
    if nan_policy != "omit" and kind != "cyclic":
        _members.missing_if_weightless(scores, fct, weights)
    return scores


def _typed(
    scores: Floats,
    obs: Array,
    fct: Array,
    weights: Array | None,
    estimator: str,
    nan_policy: str,
    backend: str | None,
) -> Any:
    """Return `scores` in the type that the original's way of working them out leads to."""
    if nan_policy == "omit":  # It makes weights of the gaps, and the members float64.
        fct = weights = scores
    if backend == "numba":
        if weights is None and estimator in ("qd", "nrg", "fair"):
            return _arrays.typed(scores, _arrays.float_type(obs, fct, np.float32))
        return as_from_numba(scores, obs)
    if estimator == "int" or (weights is None and estimator in ("qd", "pwm")):
        return scores[()]
    return _arrays.typed(scores, _arrays.float_type(obs, fct, fct if weights is None else weights))


def _weights(ens_w: Numbers | None, fct: Array, m_axis: int) -> Array | None:
    return None if ens_w is None else _members.read_weights(np.asarray(ens_w), m_axis, fct.shape)


@or_original
def crps_ensemble(
    obs: Numbers,
    fct: Numbers,
    m_axis: int = -1,
    *,
    ens_w: Numbers | None = None,
    estimator: str = "qd",
    sorted_ensemble: bool = False,
    nan_policy: str = "propagate",
    backend: str | None = None,
) -> Any:
    """The CRPS of ensembles along `m_axis`, by any `estimator` of the original.

    `sorted_ensemble` changes nothing, as the members are always sorted.
    """
    obs, fct = _members.read_ensembles(obs, fct, m_axis)
    weights = _weights(ens_w, fct, m_axis)
    scores = _crps(obs, fct, weights, estimator, nan_policy)
    return _typed(scores, obs, fct, weights, estimator, nan_policy, backend)


@or_original
def twcrps_ensemble(
    obs: Numbers,
    fct: Numbers,
    a: Numbers = -math.inf,
    b: Numbers = math.inf,
    m_axis: int = -1,
    *,
    ens_w: Numbers | None = None,
    v_func: Callable[[Any], Any] | None = None,
    estimator: str = "qd",
    sorted_ensemble: bool = False,
    nan_policy: str = "propagate",
    backend: str | None = None,
) -> Any:
    """The threshold-weighted CRPS: that of values clipped to the range from `a` to `b`.

    A call with `v_func` is left to the original.
    """
    if v_func is not None:
        raise LeftToOriginal("a call with v_func")
    obs, fct, a, b = np.asarray(obs), np.asarray(fct), np.asarray(a), np.asarray(b)
    # One range in float64 is staged. Any other may broadcast or change the type of the result.
    if a.ndim or b.ndim or not a < b or np.result_type(obs, a, b) != _arrays.FLOAT64:
        settings: Any = {"ens_w": ens_w, "estimator": estimator, "nan_policy": nan_policy}
        return crps_ensemble(obs.clip(a, b), fct.clip(a, b), m_axis, backend=backend, **settings)
    obs, fct = _members.read_ensembles(obs, fct, m_axis)
    scaling = Scaling((float(a), float(b)))
    weights = _weights(ens_w, fct, m_axis)
    scores = _crps(obs, fct, weights, estimator, nan_policy, scaling)
    return _typed(scores, scores, scores, weights, estimator, nan_policy, backend)


@or_original
def dssuv_ensemble(
    obs: Numbers, fct: Numbers, m_axis: int = -1, *, bias: bool = False, backend: str | None = None
) -> Any:
    """The Dawid–Sebastiani score of ensembles. With `bias`, their variance divides by M."""
    obs, fct = _members.read_ensembles(obs, fct, m_axis)
    scores = _arrays.run(Kernel.dawid_sebastiani(not bias, "propagate"), obs, fct)
    if (is_infinite := np.isinf(scores)).any():  # The original takes no limit at a variance of 0.
        scores[is_infinite & np.isfinite(obs)] = np.nan
    if backend == "numba":
        return as_from_numba(scores, obs)
    return _arrays.typed(scores, _arrays.float_type(obs, _arrays.float_type(fct)))
