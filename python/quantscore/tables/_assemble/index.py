"""Finds each forecast's row among the observations, and helps to say why one has none."""

from __future__ import annotations

from copy import copy
from functools import cached_property

import numpy as np
import polars as pl

from quantscore._base.types import Array
from quantscore.tables._assemble.keyed import Columns, row_hashes
from quantscore.tables._io import hashing
from quantscore.tables._io.hashing import Lookup
from quantscore.tables._io.keys import (
    NUMBER,
    ClassNames,
    Key,
    factorized,
    has_clear_order,
    sort_order,
)
from quantscore.tables._layouts import vocabulary

# Before the name of a column, this names its observations among the numbers of an index.
OBSERVED_IN = "observed in "
# Floats this close, relative to their size, are one key.
TOLERANCE = 1e-9


def _numbers(key: Key) -> Array:
    """Return each distinct key as a number, or NaN if it is not one."""
    numbers = key.keys.cast(pl.Float64, strict=False).to_numpy()
    return np.where(key.keys.str.contains(NUMBER).fill_null(False).to_numpy(), numbers, np.nan)


def _loose_keys(key: Key) -> pl.Series:
    """Spell each distinct key so that the case of letters and leading zeros make no difference."""
    return key.without_na.str.to_lowercase().str.replace(r"^0*([0-9]+)(\.0+)?$", "$1")


class KnownValues:
    """The distinct values of one key column of the truth, ready to be searched."""

    def __init__(self, key: Key) -> None:
        self.key = key

    @cached_property
    def find(self) -> Lookup:
        return Lookup(self.key.hashes)

    @cached_property
    def loose_hashes(self) -> Array:
        return hashing.of(_loose_keys(self.key))

    @cached_property
    def _find_loosely(self) -> Lookup:
        return Lookup(self.loose_hashes)

    @cached_property
    def _ascending(self) -> tuple[Array, pl.Series]:
        """The values that are numbers, in ascending order, and their keys."""
        numbers = _numbers(self.key)
        order = np.argsort(numbers)[: np.count_nonzero(~np.isnan(numbers))]
        return numbers[order], self.key.keys.gather(order)

    def nearest_keys(self, ours: Key) -> pl.Series:
        """Return the keys of `ours`, but the truth's for a float that differs only by rounding."""
        known, keys = self._ascending
        if not len(known):
            return ours.without_na
        numbers = _numbers(ours)
        nearest = np.searchsorted((known[1:] + known[:-1]) / 2, np.nan_to_num(numbers))
        with np.errstate(invalid="ignore"):
            is_close = np.abs(known[nearest] - numbers) <= TOLERANCE * np.abs(numbers)
            is_close &= (numbers % 1 != 0) | (known[nearest] % 1 != 0)
        return keys.gather(nearest).zip_with(pl.Series(is_close), ours.without_na)

    def other_spelling(self, ours: Key) -> tuple[str, str] | None:
        """Return one of our labels and the truth's, if they differ only in case or
        leading zeros.
        """
        theirs = self._find_loosely(hashing.of(_loose_keys(ours)))
        if (near := np.flatnonzero((theirs >= 0) & (self.find(ours.hashes) < 0))).size:
            return ours.labels[int(near[0])], self.key.labels[int(theirs[near[0]])]
        return None


