"""Forecasts from a table with a row per quantile, sample or class, as matrices.

Most tables keep each forecast's rows together, and those stream. Any other is gathered whole.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import polars as pl

from quantscore._base.errors import TableError
from quantscore._base.messages import listed
from quantscore._base.types import Array
from quantscore._input.levels import TOLERANCE
from quantscore.tables._assemble import gathering
from quantscore.tables._assemble.gathering import Backlog, Gathered
from quantscore.tables._assemble.reader import Reader
from quantscore.tables._assemble.thresholds import threshold_numbers
from quantscore.tables._forecasts import matrices
from quantscore.tables._forecasts.batch import Batch, Forecasts
from quantscore.tables._io import hashing
from quantscore.tables._io.keys import factorized
from quantscore.tables._io.table import Rows, Scattered

# Rows with such names hold a distribution's parameters, however like samples they look.
_PARAMETERS = {"mu", "sigma", "mean", "sd", "std", "loc", "scale", "shape", "rate", "lambda"}
_PARAMETERS |= {"alpha", "beta", "df", "nu", "size", "prob", "meanlog", "sdlog", "variance"}


def _as_matrix(positions: pl.Series, length: int) -> Array:
    """Reshape positions to a row per forecast, or to a single row if all forecasts have
    the same.
    """
    first, done = positions.head(length).to_numpy(), 0
    for chunk in positions.get_chunks():
        part = chunk.to_numpy()
        start = np.roll(first, -done)[: len(part)]
        if (part[:length] != start).any() or (part[length:] != part[:-length]).any():
            return positions.to_numpy().reshape(-1, length)
        done += len(part)
    return first[None]


class LongBatches:
    """Yields the forecasts of a long table in batches.

    If the table may stream, batches are cut off while it is still being read, on trust that their
    forecasts are complete. `has_cut` says whether that has happened.
    """

    def __init__(self, reader: Reader) -> None:
        self._reader, self._layout = reader, reader.layout
        self._streams = reader.table.may_stream and not reader.kind.is_joint
        self.has_cut = False
        self._longest, self._lone_positions = 0, set[float]()

    def _sample_numbers(self, column: pl.Series) -> pl.Series:
        """Return a number that stands for each row's sample, or null.

        A short hash will do, since a sample need only differ from the others of its forecast, and
        `_in_order` refuses a forecast in which two do not.
        """
        key = self._reader.keys(column)
        numbers = hashing.shortened(key.hashes)
        if key.labels.str.to_lowercase().is_in(_PARAMETERS).sum() > (len(key.labels) > 4):
            raise TableError(
                "column {column!r} has {labels}, which name parameters and not samples; draw "
                "samples or work out quantiles from them first",
                column=column.name,
                labels=listed(key.labels, 4),
            )
        named = zip(numbers[:1000].astype(float).tolist(), key.labels[:1000], strict=True)
        self._reader.class_names.update(named)
        samples = pl.Series(numbers[key.codes])
        return (
            samples.set(pl.Series(key.is_missing[key.codes]), None)
            if key.is_missing.any()
            else samples
        )

    def _positions(self, rows: Rows) -> pl.Series:
        """Return each row's level, or a number that stands for its sample or class, if any."""
        reader, name = self._reader, self._layout.position
        if name is None:
            return pl.Series(np.zeros(rows.height))
        column = rows[name]
        if self._layout.kind == "cdf":
            key = reader.keys(column)
            return pl.Series(threshold_numbers(key)[key.codes])
        if self._layout.kind != "quantile":
            read = reader.as_classes if reader.kind.has_classes else self._sample_numbers
            return pl.Series(read(column))
        if column.dtype.is_numeric():
            return reader.numbers(column)
        codes, distinct = factorized(column)
        return pl.Series(reader.numbers(distinct).to_numpy()[codes])

    def __iter__(self) -> Iterator[Batch]:
        reader, layout = self._reader, self._layout
        backlog, wanted = Backlog(reader), gathering.ROWS_AT_ONCE
        for rows in reader.rows():
            positions = self._positions(rows)
            if positions.has_nulls() or np.isnan(float(positions.sum())):
                is_placed = positions.is_not_nan().fill_null(False)
                lacking = rows.height - int(is_placed.sum())
                reader.findings.leave_out(lacking, f"rows with no {layout.position}")
                rows, positions = rows.filter(is_placed), positions.filter(is_placed)
            if rows.height:
                backlog.add(rows, positions, rows[layout.value_columns[0]])
            if backlog.height >= wanted and self._streams:
                self.has_cut = True
                yield from map(self._batch, backlog.take(leave_last=True))
                wanted = max(gathering.ROWS_AT_ONCE, 2 * backlog.height)
        if backlog.height:
            yield from map(self._batch, backlog.take(leave_last=False))
        # One class with all the probability is a whole forecast.
        if self._longest == 1 and len(self._lone_positions) > 1 and layout.kind != "pmf":
            if self.has_cut:
                raise Scattered
            raise TableError(
                "no two rows share all of {columns}, so each would be a forecast by itself; name "
                "the columns that identify a forecast in `unit`",
                columns=", ".join(layout.identifiers),
            )

    def _one_per_forecast(self, gathered: Gathered, column: str, values: Array) -> Array:
        """Reduce `values` to one per forecast. Some rows may leave it empty, but none may
        disagree.
        """
        count = gathered.identifiers.height
        if len(values) == count:
            return values
        low, high = np.full((2, count), np.nan)
        np.fmin.at(low, gathered.owners, values)
        np.fmax.at(high, gathered.owners, values)
        if (differ := np.flatnonzero(low < high)).size:
            is_observed, row = column in self._layout.observed.values(), int(differ[0])
            names: dict[float, str] = self._reader.class_names if is_observed else {}
            raise TableError(
                "{column} is both {low} and {high} for {forecast}; a forecast has one, so keep the "
                "column that tells such forecasts apart",
                column=column,
                low=names.get(low[row], low[row]),
                high=names.get(high[row], high[row]),
                forecast=gathered.identifiers.describe(row),
            )
        return np.asarray(low)

    def _batch(self, gathered: Gathered) -> Batch:
        """Find the observations of gathered forecasts, and sort the forecasts into matrices."""
        beside = self._reader.beside_values(gathered.heads)
        beside = {x: self._one_per_forecast(gathered, x, values) for x, values in beside.items()}
        batch = self._reader.batch(gathered.identifiers, beside)
        batch.sources, (y, weights, _) = gathered.sources, batch.observations
        lengths = np.diff(gathered.bounds)
        self._longest = max(self._longest, lengths.max())
        if self._longest == 1:
            self._lone_positions |= set(gathered.positions.unique()[:2])
        by_length = hashing.groups(lengths)
        all_positions = gathered.positions.to_numpy() if len(by_length) > 1 else None
        for which in by_length:
            length = int(lengths[which[0]])
            if all_positions is None:
                positions = _as_matrix(gathered.positions, length)
                values = gathered.values.reshape(-1, length)
            else:
                positions = matrices.gathered(all_positions, gathered.bounds[which], length)
                values = matrices.gathered(gathered.values, gathered.bounds[which], length)
            positions, values = self._in_order(positions, values, gathered, which)
            for chosen, shared in self._by_positions(positions):
                rows = which[chosen]
                sets = None
                if self._layout.kind == "sample":
                    sets = np.broadcast_to(positions.sum(axis=1, dtype=np.uint64), len(rows))
                kept = None if weights is None else weights[rows]
                batch.parts.append(Forecasts(rows, y[rows], values[chosen], shared, kept, sets))
        return batch

    def _in_order(
        self, positions: Array, values: Array, gathered: Gathered, which: Array
    ) -> tuple[Array, Array]:
        """Sort each forecast's positions and values by position, and refuse a repeated position.

        If all forecasts have the same positions, those are returned as a single row.
        """
        if (positions[1:] == positions[:-1]).all():
            positions = positions[:1]
        if not (positions[:, 1:] > positions[:, :-1]).all():
            order = np.argsort(positions, axis=1)
            positions = np.take_along_axis(positions, order, axis=1)
            values = np.take_along_axis(values, order, axis=1)
        if (repeats := np.argwhere(np.diff(positions, axis=1) < TOLERANCE)).size:
            row, place = repeats[0]
            position, column = float(positions[row, place]), self._layout.position
            is_level = self._layout.kind in ("quantile", "cdf")
            shown = f"{position:g}" if is_level else self._reader.class_names.get(position, "")
            raise TableError(
                "{what} is given twice for {forecast}; drop the repeat, or keep the column that "
                "tells such forecasts apart",
                what=f"{column} {shown}".strip() if column else f"the {self._layout.kind}",
                forecast=gathered.identifiers.describe(int(which[row])),
            )
        return positions, values

    def _by_positions(self, positions: Array) -> Iterator[tuple[Array | slice, Array]]:
        """Yield the forecasts that have each set of positions, with that set. Samples need not
        share one.
        """
        if len(positions) == 1 or self._layout.kind == "sample":
            yield slice(None), positions[0]
            return
        rounded = np.ascontiguousarray(positions.astype(float).round(7) + 0.0)
        groups = hashing.groups(rounded.view(f"V{rounded[0].nbytes}").ravel())
        for chosen in groups:
            yield chosen if len(groups) > 1 else slice(None), positions[chosen[0]]
