"""Looks up the observation that each forecast of a hindcast is for."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from quantscore._base.messages import abridged, quoted
from quantscore._base.types import Array
from quantscore.xarray._datasets import AnyLabelled, Labelled
from quantscore.xarray._labels import holds_dates, positions_of
from quantscore.xarray._leads import LEAD, START, TIME, Role, find, find_valid_time, valid_times


def at_valid_time(
    observed: Labelled,
    forecast: AnyLabelled,
    *,
    start: Hashable | None = None,
    lead: Hashable | None = None,
    time: Hashable | None = None,
) -> Labelled:
    """The observations on the forecast's start and lead: those at start + lead, or else NaN.

    A `valid_time` coordinate of the forecast gives the times, unless `start` or `lead` is named.
    Otherwise these are found by CF's `standard_name` or by their usual names.

    Parameters
    ----------
    observed : DataArray or Dataset
        The observations, along a dimension of time.
    forecast : DataArray or Dataset
        The forecasts. Only their coordinates are read.
    start : hashable, optional
        The forecast's coordinate of starts, usually "init", "init_time" or "time".
    lead : hashable, optional
        Its coordinate of leads, usually "lead", "lead_time", "step" or "prediction_timedelta". They
        are timedeltas, numbers with `units`, or plain numbers if the starts are numbers too.
    time : hashable, optional
        The observations' dimension of time.

    Returns
    -------
    DataArray or Dataset
        `observed` with the start and lead in place of time, and a coordinate of the valid times.
        It is lazy if either argument is backed by Dask.

    Examples
    --------
    >>> observed = xr.DataArray([10, 11, 12], {"time": [2000, 2001, 2002]})
    >>> forecast = xr.DataArray(np.zeros((2, 2)), {"init": [2000, 2001], "lead": [1, 2]})
    >>> at_valid_time(observed, forecast).values
    array([[11., 12.],
           [12., nan]])
    """
    for name, data in {"observed": observed, "forecast": forecast}.items():
        if not isinstance(data, (xr.DataArray, xr.Dataset)):
            raise TypeError(f"{name} must be a DataArray or a Dataset; got {type(data).__name__}")
    valid_name, valid = _valid_times_of(forecast, start, lead)
    time = _time_of(observed, time)
    (time_dim,) = observed[time].dims
    if shared := set(valid.dims) & set(observed.dims) - {time_dim}:
        raise ValueError(
            f"observed has the forecast's dimension {quoted(shared.pop())} already; "
            "score it as it is"
        )
    positions = _positions(valid, observed[time])
    coords = _coords_within(forecast, valid.dims)
    # The observations' own start or lead, as GRIB files record them, would contradict the result.
    replaced = {*coords, valid_name, find(LEAD, observed)}
    bare = observed.drop_vars(
        [
            name
            for name, each in observed.coords.items()
            if time_dim in each.dims or name in replaced
        ]
    )
    chunks = _chunks_of(forecast)

    def looked_up(array: xr.DataArray) -> xr.DataArray:
        if time_dim not in array.dims:
            return array
        variable = _taken(array.variable, time_dim, positions, chunks)
        return xr.DataArray(variable, array.coords, name=array.name, attrs=array.attrs)

    result: Any = (
        bare.map(looked_up, keep_attrs=True) if isinstance(bare, xr.Dataset) else looked_up(bare)
    )
    result = result.assign_coords(coords)
    labelled: Labelled = result if valid_name in coords else result.assign_coords(valid_time=valid)
    return labelled


def _named(
    keyword: str, given: Hashable | None, role: Role, data: AnyLabelled, argument: str
) -> xr.DataArray:
    """Return the coordinate that the user named with `keyword`, or else the one that has `role`."""
    name = find(role, data) if given is None else given
    if name is None or name not in data.coords:
        wanted = f"that is known as the {keyword}" if name is None else repr(name)
        raise ValueError(
            f"{argument} has no coordinate {wanted}; pass {keyword}= one of {list(data.coords)}, "
            "or add it with assign_coords"
        )
    return data[name]


def _valid_times_of(
    forecast: AnyLabelled, start: Hashable | None, lead: Hashable | None
) -> tuple[Hashable, xr.Variable]:
    """Return the name for the coordinate of valid times, and those times."""
    name = find_valid_time(forecast)
    if name is not None and start is None and lead is None:
        return name, forecast[name].variable.compute()
    starts = _named("start", start, START, forecast, "forecast")
    return "valid_time", valid_times(starts, _named("lead", lead, LEAD, forecast, "forecast"))


def _time_of(observed: AnyLabelled, time: Hashable | None) -> Hashable:
    if time is None and find(TIME, observed) not in observed.dims:
        dated = [dim for dim, labels in observed.indexes.items() if holds_dates(labels)]
        time = dated[0] if len(dated) == 1 else None
    coordinate = _named("time", time, TIME, observed, "observed")
    if coordinate.ndim != 1:
        raise ValueError(
            f"the times of observed must lie along one dimension, but {quoted(coordinate.name)} "
            f"has {abridged(coordinate.dims)}; pass the observations as a series, or name another "
            "with time="
        )
    return coordinate.name


def _positions(valid: xr.Variable, observed_times: xr.DataArray) -> xr.Variable:
    """Return where each valid time is among the observations' times, or −1."""
    times = pd.Index(observed_times.variable.to_index())
    if isinstance(times, pd.PeriodIndex):
        raise TypeError("the times of observed are periods; make them dates with to_timestamp")
    wanted = pd.Index(valid.to_index() if valid.ndim == 1 else valid.values.ravel())
    usable = np.flatnonzero(times.notna() & ~times.duplicated())
    found = positions_of(wanted, times[usable])
    if (found < 0).all():
        raise ValueError(_why_nothing_matches(wanted.dropna(), times[usable]))
    positions = np.where(found < 0, -1, usable[found])
    if (is_repeated := times.duplicated(keep=False)[positions] & (found >= 0)).any():
        raise ValueError(
            f"observed has the time {wanted[is_repeated][0]} more than once; keep one, as with "
            f"drop_duplicates({quoted(observed_times.dims[0])})"
        )
    return xr.Variable(valid.dims, positions.reshape(valid.shape))


