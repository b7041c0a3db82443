"""Makes temporary copies of remote files, so that all reading is of local ones.

A large Parquet file is copied with holes: first its footer, and then each column that is asked for.
"""

from __future__ import annotations

import os
import tempfile
import threading
import weakref
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from quantscore._base.files import blamed_on
from quantscore._base.s3 import read_range
from quantscore._base.storage import Call
from quantscore.tables._io import arrow
from quantscore.tables._io.remote import Remote

# Memory holds one such piece for each request in flight.
_PIECE_BYTES = 2 << 20
_FOOTER_BYTES = 16 << 10
# Below this, a second request costs more than the columns that it would save.
_SMALLEST_WITH_HOLES = 128 << 10
# Writers put a little metadata between one column and the next.
_WIDEST_GAP_BYTES = 1 << 10
_PLACE = "to the temporary folder, which TMPDIR sets"
_KEEPING = threading.RLock()


class Copy:
    """The local copy of one remote file, which lasts at most as long as this object.

    `holes` has the ranges of bytes that each column of a Parquet file still lacks.
    """

    def __init__(self, remote: Remote) -> None:
        assert remote.version is not None
        self.remote, self.size = remote, remote.version.size
        self.holes: dict[str, list[tuple[int, int]]] = {}
        with blamed_on(_PLACE):
            handle, name = tempfile.mkstemp(prefix="quantscore-")
        os.close(handle)
        self.path, self.remove = Path(name), weakref.finalize(self, _remove, name)

    def _write(self, start: int, content: bytes) -> None:
        with self.path.open("r+b") as file:
            file.seek(start)
            file.write(content)

    def _piece(self, start: int, end: int) -> Call:
        async def fetch(system: Any, path: str) -> None:
            if self.size is None:
                return self._write(0, await system._cat_file(path))
            content = await read_range(system, path, start, end)
            if len(content) == self.size:  # Also from a server that ignores ranges.
                return self._write(0, content)
            if len(content) != end - start:
                raise EOFError(
                    f"it has changed, or its body was cut short at {len(content):,} bytes"
                )
            return self._write(start, content)

        return Call(self.remote.url, fetch)

    def calls(self, start: int = 0, end: int | None = None) -> list[Call]:
        """Return the requests that fetch a range of bytes, or by default all of them."""
        if self.size is None:
            return [self._piece(0, 0)]
        end = self.size if end is None else end
        return [self._piece(x, min(x + _PIECE_BYTES, end)) for x in range(start, end, _PIECE_BYTES)]

    def footer_start(self) -> int | None:
        """Return where the Parquet footer starts, or None if the file does not end with one."""
        with self.path.open("rb") as file:
            place = file.seek(-8, os.SEEK_END)
            length, magic = int.from_bytes(file.read(4), "little"), file.read(4)
        return place - length if magic == arrow.PARQUET and length < place else None

    def find_holes(self) -> bool:
        """Read the footer. Return False if the file cannot be read column by column."""
        from pyarrow import parquet  # type: ignore[import-untyped]

        self._write(0, arrow.PARQUET)
        try:
            footer = parquet.read_metadata(self.path)
            if arrow.needs_pyarrow(self.path):
                return False
        except (ValueError, OSError, *arrow.FAILURES):
            return False  # Reading the whole will say what is wrong.
        for group in map(footer.row_group, range(footer.num_row_groups)):
            for chunk in map(group.column, range(group.num_columns)):
                start = min(
                    filter(None, (chunk.dictionary_page_offset, chunk.data_page_offset)), default=0
                )
                span = start, start + chunk.total_compressed_size
                self.holes.setdefault(chunk.path_in_schema, []).append(span)
        return True


def _remove(name: str) -> None:
    with suppress(OSError):  # On Windows, Polars may still have it mapped.
        os.unlink(name)


def _request(copies: Collection[Copy], calls: list[Call]) -> None:
    if calls:
        next(iter(copies)).remote.catalogue.request(calls)


def _fetch(copies: list[Copy]) -> list[Copy]:
    """Fetch each small file whole, and the footer of each large Parquet file."""
    has_pyarrow = bool(copies and find_spec("pyarrow"))
    tails = {
        copy: copy.size - _FOOTER_BYTES
        for copy in copies
        if has_pyarrow and copy.size and copy.size >= _SMALLEST_WITH_HOLES
        if copy.remote.name.lower().endswith((".parquet", ".pq"))
    }
    _request(copies, [call for copy in copies for call in copy.calls(tails.get(copy, 0))])
    starts = {copy: copy.footer_start() for copy in tails}
    _request(
        copies,
        [x for copy, start in starts.items() if start for x in copy.calls(start, tails[copy])],
    )
    whole = [copy for copy, start in starts.items() if not (start and copy.find_holes())]
    _request(copies, [call for copy in whole for call in copy.calls(0, tails[copy])])
    return copies


@contextmanager
def copies_of(remotes: list[Remote], *, are_kept: bool) -> Iterator[dict[Remote, Copy]]:
    """Fetch files side by side, and remove the copies afterwards.

    Those that `are_kept`, such as the truth, stay in their catalogue and are fetched only once.
    """
    if remotes and are_kept:
        with _KEEPING:
            kept = remotes[0].catalogue.kept
            kept |= {x.remote: x for x in _fetch([Copy(x) for x in remotes if x not in kept])}
        yield kept
        return
    copies = list(map(Copy, remotes))
    try:
        yield {copy.remote: copy for copy in _fetch(copies)}
    finally:
        remove(copies)


def remove(copies: Iterable[Copy]) -> None:
    for copy in copies:
        copy.remove()


def _joined(spans: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Join the ranges of bytes that touch or nearly do, so that one request fetches them."""
    joined: list[tuple[int, int]] = []
    for start, end in sorted(spans):
        if joined and start - joined[-1][1] <= _WIDEST_GAP_BYTES:
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        else:
            joined.append((start, end))
    return joined


def fill(copies: list[Copy], columns: Collection[str]) -> None:
    """Fetch whatever the `copies` still lack of `columns`. A nested column has parts like a.b."""
    prefixes = tuple(f"{column}." for column in columns)
    wanted = [(x, y) for x in copies for y in list(x.holes) if f"{y}.".startswith(prefixes)]
    spans: dict[Copy, list[tuple[int, int]]] = {copy: [] for copy in copies}
    for copy, name in wanted:
        spans[copy] += copy.holes.get(name, ())
    _request(copies, [x for copy in copies for y in _joined(spans[copy]) for x in copy.calls(*y)])
    for copy, name in wanted:
        copy.holes.pop(name, None)
