"""Opens sources: small files with one header as one table, and an odd file alone.

Whatever goes wrong with a table of several files, its halves are tried in its place. So a clean
file pays for no forgiveness, and an error names the one file that is at fault.
"""

from __future__ import annotations

import lzma
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

import polars as pl

from quantscore._base.errors import TableError, WriteError
from quantscore.tables._io import delimited
from quantscore.tables._io.chunks import Irregular
from quantscore.tables._io.sources import Source
from quantscore.tables._io.table import Reading, Table

_T = TypeVar("_T")

# As much text as is read as one table. More adds to the memory, and saves next to no time.
BUNDLE_BYTES = 24 << 20
MOST_FILES_IN_A_BUNDLE = 512
# About how much longer a table is as text than in any packed format.
_PACKING = 8
_PEEK_BYTES = 4096


def text_bytes(source: Source) -> int:
    """Roughly the size of a source as CSV. A frame counts as too large to bundle."""
    if not isinstance(source.data, Path):
        return BUNDLE_BYTES
    is_text = source.name.lower().endswith((".csv", ".tsv"))
    return source.data.stat().st_size * (1 if is_text else _PACKING)


def bundles(sources: list[Source]) -> list[list[Source]]:
    """The sources in order, cut into batches of small files. A large one is a batch by itself."""
    found: list[list[Source]] = []
    room = 0
    for source in sources:
        size = text_bytes(source)
        if not found or size > room or len(found[-1]) == MOST_FILES_IN_A_BUNDLE:
            found.append([])
            room = BUNDLE_BYTES
        found[-1].append(source)
        room -= size
    return found


def _likeness(source: Source) -> object:
    """What the files of one table share; or None, if a glance shows that this one is odd."""
    if not isinstance(source.data, Path):
        return None
    try:
        with source.data.open("rb", buffering=0) as file:
            start = file.read(_PEEK_BYTES)
        if start.startswith(b"PAR1"):
            return tuple(pl.read_parquet_schema(source.data).items()), *source.constants
    except (OSError, pl.exceptions.PolarsError):
        return None
    header, _, rows = start.partition(b"\n")
    separator = "\t" if b"\t" in header else ","
    is_odd = b"\0" in start or delimited.has_odd_rows(start.decode("latin-1"), separator)
    # The first rows of a table's first file say what some columns are, so it has to have some.
    return None if is_odd or not rows.strip() else (header.rstrip(b"\r"), *source.constants)


def _alike(sources: list[Source]) -> list[list[Source]]:
    groups: dict[object, list[Source]] = {}
    for index, source in enumerate(sources):
        likeness = _likeness(source) if len(sources) > 1 else None
        groups.setdefault(index if likeness is None else likeness, []).append(source)
    return list(groups.values())


def _can_be_read_together(table: Table) -> bool:
    """Decimal commas are judged file by file, and only plain text can be joined end to end."""
    dialect, path = table.dialect, table.sources[0].data
    if not isinstance(path, Path):
        return False
    with path.open("rb") as file:
        start = file.read(4)
    if dialect is None:
        return start == b"PAR1"
    is_packed = start.startswith((b"\x1f\x8b", b"BZh", b"\xfd7zX"))
    return dialect.is_plain and not (dialect.lines_above or is_packed or dialect.separator == ";")


def _consumed(table: Table, consume: Callable[[Table], _T]) -> _T:
    """`consume(table)`, under ever more forgiving readings until one parses the text."""
    is_alone = len(table.sources) == 1
    if not (is_alone or _can_be_read_together(table)):
        raise Irregular
    if table.dialect is None:
        return consume(table)
    for reading in (Reading.TYPED, Reading.TEXT) if table.dialect.is_plain else ():
        table.reading = reading
        try:
            return consume(table)
        except Irregular:
            continue
    if not is_alone:
        raise Irregular
    table.reading = Reading.REWRITTEN
    try:
        return consume(table)
    except UnicodeDecodeError:
        if table.dialect.encoding != delimited.UTF8:
            raise
    table.dialect = table.dialect._replace(encoding=delimited.WINDOWS)
    return consume(table)


def _explained(error: Exception) -> TableError:
    if isinstance(error, TableError):
        return error
    if isinstance(error, UnicodeError):
        template = "the text is not in the encoding it was read with ({cause}); set `encoding`"
    elif isinstance(error, (EOFError, zlib.error, lzma.LZMAError)):
        template = "the compressed file is damaged ({cause}); copy it again"
    elif isinstance(error, ValueError):
        template = "{cause}"
    else:
        template = "cannot be read: {cause}"
    return TableError(template, cause=(str(error).strip() or repr(error)).splitlines()[0])


_FAULTS = (ValueError, OSError, EOFError, zlib.error, lzma.LZMAError, pl.exceptions.PolarsError)


def _read(
    sources: list[Source], encoding: str | None, consume: Callable[[Table], _T]
) -> Iterator[_T]:
    try:
        results = [_consumed(Table(sources, encoding), consume)]
    except WriteError:
        raise
    except (Irregular, *_FAULTS) as error:
        if len(sources) == 1:
            raise _explained(error).within(sources[0].name) from None
        results = []
    yield from results
    if not results:
        yield from _read(sources[: len(sources) // 2], encoding, consume)
        yield from _read(sources[len(sources) // 2 :], encoding, consume)


def read(
    sources: list[Source], encoding: str | None, consume: Callable[[Table], _T]
) -> Iterator[_T]:
    """`consume` of each table that the sources make. It may be called again for the same rows."""
    for bundle in bundles(sources):
        for alike in _alike(bundle):
            yield from _read(alike, encoding, consume)
