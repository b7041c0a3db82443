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

# Against this many rows, the fixed cost of joining and scoring a stretch is small.
_ROWS_AT_ONCE = 400_000
_ROW, _RUN = "__row", "__run"


class Stretch(NamedTuple):
    """`heads` has the identifiers of each forecast, and `bounds` where its rows start and end in
    `cells`. `runs` has the shared columns once for each run of rows that agree in them."""

    cells: pl.DataFrame
    bounds: Array
    heads: pl.DataFrame
    runs: pl.DataFrame

    def extremes(self, shared: str) -> tuple[Array, Array]:
        """The least and the greatest value in each forecast, missing ones aside."""
        values, firsts = self.runs[shared].to_numpy(), self.heads[_RUN].to_numpy()
        return np.fmin.reduceat(values, firsts), np.fmax.reduceat(values, firsts)


def _changes(column: pl.Series) -> pl.Series:
    """Whether each row after the first differs from the one before."""
    later, earlier = column.slice(1), column.slice(0, len(column) - 1)
    return later.ne_missing(earlier) if column.has_nulls() else later != earlier


def _first_rows(columns: list[pl.Series], beside: list[pl.Series]) -> pl.DataFrame:
    """Of each run of rows that agree in `columns`."""
    if not columns:
        return pl.DataFrame(beside).head(1)
    # The flags stay bits: unpacking them, or turning them into places, costs more than filtering.
    changes = reduce(operator.or_, map(_changes, columns))
    return pl.DataFrame(
        [x.slice(0, 1).append(x.slice(1).filter(changes)) for x in (*columns, *beside)]
    )


def _heads(runs: pl.DataFrame, identifiers: list[str]) -> pl.DataFrame:
    numbers = pl.Series(_RUN, np.arange(runs.height))
    return _first_rows([runs[name] for name in identifiers], [runs[_ROW], numbers])


def stretches(
    frames: Iterable[pl.DataFrame], identifiers: list[str], shared: list[str], own: list[str]
) -> Iterator[Stretch]:
    """A forecast's rows should agree in `shared` too. `own` are the columns of a single row."""
    repeated = list(dict.fromkeys([*identifiers, *shared]))
    cells: list[pl.DataFrame] = []
    runs: list[pl.DataFrame] = []
    start, end, wanted = 0, 0, _ROWS_AT_ONCE
    for frame in frames:
        numbers = pl.Series(_ROW, np.arange(end, end := end + frame.height))
        runs.append(_first_rows([frame[name] for name in repeated], [numbers]))
        cells.append(frame[own])
        if end - start < wanted:
            continue
        all_cells, all_runs = pl.concat(cells), pl.concat(runs, rechunk=True)
        heads = _heads(all_runs, identifiers)
        # The last forecast may go on in the next frame.
        bounds, last_run = heads[_ROW].to_numpy() - start, heads[_RUN][-1]
        if whole := int(bounds[-1]):
            yield Stretch(all_cells[:whole], bounds, heads[:-1], all_runs[:last_run])
        cells, runs, start = [all_cells[whole:]], [all_runs[last_run:]], start + whole
        wanted = max(_ROWS_AT_ONCE, 2 * (end - start))
    if end > start:
        heads = _heads(all_runs := pl.concat(runs, rechunk=True), identifiers)
        yield Stretch(pl.concat(cells), np.append(heads[_ROW], end) - start, heads, all_runs)
