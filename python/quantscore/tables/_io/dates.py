"""Brings dates and times into ISO form, reading each column in one way across all files."""

from __future__ import annotations

import re
import threading
from functools import partial, reduce
from typing import Any, Literal, TypeAlias

import polars as pl

from quantscore._base.errors import TableError
from quantscore.tables._io import opening
from quantscore.tables._io.chunks import Irregular
from quantscore.tables._io.delimited import MISSING
from quantscore.tables._io.numbers import is_text
from quantscore.tables._io.sources import Source
from quantscore.tables._io.table import DATE_LIKE, Table

# Whether times name no zone, name UTC, or name another.
Clock: TypeAlias = Literal["naive", "utc", "zoned"]

ISO_DAY = r"^[0-9]{4}-[0-9]{2}-[0-9]{2}"
_ISO_TIME = (
    rf"(?<day>{ISO_DAY})[T ](?<hour>[0-9]{{1,2}})(?<minute>:[0-9]{{2}})?"
    r"(?<second>:[0-9]{2}(?:\.[0-9]+)?)? ?"
    r"(?<zone>Z|UTC|(?<sign>[+-])(?<hours>[0-9]{2}):?(?<minutes>[0-9]{2})?)?$"
)
_YEAR_FIRST = ["%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d"]
_YEAR_LAST = ["%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%m-%d-%Y", "%d.%m.%Y", "%d-%b-%Y", "%d %B %Y"]
_YEAR_LAST += ["%B %d, %Y", "%B %d %Y"]
_DAYS = _YEAR_FIRST + _YEAR_LAST + [day.replace("%Y", "%y") for day in _YEAR_LAST]
_TIMES = ["", " %H:%M", " %H:%M:%S", " %H:%M:%S%.f", " %I:%M %p", " %I:%M:%S %p"]
_SURVEYING = threading.RLock()


def _shortened(times: pl.Expr) -> pl.Expr:
    """Strip the trailing zeros of ISO times, so that midnight equals its day. They sort as text."""
    times = times.str.replace(r"(\.[0-9]*[1-9])0+$", "$1").str.replace(r"\.0+$", "")
    return times.str.replace(r"( [0-9]{2}:[0-9]{2}):00$", "$1").str.strip_suffix(" 00:00")


def spelled(times: pl.Series) -> pl.Series:
    """Write datetimes as ISO text, with their offset if they have a zone."""
    offset = "%:z" if getattr(times.dtype, "time_zone", None) else ""
    return times.dt.to_string("%Y-%m-%d %H:%M:%S%.f" + offset)


def read_iso(text: pl.Series) -> pl.DataFrame:
    """Parse ISO times into three columns, which are null for any other text.

    `local` is the time as written, `instant` is the same moment in UTC, and `clock` says whether
    the text named a zone.
    """
    part = pl.col
    minute = part("day") + " " + part("hour").str.zfill(2) + part("minute").fill_null(":00")
    offset = 60 * part("hours").cast(pl.Int64) + part("minutes").cast(pl.Int64).fill_null(0)
    offset = pl.when(part("sign") == "-").then(-offset).otherwise(offset).fill_null(0)
    in_utc = minute.str.to_datetime("%Y-%m-%d %H:%M", strict=False) - pl.duration(minutes=offset)
    seconds = part("second").fill_null("")
    clock = (
        pl.when(offset != 0)
        .then(pl.lit("zoned"))
        .when(part("zone").is_not_null())
        .then(pl.lit("utc"))
    )
    return (
        text.str.extract_groups(_ISO_TIME)
        .struct.unnest()
        .select(
            local=_shortened(minute + seconds),
            instant=_shortened(in_utc.dt.to_string("%Y-%m-%d %H:%M") + seconds),
            clock=clock.when(part("day").is_not_null()).then(pl.lit("naive")),
        )
    )


def _in_polars_terms(form: str) -> list[str]:
    """Return the formats that together read what `form` does in Python.

    There %f is a fraction of a second, while Polars takes it for a count of nanoseconds.
    """
    codes = re.findall(r"\.%f|%?.", form, re.DOTALL)
    fractions = ({".%f": "%.f", "%f": f"%{digits}f"} for digits in (9, 6, 3))
    return list(dict.fromkeys("".join(each.get(x, x) for x in codes) for each in fractions))


