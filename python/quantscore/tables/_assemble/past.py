"""Arranges the values of a history table series by series, and in order of time.

`History` is the table as it was given, and reads a `Past` for each way to cut it into series.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
import polars as pl

from quantscore._base.errors import TableError
from quantscore._base.messages import listed
from quantscore._base.types import Array, Floats
from quantscore._engine.series import count_up_to, in_time_order, naive_error_sums, segments
from quantscore._input.calendars import calendar_positions
from quantscore.tables._assemble.index import KnownValues
from quantscore.tables._assemble.keyed import Columns, row_hashes
from quantscore.tables._assemble.timeline import is_evenly_spaced, timeline
from quantscore.tables._diagnostics.findings import Findings
from quantscore.tables._io import hashing
from quantscore.tables._io.keys import Key, has_clear_order, sort_order

# A series of this many dates is warned of if less than this share of them are one step apart.
_LONG_SERIES, _LEAST_REGULAR_SHARE = 20, 0.1
# Months and working days are not all equal, so a regular series only has most of its intervals
# near the shortest.
_NEAR, _MOST = 1.2, 0.6
# Columns with these names are never taken for covariates.
_SERIES_NAMES = ("id", "unique_id", "item_id", "series_id", "series", "location")


class Past:
    """A history in memory. Series i has the values from `bounds[i]` to `bounds[i + 1]`.

    The columns `series` tell the series apart, and `time` dates the `values`. `find_series` looks
    up a series' number by the hash of its keys. `findings` has the warnings about the history
    itself, and `name` is what they call it.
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
        rows = segments([x.codes for x in keys] or [np.zeros(columns.height, np.uint8)])
        self._rows = rows = in_time_order(rows, ranks)
        self.bounds, self._ranks = rows.bounds, rows.arranged(ranks)
        self._refuse_repeats()
        series_keys = [Key(x.codes[rows.first_rows], x.labels, x.keys) for x in keys]
        self._hashes = row_hashes(series_keys, len(rows.first_rows))
        self._series_keys, self.find_series = series_keys, hashing.Lookup(self._hashes)
        # Each value's step in its series' calendar, or None if no series skips one.
        self._steps = self._calendar_positions()
        self._values = self._without_infinities(rows.arranged(values))
        self._last_errors: tuple[tuple[bytes, bytes, int], Floats] | None = None
        self._warn_of_covariates()
        self._warn_of_irregular_dates()

    def _calendar_positions(self) -> Array | None:
        # The usual history shows that it has no gap by the ends of its series alone.
        spans = self._ranks[self.bounds[1:] - 1] - self._ranks[self.bounds[:-1]] + 1
        is_unbroken = len(spans) > 0 and (spans == np.diff(self.bounds)).all()
        if is_unbroken and is_evenly_spaced(self._columns.keys[self._time]):
            return None
        return calendar_positions(self._timeline(), self.bounds)

    def _timeline(self) -> Array:
        dates = self._columns.keys[self._time]
        return timeline(dates, self._rows.arranged(dates.codes), self.bounds)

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
        others = [
            x for column, x in zip(self._series, self._series_keys, strict=True) if column != name
        ]
        codes, firsts = hashing.numbered(row_hashes(others, len(self._hashes)))
        must_share_dates = len(firsts) * len(self._times) < len(self._ranks)
        if name in _SERIES_NAMES or len(firsts) == len(codes) or must_share_dates:
            return False
        merged, times = np.repeat(codes, np.diff(self.bounds)), self._timeline().astype(np.float64)
        order = np.lexsort((times, merged))
        intervals = np.diff(times[order])[np.diff(merged[order]) == 0]
        return bool(intervals.min() > 0 and np.mean(intervals < _NEAR * intervals.min()) > _MOST)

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
        if self._steps is None:
            return
        is_next = np.diff(self._steps, prepend=0) == 1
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
        for name, key in zip(self._series, self._series_keys, strict=True):
            codes = hashing.numbered(KnownValues(key).loose_hashes)[0]
            if (alike := np.flatnonzero(np.bincount(codes)[codes] > 1)).size:
                found[name] = Key(np.arange(len(alike)), key.labels[alike], key.keys[alike])
        return found

    def other_spelling(
        self, column: str, forecasts: Key, *, is_lacking: bool
    ) -> tuple[str, str] | None:
        """Return a label that only the history has, and the forecasts' spelling of it, if any.

        If every forecast found its series, a misspelled label must look like another of the
        history's own, and those few are all that is checked. `is_lacking` says that some found
        none.
        """
        theirs = self._columns.keys[column] if is_lacking else self._lookalikes.get(column)
        return None if theirs is None else KnownValues(forecasts).other_spelling(theirs)

    def times_before(self, key: Key, column: str, *, inclusive: bool) -> Array:
        """Count, for each forecast, the history's distinct times before its own time in `column`.

        A past includes its cutoff, for which the count is `inclusive`, but not the date being
        forecast.
        """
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

    def lengths_before(self, series: Array, time_counts: Array) -> Array:
        """Count the values of each of `series` that lie within so many of the history's first
        times.
        """
        starts, stops = self.bounds[series], self.bounds[series + 1]
        return count_up_to(self._ranks, starts, stops, time_counts - 1)

    def naive_errors(self, series: Array, lengths: Array, season: int) -> Floats:
        """Return the mean |x(t) − x(t − season)| in the first `lengths` values of each of
        `series`.
        """
        starts, stops = self.bounds[series], self.bounds[series] + lengths
        # Each model of a wide table asks for the same stretches in turn.
        asked, last = (starts.tobytes(), stops.tobytes(), season), self._last_errors
        if last is None or last[0] != asked:
            sums = naive_error_sums(self._values, starts, stops, season, positions=self._steps)
            last = self._last_errors = asked, sums.means
        return last[1]
