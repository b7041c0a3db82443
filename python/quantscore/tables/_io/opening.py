"""Opens sources as tables, and tries ever more forgiving ways to read them.

Small files with one header are opened as one table. The attempts at a table come in this order,
so that a clean file pays for no forgiveness and an error names the one file at fault:

1. Polars parses the text, numbers included, and the rows of a single file are scored as they come.
2. If the rows of a forecast turn out to be far apart, all rows are read before any is scored.
3. If the text is irregular, Polars reads every column as text, and we parse the numbers.
4. If a table of several files still fails, for any reason, each half of them starts again at 1.
5. If a single file is still irregular, Python's CSV reader splits its rows.
6. If those turn out not to be UTF-8, they are read as Windows-1252.

An attempt that fails leaves nothing behind. A failure that no later attempt can help is an error.
"""

from __future__ import annotations

import gzip
import lzma
import zlib
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from quantscore._base.errors import StorageError, TableError, WriteError
from quantscore.tables._io import arrow, delimited, fetching
from quantscore.tables._io.chunks import Irregular
from quantscore.tables._io.remote import Remote, changed
from quantscore.tables._io.sources import Source, remotes_of
from quantscore.tables._io.table import Reading, Scattered, Table

_T = TypeVar("_T")

# As much text as is read as one table. More adds to the memory, and saves next to no time.
BUNDLE_BYTES = 24 << 20
MOST_FILES_IN_A_BUNDLE = 512
# About how much longer a table is as text than in any packed format.
_PACKING = 8
_PEEK_BYTES = 4096
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile)
# bz2 has no error of its own, and raises an OSError with this text.
_DAMAGED_BZIP2 = "Invalid data stream"


def text_bytes(source: Source) -> int:
    """Estimate the size of a source as CSV. A frame counts as too large to bundle."""
    if isinstance(data := source.data, Path):
        size = data.stat().st_size
    elif isinstance(data, Remote) and data.version and data.version.size is not None:
        size = data.version.size
    else:
        return BUNDLE_BYTES
    is_text = source.name.lower().endswith((".csv", ".tsv"))
    return size * (1 if is_text else _PACKING)


def bundles(sources: list[Source]) -> list[list[Source]]:
    """Cut the sources, in order, into bundles of small files. A large file is a bundle
    by itself.
    """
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


@contextmanager
def _local(bundle: list[Source]) -> Iterator[list[Source]]:
    """Yield the sources, with each remote one replaced by a temporary copy."""
    are_kept = any(source.is_kept for source in bundle)
    with fetching.copies_of(remotes_of(bundle), are_kept=are_kept) as copies:
        found = (copies.get(x.data) if isinstance(x.data, Remote) else None for x in bundle)
        pairs = zip(bundle, found, strict=True)
        yield [x._replace(data=copy.path, copy=copy) if copy else x for x, copy in pairs]


def _likeness(source: Source) -> object:
    """Return a value that is equal for files that can be read as one table, or None for an odd
    file.
    """
    if not isinstance(source.data, Path):
        return None
    try:
        with source.data.open("rb", buffering=0) as file:
            start = file.read(_PEEK_BYTES)
        if start.startswith(b"PAR1"):
            schema = arrow.shared_schema(source.data)
            return None if schema is None else (tuple(schema.items()), *source.constants)
    except _FAULTS:
        return None
    header, _, rows = start.partition(b"\n")
    separator = "\t" if b"\t" in header else ","
    is_odd = b"\0" in start or delimited.has_odd_rows(start.decode("latin-1"), separator)
    # The first rows of a table's first file say what some columns are, so it has to have some.
    return None if is_odd or not rows.strip() else (header.rstrip(b"\r"), *source.constants)


def _alike(sources: list[Source]) -> list[list[Source]]:
    """Split a bundle into the groups of files that can be read as one table."""
    groups: dict[object, list[Source]] = {}
    for index, source in enumerate(sources):
        likeness = _likeness(source) if len(sources) > 1 else None
        groups.setdefault(index if likeness is None else likeness, []).append(source)
    return list(groups.values())


