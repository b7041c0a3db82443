"""The values of a history table, arranged series by series and in order of time."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import polars as pl

from quantscore._base.errors import TableError
from quantscore._base.messages import listed
from quantscore._base.types import Array, Floats
from quantscore._engine import series as quick
from quantscore._input.calendars import calendar_positions
from quantscore.tables._assemble.index import KnownValues
from quantscore.tables._assemble.keyed import Columns, row_hashes
from quantscore.tables._assemble.timeline import timeline
from quantscore.tables._diagnostics.findings import Findings
from quantscore.tables._io import hashing
from quantscore.tables._io.keys import Key, has_clear_order, sort_order

# A long series with fewer of its dates one step apart than this share has no regular calendar.
_LEAST_REGULAR_SHARE = 0.1
_LONG_SERIES = 20
_SERIES_NAMES = ("id", "unique_id", "item_id", "series_id", "series", "location")


class Past:
    """A history in memory. Series i has the values from `bounds[i]` to `bounds[i + 1]`.

    The key columns `series` tell the series apart, and `time` dates the `values`. `findings` has
    the warnings about the history itself, and `name` is what they call it.
    """

    def __init__(
        self, columns: Columns, series: tuple[str, ...], time: str, values: Floats, name: str
    ) -> None:
        self._columns, self._series, self._time, self._name = columns, series, time, name
        self.findings, dates = Findings(), columns.keys[time]
        if not has_clear_order(dates.keys):
            raise TableError(
                "{name} has the times {labels}, whose order is not clear; use dates or numbers",
                name=name,
                labels=listed(dates.labels, 3),
            )
        times = sort_order(dates.keys)
        self._times, self._time_zones = times.sort(), dates.clocks
        ranks = (times.rank("min").to_numpy().astype(np.int64) - 1)[dates.codes]
        keys = [columns.keys[x] for x in series]
        rows = quick.segments([x.codes for x in keys] or [np.zeros(columns.height, np.uint8)])
        self._rows = rows = quick.in_time_order(rows, ranks)
        self.bounds, self._ranks = rows.bounds, rows.arranged(ranks)
        self._refuse_repeats()
        heads = [Key(x.codes[rows.first_rows], x.labels, x.keys) for x in keys]
        self._hashes = row_hashes(heads, len(rows.first_rows))
        self._heads, self.find_series = heads, hashing.Lookup(self._hashes)
        self._positions = calendar_positions(
            rows.arranged(timeline(dates)[dates.codes]), self.bounds
        )
        self._values = self._without_infinities(rows.arranged(values))
        self._warn_of_covariates()
        self._warn_of_irregular_dates()

    def _describe(self, place: int) -> str:
        row = place if self._rows.order is None else int(self._rows.order[place])
        return self._columns.describe(row, {x: x for x in (*self._series, self._time)})

    def _refuse_repeats(self) -> None:
        is_repeat = self._ranks[1:] == self._ranks[:-1]
        is_repeat[self.bounds[1:-1] - 1] = False
        if is_repeat.any():
            raise TableError(
                "{name} has two values for {key}; keep one, or add the column that tells them "
                "apart to the forecasts",
                name=self._name,
                key=self._describe(int(is_repeat.argmax())),
            )

    def _without_infinities(self, values: Floats) -> Floats:
        """Skip infinite values, any one of which would make every scaled score of its series 0."""
        if not (is_infinite := np.isinf(values)).any():
            return values
        self.findings.warn(
            "{name} has an infinite value for {key}, which is skipped like a missing one; mend it, "
            "or leave it empty",
            name=self._name,
            key=self._describe(int(is_infinite.argmax())),
        )
        return np.where(is_infinite, np.nan, values)

    def _is_covariate(self, name: str) -> bool:
        """Return True if column `name` looks like a covariate.

        Without it the history has fewer series, and those are regular: they still have one value
        per date, and most of their dates are one step apart.
        """
        others = [x for column, x in zip(self._series, self._heads, strict=True) if column != name]
        codes, firsts = hashing.numbered(row_hashes(others, len(self._hashes)))
        is_too_long = len(firsts) * len(self._times) < len(self._ranks)
        if name in _SERIES_NAMES or len(firsts) == len(codes) or is_too_long:
            return False
        merged, dates = np.repeat(codes, np.diff(self.bounds)), self._columns.keys[self._time]
        times = self._rows.arranged(timeline(dates)[dates.codes]).astype(np.float64)
        order = np.lexsort((times, merged))
        intervals = np.diff(times[order])[np.diff(merged[order]) == 0]
        return bool(intervals.min() > 0 and np.mean(intervals < 1.2 * intervals.min()) > 0.6)

    def _warn_of_covariates(self) -> None:
        for column in filter(self._is_covariate, self._series):
            self.findings.warn(
                "{column!r} cuts {name} into series that never overlap; if it is a covariate, "
                "drop it from `history`",
                column=column,
                name=self._name,
            )

    def _warn_of_irregular_dates(self) -> None:
        """Warn of a series whose step was set by a stray date, so that nearly all of it is gaps."""
        if self._positions is None:
            return
        is_next = np.diff(self._positions, prepend=0) == 1
        is_next[self.bounds[:-1]] = False
        counts, lengths = np.add.reduceat(is_next, self.bounds[:-1]), np.diff(self.bounds)
        if (is_odd := (lengths >= _LONG_SERIES) & (counts < _LEAST_REGULAR_SHARE * lengths)).any():
            start = int(self.bounds[is_odd.argmax()])
            self.findings.warn(
                "in {name}, {key} is closer to the date before it than most dates of its series "
                "are, so the scale rests on few pairs; give the series one value per step",
                name=self._name,
                key=self._describe(start + int(is_next[start:].argmax())),
            )

    @cached_property
    def _lookalikes(self) -> dict[str, Key]:
        """For each series column, the labels that differ from another only in case or zeros."""
        found = {}
        for name, key in zip(self._series, self._heads, strict=True):
            codes = hashing.numbered(KnownValues(key).loose_hashes)[0]
            if (alike := np.flatnonzero(np.bincount(codes)[codes] > 1)).size:
                found[name] = Key(np.arange(len(alike)), key.labels[alike], key.keys[alike])
        return found

    def other_spelling(self, column: str, ours: Key, *, is_lacking: bool) -> tuple[str, str] | None:
        """Return a label that only the history has, and the forecasts' spelling of it, if any.

        Unless some forecast `is_lacking` its series, only labels with a lookalike need checking.
        """
        theirs = self._columns.keys[column] if is_lacking else self._lookalikes.get(column)
        return None if theirs is None else KnownValues(ours).other_spelling(theirs)

    def times_before(self, key: Key, column: str, *, inclusive: bool) -> Array:
        """Count, for each forecast, the history's distinct times that come before its own."""
        ours = key.keys.cast(self._times.dtype, strict=False)
        if (
            ours.has_nulls()
            or {"naive", "zoned"} <= key.clocks | self._time_zones
            or (self._times.dtype == pl.String and sort_order(key.keys).dtype != pl.String)
        ):
            raise TableError(
                "the times in {column!r} cannot be compared with those of {name}; give both one "
                "type and zone, and leave none empty",
                column=column,
                name=self._name,
            )
        counts = self._times.search_sorted(ours, "right" if inclusive else "left").to_numpy()
        return np.asarray(counts.astype(np.int64)[key.codes])

    def lengths_before(self, series: Array, times: Array) -> Array:
        """Count the values of each of `series` that lie within the history's first `times`."""
        starts, stops = self.bounds[series], self.bounds[series + 1]
        return quick.count_up_to(self._ranks, starts, stops, times - 1)

    def naive_errors(self, series: Array, lengths: Array, season: int) -> Floats:
        """Return the seasonal naive error of the first `lengths` values of each of `series`."""
        stretches = self.bounds[series], self.bounds[series] + lengths
        return quick.naive_error_sums(
            self._values, *stretches, season, positions=self._positions
        ).means
