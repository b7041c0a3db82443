"""Forecasts from a table with a row per quantile or sample, as one matrix per set of levels.

Most files keep each forecast's rows together, and those stream. Any other is sorted in memory.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
import polars as pl

from quantscore._input.levels import TOLERANCE, read_levels
from quantscore._types import Array
from quantscore.tables._identifiers import example, fingerprints, frame_of
from quantscore.tables._reader import Forecasts, Reader

# Against this many rows, the fixed cost of joining and scoring a batch is small.
_ROWS_AT_ONCE = 400_000


class Scattered(Exception):
    """The rows of some forecast are not together."""


def _has_repeats(prints: Array) -> bool:
    ordered = np.sort(prints)
    return bool((ordered[1:] == ordered[:-1]).any())


def _changes(column: pl.Series) -> Array:
    """Whether each row after the first differs from the one before."""
    later, earlier = column[1:], column[:-1]
    return (later.ne_missing(earlier) if column.has_nulls() else later != earlier).to_numpy()


class LongBatches:
    """`prints` has a fingerprint for each forecast so far."""

    def __init__(self, reader: Reader, sort: bool) -> None:
        self._reader, self._layout, self._sort = reader, reader.layout, sort
        self.prints: list[Array] = []
        self._longest, self._positions = 0, set[float]()

    def _rows(self) -> Iterator[pl.DataFrame]:
        position = self._layout.position
        for frame in self._reader.rows():
            read = self._reader.text if self._layout.is_samples else self._reader.numbers
            column = read(frame[position])
            absent = (
                (column == "NA").fill_null(True).to_numpy()
                if self._layout.is_samples
                else np.isnan(column.to_numpy())
            )
            frame = pl.DataFrame([column if x.name == position else x for x in frame])
            if absent.any():
                self._reader.findings.notes[f"rows with no {position} are left out"] = None
                frame = frame.filter(~absent)
            if frame.height:
                yield frame

    def _openings(self, frame: pl.DataFrame, before: pl.DataFrame | None) -> Array:
        """Which rows open a forecast, given the rows `before` them."""
        opens = np.zeros(frame.height, bool)
        opens[0] = before is None
        for name in self._layout.identifiers:
            if name not in self._reader.table.constants:
                opens[0] |= before is not None and before[name][-1] != frame[name][0]
                opens[1:] |= _changes(frame[name])
        return opens

    def _whole_forecasts(self) -> Iterator[tuple[pl.DataFrame, Array]]:
        """Stretches of rows, and the bounds of the forecasts in each."""
        frames: Iterable[pl.DataFrame] = self._rows()
        if self._sort:
            whole = self._reader.identify(pl.concat(frames))
            frames = [whole.sort(self._layout.identifiers, maintain_order=True)]
        waiting: list[pl.DataFrame] = []
        opens = np.zeros(0, bool)
        for frame in frames:
            opens = np.append(opens, self._openings(frame, waiting[-1] if waiting else None))
            waiting.append(frame)
            if len(opens) >= _ROWS_AT_ONCE and len(starts := np.flatnonzero(opens)) > 1:
                rows = pl.concat(waiting)
                yield rows, starts
                # The last forecast may go on in the next frame.
                waiting, opens = [rows[int(starts[-1]) :]], opens[starts[-1] :]
        if waiting:
            yield pl.concat(waiting), np.flatnonzero(np.append(opens, True))

    def __iter__(self) -> Iterator[list[Forecasts]]:
        for frame, bounds in self._whole_forecasts():
            yield self._forecasts(frame, bounds)
        if not self._sort and self.prints and _has_repeats(np.concatenate(self.prints)):
            raise Scattered
        if self._longest == 1 and len(self._positions) > 1:
            raise ValueError(
                f"no two rows share all of {', '.join(self._layout.identifiers)}, so each would be "
                "a forecast by itself; name the columns that identify a forecast in `unit`"
            )

    def _forecasts(self, frame: pl.DataFrame, bounds: Array) -> list[Forecasts]:
        """The forecasts that lie between `bounds`."""
        reader, layout, lengths = self._reader, self._layout, np.diff(bounds)
        heads = (frame[name].gather(bounds[:-1]) for name in layout.identifiers)
        identifiers = reader.identify(frame_of(heads, len(lengths)))
        self.prints.append(fingerprints(identifiers, layout.identifiers).to_numpy())
        if not self._sort and _has_repeats(self.prints[-1]):
            raise Scattered
        column = frame[layout.position]
        positions = (column.rank("dense") if layout.is_samples else column).to_numpy()
        self._longest = max(self._longest, lengths.max())
        self._positions |= set(column[:50]) if self._longest == 1 else set()
        shared = [pl.Series(x, self._shared(frame, x, bounds)) for x in reader.per_forecast]
        y, weights = reader.observe(frame_of([*identifiers, *shared], len(lengths)))
        values, found = frame[layout.value].to_numpy(), []
        for length in np.flatnonzero(np.bincount(lengths)).tolist():
            which = np.flatnonzero(lengths == length)
            if len(which) == len(lengths):
                at, q = (x[: bounds[-1]].reshape(-1, length) for x in (positions, values))
            else:
                rows = bounds[which, None] + np.arange(length)
                at, q = positions[rows], values[rows]
            for chosen, levels, matrix in self._by_levels(at, q, frame, bounds[which]):
                places = which[chosen]
                part = identifiers if len(places) == len(lengths) else identifiers[places]
                grid = None if layout.is_samples else read_levels(levels)
                kept = None if weights is None else weights[places]
                found.append(Forecasts(part, y[places], matrix, grid, kept, places))
        return found

    def _shared(self, frame: pl.DataFrame, name: str, bounds: Array) -> Array:
        """The one value of `name` in each forecast, which some of its rows may leave empty."""
        values, starts = frame[name].to_numpy()[: bounds[-1]], bounds[:-1]
        if np.array_equal(values, np.repeat(values[starts], np.diff(bounds))):
            return np.asarray(values[starts])
        low, high = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
        if (differ := np.flatnonzero(low < high)).size:
            place = example(frame, self._layout.identifiers, int(starts[differ[0]]))
            raise ValueError(
                f"{name} is both {low[differ[0]]} and {high[differ[0]]} for {place}; a forecast "
                "has one, so keep the column that tells such forecasts apart"
            )
        return np.asarray(low)

    def _by_levels(
        self, at: Array, q: Array, frame: pl.DataFrame, starts: Array
    ) -> Iterator[tuple[Array | slice, Array, Array]]:
        """For each set of positions: which forecasts have it, the set in order, their values."""
        alike = bool((at == at[0]).all())
        order = np.argsort(at[:1] if alike else at, axis=1)
        ordered = np.take_along_axis(at[: len(order)], order, axis=1)
        if (repeats := np.argwhere(np.diff(ordered, axis=1) < TOLERANCE)).size:
            forecast, place = repeats[0]
            row = int(starts[forecast] + order[forecast, place])
            raise ValueError(
                f"{self._layout.position} {frame[self._layout.position][row]} is given twice for "
                f"{example(frame, self._layout.identifiers, row)}; drop the repeat, or keep the "
                "column that tells such forecasts apart"
            )
        if (np.diff(order, axis=1) < 0).any():
            q = np.take_along_axis(q, order, axis=1)
        if alike or self._layout.is_samples:
            yield slice(None), ordered[0], q
            return
        kinds = pl.DataFrame(ordered.round(7), orient="row").hash_rows().to_numpy()
        by_kind = np.argsort(kinds, kind="stable")
        for chosen in np.split(by_kind, np.flatnonzero(np.diff(kinds[by_kind])) + 1):
            yield chosen, ordered[chosen[0]], q[chosen]
