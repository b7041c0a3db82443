"""The rows of text files as chunks of plain CSV, which Polars parses whole.

So Polars never opens a file or meets a line of unbounded length. A header of our own, which numbers
the columns, also keeps it from taking text that starts with x^ for compressed. Each reader adds
the remarks that it leaves out to its list `skipped`.
"""

from __future__ import annotations

import csv
import io
from collections.abc import Iterator
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from quantscore._base.errors import TableError
from quantscore.tables._io import delimited, remarks
from quantscore.tables._io.delimited import LONGEST_LINE, Dialect

# Large enough that Polars keeps every core busy, and small enough to add little to the memory.
CHUNK_BYTES = 1 << 23


class Irregular(Exception):
    """Raised when text cannot be read the quick way. `opening` then tries a more forgiving one."""


class Chunk(NamedTuple):
    """A piece of CSV text. If it joins several files, `lines` says how many lines each one gave."""

    text: bytes
    separator: str
    lines: list[int] | None = None
    has_header: bool = True


def _header(dialect: Dialect, separator: str) -> bytes:
    """Return a header line that names the columns 0, 1, 2 and so on."""
    return separator.join(map(str, range(len(dialect.header)))).encode() + b"\n"


def _count(text: bytes | memoryview, character: bytes) -> int:
    """Count a character. This is several times as fast as `bytes.count`, and releases the GIL."""
    return int(np.count_nonzero(np.frombuffer(text, np.uint8) == ord(character)))


def _line(file: IO[bytes]) -> bytes:
    """Read one line, and give up on the quick way if it is longer than the limit."""
    line = file.readline(LONGEST_LINE + 1)
    if len(line) > LONGEST_LINE:
        raise Irregular
    return line


def _block(file: IO[bytes]) -> bytes:
    """Read about `CHUNK_BYTES` of whole lines, without a copy where the file allows it."""
    if not isinstance(file, io.BufferedReader):
        return file.read(CHUNK_BYTES) + _line(file)
    start = file.tell()
    file.seek(CHUNK_BYTES, io.SEEK_CUR)
    size = CHUNK_BYTES + len(_line(file))
    file.seek(start)
    return file.read(size)


def plain(path: Path, dialect: Dialect, skipped: list[str]) -> Iterator[Chunk]:
    """Yield the rows of a file that needs no rewriting, in chunks that end where a row ends."""
    header, separator = _header(dialect, dialect.separator), dialect.separator.encode()
    with delimited.unpacked(path) as file:
        for _ in range(dialect.lines_above + 1):
            _line(file)
        while block := _block(file):
            is_last = not file.peek(1)  # type: ignore[attr-defined]
            if is_last and (cut := remarks.cut_off(block[-remarks.TAIL_BYTES :], dialect, skipped)):
                block = block[:-cut]
            parts, added = [block], 0
            quotes = _count(block, b'"') if b'"' in block else 0
            while quotes % 2:  # The line ended inside a quoted field.
                parts.append(line := _line(file))
                quotes, added = quotes + line.count(b'"'), added + len(line)
                if not line or added > LONGEST_LINE:
                    raise Irregular
            # A full first row shows the width as well as a header does, which would take a copy.
            first = block[: block.find(b"\n") + 1]
            is_full = first.count(separator) == header.count(separator) and b'"' not in first
            needs_header = not (is_full and first[:1].isalnum() and first[:1] != b"x")
            text = b"".join([header, *parts] if needs_header else parts)
            yield Chunk(text, dialect.separator, has_header=needs_header)


def together(paths: list[Path], dialect: Dialect, skipped: list[str]) -> Iterator[Chunk]:
    """Yield the rows of several small plain files, which share a header, as one chunk."""
    header, sizes = _header(dialect, dialect.separator), [path.stat().st_size for path in paths]
    # Read straight into place, which `getvalue` then hands over without a copy.
    text, end, lines = io.BytesIO(header), len(header), []
    text.seek(end + sum(sizes))
    text.write(b"\n")
    with text.getbuffer() as room:
        for path, size in zip(paths, sizes, strict=True):
            with path.open("rb") as file:
                size -= len(_line(file))
                start, end = end, end + file.readinto(room[end : end + size])
                if file.read(1):  # It is still being written.
                    raise Irregular
            tail = bytes(room[max(start, end - remarks.TAIL_BYTES) : end])
            end -= remarks.cut_off(tail, dialect, skipped)
            if room[end - 1] != ord("\n"):
                room[end], end = ord("\n"), end + 1
            lines.append(_count(room[start:end], b"\n"))
    text.truncate(end)
    yield Chunk(text.getvalue(), dialect.separator, lines)


def _limited_lines(text: IO[str]) -> Iterator[str]:
    while line := text.readline(LONGEST_LINE + 1):
        if len(line) > LONGEST_LINE:
            raise delimited.line_too_long()
        yield line


def _above_remarks(
    rows: Iterator[tuple[int, list[str]]], dialect: Dialect, skipped: list[str]
) -> Iterator[tuple[int, list[str]]]:
    """Yield all of the numbered `rows` but for the remarks at their end."""
    held = []
    for numbered in rows:
        held.append(numbered)
        if not remarks.is_remark(numbered[1], dialect):
            yield from held
            held = []
    skipped += (dialect.separator.join(row).rstrip(dialect.separator) for _, row in held)


def rewritten(path: Path, dialect: Dialect, skipped: list[str]) -> Iterator[Chunk]:
    """Yield a file's rows as plain CSV, after Python's own reader has split them.

    This is slow, but copes with any encoding and quoting, and can name the line at fault.
    """
    width, header = len(dialect.header), _header(dialect, ",")
    with io.TextIOWrapper(delimited.unpacked(path), dialect.encoding) as text:
        lines = _limited_lines(text)
        for _ in range(dialect.lines_above):
            next(lines)
        rows = delimited.filled_rows(
            lines, dialect.separator, strict=True, above=dialect.lines_above
        )
        next(rows)
        writer = csv.writer(copy := io.StringIO(), lineterminator="\n")
        for above, row in _above_remarks(rows, dialect, skipped):
            if not delimited.is_blank(row[width:]):
                raise TableError(
                    "line {line} has {fields} fields, but the header has {width}; quote any text "
                    "or number that holds {separator!r}",
                    line=above + 1,
                    fields=len(row),
                    width=width,
                    separator=dialect.separator,
                )
            writer.writerow(row[:width] + [""] * (width - len(row)))
            if copy.tell() > CHUNK_BYTES:
                yield Chunk(header + copy.getvalue().encode(), ",")
                writer = csv.writer(copy := io.StringIO(), lineterminator="\n")
        yield Chunk(header + copy.getvalue().encode(), ",")
