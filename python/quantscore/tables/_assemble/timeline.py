"""Turns the labels of a column of times into values that can be subtracted."""

from __future__ import annotations

import numpy as np
import polars as pl

from quantscore._base.types import Array
from quantscore.tables._io.keys import Key

_YEAR_AND_PART = r"^(?<year>(?:1[89]|2[01])[0-9]{2})[-/_ ]?(?<unit>[QWMqwm]?)(?<part>[0-9]{1,3})$"


def timeline(key: Key, codes: Array, bounds: Array) -> Array:
    """Return the time of each row as a datetime64, or as a number.

    `codes` has each row's label in `key`, and series i has the rows `bounds[i]:bounds[i + 1]`, in
    order of time. The column's format is judged as a whole, and all else series by series.
    """
    if key.holds_dates:
        return _datetimes(key, codes, bounds)
    days = key.keys.str.to_date("%Y%m%d", strict=False)
    if key.keys.str.contains("^[12][0-9]{7}$").all() and not days.has_nulls():
        return days.to_numpy()[codes]
    if (periods := _periods(key.keys, codes, bounds)) is not None:
        return periods
    numbers = key.keys.cast(pl.Float64, strict=False)
    numbers = key.keys.rank("dense").cast(pl.Float64) if numbers.has_nulls() else numbers
    return numbers.to_numpy()[codes]


def is_evenly_spaced(key: Key) -> bool:
    """Return True if the labels of `key` are dates or times with no zone, at equal intervals."""
    if not key.holds_dates or "zoned" in key.clocks:
        return False
    count = len(key.keys)
    times = np.sort(_datetimes(key, np.arange(count), np.array([0, count])))
    return len(np.unique(np.diff(times.view(np.int64)))) <= 1


def _greatest_of_series(values: Array, bounds: Array) -> Array:
    return np.repeat(np.maximum.reduceat(values, bounds[:-1]), np.diff(bounds))


def _datetimes(key: Key, codes: Array, bounds: Array) -> Array:
    """Return local times for a series that is always at one time of day, and UTC for any other.

    Weekends follow the local clock, but by that an hour comes twice when the clocks go back.
    """
    local, instants = (
        texts.str.extract(r"^(.{10}( [0-9:.]{5,15})?)").to_numpy().astype("M8[us]")
        for texts in (key.local, key.keys)
    )
    if (local == instants).all():
        return local[codes]
    time_of_day = (local - local.astype("M8[D]"))[codes]
    varies = _greatest_of_series(time_of_day != _greatest_of_series(time_of_day, bounds), bounds)
    return np.where(varies, instants[codes], local[codes])


def _periods(labels: pl.Series, codes: Array, bounds: Array) -> Array | None:
    """Number periods such as 2024Q1, 2024-01 or 202452 so that years join up, or return None."""
    years, units, parts = labels.str.extract_groups(_YEAR_AND_PART).struct.unnest()
    if years.has_nulls() or not len(codes):
        return None
    year, part = (x.cast(pl.Int64).to_numpy()[codes] for x in (years, parts))
    unit, digits = units[0].upper(), len(parts[0])
    per_year: Array | int = {"Q": 4, "M": 12, "W": 52}.get(unit) or [4, 52, 365][digits - 1]
    if part.min() < 1 or part.max() > per_year + 1:
        return None
    if not unit and digits == 2:
        per_year = np.where(_greatest_of_series(part, bounds) <= 12, 12, 52)
    # A year has a week 53, or a day 366, if the series has a value for it.
    is_extra = part > per_year
    return np.asarray(year * per_year + part + np.cumsum(is_extra) - is_extra)
