"""Works out how a text file was saved, from its first bytes alone, and rewrites an odd one."""

from __future__ import annotations

import bz2
import codecs
import csv
import gzip
import io
import lzma
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import IO, Any, NamedTuple

_HEAD_BYTES = 1 << 18
_HEAD_ROWS = 200
_SEPARATORS = "\t;|,"
_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32"}
_MARKS |= {codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open, b"\xfd7zXZ": lzma.open}
UTF8, WINDOWS = "utf-8-sig", "cp1252"


class Dialect(NamedTuple):
    encoding: str
    separator: str
    header: list[str]
    lines_above: int
    first_rows: list[list[str]]
    # Whether Polars can read the file as it is.
    is_plain: bool


def _opener(path: Path) -> Any:
    with path.open("rb") as file:
        start = file.read(8)
    return next((opener for magic, opener in _OPENERS.items() if start.startswith(magic)), open)


def _encoding(head: bytes) -> str:
    if marked := [name for mark, name in _MARKS.items() if head.startswith(mark)]:
        return marked[0]
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError("this is a workbook or a zip archive; save the table as CSV or Parquet")
    if 4 * head.count(0) > len(head):
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder(UTF8)().decode(head)
    except UnicodeDecodeError:
        return WINDOWS
    return UTF8


def _is_blank(row: list[str]) -> bool:
    return not "".join(row).strip()


def _rows(text: IO[str], separator: str, strict: bool = False) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not blank, after the number of lines above it."""
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True, strict=strict)
    above = 0
    try:
        for row in reader:
            if not _is_blank(row):
                yield above, row
            above = reader.line_num
    except csv.Error as error:
        raise ValueError(f"line {above + 1} is not valid CSV ({error}); check its quotes") from None


def _usual_width(rows: list[tuple[int, list[str]]]) -> tuple[int, int]:
    """The commonest number of fields above 1, and how many rows have it."""
    widths = Counter(len(row) for _, row in rows if len(row) > 1)
    return max(widths.items(), key=lambda item: item[::-1], default=(0, 0))


def _is_title(row: list[str], width: int, following: list[str]) -> bool:
    """A title has few cells, even if padded to the full width, or is short and not above data."""
    filled = sum(bool(cell.strip()) for cell in row)
    above_data = any(re.match(r"\s*[-+.]?\d", cell) for cell in following)
    is_short = len(row) < width and not above_data
    return filled < 2 or 2 * filled < width or is_short or row[0].startswith("# ")


def sniff(path: Path, encoding: str | None) -> Dialect:
    opener = _opener(path)
    with opener(path, "rb") as file:
        head = file.read(_HEAD_BYTES)
    encoding = encoding or _encoding(head)
    text = head.decode(encoding, errors="replace").lstrip("\ufeff")
    lines = io.StringIO(text, newline=None).readlines()
    sample = "".join(lines[:-1] if len(head) == _HEAD_BYTES and len(lines) > 1 else lines)
    if "\0" in sample:
        raise ValueError(
            "this is neither text nor Parquet nor Arrow; save the table as one of them"
        )
    parsed = {x: list(islice(_rows(io.StringIO(sample), x), _HEAD_ROWS)) for x in _SEPARATORS}
    separator = max(parsed, key=lambda x: _usual_width(parsed[x])[1])
    rows, (width, _) = parsed[separator], _usual_width(parsed[separator])
    for index, (above, row) in enumerate(rows):
        if not _is_title(row, width, rows[index + 1][1] if index + 1 < len(rows) else []):
            is_plain = encoding == UTF8 and opener in (open, gzip.open) and len(row) == width
            is_plain &= not re.search(rf'\r[^\n]|{re.escape(separator)} +"', text)
            return Dialect(
                encoding, separator, row, above, [x for _, x in rows[index + 1 :]], is_plain
            )
    problem = "has no header with two columns or more" if rows or text.strip() else "is empty"
    raise ValueError(f"the file {problem}; separate columns by commas, semicolons or tabs")


def rewrite(path: Path, dialect: Dialect, target: Path) -> None:
    """Copies the table to `target` as plain UTF-8 CSV, or says which line is at fault."""
    width = len(dialect.header)
    with (
        _opener(path)(path, "rt", encoding=dialect.encoding) as text,
        target.open("w", encoding="utf-8", newline="") as copy,
    ):
        for _ in range(dialect.lines_above):
            text.readline()
        writer = csv.writer(copy, lineterminator="\n")
        for above, row in _rows(text, dialect.separator, strict=True):
            if not _is_blank(row[width:]):
                raise ValueError(
                    f"line {dialect.lines_above + above + 1} has {len(row)} fields, but the header "
                    f"has {width}; quote any text or number that holds {dialect.separator!r}"
                )
            writer.writerow(row[:width] + [""] * (width - len(row)))
