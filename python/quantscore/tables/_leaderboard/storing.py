"""Turns a leaderboard into plain data and back, so that its pickle outlives library versions.

Frames are stored in Arrow's IPC format, and arrays in NumPy's .npy format.
"""

from __future__ import annotations

import io
from typing import Any

import numpy as np
import polars as pl

from quantscore._options import Options
from quantscore.tables import _kinds
from quantscore.tables._kinds.kind import VariantSums
from quantscore.tables._leaderboard.board import Leaderboard

# The options that the plots and the report look at.
_OPTIONS = ("method", "joint", "fair", "time", "independent", "across")


def packed(value: Any) -> Any:
    """Replace each Polars frame and array within lists and dicts by a tuple of a tag and bytes."""
    if isinstance(value, pl.DataFrame):
        return "arrow", value.write_ipc(None, compat_level=pl.CompatLevel.oldest()).getvalue()
    if isinstance(value, np.ndarray):
        np.save(file := io.BytesIO(), value, allow_pickle=False)
        return "npy", file.getvalue()
    if isinstance(value, dict):
        return {name: packed(item) for name, item in value.items()}
    return list(map(packed, value)) if isinstance(value, list) else value


def unpacked(value: Any) -> Any:
    """Undo `packed`."""
    if isinstance(value, tuple):
        file = io.BytesIO(value[1])
        return pl.read_ipc(file) if value[0] == "arrow" else np.load(file)
    if isinstance(value, dict):
        return {name: unpacked(item) for name, item in value.items()}
    return list(map(unpacked, value)) if isinstance(value, list) else value


def state_of(board: Leaderboard) -> dict[str, Any]:
    """Return the fields of `board` as lists, dicts, frames and arrays."""
    given = board.kind.options
    options = {name: getattr(given, name) for name in _OPTIONS}
    options["baseline"] = None if given.baseline is None else str(given.baseline)
    kind = {"output_type": board.kind.output_type, "options": options}
    return vars(board) | {"kind": kind, "variants": [x._asdict() for x in board.variants]}


def board_from(state: dict[str, Any]) -> Leaderboard:
    """Undo `state_of`."""
    options = Options(**state["kind"]["options"])
    kind = _kinds.kind_of(state["kind"]["output_type"], options)(options)
    state = state | {"kind": kind, "variants": [VariantSums(**x) for x in state["variants"]]}
    return Leaderboard(**state)
