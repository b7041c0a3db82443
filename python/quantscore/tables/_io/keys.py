"""Identifiers as text that compares equal across files: trimmed, composed, dates as in ISO 8601."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable

import numpy as np
import polars as pl

from quantscore.tables._io.table import Table

_ISO = r"^\d{4}-\d\d-\d\d"
_DATE_LIKE = (
    r"^(\d{1,4}[-/. ]+(\d{1,2}|[A-Za-z]{3,9})[-/., ]+\d{1,4}|[A-Za-z]{3,9} \d{1,2},? \d{4})\b"
)
_DAYS = ["%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%m-%d-%Y", "%d.%m.%Y", "%d-%b-%Y", "%d %B %Y"]
_DAYS += ["%B %d, %Y", "%B %d %Y"]
_YEAR_FIRST = ["%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d"]
_TIMES = ["", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p"]


def _tidy_times(text: pl.Series) -> pl.Series:
    """One spelling for each ISO time, in which midnight is the day itself."""
    text = text.str.replace(rf"({_ISO})[T ](\d\d:\d\d)(:\d\d)?(\.0+)?(Z|\+00:?00)?$", "$1 $2$3")
    return text.str.replace(r"( \d\d:\d\d):00$", "$1").str.replace(rf"({_ISO}) 00:00$", "$1")


def _spelled(values: pl.Series) -> pl.Series:
    if isinstance(values.dtype, pl.Datetime):
        in_utc = values.dt.convert_time_zone("UTC") if values.dtype.time_zone else values
        return _tidy_times(in_utc.dt.to_string("%Y-%m-%d %H:%M:%S%.f"))
    if values.dtype.is_float():
        return values.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    if values.dtype == pl.Duration:
        return values.dt.to_string()
    return values.cast(pl.String)


def _readings(dates: pl.Series, formats: list[str]) -> list[tuple[str, pl.Series]]:
    """The formats that read all of `dates` as times of our era, each with its result."""
    readings = []
    for form in formats:
        if dates.head(1).str.to_datetime(form, strict=False).has_nulls():
            continue
        times = dates.str.to_datetime(form, strict=False)
        if not times.has_nulls() and (times.dt.year() > 1000).all():
            readings.append((form, times))
    return readings


class IdentifierReader:
    """Dates in the `exact` columns are compared with other tables, so they need one reading."""

    def __init__(self, table: Table, date_format: str | None, exact: Collection[str]) -> None:
        self._table, self._date_format, self._exact = table, date_format, exact
        self._formats: dict[str, str | None] = {}

    def _format(self, column: str) -> str | None:
        """Decided from the whole column: one 13th of a month settles which number is the day."""
        cells = self._table.distinct(column).cast(pl.String).str.strip_chars().drop_nulls()
        dates = cells.filter(cells.str.contains(_DATE_LIKE) & ~cells.str.contains(_ISO)).sort()
        if self._date_format and _readings(dates, [self._date_format]):
            return self._date_format
        days = _YEAR_FIRST + _DAYS + [day.replace("%Y", "%y") for day in _DAYS]
        readings = _readings(dates, [day + time for day in days for time in _TIMES])
        if len(readings) > 1 and not readings[0][1].equals(readings[-1][1]):
            if column not in self._exact:
                return None
            raise ValueError(
                f"column {self._table.names.get(column, column)!r} has dates such as {dates[0]!r}, "
                f"which fit both {readings[0][0]!r} and {readings[-1][0]!r}; "
                "set `date_format` to one"
            )
        return readings[0][0] if readings else None

    def _cleaned(self, distinct: pl.Series) -> pl.Series:
        if distinct.dtype not in (pl.String, pl.Categorical, pl.Enum):
            return _spelled(distinct)
        text = distinct.cast(pl.String).str.strip_chars().str.normalize("NFC").replace("", None)
        if not any(re.search(_DATE_LIKE, cell.replace("T", " ")) for cell in text.drop_nulls()[:8]):
            return text
        text = _tidy_times(text)
        if (text.str.contains(_DATE_LIKE) & ~text.str.contains(_ISO)).any():
            if distinct.name not in self._formats:
                self._formats[distinct.name] = self._format(distinct.name)
            if form := self._formats[distinct.name]:
                return _spelled(text.str.to_datetime(form, strict=False)).fill_null(text)
        return text

    def __call__(self, column: pl.Series) -> pl.Series:
        if column.dtype.is_integer() or column.dtype == pl.Null:
            return column.cast(pl.String)
        distinct = column.gather(column.hash().arg_unique())
        cleaned = self._cleaned(distinct)
        if column.dtype == pl.String and cleaned.equals(distinct):
            return column
        return column.replace_strict(distinct, cleaned, return_dtype=pl.String)


def comparable(column: pl.Series) -> pl.Series:
    """R writes a missing identifier as NA. That is also Namibia, so it stays as it is, and a null
    compares equal to it."""
    return column.fill_null("NA") if column.dtype == pl.String and column.has_nulls() else column


def frame_of(columns: Iterable[pl.Series], height: int) -> pl.DataFrame:
    """A frame that keeps its height even with no columns, as when nothing is grouped by."""
    columns = list(columns)
    return pl.DataFrame(columns) if columns else pl.DataFrame(height=height)


def fingerprints(frame: pl.DataFrame, columns: Collection[str]) -> pl.Series:
    """64 bits that stand for each row of `columns`, in whatever order those come."""
    if not columns:
        return pl.Series(np.zeros(frame.height, np.uint64))
    return pl.DataFrame([comparable(frame[column]) for column in sorted(columns)]).hash_rows()


def example(frame: pl.DataFrame, columns: Collection[str], row: int = 0) -> str:
    return (
        ", ".join(f"{column}={frame[column][row]!s:.60}" for column in columns) or f"row {row + 1}"
    )
