"""Warns when `nan_policy="omit"` leaves no forecast at all, and says what was missing."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from quantscore._base.errors import warn
from quantscore._base.messages import listed
from quantscore._input.batch import Batch, Part
from quantscore._input.levels import Levels

_VALUES_AT_ONCE = 1 << 18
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


def warn_of(batch: Batch, nan_policy: str = "omit", levels: Levels | None = None) -> None:
    """Warn that no forecast of `batch` is left. `levels` name its columns, if they have any."""
    message = f"nan_policy={nan_policy!r} left out every forecast, because {_cause(batch, levels)}"
    if (held := _HELD.get()) is None:
        warn(message)
    else:
        held.append(message)


def _cause(batch: Batch, levels: Levels | None) -> str:
    always: dict[str, list[bool]] = {}
    for part in filter(None, (batch.y, *batch.values, batch.weights, batch.scale)):
        always.setdefault(part.name, []).extend(_always_missing(part, batch))
    for name, columns in always.items():
        if all(columns):
            state = "0 or missing" if name == "scale" else "missing"
            return f"{name} is {state} in all of them; check how {name} was read or joined"
    name = batch.values[0].name
    if absent := np.flatnonzero(always[name]).tolist():
        if levels is None:
            return (
                f"each lacks member {listed(absent)} (counted from 0); drop such members, or pass "
                "nan_policy='omit_members'"
            )
        level_of = dict(
            zip(levels.order or range(levels.size), levels.values.tolist(), strict=True)
        )
        return f"each lacks level {listed(map(level_of.get, absent))}; drop such levels"
    hint = ", or pass nan_policy='omit_members'" if name == "members" else ""
    return f"each lacks one value or another; fill the gaps{hint}"


def _always_missing(part: Part, batch: Batch) -> list[bool]:
    """Flag the columns of `part` that no forecast has a value in."""
    flags = np.ones(part.width, bool)
    for rows in batch.view_rows(max(1, _VALUES_AT_ONCE // part.width)):
        values = part.block(rows).reshape(-1, part.width)
        flags &= (np.isnan(values) | ((values == 0) & (part is batch.scale))).all(axis=0)
        if not flags.any():
            break
    return list(flags)
