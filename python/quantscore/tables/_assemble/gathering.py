"""Gathers the rows of a long table into whole forecasts.

A forecast repeats its identifiers in every row. So each batch of rows is hashed while it is still
in the cache, and only one row for each distinct hash, its head, keeps its identifiers:

    row    place  level  value        runs          heads
    0      A      0.1    3            A: 2 rows     A
    1      A      0.9    5            B: 1 row      B
    2      B      0.1    4            A: 1 row
    3      A      0.5    4

All later work is per head or per run. Heads that turn out to be one forecast, spelled in two ways,
are merged, and the rows are put in the order of their forecasts unless they are so already.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from quantscore._types import Array
from quantscore.tables._assemble.identifiers import Identifiers
from quantscore.tables._assemble.reader import Reader
from quantscore.tables._io import hashing
from quantscore.tables._io.table import Rows

# Against this many rows, the fixed cost of joining and scoring a batch is small.
ROWS_AT_ONCE = 400_000


class Scattered(Exception):
    """The rows of some forecast are far apart, so the table has to be gathered whole."""


class Gathered(NamedTuple):
    """Whole forecasts, whose rows start and end at `bounds` in `positions` and `values`.

    `heads` has one row or more for each forecast, and `owners` the forecast of each.
    """

    identifiers: Identifiers
    sources: Array | None
    bounds: Array
    positions: pl.Series
    values: Array
    heads: Rows
    owners: Array


class Backlog:
    """The rows that wait to be gathered."""

    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        identifiers = reader.stored_columns(reader.layout.identifiers)
        self._repeated = [*identifiers, *filter(None, reader.beside)]
        self._clear()

    def _clear(self) -> None:
        self._positions: list[pl.Series] = []
        self._values: list[pl.Series] = []
        self._run_hashes: list[Array] = []
        self._run_lengths: list[Array] = []
        self._heads: list[Rows] = []
        self._head_hashes: list[Array] = []
        self.height = 0

    def add(self, rows: Rows, positions: pl.Series, values: pl.Series) -> None:
        repeated = rows.only(self._repeated)
        hashes = repeated.hashes()
        starts = np.append(0, np.flatnonzero(hashes[1:] != hashes[:-1]) + 1)
        run_hashes = hashes[starts]
        _, first_runs = hashing.numbered(run_hashes)
        self._positions.append(positions)
        self._values.append(values)
        self._run_hashes.append(run_hashes)
        self._run_lengths.append(np.diff(starts, append=rows.height).astype(np.uint32))
        self._heads.append(repeated.take(starts[first_runs]))
        self._head_hashes.append(run_hashes[first_runs])
        self.height += rows.height
        # Only once the new heads outnumber the old, so that the cost stays linear.
        if sum(map(len, self._head_hashes[1:])) > len(self._head_hashes[0]) + ROWS_AT_ONCE:
            self._merge_heads()

    def _merge_heads(self) -> None:
        hashes = np.concatenate(self._head_hashes)
        _, firsts = hashing.numbered(hashes)
        heads = Rows.stacked(self._heads)
        self._heads = [heads if len(firsts) == len(hashes) else heads.take(firsts)]
        self._head_hashes = [hashes[firsts]]

    def take(self, *, leave_last: bool) -> Iterator[Gathered]:
        """The forecasts, in batches. The last may be left to wait for more of its rows."""
        self._merge_heads()
        (heads,), (head_hashes,) = self._heads, self._head_hashes
        positions, values = pl.concat(self._positions), pl.concat(self._values)
        lengths, hashes = np.concatenate(self._run_lengths), [head_hashes, *self._run_hashes]
        self._clear()
        head_of_run = hashing.numbered(np.concatenate(hashes))[0][heads.height :]
        del hashes

        identifiers = self._reader.identifiers(heads)
        identity, sources = identifiers.hashes(identifiers.names), heads.sources()
        if sources is not None:
            identity = identity + hashing.salted(sources + np.uint64(1), "\0source")
        owners, first_heads = hashing.numbered(identity)
        forecast_of_run, count = owners[head_of_run], len(first_heads)
        are_in_order = bool((forecast_of_run[1:] >= forecast_of_run[:-1]).all())
        if leave_last and not are_in_order:
            raise Scattered
        bounds = np.append(0, np.bincount(forecast_of_run, lengths, count).cumsum().astype(np.intp))
        if leave_last:
            count -= 1
            waiting = np.repeat(head_of_run, lengths * (forecast_of_run == count))
            self.add(
                heads.take(waiting), positions[int(bounds[count]) :], values[int(bounds[count]) :]
            )
        order = None
        if not are_in_order:
            order = hashing.order_of(np.repeat(forecast_of_run, lengths), count)
            positions, values = positions.rechunk(), values.rechunk()
        del head_of_run, forecast_of_run, lengths

        step = 2 * ROWS_AT_ONCE
        cuts = np.unique([0, *np.searchsorted(bounds, range(step, bounds[count], step)), count])
        for start, stop in zip(cuts[:-1].tolist(), cuts[1:].tolist(), strict=True):
            span = slice(int(bounds[start]), int(bounds[stop]))
            rows = span if order is None else order[span]
            firsts, own = (
                first_heads[start:stop],
                np.flatnonzero((start <= owners) & (owners < stop)),
            )
            is_all = len(firsts) == heads.height
            yield Gathered(
                identifiers if is_all else identifiers.take(firsts),
                None if sources is None else sources[firsts],
                bounds[start : stop + 1] - bounds[start],
                positions[rows],
                values[rows].to_numpy(),
                heads if is_all else heads.only(list(filter(None, self._reader.beside))).take(own),
                owners[own] - start,
            )