def _can_be_read_together(table: Table) -> bool:
    """Return True for Parquet, and for plain text whose files can be joined end to end.

    Files with semicolons cannot, since decimal commas are judged file by file.
    """
    dialect, path = table.dialect, table.sources[0].data
    if not isinstance(path, Path):
        return False
    with path.open("rb") as file:
        start = file.read(4)
    if dialect is None:
        return start == b"PAR1"
    is_packed = start.startswith((b"\x1f\x8b", b"BZh", b"\xfd7zX"))
    return dialect.is_plain and not (dialect.lines_above or is_packed or dialect.separator == ";")


def _opened(sources: list[Source], encoding: str | None) -> Table:
    """Open `sources` as a table that is set up for its first attempt."""
    table = Table(sources, encoding)
    if len(sources) > 1 and not _can_be_read_together(table):
        raise Irregular
    if table.dialect and not table.dialect.is_plain:
        table.reading = Reading.REWRITTEN
    return table


def _relax(table: Table, failure: BaseException) -> bool:
    """Set `table` up for the attempt that follows `failure`. Return False if there is none."""
    dialect, is_irregular = table.dialect, isinstance(failure, Irregular)
    if isinstance(failure, Scattered) and table.may_stream:
        table.may_stream = False
    elif dialect is None:
        return False
    elif is_irregular and table.reading is Reading.TYPED:
        table.reading = Reading.TEXT
    elif len(table.sources) > 1:
        return False
    elif is_irregular and table.reading is Reading.TEXT:
        table.reading = Reading.REWRITTEN
    elif isinstance(failure, UnicodeDecodeError) and dialect.encoding == delimited.UTF8:
        table.reading, table.dialect = (
            Reading.REWRITTEN,
            dialect._replace(encoding=delimited.WINDOWS),
        )
    else:
        return False
    return True


def _explained(error: BaseException) -> TableError:
    """Turn any failure to read into a `TableError` that says what to do."""
    if isinstance(error, TableError):
        return error
    if isinstance(error, UnicodeError):
        template = "the text is not in the encoding it was read with ({cause}); set `encoding`"
    elif isinstance(error, _DAMAGE) or str(error) == _DAMAGED_BZIP2:
        template = "the compressed file is damaged ({cause}); copy it again"
    elif isinstance(error, ValueError):
        template = "{cause}"
    else:
        template = "cannot be read: {cause}"
    return TableError(template, cause=(str(error).strip() or repr(error)).splitlines()[0])


_FAULTS = (ValueError, OSError, *_DAMAGE, *arrow.FAILURES)


def read(
    sources: list[Source], encoding: str | None, consume: Callable[[Table], _T]
) -> Iterator[_T]:
    """Yield `consume(table)` for each table that the sources make, from its first good attempt."""
    for bundle in bundles(sources):
        with _local(bundle) as local:
            yield from _read_bundle(local, encoding, consume)


def _read_bundle(
    bundle: list[Source], encoding: str | None, consume: Callable[[Table], _T]
) -> Iterator[_T]:
    waiting = deque[list[Source] | Table](_alike(bundle))
    while waiting:
        attempt = waiting.popleft()
        try:
            attempt = attempt if isinstance(attempt, Table) else _opened(attempt, encoding)
            result = consume(attempt)
        except (WriteError, StorageError):
            raise
        except (Irregular, Scattered, *_FAULTS) as failure:
            files = attempt.sources if isinstance(attempt, Table) else attempt
            if isinstance(attempt, Table) and _relax(attempt, failure):
                waiting.appendleft(attempt)
            elif len(files) > 1:
                waiting.extendleft([files[len(files) // 2 :], files[: len(files) // 2]])
            elif (copy := files[0].copy) and copy.remote.catalogue.has_changed(copy.remote):
                raise changed(copy.remote) from None  # The copy may mix two versions.
            else:
                raise _explained(failure).within(files[0].name) from None
        else:
            yield result
