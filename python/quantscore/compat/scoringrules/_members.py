"""The axis of the members, their weights and the estimator, as scoringrules takes them."""

from __future__ import annotations

import numpy as np

from quantscore._base.messages import quoted
from quantscore._base.types import Array, Numbers
from quantscore.compat import _arrays


def check_shapes(obs: Array, fct: Array, m_axis: int) -> int:
    """Check that `obs` has the shape of `fct` without `m_axis`. Returns that axis, from 0."""
    if not -fct.ndim <= m_axis < fct.ndim:
        raise IndexError(f"fct has shape {fct.shape}, which has no axis {m_axis}")
    axis = m_axis % fct.ndim
    if obs.shape != (needed := fct.shape[:axis] + fct.shape[axis + 1 :]):
        raise ValueError(
            f"fct has shape {fct.shape} with m_axis={m_axis}, so obs needs shape {needed}; got "
            f"{obs.shape}"
        )
    return axis


def read_ensembles(obs: Numbers, fct: Numbers, m_axis: int) -> tuple[Array, Array]:
    """Return the observations, and the forecasts with `m_axis` last."""
    obs, fct = np.asarray(obs), np.asarray(fct)
    return obs, _arrays.to_last(fct, check_shapes(obs, fct, m_axis))


def read_weights(ens_w: Array, axis: int, shape: tuple[int, ...]) -> Array:
    """Return the weights with `axis` last, where they must have `shape`."""
    weights = _arrays.to_last(ens_w, axis)
    if weights.shape != shape:
        raise ValueError(
            f"ens_w needs a weight for each member of each forecast: with the members last, shape "
            f"{shape}; got {weights.shape}"
        )
    if (lowest := np.fmin.reduce(weights, axis=None, initial=0)) < 0:
        raise ValueError(f"ens_w must be 0 or more; got {lowest}")
    return weights


def read_estimator(name: str, known: dict[str, str], members: int) -> tuple[str, int]:
    """Return the kernel's name for an estimator, and how far apart a cyclic one pairs members."""
    if name not in known:
        raise ValueError(
            f"estimator must be one of {', '.join(map(repr, known))}; got {quoted(name)}"
        )
    return known[name], members // 2 if name == "akr_circperm" else 1


def missing_if_weightless(scores: Array, fct: Array, weights: Array) -> None:
    """Make a score NaN if it misses a member of weight 0, which the kernels take as absent."""
    if not weights.all():
        scores[np.isnan(fct).any(axis=tuple(range(scores.ndim, fct.ndim)))] = np.nan
