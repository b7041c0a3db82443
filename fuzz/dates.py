"""A column of dates. The first line is `date_format`, if not empty, and each other is a cell."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import datetime, timezone

import polars as pl

from _support import STRETCH, argument_of, refusals_allowed, table_of, text_of
from quantscore._options import Options
from quantscore.tables._io import dates, opening
from quantscore.tables._io.keys import KeyReader, sort_order
from quantscore.tables._io.table import Table

SEEDS = [
    b"\n2024-01-31\n2024-02-29 06:30\n2024-03-01T00:00:00.250Z",
    b"\n2024-06-01T00:00+01:00\n2024-06-01 7:15:00 -0330\n2024-06-01 23 UTC",
    b"\n31/01/2024\n1/2/2024\nNA",
    b"\n01/02/2024\n03/04/2024",
    b"\n1/13/24 6:30 PM\n12/1/99 11:05 AM",
    b"\n2024.01.31 06:30:15.5",
    b"\n31-Jan-2024\n1-Feb-2024",
    b"\nMarch 3, 2024",
    b"%d/%m/%Y\n01/02/2024\n2024-02-03",
    b"%Y%m%d%H\n2024013106",
    b"%d.%m.%Y %H:%M %z\n31.01.2024 06:30 +0100",
]
WORDS = [f"%{code}" for code in [*"YymdbBHIMSpfzZsjUGVuaCeFTDc+%", ".f", ".3f", ":z", "#z", "-d"]]
WORDS += [STRETCH, "0000", "9999", "-12-31", "-02-30", "24:00", ":60", "+23:59", "Z", "Sept", "٣"]
LONGEST_INPUT = 256
_WHOLE_TIME = r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d{3}|\.\d{6})?)?([+-]\d\d:[0-5]\d)?"


def _by_python(cell: str, form: str | None) -> datetime | None:
    """Return the time in UTC that `datetime` reads in `cell`, or None if it is no judge of that."""
    with suppress(ValueError, OverflowError):
        if form is None and re.fullmatch(_WHOLE_TIME, cell):
            time = datetime.fromisoformat(cell)
            return time.astimezone(timezone.utc).replace(tzinfo=None) if time.tzinfo else time
        if form and cell.isascii():
            time = datetime.strptime(cell, form.replace("%.f", ".%f"))
            # Libraries differ on the century of the year 69, and on a 61st second.
            is_disputed = (time.year == 1969 and "%y" in form) or re.search(":6[01]", cell)
            return None if is_disputed else time
    return None


def _as_time(key: str) -> datetime:
    whole, _, fraction = key.partition(".")
    return datetime.fromisoformat(whole).replace(microsecond=int(fraction.ljust(6, "0")[:6]))


def check(data: bytes) -> None:
    first_line, _, others = data.partition(b"\n")
    if b"%%f" in first_line:
        return  # Polars reads this rightly, but warns of it as if it were %f.
    cells = pl.Series("date", text_of(others).split("\n"))

    def read(table: Table) -> None:
        formats = dates.DateFormats(table.sources, None, given)
        key = KeyReader(table, formats, compared=["date"])(cells)
        assert len(sort_order(key.labels)) == len(key.labels)
        if given:
            return
        form = formats.of("date", table, True)
        for cell, text in zip(cells, key.per_row(key.keys), strict=True):
            if expected := _by_python(cell, form):
                assert _as_time(text) == expected, (cell, text, expected)

    with refusals_allowed():
        given = Options(date_format=argument_of(first_line) or None).date_format
        list(opening.read(table_of(cells.to_frame()).sources, None, read))