def parsed(text: pl.Series, form: str) -> pl.Series:
    """Parse `text` in the format `form`. A cell is null if it does not fit, or is before
    year 1001.
    """
    forms = _in_polars_terms(form)
    unit: Literal["us"] | None = "us" if len(forms) > 1 else None  # Else each picks its own.
    try:
        readings = [text.str.to_datetime(x, strict=False, time_unit=unit) for x in forms]
    except pl.exceptions.PolarsError as error:
        raise TableError(
            "`date_format` is {form!r}, which is no format ({cause}); try one like %d/%m/%Y",
            form=form,
            cause=str(error).splitlines()[0],
        ) from None
    times = reduce(pl.Series.fill_null, readings)
    return times.to_frame("t").select(pl.when(pl.col("t").dt.year() > 1000).then("t")).to_series()


def _formats(cells: pl.Series, candidates: list[str]) -> list[str]:
    """Return the candidate formats that can read every cell. The first cell rules out most."""
    first = pl.DataFrame({"t": cells.head(1)}).select(
        pl.col("t").str.to_datetime(form, strict=False).alias(form) for form in candidates
    )
    return [x.name for x in first if not (x.has_nulls() or parsed(cells, x.name).has_nulls())]


def unusual(text: pl.Series) -> pl.Series:
    """Return the cells that look like dates but are not in ISO form."""
    return text.filter(text.str.contains(DATE_LIKE) & ~text.str.contains(ISO_DAY))


def _distinct_text(column: str, table: Table) -> pl.Series:
    """Read the distinct cells of one column of a table, as text."""
    cells = [pl.Series(column, [], pl.String)]
    if column in table.names or column in table.constants:
        for rows in table.batches([column]):
            if is_text(values := rows[column]) or values.dtype.is_integer():
                cells.append(values.unique().cast(pl.String).str.strip_chars().drop_nulls())
    return pl.concat(cells).unique()


class DateFormats:
    """The format of each column's dates, decided from all of a run's sources.

    One 13th of a month, in any file, settles which number is the day. Finding that out reads the
    column once more, but only if it has dates that are not in ISO form.
    """

    def __init__(self, sources: list[Source], encoding: str | None, given: str | None) -> None:
        self._sources, self._encoding, self.given = sources, encoding, given
        self._surveys: dict[str, tuple[pl.Series, list[str]]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_surveys": {}}

    def _fitting(self, cells: pl.Series) -> tuple[pl.Series, list[str]]:
        """Return the cells that are dates, and every format that can read all of them."""
        if self.given:
            filled = cells.filter(~cells.str.to_lowercase().is_in(MISSING))
            for dates in (filled, filled.filter(~filled.str.contains(ISO_DAY)), unusual(filled)):
                if len(dates) and not parsed(dates, self.given).has_nulls():
                    return dates, [self.given]
        dates = unusual(cells).sort()
        candidates = [day + time for day in _DAYS for time in _TIMES]
        return dates, _formats(dates, candidates) if len(dates) else []

    def _survey(self, column: str) -> tuple[pl.Series, list[str]]:
        """Return what `_fitting` finds for `column` across all sources. They are read only once."""
        with _SURVEYING:
            if column not in self._surveys:
                read = partial(_distinct_text, column)
                cells = pl.concat(opening.read(self._sources, self._encoding, read)).unique()
                self._surveys[column] = self._fitting(cells)
            return self._surveys[column]

    def of(self, column: str, table: Table, is_compared: bool) -> str | None:
        """Return the format of `column` in `table`, or None if its cells are to stay as they are.

        Dates with two readings are refused only if the column `is_compared` with another table's.
        """
        dates, formats = self._survey(column)
        if len(dates) and not formats and len(self._sources) > 1:
            # Files that are written in different ways must each make their own way clear.
            if len(table.sources) > 1:
                raise Irregular
            dates, formats = self._fitting(_distinct_text(column, table))
            is_compared = True
        if len(formats) > 1 and not parsed(dates, formats[0]).equals(parsed(dates, formats[-1])):
            if not is_compared:
                return None
            raise TableError(
                "column {name!r} has dates such as {cell!r}, which fit both {first!r} and "
                "{second!r}; set `date_format` to one",
                name=table.names.get(column, column),
                cell=dates[0],
                first=formats[0],
                second=formats[-1],
            )
        return formats[0] if formats else None
