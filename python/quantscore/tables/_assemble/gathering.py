"""Gathers the rows of a long table into whole forecasts.

Each row has a *position* (its level, sample or class) and a value, and repeats the identifiers of
its forecast. So each batch is cut into *runs* of rows with equal identifiers while it is still in
the cache, and only one row, the *head*, keeps them. Equal runs may share a head:

    row    place  level  value        runs                    heads
    0      A      0.1    3            2 rows of head 0        0: A
    1      A      0.9    5            1 row of head 1         1: B
    2      B      0.1    4            1 row of head 0
    3      A      0.5    4

All later work is per head or per run. Heads that turn out to be one forecast, as when one has the
horizon 1 and another 1.0, are merged. The rows are then put in the order of their forecasts.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from quantscore._base.types import Array
from quantscore.tables._assemble.reader import Reader
from quantscore.tables._forecasts.identifiers import Identifiers
from quantscore.tables._io import hashing
from quantscore.tables._io.table import Rows, Scattered

# Compared with this many rows, the fixed cost of joining and scoring a batch is small.
ROWS_AT_ONCE = 800_000
# Where runs are shorter than this on average, it pays to find the equal ones by hashing.
_SHORTEST_RUN = 3
# So few rows say nothing of the runs in the rest of a table.
_FEW_ROWS = 1000


class Gathered(NamedTuple):
    """Whole forecasts. Forecast i has the rows `bounds[i]:bounds[i + 1]` of `positions` and
    `values`.

    `sources` numbers each forecast's file, if the table has several. `heads` keeps only the columns
    of observations, weights and scales. A forecast has more than one head if its rows differ in
    those, and `owners` has the forecast of each head.
    """

    identifiers: Identifiers
    sources: Array | None
    bounds: Array
    positions: pl.Series
    values: Array
    heads: Rows
    owners: Array


class Backlog:
    """Collects the rows of a long table until they are taken out as whole forecasts."""

    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        identifiers = reader.stored_columns(reader.layout.identifiers)
        self._repeated = [*identifiers, *filter(None, reader.beside)]
        # Runs are matched by hash once they prove short. Among many files, some always have those.
        self._hashes_runs = len(reader.table.sources) > 1
        self._clear()

    def _clear(self) -> None:
        self._positions: list[pl.Series] = []
        self._values: list[pl.Series] = []
        self._run_lengths: list[Array] = []
        self._head_of_run: list[Array] = []
        self._heads: list[Rows] = []
        self.height = self._head_count = self._merged_head_count = self._merged_batch_count = 0

    def _runs(self, repeated: Rows) -> tuple[Array, Array, Array]:
        """Return the first row of each run, the number of each run's head, and the row of each
        head.
        """
        starts = repeated.run_starts()
        are_short = _SHORTEST_RUN * len(starts) > repeated.height + _FEW_ROWS
        self._hashes_runs |= are_short
        if not self._hashes_runs:
            return starts, np.arange(len(starts), dtype=np.uint32), starts
        # Hashing a row costs less than taking it.
        hashes = repeated.hashes()[starts] if are_short else repeated.take(starts).hashes()
        head_of_run, first_runs = hashing.numbered(hashes)
        return starts, head_of_run, starts[first_runs]

    def add(self, rows: Rows, positions: pl.Series, values: pl.Series) -> None:
        """Add a batch of `rows`, with each row's position (level, sample or class) and value."""
        repeated = rows.only(self._repeated)
        starts, head_of_run, head_rows = self._runs(repeated)
        first_head = self._head_count
        if self._heads and repeated.goes_on_from(self._heads[-1]):
            first_head, head_rows = first_head - 1, head_rows[1:]
        self._positions.append(positions)
        self._values.append(values)
        self._run_lengths.append(np.diff(starts, append=rows.height).astype(np.uint32))
        self._head_of_run.append(head_of_run + np.uint32(first_head))
        if len(head_rows):
            self._heads.append(repeated.take(head_rows))
        self.height, self._head_count = self.height + rows.height, self._head_count + len(head_rows)
        # Only once the new heads outnumber the old, so that the cost stays linear.
        if self._head_count > 2 * self._merged_head_count + ROWS_AT_ONCE // 2:
            self._merge_heads()

    def _merge_heads(self) -> None:
        """Replace equal heads by one. Heads that were merged before come first, and keep their
        numbers.
        """
        heads = Rows.stacked(self._heads)
        numbers, firsts = hashing.numbered(heads.hashes())
        self._heads = [heads.take(firsts)]
        self._head_of_run[self._merged_batch_count :] = [
            numbers[x] for x in self._head_of_run[self._merged_batch_count :]
        ]
        self._head_count = self._merged_head_count = len(firsts)
        self._merged_batch_count = len(self._head_of_run)

    def take(self, *, leave_last: bool) -> Iterator[Gathered]:
        """Empty the backlog, and yield its forecasts in batches.

        With `leave_last`, the last forecast stays behind, since more of its rows may follow. That
        is sound only if each forecast's rows are together, so `Scattered` is raised if they are
        not.
        """
        heads = Rows.stacked(self._heads)
        positions, values = pl.concat(self._positions), pl.concat(self._values)
        lengths, head_of_run = np.concatenate(self._run_lengths), np.concatenate(self._head_of_run)
        self._clear()

        identifiers = self._reader.identifiers(heads)
        identity, sources = identifiers.hashes(identifiers.names), heads.sources()
        if sources is not None:  # A forecast in two files is a repeat to refuse, not one to merge.
            identity = hashing.kept_apart(identity, sources)
        owners, first_heads = hashing.numbered_if_repeated(identity)
        forecast_of_run, count = owners[head_of_run], len(first_heads)
        are_in_order = bool((forecast_of_run[1:] >= forecast_of_run[:-1]).all())
        if leave_last and not are_in_order:
            raise Scattered
        bounds = np.append(0, np.bincount(forecast_of_run, lengths, count).cumsum().astype(np.intp))
        if leave_last:
            count -= 1
            waiting = np.repeat(head_of_run, lengths * (forecast_of_run == count))
            rest = slice(int(bounds[count]), None)
            self.add(heads.take(waiting), positions[rest], values[rest])
        order = None
        if not are_in_order:
            order = hashing.order_of(np.repeat(forecast_of_run, lengths), count)
            positions, values = positions.rechunk(), values.rechunk()
        del head_of_run, forecast_of_run, lengths

        # A streamed backlog has a little over ROWS_AT_ONCE rows, and must not be cut in two.
        step = ROWS_AT_ONCE + ROWS_AT_ONCE // 2
        cuts = np.unique([0, *np.searchsorted(bounds, range(step, bounds[count], step)), count])
        for start, stop in zip(cuts[:-1].tolist(), cuts[1:].tolist(), strict=True):
            span = slice(int(bounds[start]), int(bounds[stop]))
            rows = span if order is None else order[span]
            firsts: Array | slice = slice(start, stop)
            own: Array | slice = firsts
            if len(first_heads) < heads.height:
                firsts, own = (
                    first_heads[firsts],
                    np.flatnonzero((start <= owners) & (owners < stop)),
                )
            yield Gathered(
                identifiers.take(firsts),
                None if sources is None else sources[firsts],
                bounds[start : stop + 1] - bounds[start],
                positions[rows],
                values[rows].to_numpy(),
                heads.only(list(filter(None, self._reader.beside))).take(own),
                owners[own] - start,
            )
