"""Turns the labels of a column of times into values that can be subtracted."""

from __future__ import annotations

import numpy as np
import polars as pl

from quantscore._base.types import Array
from quantscore.tables._io.keys import Key

_YEAR_AND_PART = r"^(?<year>(?:1[89]|2[01])[0-9]{2})[-/_ ]?(?<unit>[QWMqwm]?)(?<part>[0-9]{1,3})$"


def timeline(key: Key) -> Array:
    """Return each distinct time of `key` as a datetime64 on the local clock, or as a number.

    The labels must have a clear order. Periods such as 2024Q1, 2024-01 or 202452 are numbered so
    that the first of a year follows the last of the year before.
    """
    if key.holds_dates:
        return _datetimes(key)
    days = key.keys.str.to_date("%Y%m%d", strict=False)
    if key.keys.str.contains("^[12][0-9]{7}$").all() and not days.has_nulls():
        return days.to_numpy()
    if (periods := _periods(key.keys)) is not None:
        return periods
    numbers = key.keys.cast(pl.Float64, strict=False)
    return (key.keys.rank("dense").cast(pl.Float64) if numbers.has_nulls() else numbers).to_numpy()


def _datetimes(key: Key) -> Array:
    def parsed(texts: pl.Series) -> Array:
        return texts.str.extract(r"^(.{10}( [0-9:.]{5,15})?)").to_numpy().astype("M8[us]")

    local, instants = parsed(key.local), parsed(key.keys)
    # When the clocks go back an hour comes twice, so times within a day are counted in UTC.
    is_daily = len(np.unique(local - local.astype("M8[D]"))) == 1
    return local if is_daily else instants


def _periods(labels: pl.Series) -> Array | None:
    """Number quarters, months, weeks or days of the year, or return None for other labels."""
    years, units, parts = labels.str.extract_groups(_YEAR_AND_PART).struct.unnest()
    if years.has_nulls() or not len(years):
        return None
    year, part = years.cast(pl.Int64).to_numpy(), parts.cast(pl.Int64).to_numpy()
    unit, digits = units[0].upper(), len(parts[0])
    per_year = {"Q": 4, "M": 12, "W": 52}.get(unit) or [4, 12 if part.max() <= 12 else 52, 365][
        digits - 1
    ]
    if part.min() < 1 or part.max() > per_year + 1:
        return None
    # A year has a week 53, or a day 366, if the labels say so.
    lengths = np.full(np.ptp(year) + 1, per_year)
    np.maximum.at(lengths, year - year.min(), part)
    return np.asarray((np.cumsum(lengths) - lengths)[year - year.min()] + part)
