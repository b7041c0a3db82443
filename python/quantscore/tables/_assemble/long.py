"""Forecasts from a table with a row per quantile or sample, as one matrix per set of levels.

Most files keep each forecast's rows together, and those stream. Any other is sorted in memory.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
import polars as pl

from quantscore._input.levels import TOLERANCE, read_levels
from quantscore._types import Array
from quantscore.tables._assemble.reader import Forecasts, Reader
from quantscore.tables._assemble.stretches import Stretch, stretches
from quantscore.tables._io.keys import example, fingerprints, frame_of


class Scattered(Exception):
    """The rows of some forecast are not together."""


def _has_repeats(ordered: Array) -> bool:
    return bool((ordered[1:] == ordered[:-1]).any())


def _as_rows(positions: pl.Series, length: int) -> Array:
    """A row of positions per forecast, or one for all if they are alike, which takes no copy."""
    first, done = positions.head(length).to_numpy(), 0
    for chunk in positions.get_chunks():
        part = chunk.to_numpy()
        start = np.roll(first, -done)[: len(part)]
        if (part[:length] != start).any() or (part[length:] != part[:-length]).any():
            return positions.to_numpy().reshape(-1, length)
        done += len(part)
    return first[None]


class LongBatches:
    """After the last batch, `prints` has a fingerprint for each forecast, sorted."""

    def __init__(self, reader: Reader, sort: bool) -> None:
        self._reader, self._layout, self._sort = reader, reader.layout, sort
        self.prints: Array = np.empty(0, np.uint64)
        self._prints_so_far = [self.prints]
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
            frame.replace_column(frame.get_column_index(position), column)
            if absent.any():
                self._reader.findings.notes[f"rows with no {position} are left out"] = None
                frame = frame.filter(~absent)
            if frame.height:
                yield frame

    def __iter__(self) -> Iterator[list[Forecasts]]:
        layout = self._layout
        frames: Iterable[pl.DataFrame] = self._rows()
        if self._sort:
            whole = self._reader.identify(pl.concat(frames))
            frames = [whole.sort(layout.identifiers, maintain_order=True)]
        own = [layout.position, layout.value]
        for stretch in stretches(frames, layout.identifiers, self._reader.per_forecast, own):
            yield self._forecasts(stretch)
        self.prints = np.concatenate(self._prints_so_far)
        self.prints.sort()
        if not self._sort and _has_repeats(self.prints):
            raise Scattered
        if self._longest == 1 and len(self._positions) > 1:
            raise ValueError(
                f"no two rows share all of {', '.join(self._layout.identifiers)}, so each would be "
                "a forecast by itself; name the columns that identify a forecast in `unit`"
            )

    def _forecasts(self, stretch: Stretch) -> list[Forecasts]:
        reader, layout, lengths = self._reader, self._layout, np.diff(stretch.bounds)
        identifiers = reader.identify(stretch.heads)
        prints = fingerprints(identifiers, layout.identifiers).to_numpy()
        self._prints_so_far.append(prints)
        if not self._sort and _has_repeats(np.sort(prints)):
            raise Scattered
        column = stretch.cells[layout.position]
        positions = column.rank("dense") if layout.is_samples else column
        self._longest = max(self._longest, lengths.max())
        self._positions |= set(column[:50]) if self._longest == 1 else set()
        shared = [pl.Series(x, self._shared(stretch, x)) for x in reader.per_forecast]
        y, weights = reader.observe(frame_of([*identifiers, *shared], len(lengths)))
        values, found = stretch.cells[layout.value].to_numpy(), []
        for length in np.flatnonzero(np.bincount(lengths)).tolist():
            which = np.flatnonzero(lengths == length)
            if len(which) == len(lengths):
                at, q = _as_rows(positions, length), values.reshape(-1, length)
            else:
                rows = stretch.bounds[which, None] + np.arange(length)
                # The column is copied together once, however many lengths there are.
                at, q = positions.rechunk(in_place=True).to_numpy()[rows], values[rows]
            for chosen, levels, matrix in self._by_levels(at, q, stretch, which):
                places = which[chosen]
                part = identifiers if len(places) == len(lengths) else identifiers[places]
                grid = None if layout.is_samples else read_levels(levels)
                kept = None if weights is None else weights[places]
                found.append(Forecasts(part, y[places], matrix, grid, kept, places))
        return found

    def _shared(self, stretch: Stretch, name: str) -> Array:
        """The one value of `name` in each forecast, which some of its rows may leave empty."""
        low, high = stretch.extremes(name)
        if (differ := np.flatnonzero(low < high)).size:
            place = example(stretch.heads, self._layout.identifiers, int(differ[0]))
            raise ValueError(
                f"{name} is both {low[differ[0]]} and {high[differ[0]]} for {place}; a forecast "
                "has one, so keep the column that tells such forecasts apart"
            )
        return np.asarray(low)

    def _by_levels(
        self, at: Array, q: Array, stretch: Stretch, which: Array
    ) -> Iterator[tuple[Array | slice, Array, Array]]:
        """For each set of positions: which forecasts have it, the set in order, their values."""
        alike = bool((at[1:] == at[:-1]).all())
        order = np.argsort(at[:1] if alike else at, axis=1)
        ordered = np.take_along_axis(at[: len(order)], order, axis=1)
        if (repeats := np.argwhere(np.diff(ordered, axis=1) < TOLERANCE)).size:
            forecast, place = repeats[0]
            row = int(stretch.bounds[which[forecast]] + order[forecast, place])
            position = self._layout.position
            where = example(stretch.heads, self._layout.identifiers, int(which[forecast]))
            raise ValueError(
                f"{position} {stretch.cells[position][row]} is given twice for {where}; drop the "
                "repeat, or keep the column that tells such forecasts apart"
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
