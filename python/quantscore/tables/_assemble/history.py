"""The scale of each forecast, from the past of its series."""

from __future__ import annotations

import threading
from typing import Any, NamedTuple

import numpy as np
import polars as pl

import quantscore
from quantscore._base.errors import TableError
from quantscore._base.messages import Message, listed
from quantscore._base.types import Array
from quantscore.tables._assemble.join_check import telling_columns
from quantscore.tables._assemble.keyed import Columns, KeyedTable, row_hashes
from quantscore.tables._assemble.recognised import RecognisedTable
from quantscore.tables._assemble.scaling import transformed
from quantscore.tables._diagnostics import facts
from quantscore.tables._diagnostics.findings import Findings
from quantscore.tables._forecasts.identifiers import Identifiers
from quantscore.tables._forecasts.matrices import gathered
from quantscore.tables._io import hashing
from quantscore.tables._io.keys import Key, has_clear_order, sort_order
from quantscore.tables._layouts import vocabulary
from quantscore.tables._layouts.layout import one_of

_DATES = (*vocabulary.TARGET_DATES, *vocabulary.DATES, *vocabulary.STEPS)
_VALUES_AT_ONCE = 1 << 21
_READING = threading.RLock()


class _Past(NamedTuple):
    """The values in order of series and time.

    `times` are the distinct ones in order. A value's place is its series × len(times) + its time.
    """

    series_hashes: Array
    times: pl.Series
    clocks: set[Any]
    places: Array
    values: Array
    # Columns that cut a series into pieces, as a covariate would.
    needless: list[str]


def _with_gaps(places: Array, values: Array, times: int) -> tuple[Array, Array]:
    """Both, with NaN where a series skips times that others have, so that no lag is shifted."""
    series, steps = places[1:] // max(times, 1), np.diff(places)
    is_inner = series == places[:-1] // max(times, 1)
    usual = np.full(int(series.max(initial=0)) + 1, times)
    np.minimum.at(usual, series[is_inner], steps[is_inner])
    skipped = np.where(is_inner, np.round(steps / usual[series]).astype(int) - 1, 0)
    before = np.repeat(np.arange(len(skipped)), skipped)
    nth = np.arange(len(before)) - (np.cumsum(skipped) - skipped)[before] + 1
    added = places[before] + nth * usual[series[before]]
    return np.insert(places, before + 1, added), np.insert(values, before + 1, np.nan)


def _splits_series(
    columns: Columns, name: str, time: str, series: tuple[str, ...], count: int
) -> bool:
    """Whether fewer series than `count` are left without `name`, and still one value at a time."""
    rest = [columns.keys[x] for x in series if x != name]
    without = (
        row_hashes(rest, columns.height),
        row_hashes([*rest, columns.keys[time]], columns.height),
    )
    fewer, cells = (len(hashing.numbered(hashes)[1]) for hashes in without)
    return fewer < count and cells == columns.height


