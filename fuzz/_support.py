"""What the parsers' targets share: how bytes become text, and which errors are allowed."""

from __future__ import annotations

import linecache
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import polars as pl

from quantscore import TableError
from quantscore.tables._io.sources import Source
from quantscore.tables._io.table import Table

LONGEST_MESSAGE = 2000
# This mark stands for a long run of the character before it, so that a short input can show a
# parser whose time grows with the square of the length.
STRETCH, STRETCHED_LENGTH = "…", 100_000


def stretched(data: bytes) -> bytes:
    before, mark, after = data.partition(STRETCH.encode())
    return before + before[-1:] * STRETCHED_LENGTH + after if mark else data


def text_of(data: bytes) -> str:
    """Decode `data` for a cell or a name in a frame, which always holds valid Unicode."""
    return stretched(data).decode(errors="replace")


def argument_of(data: bytes) -> str:
    """Decode `data` as Python does the arguments of a command, where any byte may come."""
    return stretched(data).decode(errors="surrogateescape")


def table_of(frame: pl.DataFrame) -> Table:
    return Table([Source("forecasts", frame.lazy(), {})], None)


def _is_deliberate(error: BaseException) -> bool:
    """Return True if `error` comes from a `raise` in quantscore, and not from what that called."""
    *_, (frame, line) = traceback.walk_tb(error.__traceback__)
    statement = linecache.getline(frame.f_code.co_filename, line).strip()
    is_ours = frame.f_globals["__name__"].startswith("quantscore.")
    return is_ours and isinstance(error, ValueError) and statement.startswith("raise ")


@contextmanager
def refusals_allowed() -> Iterator[None]:
    """Swallow a `TableError` that is a short and deliberate refusal. All else is a finding.

    `opening` turns any failure into a `TableError`, and has no remedy for one that it does not
    expect. So the failure behind such an error is judged too.
    """
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            yield
    except TableError as error:
        cause = error.__context__
        problem = str(error.problem)
        assert len(problem) <= LONGEST_MESSAGE, f"a message of {len(problem):,} characters"
        if cause and not _is_deliberate(cause):
            first_line = str(cause).strip().partition("\n")[0]
            if problem.startswith(("cannot be read", first_line[:40] or "\0")):
                raise cause from None
