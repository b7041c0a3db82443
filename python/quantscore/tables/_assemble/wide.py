"""Forecasts from a table with a column per level, batch by batch."""

from __future__ import annotations

import re
from collections.abc import Iterator

import polars as pl

from quantscore._input.levels import read_levels
from quantscore.tables._assemble.reader import Forecasts, Reader
from quantscore.tables._io.keys import frame_of


def _warn_of_totals(reader: Reader, frame: pl.DataFrame) -> None:
    """A spreadsheet's last row may be its sums. In a hierarchy, Total is a series like any other,
    and has its other identifiers too."""
    names = [name for name in reader.layout.identifiers if name in reader.table.names]
    cells = [cell for name in names if (cell := frame[name][-1])]
    if len(cells) == 1 and re.fullmatch(r"(grand )?totals?:?|sum", cells[0], re.IGNORECASE):
        reader.findings.warnings[
            f"{reader.table.source.name} has a row {cells[0]!r}, which counts as a forecast; "
            "delete it if it holds the sums of the others"
        ] = None


def batches(reader: Reader) -> Iterator[list[Forecasts]]:
    for rows in reader.rows():
        frame = reader.identify(rows)
        if reader.table.dialect and all(
            x.has_nulls() for x in frame if x.name in reader.table.names
        ):
            stored = [frame[x] for x in frame.columns if x in reader.table.names]
            frame = frame.filter(pl.any_horizontal(column.is_not_null() for column in stored))
        if reader.table.dialect and frame.height:
            _warn_of_totals(reader, frame)
        for block in reader.layout.blocks if frame.height else ():
            labelled = (
                frame.with_columns(pl.lit(block.name).alias(block.label)) if block.label else frame
            )
            y, weights = reader.observe(labelled, block.name)
            columns = sorted(block.levels, key=block.levels.__getitem__)
            levels = read_levels([block.levels[column] for column in columns])
            values = [frame[column].to_numpy() for column in columns]
            identifiers = frame_of([labelled[x] for x in reader.identifiers], frame.height)
            yield [Forecasts(identifiers, y, values, levels, weights)]
