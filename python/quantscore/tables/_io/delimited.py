"""Works out how a text file was saved, from its first bytes alone."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import IO, NamedTuple

from quantscore._base.errors import TableError
from quantscore.tables._io.frames import not_a_table

UTF8, WINDOWS = "utf-8-sig", "cp1252"
# A table of 100,000 levels, each with all its digits, has lines of 2 MB.
LONGEST_LINE = 1 << 24

MISSING = ["", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "nil", "\\n", "-", "."]

_HEAD_BYTES = 1 << 18
_HEAD_ROWS = 200
_SEPARATORS = "\t;|,"
_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32"}
_MARKS |= {codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}


class Dialect(NamedTuple):
    """How a text file is written. `is_plain` says that Polars can parse its rows as they are."""

    encoding: str
    separator: str
    header: list[str]
    lines_above: int
    first_rows: list[list[str]]
    is_plain: bool


def line_too_long() -> TableError:
    return TableError(
        "a line is longer than the limit of {limit} MB; check its quotes and its line ends",
        limit=LONGEST_LINE >> 20,
    )


def unpacked(path: Path) -> IO[bytes]:
    """Open a file for reading bytes, and undo any compression."""
    with path.open("rb") as file:
        start = file.read(10)
    if start.startswith(b"\x1f\x8b"):
        import gzip

        return gzip.open(path)  # type: ignore[return-value]
    if re.match(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", start):
        import bz2

        return bz2.open(path)
    if start.startswith(b"\xfd7zXZ"):
        import lzma

        return lzma.open(path)
    return path.open("rb")


def _refuse_other_formats(head: bytes) -> None:
    """Refuse a file whose first bytes show a format that is not read."""
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise TableError("this is a workbook or a zip archive; save the table as CSV or Parquet")
    if re.match(rb"CDF[\x01\x02\x05]|\x89HDF|GRIB...[\x01\x02]", head, re.DOTALL):
        raise not_a_table("a NetCDF, HDF5 or GRIB file")


def _encoding(head: bytes) -> str:
    """Guess the encoding from a file's first bytes."""
    if marked := [name for mark, name in _MARKS.items() if head.startswith(mark)]:
        return marked[0]
    if 4 * head.count(0) > len(head):
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder(UTF8)().decode(head)
    except UnicodeDecodeError:
        return WINDOWS
    return UTF8


def is_blank(row: list[str]) -> bool:
    return not "".join(row).strip()


def filled_rows(
    lines: Iterable[str], separator: str, *, strict: bool = False, above: int = 0
) -> Iterator[tuple[int, list[str]]]:
    """Yield each row that is not blank, as the number of lines above it and its cells."""
    reader, start = (
        csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict),
        above,
    )
    try:
        for row in reader:
            if not is_blank(row):
                yield above, row
            above = start + reader.line_num
    except csv.Error as error:
        if strict:
            raise TableError(
                "line {line} is not valid CSV ({cause}); check its quotes",
                line=above + 1,
                cause=str(error),
            ) from None


def _usual_width(rows: list[tuple[int, list[str]]]) -> tuple[int, int]:
    """Return the commonest number of fields above 1, and how many rows have that many."""
    widths = Counter(len(row) for _, row in rows if len(row) > 1)
    return max(widths.items(), key=lambda item: item[::-1], default=(0, 0))


def _is_title(row: list[str], width: int, following: list[str]) -> bool:
    """Return True if `row` is a title or remark above the table, and not its header.

    A title fills few of its cells, or is too short and is not followed by data.
    """
    filled = sum(bool(cell.strip()) for cell in row)
    above_data = any(re.match(r"\s*[-+.]?\d", cell) for cell in following)
    is_short = len(row) < width and not above_data
    is_series = width == len(row) == 2 and not row[0] and above_data  # As pandas saves one.
    is_sparse = (filled < 2 or 2 * filled < width) and not is_series
    return is_sparse or is_short or row[0].startswith("# ")


def _head(path: Path) -> tuple[bytes, bool]:
    """Return a file's first bytes, enough for a few lines, and whether they are the whole file."""
    with unpacked(path) as file:
        head = more = file.read(_HEAD_BYTES)
        while more and head.count(b"\n") < 3 and head.count(b"\r") < 3:
            if len(head) > 3 * LONGEST_LINE:
                raise line_too_long()
            head += (more := file.read(len(head)))
        return head, not file.read(1)


def has_odd_rows(text: str, separator: str) -> bool:
    """Return True if lines end in a bare CR or quotes follow spaces, which Polars would misread."""
    return ("\r" in text and re.search(r"\r[^\n]", text) is not None) or (
        ' "' in text and re.search(rf'[\n{re.escape(separator)}] +"', text) is not None
    )


def sniff(path: Path, encoding: str | None) -> Dialect:
    """Work out a text file's encoding, separator and header from its first bytes."""
    head, is_whole = _head(path)
    _refuse_other_formats(head)
    encoding = encoding or _encoding(head)
    text = head.decode(encoding, errors="replace").lstrip("\ufeff")
    if re.match(r'\s*(\[\s*)*(\{\s*"|\[\s*[\[\]])', text):
        raise TableError("this is JSON, which is not read; save the table as CSV or Parquet")
    if "\0" in text:
        raise TableError(
            "this has a NUL character, so it is neither text nor Parquet nor Arrow; take that "
            "character out, or save the table as one of them"
        )
    lines = list(islice(io.StringIO(text, newline=None), 5 * _HEAD_ROWS))
    if max(map(len, lines), default=0) > LONGEST_LINE:
        raise line_too_long()
    lines = lines if is_whole or len(lines) < 2 else lines[:-1]
    parsed = {
        x: list(islice(filled_rows(lines, x), _HEAD_ROWS)) if x in text else [] for x in _SEPARATORS
    }
    separator = max(parsed, key=lambda x: _usual_width(parsed[x])[1])
    rows, (width, _) = parsed[separator], _usual_width(parsed[separator])
    for index, (above, row) in enumerate(rows):
        following = [cells for _, cells in rows[index + 1 :]]
        if not _is_title(row, width, following[0] if following else []):
            is_plain = encoding == UTF8 and len(row) == width and "\n" not in "".join(row)
            is_plain = is_plain and not has_odd_rows(text, separator)
            return Dialect(encoding, separator, row, above, following, is_plain)
    if not text.strip():
        raise TableError("the file is empty; fill it or take it away")
    raise TableError(
        "the file has no header with two columns or more; separate columns by commas, semicolons "
        "or tabs"
    )