class History(KeyedTable):
    """Past observations. The columns that it shares with the forecasts tell the series apart."""

    _pasts: dict[tuple[str, ...], _Past] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_pasts": None}

    def _roles(self) -> tuple[str, str]:
        """The columns of the times and of the values."""
        given = self.options.observed if self.options.observed in self.columns else None
        value = self.series or one_of(given, vocabulary.IN_TRUTH, self.columns, "observed")
        time = next((name for name in _DATES if name in self.columns), None)
        if value is None or time is None:
            raise TableError(
                "`history` needs a column of dates, such as date or ds, and one of values, such as "
                "y or observed; {name} has {columns}",
                name=self.name,
                columns=listed(self.columns),
            )
        return time, value

    def _read(self, series: tuple[str, ...]) -> _Past:
        time, value = self._roles()
        columns = self.read([*series, time], [value])
        key = columns.keys[time]
        columns = columns.take(np.flatnonzero((key.hashes != 0)[key.codes]))
        key = columns.keys[time]
        if not has_clear_order(key.keys):
            raise TableError(
                "{name} has the times {labels}, whose order is not clear; use dates or numbers",
                name=self.name,
                labels=listed(key.labels, 3),
            )
        hashes = row_hashes([columns.keys[x] for x in series], columns.height)
        times, series_hashes = sort_order(key.keys), np.unique(hashes)
        ranks = times.rank("dense").to_numpy().astype(np.int64)[key.codes] - 1
        places = np.searchsorted(series_hashes, hashes) * len(times) + ranks
        order = np.argsort(places)
        if (twice := np.flatnonzero(np.diff(places[order]) == 0)).size:
            raise TableError(
                "{name} has two values for {key}; keep one, or add the column that tells them "
                "apart to the forecasts",
                name=self.name,
                key=columns.describe(int(order[twice[0]]), {x: x for x in (*series, time)}),
            )
        values = transformed(
            columns.numbers[value], self.options, lambda _: f"the history, {self.name}"
        )
        needless = [
            x for x in series if _splits_series(columns, x, time, series, len(series_hashes))
        ]
        filled = _with_gaps(places[order], values[order], len(times))
        return _Past(series_hashes, times.sort(), key.clocks, *filled, needless)

    def _past(self, series: tuple[str, ...]) -> _Past:
        with _READING:
            self._pasts = self._pasts or {}
            if series not in self._pasts:
                self._pasts[series] = self._read(series)
            return self._pasts[series]

    def _times_before(self, past: _Past, key: Key, column: str, *, inclusive: bool) -> Array:
        """For each forecast, how many of the history's times come before its own."""
        ours = key.keys.cast(past.times.dtype, strict=False)
        is_date = past.times.dtype == pl.String
        if (
            ours.has_nulls()
            or {"naive", "zoned"} <= key.clocks | past.clocks
            or (is_date and sort_order(key.keys).dtype != pl.String)
        ):
            raise TableError(
                "the times in {column!r} cannot be compared with those of {name}; give both one "
                "type and zone, and leave none empty",
                column=column,
                name=self.name,
            )
        counts = past.times.search_sorted(ours, "right" if inclusive else "left").to_numpy()
        return np.asarray(counts.astype(np.int64)[key.codes])

    def _check_series(
        self,
        identifiers: Identifiers,
        series: list[str],
        date: str | None,
        past: _Past,
        table: RecognisedTable,
    ) -> None:
        by = f"a series for each {', '.join(series)}" if series else "one series"
        table.findings.note("scales come from {name}, as {by}", name=self.name, by=by)
        for column in past.needless:
            table.findings.warn(
                "{column!r} cuts {name} into series that never overlap; if it is a covariate, "
                "drop it from `history`",
                column=column,
                name=self.name,
            )
        keys, model = [*series, *filter(None, [date])], table.layout.model
        matches = identifiers.hashes([*keys, *filter(None, [model])])
        for name in telling_columns(identifiers, keys, [model, "cutoff"]):
            table.shared_observations.add(("history", name), matches, identifiers.hashes([name]))

    def scales(self, identifiers: Identifiers, table: RecognisedTable, ends: Array | None) -> Array:
        """The naive error of each forecast's series, or NaN.

        It is that up to the forecast's `cutoff`. Without one, it is that before the first date
        which is forecast for the series anywhere: `ends` has those, if they matter.
        """
        names, roles, findings = identifiers.names, self._roles(), table.findings
        date = next((name for name in _DATES if name in names), None)
        if date is None and "cutoff" not in names:
            raise TableError(
                "`history` must end before what is forecast, but none of {columns} is a date; "
                "name it date, ds or target_end_date",
                columns=listed(names),
            )
        others = (*roles, *_DATES, "cutoff")
        series_columns = tuple(sorted(x for x in names if x in self.columns and x not in others))
        past = self._past(series_columns)
        self._check_series(identifiers, [*series_columns], date, past, table)
        hashes = row_hashes([identifiers.key(name) for name in series_columns], identifiers.height)
        series = hashing.Lookup(past.series_hashes)(hashes)
        known = np.flatnonzero(series >= 0)
        limits = np.full(identifiers.height, len(past.times))
        if date is not None:
            limits = self._times_before(past, identifiers.key(date), date, inclusive=False)
        if "cutoff" in names:
            cutoffs = self._times_before(past, identifiers.key("cutoff"), "cutoff", inclusive=True)
            limits = np.minimum(limits, cutoffs)
        elif ends is not None:
            limits = ends[series]
        series, limits = series[known], limits[known]
        starts = np.searchsorted(past.places, series * len(past.times))
        stops = np.searchsorted(past.places, series * len(past.times) + limits)
        if "cutoff" not in names and ends is None:
            overlap = stops < np.searchsorted(past.places, (series + 1) * len(past.times))
            if overlap.any():
                counts = np.full(len(past.series_hashes), len(past.times), np.int64)
                np.minimum.at(counts, series[overlap], limits[overlap])
                findings.record(facts.HistoryEnds(counts.tobytes()))
        scales = np.full(identifiers.height, np.nan)
        scales[known] = self._naive_errors(past.values, starts, stops - starts)
        if (lacking := np.flatnonzero(np.isnan(scales))).size:
            detail = Message(
                "one is {forecast}. Add its past to {name}, or leave it out with `where`",
                forecast=identifiers.describe(int(lacking[0])),
                name=self.name,
            )
            findings.leave_out(len(lacking), "forecasts with too little history", detail, warn=True)
        return scales

    def _naive_errors(self, values: Array, starts: Array, lengths: Array) -> Array:
        """The scale of each stretch of `values`. Many forecasts have the same one."""
        season = self.options.season or 1
        codes, firsts = hashing.numbered(starts * (len(values) + 1) + lengths)
        starts, lengths, errors = starts[firsts], lengths[firsts], np.full(len(firsts), np.nan)
        for length in np.unique(lengths[lengths > season]).tolist():
            alike, step = np.flatnonzero(lengths == length), max(1, _VALUES_AT_ONCE // length)
            for some in np.split(alike, range(step, len(alike), step)):
                stretches = gathered(values, starts[some], length)
                errors[some] = quantscore.naive_scale(stretches, season=season)
        return np.asarray(errors[codes])


def ends_if_overlapping(findings: Findings) -> Array | None:
    """Return where each series' history must end, or None if all of it precedes the forecasts."""
    ends = [np.frombuffer(x.counts, np.int64) for x in findings.facts(facts.HistoryEnds)]
    return np.min(ends, axis=0) if ends else None
