"""Warns where the names of dimensions say that a call does not mean what it computes."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable

import numpy as np
import xarray as xr

from quantscore._base.errors import warn
from quantscore._base.messages import quoted
from quantscore.xarray._labels import positions_of
from quantscore.xarray._leads import LEAD, START, find, find_valid_time

# The names of coordinates that tell apart quantities whose scores have different units.
_UNLIKE = {"variable", "variables", "var", "parameter", "target", "unit", "units", "scale"}


def warn_of_mispairing(
    y: xr.DataArray, forecasts: dict[str, xr.DataArray], inner: Collection[Hashable]
) -> None:
    """Warn if broadcasting would score forecasts against observations that they are not for.

    The dimensions in `inner` lie within one forecast, as its members do.
    """
    for name, forecast in forecasts.items():
        if (lead := _ignored_lead(y, forecast)) is not None and lead not in inner:
            warn(
                f"{name} has {quoted(lead)} and y does not, so the forecasts are not scored "
                f"against the observations at start + lead; pass at_valid_time(y, {name}) as y, or "
                "give y that coordinate with broadcast_like or assign_coords if it is the right one"
            )
            return
    arrays = [y, *forecasts.values()]
    for name, forecast in forecasts.items():
        theirs = [dim for dim in forecast.dims if dim not in inner and dim not in y.dims]
        ours = [
            dim
            for dim in y.dims
            if any(not any({dim, other} <= set(x.dims) for x in arrays) for other in theirs)
        ]
        if ours:
            warn(
                f"only y has {_listed(ours)} and only {name} has {_listed(theirs)}, so every "
                "forecast is scored against every observation along them; use rename if they are "
                "the same, at_valid_time for starts and leads, or broadcast_like if that is meant"
            )
            return


def _listed(dims: Iterable[Hashable]) -> str:
    return ", ".join(map(quoted, dims))


def _ignored_lead(y: xr.DataArray, forecast: xr.DataArray) -> Hashable | None:
    """Return the forecast's lead, or else its valid time, if `y` takes no account of it."""
    lead, start, valid = find(LEAD, forecast), find(START, forecast), find_valid_time(forecast)
    if lead in y.dims or not (y.dims or y.coords):
        return None
    valid_dims = set() if valid is None else set(forecast[valid].dims)
    if valid_dims and valid_dims <= set(y.dims):
        if valid in y.coords or valid in y.dims or len(valid_dims) > 1:
            return None
        # Lazy valid times are not computed, which leaves the lead to judge by.
        is_lazy = forecast[valid].chunks is not None
        if (lead is None) if is_lazy else _is_index_of(y, forecast[valid]):
            return None
    elif valid_dims - set(y.dims) - {start, valid}:
        return valid if lead is None else lead
    if lead in forecast.dims:
        is_by_valid_time = start in forecast.coords and lead in forecast[start].dims
        return None if is_by_valid_time else lead
    # One lead was selected, and what is left to pair by is the start.
    if start not in y.dims or start not in forecast.dims:
        return None
    if lead is None:
        return valid
    if "valid_time" in y.coords and y["valid_time"].dims == (start,):
        is_looked_up = y["valid_time"].chunks is None and not _is_index_of(y, y["valid_time"])
        if is_looked_up:
            return None
    leads = forecast[lead].variable
    if leads.chunks is not None:
        return None if lead in y.coords else lead
    is_known_to_y = lead in y.coords and y[lead].variable.equals(leads)  # type: ignore[no-untyped-call]
    return None if is_known_to_y or not np.any(leads.values) else lead


def _is_index_of(y: xr.DataArray, times: xr.DataArray) -> bool:
    """Return True unless `y` labels the one dimension of `times` with other times."""
    (dim,) = times.dims
    if dim not in y.coords or y[dim].dtype.kind != times.dtype.kind:
        return True
    return set(y[dim].variable.to_index()) == set(times.variable.to_index())


def warn_of_misnamed_dimension(
    thresholds: xr.DataArray, name: str, own: Hashable, members: xr.DataArray, dim: Hashable
) -> None:
    """Warn if the thresholds' `own` dimension has the labels of one that counts forecasts."""
    labels = thresholds.indexes.get(own)
    if labels is None or len(labels) < 2:
        return
    # Thresholds that are their own labels are what they seem.
    if thresholds.chunks is None and np.array_equal(np.asarray(labels), thresholds):
        return
    for other, theirs in members.indexes.items():
        is_free = other in members.dims and other != dim and other not in thresholds.dims
        if (
            is_free
            and len(theirs) == len(labels)
            and theirs.is_unique
            and (positions_of(labels, theirs) >= 0).all()
        ):
            warn(
                f"{name} has {quoted(own)}, with the labels of the forecasts' {quoted(other)}, but "
                "all its values are applied to every forecast; use rename if the two are the same"
            )


def warn_of_pooling(arrays: Iterable[xr.DataArray], apart: Collection[Hashable]) -> None:
    """Warn if a mean would run over unlike quantities. The dimensions in `apart` are not pooled."""
    for array in arrays:
        for name in dict.fromkeys([*array.dims, *array.coords]):
            if str(name).lower() not in _UNLIKE or array[name].chunks is not None:
                continue
            labels = array[name].variable
            for dim in labels.dims:
                if dim not in apart and (labels != labels.isel({dim: 0})).values.any():
                    warn(
                        f"the forecasts differ in {quoted(name)}, and one mean is taken of them "
                        f"all; add {quoted(dim)} to keep, or pass a scale along it that makes them "
                        "alike"
                    )
                    return
