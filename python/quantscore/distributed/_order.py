"""Warns where the rows of two lazy arguments may not stand in the same order."""

from __future__ import annotations

import re
from typing import Any

from dask.core import get_dependencies

from quantscore._base.errors import warn

# Dask names a task after its operations. These ones put out rows in whatever order they arrive.
_SHUFFLE = re.compile(r"^(disk|task|simple|p2p)shuffle|^hashjoin")
_MERGE = re.compile(r"blockwisemerge|hashjoin")


def _shuffles_behind(array: Any) -> set[str]:
    """Return the names of the shuffles that make `array`, and of persisted results of merges."""
    graph, names = array.__dask_graph__(), set()
    for layer in getattr(graph, "layers", {}).values():
        if not layer.is_materialized():  # It is an array's own, since a frame's tasks are listed.
            continue
        for name, key in {str(key[0]): key for key in layer if isinstance(key, tuple)}.items():
            if _SHUFFLE.search(name) or (_MERGE.search(name) and not get_dependencies(graph, key)):
                names.add(name)
    return names


def warn_of_separate_shuffles(arrays: dict[str, Any]) -> None:
    """Warn if the Dask `arrays` do not all get their order of rows from the same shuffles."""
    if len(arrays) < 2:
        return
    (first, shuffles), *others = ((name, _shuffles_behind(x)) for name, x in arrays.items())
    for name, other_shuffles in others:
        if other_shuffles != shuffles:
            warn(
                f"Dask merges or shuffles {first} and {name} apart, so the order of their rows is "
                "not known to be the same; persist the whole frame, and pass columns of that"
            )
            return


def warn_of_other_labels(part: Any, name: str, first_part: Any, first_name: str) -> None:
    """Warn if two partitions that are paired by position label their rows differently.

    One partition cannot show whether the whole frames have the same labels, so any difference
    between indexes of one type counts, unless an index only numbers the rows.
    """
    ours, theirs = part.index, first_part.index
    numbers_rows = any(getattr(index, "step", None) == 1 for index in (ours, theirs))
    if not numbers_rows and ours.dtype == theirs.dtype and not ours.equals(theirs):
        warn(
            f"{first_name} and {name} may have the same labels in another order, but rows pair up "
            "by position; sort both by their index, or reset it if the positions are right"
        )
