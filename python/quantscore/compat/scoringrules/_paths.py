"""scoringrules' scores of ensembles of vectors."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np

from quantscore._base.types import Array, Numbers
from quantscore._core import energy_score, variogram_score, weighted_path_score
from quantscore._engine.paths import path_scores
from quantscore._input.batch import Batch, Part, broadcast_part, flattened
from quantscore._input.paths import batch_of_paths
from quantscore.compat import _arrays
from quantscore.compat.scoringrules import _members
from quantscore.compat.scoringrules._backends import LeftToOriginal, as_from_numba, or_original

_OF_VARIOGRAM = {"nrg": "plain", "fair": "fair"}
_OF_ENERGY = _OF_VARIOGRAM | {"akr": "cyclic", "akr_circperm": "cyclic"}


def _read(
    obs: Numbers, fct: Numbers, m_axis: int, v_axis: int, ens_w: Numbers | None
) -> tuple[Array, Array, Array | None]:
    """Return the observations as (..., D), the members as (..., M, D) and weights as (..., M)."""
    obs, fct = np.asarray(obs), np.asarray(fct)
    m_axis = _members.check_shapes(obs, fct, m_axis)
    v_axis = v_axis + fct.ndim if v_axis < 0 else v_axis
    if (m_axis, v_axis) != (fct.ndim - 2, fct.ndim - 1):
        fct = np.moveaxis(fct, (m_axis, v_axis), (-2, -1))
        obs = np.moveaxis(obs, v_axis - (m_axis < v_axis), -1)
    if ens_w is None:
        return obs, fct, None
    axis = min(m_axis, fct.ndim - 2)  # The weights have one axis fewer than the members.
    return obs, fct, _members.read_weights(np.asarray(ens_w), axis, fct.shape[:-1])


def _weight_part(weights: Array | None, batch: Batch) -> Part:
    size = batch.width // batch.y.width
    return broadcast_part(np.ones(size) if weights is None else weights, "ens_w", batch)


def _result(
    scores: Any, obs: Array, fct: Array, weights: Array | None, backend: str | None, *others: Any
) -> Any:
    """Give `scores` the original's gaps and type, which `others` also have a say in."""
    scores = np.asarray(scores)
    if weights is not None:
        _members.missing_if_weightless(scores, fct, weights)
    if backend == "numba":
        return as_from_numba(scores, obs)
    dtype = _arrays.float_type(obs, fct, fct if weights is None else weights, *others)
    return _arrays.typed(scores, dtype)


@or_original
def es_ensemble(
    obs: Numbers,
    fct: Numbers,
    m_axis: int = -2,
    v_axis: int = -1,
    *,
    ens_w: Numbers | None = None,
    estimator: str = "nrg",
    backend: str | None = None,
) -> Any:
    """The energy score of ensembles along `m_axis`, of vectors along `v_axis`."""
    obs, fct, weights = _read(obs, fct, m_axis, v_axis, ens_w)
    batch, size = batch_of_paths(obs, fct), fct.shape[-2]
    kind, shift = _members.read_estimator(estimator, _OF_ENERGY, size)
    if weights is None and kind != "cyclic" and size > 1:
        scores = path_scores(lambda y, x: energy_score(y, x, kind == "fair"), batch, size)
    else:
        kernel = partial(weighted_path_score, estimator=kind, shift=shift)
        partners = 2 if kind == "cyclic" else size
        scores = path_scores(kernel, batch, partners, _weight_part(weights, batch))
    return _result(scores, obs, fct, weights, backend)


@or_original
def vs_ensemble(
    obs: Numbers,
    fct: Numbers,
    w: Numbers | None = None,
    m_axis: int = -2,
    v_axis: int = -1,
    *,
    ens_w: Numbers | None = None,
    p: float = 0.5,
    estimator: str = "nrg",
    backend: str | None = None,
) -> Any:
    """The variogram score of order `p`. `w` has a weight for each pair of variables."""
    if not isinstance(p, (int, float, np.number)) or not 0 < p < math.inf:
        raise LeftToOriginal("a p that is not one number above 0")
    obs, fct, weights = _read(obs, fct, m_axis, v_axis, ens_w)
    batch, (size, steps) = batch_of_paths(obs, fct), fct.shape[-2:]
    kind, _ = _members.read_estimator(estimator, _OF_VARIOGRAM, size)
    if weights is None and w is None and kind == "plain":
        scores = path_scores(lambda y, x: variogram_score(y, x, p), batch, steps)
    else:
        beside = [_weight_part(weights, batch)]
        if w is not None:
            w = np.broadcast_to(w, (*obs.shape, steps))
            beside.append(Part("w", flattened(w, batch.shape, "C"), steps**2))
        kernel = partial(weighted_path_score, estimator=kind, power=p)
        scores = path_scores(kernel, batch, steps, *beside)
    return _result(scores, obs, fct, weights, backend, _arrays.FLOAT64 if w is None else w)
