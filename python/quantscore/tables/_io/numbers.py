"""Numbers as people spell them."""

from __future__ import annotations

import re
from collections.abc import Collection

import polars as pl

from quantscore.tables._io.table import Table

MISSING = ["", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "nil", "\\n", "-", "."]
_WITH_COMMA = r"^[+-]?\d*,\d+([eE][+-]?\d+)?$"
_COULD_BE_THOUSANDS = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
_GROUPED_WITH_POINTS = r"^[+-]?\d{1,3}(\.\d{3})+,\d+$"


class NumberReader:
    """A comma is decimal if semicolons part the columns, or if a number can mean nothing else."""

    def __init__(self, table: Table, columns: Collection[str]) -> None:
        self._names = table.names
        commas = [cell for cell in table.first_cells(columns) if re.search(_WITH_COMMA, cell)]
        self._comma = any(not re.search(_COULD_BE_THOUSANDS, cell) for cell in commas)
        self._comma |= table.dialect is not None and table.dialect.separator == ";"
        self._points_are_suspect = self._comma and bool(commas)

    def __call__(self, column: pl.Series) -> pl.Series:
        """Float32 or Float64."""
        name = self._names.get(column.name, column.name)
        if column.dtype in (pl.Float64, pl.Float32):
            return column
        if column.dtype.is_numeric() or column.dtype in (pl.Boolean, pl.Null):
            return column.cast(pl.Float64)
        if column.dtype not in (pl.String, pl.Categorical, pl.Enum):
            raise ValueError(f"column {name!r} must hold numbers, but holds {column.dtype}")
        text = column.cast(pl.String)
        numbers = text.cast(pl.Float64, strict=False)
        if numbers.null_count() == text.null_count() and not self._points_are_suspect:
            return numbers
        text = plain = text.str.strip_chars().str.replace("\N{MINUS SIGN}", "-", literal=True)
        if self._comma:
            ungrouped = text.str.replace_all(".", "", literal=True)
            plain = ungrouped.zip_with(text.str.contains(_GROUPED_WITH_POINTS), text)
            plain = plain.str.replace(",", ".", literal=True)
        numbers = plain.cast(pl.Float64, strict=False)
        wrong = numbers.is_null() & ~text.str.to_lowercase().is_in(MISSING)
        if self._points_are_suspect:
            wrong |= text.str.contains(_COULD_BE_THOUSANDS) & text.str.contains(".", literal=True)
        if wrong.any():
            raise ValueError(
                f"column {name!r} has {text.filter(wrong)[0]!r:.60}, which is not a number or can "
                "be read in two ways; write numbers without units or thousands separators, and "
                "leave missing ones empty"
            )
        return numbers
