"""Detects a forked child process in which Polars would hang."""

from __future__ import annotations

import os
import threading

import polars as pl

# A query of one row takes a millisecond, and far less than this on the busiest machine.
_PATIENCE_SECONDS = 5.0
# The bit of a Linux task's flags for "forked, and has run no program since".
_FORKED_WITHOUT_EXEC = 0x40
_IMPORTED_IN = os.getpid()
_works_in: set[int] = set()


def _may_be_forked() -> bool:
    try:
        with open("/proc/self/stat", "rb") as file:
            return bool(int(file.read().rpartition(b")")[2].split()[6]) & _FORKED_WITHOUT_EXEC)
    except (OSError, IndexError, ValueError):
        return os.getpid() != _IMPORTED_IN


def _query() -> None:
    list(pl.LazyFrame({"a": [1]}).group_by("a").len().collect_batches())


def refuse_if_stuck() -> None:
    """Refuse to go on in a process forked after Polars started its threads, which the
    child lacks.
    """
    if os.getpid() in _works_in or not _may_be_forked():
        return
    probe = threading.Thread(target=_query, daemon=True)
    probe.start()
    probe.join(_PATIENCE_SECONDS)
    if probe.is_alive():
        raise RuntimeError(
            "Polars does not work in a process forked from one that has used it; start workers "
            "with multiprocessing.get_context('spawn')"
        )
    _works_in.add(os.getpid())
