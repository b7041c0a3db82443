"""The bytes of a text file: its encoding, separator, titles, header, rows, remarks and numbers."""

from __future__ import annotations

import bz2
import gzip
import re
import tempfile
from contextlib import suppress
from pathlib import Path

from _support import STRETCH, refusals_allowed, stretched
from quantscore import TableError
from quantscore.tables._io import opening
from quantscore.tables._io.numbers import NumberReader
from quantscore.tables._io.sources import Source
from quantscore.tables._io.table import Reading, Table

SEEDS = [
    b"id,y,q50\na,1,2\nb,3,NA\n",
    b"id;y;q50\r\na;1,5;1.234,5\r\nb;2;3\r\n",
    b"id\ty\tq50\ra\t1 000\t2\rb\ttrue\t-\r",
    b'id|y\n"a|b"|1\n"two\nlines"|"1,234.5"\n',
    b'Our forecasts,,\n# made by hand\n\nid, "y", q50\na, "1", 2\n\nSource: our model\n',
    b",y\n2024-01,1\n2024-02,2\n* an estimate\n",
    "\ufeffplace,y\nZürich,−1\n".encode(),
    "place,y\nZürich,1\n".encode("cp1252"),
    "id\ty\na\t1\n".encode("utf-16"),
    bz2.compress(b"id,y\na,1\n"),
    gzip.compress(b"id,y\na,1\n", mtime=0),
]
WORDS = [*',;|\t"\r\n#\ufeff\xa0\u2028\x1a', STRETCH, "\r\n", '""', ', "', "NA", "1e5", "Note: "]


def _cells(table: Table) -> list[list[str]]:
    """Read the rows that are not blank, with no spaces around a cell and one kind of line end."""
    rows = (row for batch in table.batches(table.names) for row in batch.frame.rows())
    tidied = ([re.sub("\r\n?", "\n", cell or "").strip() for cell in row] for row in rows)
    return [cells for cells in tidied if any(cells)]


def _read(table: Table) -> tuple[Table, list[list[str]]]:
    numeric = [column for column in table.names if table.holds_numbers(column)]
    numbers = NumberReader(table, numeric)
    for rows in table.batches(table.names, numeric):
        for column in numeric:
            assert numbers(rows[column]).dtype.is_float()
    return table, _cells(table)


def check(data: bytes) -> None:
    content = stretched(data)
    if content.startswith((b"PAR1", b"ARROW1", b"\xff\xff\xff\xff")):
        return  # Those formats are parsed by Polars.
    with tempfile.TemporaryDirectory() as folder, refusals_allowed():
        path = Path(folder, "forecasts.csv")
        path.write_bytes(content)
        ((table, cells),) = opening.read([Source(path.name, path, {})], None, _read)
        if table.reading is not Reading.REWRITTEN:
            # Python's reader is the oracle for Polars'. It is stricter about quotes and bytes, and
            # may take a few more of the last rows for remarks.
            table.reading = Reading.REWRITTEN
            with suppress(TableError, UnicodeDecodeError):
                expected = _cells(table)
                assert cells[: len(expected)] == expected
                assert len(cells) <= len(expected) + len(table.remarks)
