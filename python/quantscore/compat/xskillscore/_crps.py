"""xskillscore's `crps_ensemble` and `crps_gaussian`."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

import quantscore
from quantscore._base.messages import quoted
from quantscore._base.types import Array
from quantscore._input.weights import distinct_part
from quantscore.compat.xskillscore._applying import (
    Dims,
    Labelled,
    apply,
    averaged,
    require_labels,
    require_members,
)


def _ensemble_scores(y: Array, members: Array, weights: Array | None = None) -> Array:
    if weights is None:
        return quantscore.crps_ensemble(y, members, nan_policy="omit")
    if not distinct_part(weights).min(initial=1) > 0:
        # Weights that cannot be used make their forecast missing, and are no error.
        weights = np.where(np.isnan(members), 0, weights)
        is_usable = np.asarray((weights >= 0).all(axis=-1) & weights.any(axis=-1))
        y, weights = np.where(is_usable, y, np.nan), np.where(is_usable[..., None], weights, 1)
    return quantscore.crps_ensemble(y, members, member_weights=weights, nan_policy="omit")


def _on_all_dimensions(
    observations: Any, forecasts: Any, member_dim: Hashable
) -> tuple[Labelled, Labelled]:
    """Give each side the other's labels and dimensions, the forecast's dimensions first."""
    if isinstance(observations, xr.DataArray) and isinstance(forecasts, xr.DataArray):
        dims = tuple(dim for dim in forecasts.dims if dim != member_dim)
        ours, theirs = observations.xindexes, forecasts.xindexes
        if set(dims) == set(observations.dims) and all(
            ours[name].equals(theirs[name]) for name in ours if name in theirs
        ):
            return observations if dims == observations.dims else observations.transpose(
                *dims
            ), forecasts
    observations = observations.broadcast_like(forecasts.isel({member_dim: 0}, drop=True))
    return observations, forecasts.broadcast_like(observations)


def _member_weights(given: Any, observations: Labelled, forecasts: Any, member_dim: str) -> Any:
    """Pair the weights with the members by name if they have names, and else by position."""
    if isinstance(given, xr.Dataset):
        return given
    if isinstance(given, xr.DataArray) and {member_dim} <= set(given.dims) <= set(forecasts.dims):
        return given.reindex_like(forecasts, copy=False).variable
    dims = (*observations.dims, member_dim)
    shape = tuple(forecasts.sizes[dim] for dim in dims)
    if np.shape(given) != shape:
        raise ValueError(
            f"member_weights has shape {np.shape(given)}, but needs the forecasts' shape {shape}, "
            f"with the members last; or pass a DataArray with the dimension {quoted(member_dim)}"
        )
    return xr.Variable(dims, np.asarray(given))


def crps_ensemble(
    observations: Labelled,
    forecasts: Labelled,
    member_weights: Labelled | None = None,
    issorted: bool = False,
    member_dim: str = "member",
    dim: Dims = None,
    weights: Labelled | None = None,
    keep_attrs: bool = False,
) -> Any:
    """The mean CRPS of ensembles over `dim`, each scored on the members that it has.

    `issorted` has no effect. `quantscore.xarray.crps_ensemble` is the native function.
    """
    require_labels(observations=observations)
    require_members(forecasts, member_dim)
    observations, forecasts = _on_all_dimensions(observations, forecasts, member_dim)
    arguments: list[tuple[Any, list[Hashable]]] = [(observations, []), (forecasts, [member_dim])]
    if member_weights is not None:
        paired = _member_weights(member_weights, observations, forecasts, member_dim)
        arguments.append((paired, [member_dim]))
    scores = apply(_ensemble_scores, *arguments, keep_attrs=keep_attrs)
    return averaged(scores, dim, weights, keep_attrs)


def _normal_scores(y: Array, mean: Array, sd: Array) -> Array:
    if np.fmin.reduce(distinct_part(sd), axis=None, initial=1) > 0:
        return quantscore.crps_normal(y, mean, sd)
    # The original divides by sd: 0 gives NaN, and a negative one turns the score's sign.
    return np.where(sd == 0, np.nan, np.copysign(quantscore.crps_normal(y, mean, abs(sd)), sd))


def crps_gaussian(
    observations: Labelled,
    mu: Labelled | float,
    sig: Labelled | float,
    dim: Dims = None,
    weights: Labelled | None = None,
    keep_attrs: bool = False,
) -> Any:
    """The mean CRPS over `dim` of normal forecasts with mean `mu` and standard deviation `sig`.

    `quantscore.xarray.crps_normal` is the native function.
    """
    parameters = []
    for name, given in {"mu": mu, "sig": sig}.items():
        parameter: Any = xr.DataArray(given) if np.isscalar(given) else given
        require_labels(observations=observations, **{name: parameter})
        is_plain = isinstance(observations, xr.DataArray) and not parameter.dims
        if not is_plain and parameter.sizes != observations.sizes:
            observations, parameter = xr.broadcast(observations, parameter)
        parameters.append(parameter)
    arguments = ((each, []) for each in (observations, *parameters))  # type: ignore[var-annotated]
    scores = apply(_normal_scores, *arguments, keep_attrs=keep_attrs)
    return averaged(scores, dim, weights, keep_attrs)
