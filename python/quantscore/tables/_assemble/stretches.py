"""Cuts the rows of a long table into stretches of whole forecasts.

A forecast repeats its identifiers and its observation in each row. Each batch is rid of those
repeats while it is still in the cache, so that all later work is per forecast.
"""

from __future__ import annotations

import operator
from collections.abc import Iterable, Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np
import polars as pl

from quantscore._types import Array
from quantscore.tables._io.keys import frame_of

# Against this many rows, the fixed cost of joining and scoring a stretch is small.
_ROWS_AT_ONCE = 400_000


class Stretch(NamedTuple):
    """`heads` has the identifiers of each forecast, and `bounds` where its rows start and end in
    `cells`. `runs` has the shared columns once for each run of rows that agree in them, and
    `first_runs` each forecast's first."""

    cells: pl.DataFrame
    bounds: Array
    heads: pl.DataFrame
    runs: pl.DataFrame
    first_runs: Array

    def extremes(self, shared: str) -> tuple[Array, Array]:
        """The least and the greatest value in each forecast, missing ones aside."""
        values = self.runs[shared].to_numpy()
        return np.fmin.reduceat(values, self.first_runs), np.fmax.reduceat(values, self.first_runs)


def _changes(column: pl.Series) -> pl.Series:
    """Whether each row after the first differs from the one before."""
    later, earlier = column.slice(1), column.slice(0, len(column) - 1)
    return later.ne_missing(earlier) if column.has_nulls() else later != earlier


class _RunFinder:
    """Filtering a kept column of row numbers is several times faster than `arg_true`."""

    def __init__(self) -> None:
        self._numbers = pl.Series(dtype=pl.get_index_type())

    def __call__(self, frame: pl.DataFrame, names: list[str]) -> tuple[pl.DataFrame, Array]:
        """For each run of rows that agree in `names`: those columns, and where it starts."""
        if len(self._numbers) < frame.height:
            self._numbers = pl.Series(np.arange(frame.height), dtype=self._numbers.dtype)
        columns, starts = [frame[name] for name in names], self._numbers.slice(0, 1)
        if columns:
            changes = reduce(operator.or_, map(_changes, columns))
            starts = starts.append(self._numbers.slice(1, len(changes)).filter(changes)).rechunk()
        firsts = frame_of([column[starts] for column in columns], len(starts))
        return firsts, starts.to_numpy().astype(np.intp)


class _Backlog:
    """The rows that wait for a stretch, in pieces."""

    def __init__(self, identifiers: list[str], shared: list[str], own: list[str]) -> None:
        self._identifiers, self._own = identifiers, own
        self._repeated = list(dict.fromkeys([*identifiers, *shared]))
        self._find_runs = _RunFinder()
        self._cells: list[pl.DataFrame] = []
        self._runs: list[pl.DataFrame] = []
        self._starts: list[Array] = []
        self.height = 0

    def add(self, frame: pl.DataFrame) -> None:
        runs, starts = self._find_runs(frame, self._repeated)
        self._cells.append(pl.DataFrame([frame[name] for name in self._own]))
        self._runs.append(runs)
        self._starts.append(starts + self.height)
        self.height += frame.height

    def take(self, leave_last: bool) -> Iterator[Stretch]:
        """One stretch, unless no forecast is left for it."""
        cells, runs = pl.concat(self._cells), pl.concat(self._runs, rechunk=True)
        starts = np.concatenate([*self._starts, [self.height]])
        heads, first_runs = self._find_runs(runs, self._identifiers)
        count = heads.height - leave_last
        edges = np.append(first_runs, runs.height)[: count + 1]
        bounds, run = starts[edges], int(edges[-1])
        row = int(bounds[-1])
        self._cells, self._runs = [cells.slice(row)], [runs.slice(run)]
        self._starts, self.height = [starts[run:-1] - row], self.height - row
        if count:
            yield Stretch(cells.head(row), bounds, heads.head(count), runs.head(run), edges[:-1])


def stretches(
    frames: Iterable[pl.DataFrame], identifiers: list[str], shared: list[str], own: list[str]
) -> Iterator[Stretch]:
    """A forecast's rows should agree in `shared` too. `own` are the columns of a single row."""
    backlog, wanted = _Backlog(identifiers, shared, own), _ROWS_AT_ONCE
    for frame in frames:
        backlog.add(frame)
        if backlog.height >= wanted:
            # The last forecast may go on in the next frame.
            yield from backlog.take(leave_last=True)
            wanted = max(_ROWS_AT_ONCE, 2 * backlog.height)
    if backlog.height:
        yield from backlog.take(leave_last=False)