class TruthIndex:
    """The observations, one per row of `columns`, ready to be looked up.

    `keys` maps each key column of the forecasts to the truth's name for it.
    """

    def __init__(self, keys: dict[str, str], columns: Columns, classes: ClassNames) -> None:
        self.keys, self.columns, self.classes = keys, columns, classes
        self.known = {ours: KnownValues(columns.keys[theirs]) for ours, theirs in keys.items()}
        self._keys = [known.key for known in self.known.values()]
        self._find = Lookup(row_hashes(self._keys, columns.height))
        self._views: dict[str | None, TruthIndex] = {}

    def of(self, observed: str | None) -> TruthIndex:
        """Return this index with the column `observed` as its "observed", and no other target."""
        if observed not in self._views:
            every, view = self.columns.numbers, copy(self)
            numbers = {x: y for x, y in every.items() if not x.startswith(OBSERVED_IN)}
            numbers |= {"observed": every[OBSERVED_IN + observed]} if observed else {}
            view.columns = self.columns._replace(numbers=numbers)
            self._views[observed] = view
        return self._views[observed]

    def rows(self, keys: list[Key]) -> Array:
        """Return the row of each forecast's observation, or −1. `keys` follow the order of
        `self.keys`.
        """
        height = len(keys[0].codes)
        rows = self._find(row_hashes(keys, height))
        if (rows < 0).any():
            pairs = zip(self.known.values(), keys, strict=True)
            nearest = [known.nearest_keys(key) for known, key in pairs]
            if not all(x.equals(key.without_na) for x, key in zip(nearest, keys, strict=True)):
                rows = np.where(rows < 0, self._find(row_hashes(keys, height, nearest)), rows)
        return rows

    @cached_property
    def _find_loosely(self) -> Lookup:
        loose = [_loose_keys(key) for key in self._keys]
        return Lookup(row_hashes(self._keys, self.columns.height, loose))

    def rows_if_spelled_alike(self, keys: list[Key]) -> Array:
        """Return the rows that `rows` would find if case and leading zeros made no difference."""
        loose = [_loose_keys(key) for key in keys]
        return self._find_loosely(row_hashes(keys, len(keys[0].codes), loose))

    @cached_property
    def time_columns(self) -> list[str]:
        """The key that dates an observation, or else a year with its month or week. It may be
        empty.
        """
        dated = [x for x in self.known if vocabulary.is_date_forecast(x)]
        dated += [x for x, known in self.known.items() if known.key.holds_dates]
        return dated[:1] or [x for x in ("year", "month", "week") if x in self.known]

    def _time_and_series(self, keys: dict[str, Key]) -> tuple[Key, Array]:
        """Combine the time columns into one key, and the other columns into a hash of
        the series.
        """
        time, *parts = (keys[name] for name in self.time_columns)
        others = [key for name, key in keys.items() if name not in self.time_columns]
        for part in parts:
            codes, distinct = factorized(
                pl.Series(100 * _numbers(time)[time.codes] + _numbers(part)[part.codes])
            )
            time = Key(codes, distinct.fill_nan(None).cast(pl.Int64, strict=False).cast(pl.String))
        return time, row_hashes(others, len(time.codes))

    @cached_property
    def _last_times(self) -> tuple[pl.Series, Lookup, Array]:
        """The sorted times, a look-up of the series, and the rank of each series' last observed
        time.
        """
        key, series = self._time_and_series({x: known.key for x, known in self.known.items()})
        times = sort_order(key.keys)
        reached = times.rank("max").fill_null(0).to_numpy()[key.codes]
        reached = np.where(np.isnan(self.columns.numbers["observed"]), 0, reached)
        codes, firsts = hashing.numbered(series)
        ends = np.zeros(len(firsts), reached.dtype)
        np.maximum.at(ends, codes, reached)
        return times.drop_nulls().sort(), Lookup(series[firsts]), ends

    def are_later(self, keys: dict[str, Key]) -> Array:
        """Mark the forecasts that are for a time after the last observation of their series.

        A series that the truth lacks is judged by the last observation of any series.
        """
        if not (self.time_columns and self.columns.height and has_clear_order(self._last_times[0])):
            return np.zeros(len(next(iter(keys.values())).codes), bool)
        (times, find_series, last), (key, hashes) = self._last_times, self._time_and_series(keys)
        ours = key.keys.cast(times.dtype, strict=False)
        is_comparable = ours.is_not_null().to_numpy() & ~key.is_missing
        if times.dtype == pl.String:
            is_comparable &= key.keys.str.contains("^[0-9]{4}").fill_null(False).to_numpy()
        earlier = times.search_sorted(ours.fill_null(strategy="zero"), "left").to_numpy()
        series = find_series(hashes)
        ends = np.where(series < 0, last.max(), last[series])
        return np.asarray(is_comparable[key.codes] & (earlier[key.codes] >= ends))

    @cached_property
    def _is_daily(self) -> bool:
        if not (self.time_columns and (key := self.known[self.time_columns[0]].key).holds_dates):
            return False
        days = key.keys.str.head(10).str.to_date(strict=False).drop_nulls().unique().sort()
        return len(days) > 2 and days.to_physical().diff().median() == 1

    def is_daily(self) -> bool:
        return self._is_daily
