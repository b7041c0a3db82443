"""Forecasts from a table with a row per quantile or sample, as one matrix per set of levels.

Most files keep each forecast's rows together, and those stream. Any other is sorted in memory.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import polars as pl

from quantscore._input.levels import TOLERANCE, read_levels
from quantscore._types import Array
from quantscore.tables._identifiers import example, fingerprints
from quantscore.tables._reader import Forecasts, Reader


class Scattered(Exception):
    """The rows of some forecast are not together."""


def _has_repeats(prints: Array) -> bool:
    ordered = np.sort(prints)
    return bool((ordered[1:] == ordered[:-1]).any())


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
            absent = column.is_null() | (
                column == "NA" if self._layout.is_samples else column.is_nan()
            )
            frame = frame.with_columns(column)
            if absent.any():
                self._reader.findings.notes[f"rows with no {position} are left out"] = None
                frame = frame.filter(~absent)
            if frame.height:
                yield frame

    def _starts(self, frame: pl.DataFrame) -> Array:
        """The rows that open a forecast."""
        changes = np.zeros(frame.height, bool)
        changes[0] = True
        for name in self._layout.identifiers:
            if name not in self._reader.table.constants:
                column = frame[name]
                changes[column[1:].ne_missing(column[:-1]).arg_true().to_numpy() + 1] = True
        return np.flatnonzero(changes)

    def __iter__(self) -> Iterator[list[Forecasts]]:
        if self._sort:
            whole = self._reader.identify(pl.concat(self._rows()))
            frames = iter([whole.sort(self._layout.identifiers, maintain_order=True)])
        else:
            frames = self._rows()
        rest = None
        for batch in frames:
            frame = batch if rest is None else pl.concat([rest, batch])
            starts = self._starts(frame)
            # The last forecast may go on in the next batch.
            rest = frame[int(starts[-1]) :].rechunk()
            if len(starts) > 1:
                yield self._forecasts(frame, starts)
        if rest is not None:
            yield self._forecasts(rest, np.array([0, rest.height]))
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
        heads = reader.identify(frame.drop(layout.position, layout.value)[bounds[:-1]])
        identifiers = pl.DataFrame([heads[x] for x in layout.identifiers], height=len(lengths))
        self.prints.append(fingerprints(identifiers, layout.identifiers).to_numpy())
        if not self._sort and _has_repeats(self.prints[-1]):
            raise Scattered
        column = frame[layout.position]
        positions = (column.rank("dense") if layout.is_samples else column).to_numpy()
        self._longest = max(self._longest, lengths.max())
        self._positions |= set(column[:50]) if self._longest == 1 else set()
        for name in reader.per_forecast:
            heads = heads.with_columns(pl.Series(name, self._shared(frame, name, bounds)))
        y, weights = reader.observe(heads)
        values, found = frame[layout.value].to_numpy(), []
        for length in np.unique(lengths).tolist():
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
                f"{name} is both {low[differ[0]]} and {high[differ[0]]} for {place}; a forecast has "
                "one, so keep the column that tells such forecasts apart"
            )
        return np.asarray(low)

    def _by_levels(
        self, at: Array, q: Array, frame: pl.DataFrame, starts: Array
    ) -> Iterator[tuple[Array | slice, Array, Array]]:
        """Which forecasts have each set of positions, those positions in order, and their values."""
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
