"""Finds a forecast's start, lead and valid time among its coordinates, and adds leads to starts."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from quantscore._base.messages import abridged, quoted
from quantscore._base.types import Array
from quantscore.xarray._labels import holds_dates


class Role(NamedTuple):
    """How to know a coordinate: by CF's `standard_name`, or else by its usual names in order."""

    standard_name: str
    names: tuple[str, ...]


START = Role("forecast_reference_time", ("init", "init_time", "forecast_reference_time", "time"))
LEAD = Role(
    "forecast_period",
    ("lead", "lead_time", "step", "prediction_timedelta", "leadtime", "forecast_period", "horizon"),
)
TIME = Role("time", ("time", "valid_time"))

_SECONDS_IN = {"second": 1, "minute": 60, "hour": 3600, "day": 86_400}
_SECONDS_IN |= {"pentad": 5 * 86_400, "week": 7 * 86_400}
_MONTHS_IN = {"month": 1, "season": 3, "year": 12}
_ABBREVIATIONS = {"s": "second", "sec": "second", "min": "minute", "h": "hour", "hr": "hour"}
_ABBREVIATIONS |= {"d": "day", "yr": "year"}


def find(role: Role, data: xr.DataArray | xr.Dataset) -> Hashable | None:
    """Return the name of the dimension or coordinate that has `role`. Dimensions come first."""
    standard = [
        name
        for name, coordinate in data.coords.variables.items()
        if coordinate.attrs.get("standard_name") == role.standard_name
    ]
    names = [*standard, *role.names]
    if role is START and "time" not in standard:
        # `time` is the start only for want of a better name, even if that names no dimension.
        if any(name in data.coords for name in names[:-1]):
            names.pop()
    elif role is LEAD:
        names += [dim for dim in data.dims if dim in data.coords and data[dim].dtype.kind == "m"]
    dims = [name for name in names if name in data.dims]
    return next(iter(dims or [name for name in names if name in data.coords]), None)


def find_valid_time(forecast: xr.DataArray | xr.Dataset) -> Hashable | None:
    """Return the name of the coordinate that says what time each forecast is for, if any does."""
    if "valid_time" in forecast.coords:
        return "valid_time"
    start, lead = find(START, forecast), find(LEAD, forecast)
    for name, coordinate in forecast.coords.variables.items():
        is_time = name == "time" or coordinate.attrs.get("standard_name") == TIME.standard_name
        if is_time and coordinate.ndim and (name != start or lead in coordinate.dims):
            return name
    return None


def _unit_of(coordinate: xr.DataArray) -> str:
    """Return the coordinate's `units` as a singular word such as "day", or "" if it has none."""
    unit = str(coordinate.attrs.get("units", "")).strip().lower()
    unit = unit.removesuffix("s") or unit
    return _ABBREVIATIONS.get(unit, unit)


def valid_times(start: xr.DataArray, lead: xr.DataArray) -> xr.Variable:
    """Return start + lead, on the dimensions of both."""
    sizes = {**start.sizes, **lead.sizes}
    starts, leads = _repeated(start, sizes), _repeated(lead, sizes)
    if lead.dtype.kind not in "fium":
        raise TypeError(
            f"the lead {quoted(lead.name)} must hold timedeltas or numbers; got {lead.dtype}"
        )
    unit = _unit_of(lead)
    if not holds_dates(starts):
        _check_numbers(start, lead)
        times = starts + leads
    elif lead.dtype.kind == "m":
        times = _plus_time(starts, leads)
    elif unit in _SECONDS_IN:
        times = _plus_time(starts, _timedeltas(leads, _SECONDS_IN[unit]))
    elif unit in _MONTHS_IN:
        times = _plus_months(starts, leads * np.float64(_MONTHS_IN[unit]), lead.name)
    else:
        raise ValueError(
            f"the starts are dates, so the lead {quoted(lead.name)} needs units such as 'hours', "
            f"'days' or 'months', but has {quoted(lead.attrs['units']) if unit else 'none'}; set "
            f"forecast[{quoted(lead.name)}].attrs['units']"
        )
    return xr.Variable(list(sizes), times.reshape(tuple(sizes.values())))


def _repeated(coordinate: xr.DataArray, sizes: dict[Hashable, int]) -> Array:
    """Return the coordinate's value for each cell of the dimensions in `sizes`, in C order."""
    # By way of pandas, since `values` alone would lose a time zone.
    values = coordinate.to_index() if hasattr(coordinate.dtype, "tz") else coordinate.values
    variable = xr.Variable(coordinate.dims, np.arange(coordinate.size).reshape(coordinate.shape))
    return np.asarray(values).ravel()[variable.set_dims(sizes).values.ravel()]  # type: ignore[no-untyped-call]


def _check_numbers(start: xr.DataArray, lead: xr.DataArray) -> None:
    """Raise unless starts that are not dates can be added to the leads as they are."""
    if start.dtype.kind not in "fiu" or lead.dtype.kind == "m" or " since " in _unit_of(start):
        raise TypeError(
            f"the start {quoted(start.name)} holds {start.dtype}, to which the lead "
            f"{quoted(lead.name)} cannot be added; make the starts dates, with xarray.decode_cf or "
            "pandas.to_datetime"
        )
    if len({_unit_of(start), _unit_of(lead)} - {""}) > 1:
        raise ValueError(
            f"the start {quoted(start.name)} is in {abridged(start.attrs['units'])} and the lead "
            f"{quoted(lead.name)} in {abridged(lead.attrs['units'])}; convert one, or make the "
            "starts dates"
        )


def _timedeltas(leads: Array, seconds_per_unit: int) -> Array:
    seconds = leads.astype(np.float64) * seconds_per_unit
    if leads.dtype.kind == "f":
        # An hour stored as 1/24 of a day is a whole number of minutes but for rounding.
        whole = np.round(seconds / 60) * 60
        is_whole = np.abs(seconds - whole) <= 2 * np.finfo(leads.dtype).eps * np.abs(seconds)
        seconds = np.where(is_whole, whole, seconds)
    return pd.to_timedelta(np.round(seconds * 1e6), unit="us").as_unit("us").to_numpy()


def _plus_time(starts: Array, leads: Array) -> Array:
    if starts.dtype.kind == "M":
        return np.asarray(starts + leads)
    steps = leads.astype("m8[us]").tolist()  # cftime adds only Python's timedeltas.
    return np.array(
        [None if step is None else start + step for start, step in zip(starts, steps, strict=True)]
    )


def _last_day(date: Any) -> int:
    """Return the length of the month of a pandas or cftime date, which spell it differently."""
    return int(date.days_in_month if isinstance(date, pd.Timestamp) else date.daysinmonth)


def _plus_months(starts: Array, months: Array, name: Hashable) -> Array:
    if (fractions := months[months % 1 != 0]).size:
        raise ValueError(
            f"the lead {quoted(name)} has {fractions[0]:g} months, but months differ in length; "
            "make the leads whole, so that 0 is the month of the start"
        )
    dates: list[Any] = list(pd.Index(starts))
    at_month_ends = all(pd.isna(date) or date.day == _last_day(date) for date in dates)

    def later(date: Any, count: int) -> Any:
        if pd.isna(date):
            return date
        years, month = divmod(date.month - 1 + count, 12)
        first = date.replace(year=date.year + years, month=month + 1, day=1)
        last_day = _last_day(first)
        return first.replace(day=last_day if at_month_ends else min(date.day, last_day))

    return np.asarray(pd.Index(list(map(later, dates, months.astype(int).tolist()))))
