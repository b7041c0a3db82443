"""Parses numbers as people spell them."""

from __future__ import annotations

import re
from collections.abc import Collection

import polars as pl

from quantscore._base.errors import TableError
from quantscore.tables._io.chunks import Irregular
from quantscore.tables._io.delimited import MISSING
from quantscore.tables._io.table import Table

_WITH_COMMA = r"^[+-]?\d*,\d+([eE][+-]?\d+)?$"
_COULD_BE_THOUSANDS = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
_GROUPED_WITH_POINTS = r"^[+-]?\d{1,3}(\.\d{3})+,\d+$"
_GROUPED_WITH_COMMAS = r"^[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?$"
# Spaces, also those that do not break, and the Swiss apostrophe can only part thousands.
_GAP = "[ \xa0\u2009\u202f'\u2019]"
_GROUPED_WITH_GAPS = rf"^[+-]?[1-9]\d{{0,2}}({_GAP}\d{{3}})+([.,]\d+)?$"
_TRUTH_VALUES = {"true": "1", "false": "0"}


def is_text(column: pl.Series) -> bool:
    return column.dtype in (pl.String, pl.Categorical, pl.Enum)


class NumberReader:
    """Turns the columns of one table into floats.

    A comma is decimal if semicolons part the columns, or if a number can mean nothing else. It
    parts thousands where a number that has such commas also has a decimal point, or two of them.
    """

    def __init__(self, table: Table, columns: Collection[str]) -> None:
        self._table = table
        cells = [re.sub(_GAP, "", cell) for cell in table.first_cells(columns) if "," in cell]
        commas = {cell for cell in cells if re.search(_WITH_COMMA, cell)}
        self._comma = any(not re.search(_COULD_BE_THOUSANDS, cell) for cell in commas)
        self._comma |= table.dialect is not None and table.dialect.separator == ";"
        self._points_are_suspect = self._comma and bool(commas)
        self._thousands = not commas or not self._comma
        self._thousands &= any(re.search(_GROUPED_WITH_COMMAS, x) for x in cells if x not in commas)

    def _plain(self, text: pl.Series) -> pl.Series:
        """Drop thousands separators and make decimal commas points, wherever that is
        unambiguous.
        """
        if self._comma:
            ungrouped = text.str.replace_all(".", "", literal=True)
            plain = ungrouped.zip_with(text.str.contains(_GROUPED_WITH_POINTS), text)
            plain = plain.str.replace(",", ".", literal=True)
        else:
            plain = text
        if not self._points_are_suspect:
            is_grouped = text.str.contains(_GROUPED_WITH_COMMAS)
            if not self._thousands:
                is_grouped &= ~text.str.contains(_COULD_BE_THOUSANDS)
            plain = text.str.replace_all(",", "", literal=True).zip_with(is_grouped, plain)
        return plain

    def __call__(self, column: pl.Series) -> pl.Series:
        """Return `column` as Float32 or Float64, or refuse it and show a cell that is no number."""
        name = self._table.names.get(column.name, column.name)
        if column.dtype in (pl.Float64, pl.Float32):
            return column
        if column.dtype.is_numeric() or column.dtype in (pl.Boolean, pl.Null):
            return column.cast(pl.Float64)
        if not is_text(column):
            raise TableError(
                "column {name!r} must hold numbers, but holds {dtype}",
                name=name,
                dtype=column.dtype,
            )
        text = column.cast(pl.String)
        numbers = text.cast(pl.Float64, strict=False)
        if len(self._table.sources) > 1 and (self._comma or self._thousands):
            raise Irregular  # What a comma means in one file says nothing of the next.
        if numbers.null_count() == text.null_count() and not self._points_are_suspect:
            return numbers
        text = text.str.strip_chars().str.replace("\N{MINUS SIGN}", "-", literal=True)
        has_gaps = text.str.contains(_GROUPED_WITH_GAPS).fill_null(False)
        if has_gaps.any():
            closed = text.str.replace_all(_GAP, "").str.replace(",", ".", literal=True)
            text = closed.zip_with(has_gaps, text)
        words = text.str.to_lowercase()
        numbers = self._plain(words.replace(_TRUTH_VALUES)).cast(pl.Float64, strict=False)
        wrong = numbers.is_null() & ~words.is_in(MISSING)
        if self._points_are_suspect:
            wrong |= text.str.contains(_COULD_BE_THOUSANDS) & text.str.contains(".", literal=True)
        if wrong.any():
            raise TableError(
                "column {name!r} has {cell!r:.60}, which is not a number or can be read in two "
                "ways; write numbers without units or thousands separators, and leave missing "
                "ones empty",
                name=name,
                cell=text.filter(wrong)[0],
            )
        return numbers
