"""Reads forecasts from a table with a column per level or member, batch by batch."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np
import polars as pl

from quantscore.tables._assemble.reader import Reader
from quantscore.tables._forecasts.batch import Batch, Forecasts
from quantscore.tables._io import remarks
from quantscore.tables._io.chunks import Irregular
from quantscore.tables._io.table import Rows

_TOTAL = r"(?i)^\s*((grand )?totals?:?|sum)\s*$"


def _is_empty(column: pl.Series) -> pl.Series:
    return column.is_null() | (column == "NA") if column.dtype == pl.String else column.is_null()


def _without_remarks(reader: Reader, rows: Rows) -> Rows:
    """Drop blank lines, footnotes and other rows that are not forecasts, even missing ones."""
    layout, stored = reader.layout, reader.table.names
    if not all(rows[column].has_nulls() for column in layout.value_columns):
        return rows
    has_no_forecast = pl.select(
        pl.all_horizontal(rows[x].is_null() for x in layout.value_columns)
    ).to_series()
    if layout.model in stored and len(layout.value_columns) == 1:
        # As scoringutils lists the observations that no model forecast.
        is_unclaimed = has_no_forecast & _is_empty(rows[layout.model])
        reader.findings.leave_out(
            int(is_unclaimed.sum()), "rows with neither a forecast nor a model"
        )
        rows, has_no_forecast = rows.filter(~is_unclaimed), has_no_forecast.filter(~is_unclaimed)
    if reader.table.dialect is None:
        return rows
    names = [name for name in layout.identifiers if name in stored]
    filled = sum(
        (
            rows[x].is_not_null().to_numpy().astype(int)
            for x in [*names, *filter(None, reader.beside)]
        ),
        np.zeros(rows.height, int),
    )
    is_blank = has_no_forecast.to_numpy() & (filled == 0)
    is_remark = np.zeros(rows.height, bool)
    if (first := next(iter(stored))) in names:
        is_remark = (
            has_no_forecast.to_numpy() & (filled == 1) & rows[first].is_not_null().to_numpy()
        )
        if len(names) == 1:  # Then a name alone may be a forecast that is missing.
            texts, dialect = rows[first].filter(is_remark), reader.table.dialect
            is_remark[is_remark] = [
                bool(remarks.LABELLED.match(x)) and remarks.is_remark([x, ""], dialect)
                for x in texts
            ]
        reader.leave_out_remarks(rows[first].filter(is_remark).to_list())
    return rows.filter(pl.Series(~(is_blank | is_remark)))


def _warn_of_totals(reader: Reader, rows: Rows) -> None:
    """Warn if the last row of a file looks like a spreadsheet's sums.

    In a hierarchy, Total is a series like any other, but then its other identifiers are filled in.
    """
    names = [name for name in reader.layout.identifiers if name in reader.table.names]
    sources = rows.sources()
    ends = [] if sources is None else np.flatnonzero(np.diff(sources)).tolist()
    last_rows = rows.only(names).take(np.array([*ends, rows.height - 1]))
    for row in zip(*(last_rows[name] for name in names), strict=True):
        cells = [cell for cell in row if cell]
        if len(cells) == 1 and re.match(_TOTAL, cells[0]):
            if sources is not None:
                raise Irregular  # Alone, the file can be named.
            reader.findings.warn(
                "{source} has a row {name!r}, which counts as a forecast; delete it if it holds "
                "the sums of the others",
                source=reader.source,
                name=cells[0],
            )


def _date_column(reader: Reader) -> str | None:
    """Return the identifier that dates the forecasts, if one does."""
    names, declared = reader.layout.identifiers, reader.declared
    tests = (declared.is_date_forecast, declared.says_when_made, reader.table.holds_dates)
    return next((name for is_date in tests for name in names if is_date(name)), None)


def batches(reader: Reader) -> Iterator[Batch]:
    """Yield a batch for each block of columns, in each batch of the table's rows."""
    layout, sources = reader.layout, [source.name for source in reader.table.sources]
    reader.repeats.date = _date_column(reader)
    for all_rows in reader.rows():
        if not (all_rows := _without_remarks(reader, all_rows)).height:
            continue
        if reader.table.dialect:
            _warn_of_totals(reader, all_rows)
        shared = reader.identifiers(all_rows)
        for block in layout.blocks:
            if not (rows := reader.filtered(all_rows, block.name)).height:
                continue
            identifiers = shared if rows is all_rows else reader.identifiers(rows)
            if layout.label:
                identifiers = identifiers.with_label(layout.label, block.name)
            batch = reader.batch(identifiers, reader.beside_values(rows), block.name)
            columns = sorted(block.positions, key=block.positions.__getitem__)
            positions = np.array([block.positions[column] for column in columns], float)
            values = [rows[column].to_numpy() for column in columns]
            y, weights, _ = batch.observations
            batch.parts = [Forecasts(slice(None), y, values, positions, weights)]
            batch.sources = rows.sources()
            if block is layout.blocks[0]:  # The others have the same rows.
                reader.repeats.add(batch, sources, as_typed=not reader.is_one_of_several)
            yield batch
