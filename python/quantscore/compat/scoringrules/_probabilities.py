"""scoringrules' scores of probabilities, and of a normal distribution."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np

from quantscore._base.types import Numbers
from quantscore._core import Kernel
from quantscore.compat import _arrays
from quantscore.compat.scoringrules._backends import or_original

_HIGHEST = 1 + 1e-5
_BRIER = Kernel.event_score(logarithmic=False, highest=_HIGHEST)
_LOG_SCORE = Kernel.event_score(logarithmic=True, highest=_HIGHEST)
_normal_kernel = lru_cache(Kernel.normal_formula)


@or_original
def crps_normal(obs: Numbers, mu: Numbers, sigma: Numbers, *, backend: str | None = None) -> Any:
    """The CRPS of normal forecasts. The three arguments broadcast."""
    obs, mu, sigma = np.asarray(obs), np.asarray(mu), np.asarray(sigma)
    scores = _arrays.run_elementwise(_normal_kernel(False), obs, mu, sigma)
    return _arrays.typed(scores, _arrays.float_type(obs, mu, sigma, np.float64(1)))


@or_original
def brier_score(obs: Numbers, fct: Numbers, *, backend: str | None = None) -> Any:
    """The Brier score of the probabilities `fct`, for observations of 0, 1 or NaN."""
    obs, fct = np.asarray(obs), np.asarray(fct)
    scores = _arrays.run_elementwise(_BRIER, obs, fct, explain=_arrays.explain_event)
    return _arrays.typed(scores, _arrays.number_type(obs, fct))


@or_original
def log_score(obs: Numbers, fct: Numbers, *, backend: str | None = None) -> Any:
    """The logarithmic score of the probabilities `fct`, for observations of 0, 1 or NaN."""
    obs, fct = np.asarray(obs), np.asarray(fct)
    scores = _arrays.run_elementwise(_LOG_SCORE, obs, fct, explain=_arrays.explain_event)
    return scores.astype(_arrays.float_type(obs, fct), copy=False)


@or_original
def rps_score(
    obs: Numbers,
    fct: Numbers,
    k_axis: int = -1,
    *,
    onehot: bool = False,
    backend: str | None = None,
) -> Any:
    """The ranked probability score of the classes along `k_axis`.

    `obs` holds the number of each class, from 1, or with `onehot` an indicator per class.
    """
    obs, fct = np.asarray(obs), _arrays.to_last(np.asarray(fct), k_axis)
    if not fct.ndim:
        raise ValueError(f"fct needs a probability for each class along k_axis; got only {fct}")
    obs = _arrays.to_last(obs, k_axis) if onehot else obs
    if obs.shape != (needed := fct.shape if onehot else fct.shape[:-1]):
        raise ValueError(
            f"with its classes last, fct has shape {fct.shape}, so with onehot={onehot} obs needs "
            f"shape {needed}; got {obs.shape}"
        )
    kernel = Kernel.category_rps(bool(onehot), _HIGHEST)
    arrays = (obs[..., 0], fct, obs) if onehot else (obs, fct)
    scores = _arrays.run(kernel, *arrays, explain=_arrays.explain_event)
    # NumPy takes the cumulative sums of whole numbers in 64 bits.
    of_obs = obs.dtype if onehot and obs.dtype.kind == "f" else np.int64
    return _arrays.typed(scores, _arrays.number_type(fct, of_obs))
