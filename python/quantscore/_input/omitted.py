"""Warns when `nan_policy="omit"` leaves no forecast at all, and says what was missing."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_HELD: ContextVar[list[str] | None] = ContextVar("held_omission_warnings", default=None)


@contextmanager
def omission_warnings_held() -> Iterator[list[str]]:
    """Collect those warnings in a list, in place of issuing them, on this thread.

    It is for a caller that scores a whole in parts, where a part with nothing left is ordinary.
    """
    held: list[str] = []
    token = _HELD.set(held)
    try:
        yield held
    finally:
        _HELD.reset(token)