def _why_nothing_matches(wanted: pd.Index[Any], times: pd.Index[Any]) -> str:
    if wanted.empty or times.empty:
        return f"{'forecast' if wanted.empty else 'observed'} has no times"
    # Texts sort as dates do, and compare across calendars and zones.
    ordered = times.sort_values()
    after = ordered.map(str).searchsorted(str(wanted[0])) if holds_dates(times) else 0
    return (
        f"no forecast is for a time that observed has: the first is for {wanted[0]}, while "
        f"observed runs from {ordered[0]} to {ordered[-1]}, with times such as "
        f"{ordered[min(int(after), len(ordered) - 1)]}; if the leads mark the middle or end of a "
        "period, shift them with assign_coords to where the observations are stamped"
    )


def _coords_within(forecast: AnyLabelled, dims: tuple[Hashable, ...]) -> xr.Coordinates:
    """Return the forecast's coordinates along `dims`, and any scalar start or lead."""
    scalars = {find(START, forecast), find(LEAD, forecast), find_valid_time(forecast)}
    coords = forecast.coords.to_dataset()
    others = [
        name
        for name, each in coords.variables.items()
        if not (set(each.dims) <= set(dims) and (each.ndim or name in scalars))
    ]
    return coords.drop_vars(others).coords


def _chunks_of(forecast: AnyLabelled) -> dict[Hashable, tuple[int, ...]]:
    arrays = forecast.data_vars.values() if isinstance(forecast, xr.Dataset) else [forecast]
    return {dim: sizes for array in arrays for dim, sizes in array.variable.chunksizes.items()}


def _taken(
    variable: xr.Variable,
    time: Hashable,
    positions: xr.Variable,
    chunks: dict[Hashable, tuple[int, ...]],
) -> xr.Variable:
    """Return the values at `positions` along `time`, and NaN at −1. `chunks` are the forecast's."""
    flat: Array = positions.values.ravel()
    if chunks and variable.chunks is None:
        # Every lead repeats the observations, so the result may not fit in memory as they do.
        variable = variable.chunk({time: "auto"})
    axis = variable.get_axis_num(time)
    if variable.chunks is None:
        data = variable.isel({time: np.maximum(flat, 0)}).data
    else:
        data = _taken_lazily(variable.data, axis, positions, chunks)
    before, after = slice(axis), slice(axis + 1, None)
    taken = xr.Variable(
        (*variable.dims[before], *positions.dims, *variable.dims[after]),
        data.reshape((*variable.shape[before], *positions.shape, *variable.shape[after])),
    )
    if (flat >= 0).all():
        return taken
    taken = taken.astype(float) if taken.dtype.kind in "biu" else taken
    return taken.where(positions >= 0)  # type: ignore[no-any-return, no-untyped-call]


def _taken_lazily(
    data: Any, axis: int, positions: xr.Variable, chunks: dict[Hashable, tuple[int, ...]]
) -> Any:
    """Take `positions` along one axis, in chunks of whole starts that reshape without a shuffle."""
    per_start = math.prod(positions.shape[1:])
    starts_per_chunk = max(1, data.chunksize[axis] // per_start)
    if positions.ndim and positions.dims[0] in chunks:
        starts_per_chunk = min(starts_per_chunk, max(chunks[positions.dims[0]]))
    taken = data[(*[slice(None)] * axis, np.maximum(positions.values.ravel(), 0))]
    return taken.rechunk({axis: starts_per_chunk * per_start})
