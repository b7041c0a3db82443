"""Hashes in place of values, which are far quicker to compare, group and look up.

Among ten million forecasts, the chance that two share their 64 bits is 3 in a million.
"""

from __future__ import annotations

import zlib

import numpy as np
import polars as pl

from quantscore._base.types import Array
from quantscore._core import number_labels
from quantscore._engine.series import run_bounds

_SAMPLE_ROWS = 4096
# Comparing neighbours pays if runs have this many rows on average.
_SHORTEST_RUN = 3


def numbered(values: Array) -> tuple[Array, Array]:
    """Number the distinct values from 0. Return each row's number and each number's first row.

    Hashes are numbered in the order in which they first appear. Integers that span a range shorter
    than the array are numbered in ascending order instead.
    """
    codes = np.empty(len(values), np.uint32)
    raw = np.ascontiguousarray(values).view(np.uint8)
    return codes, number_labels(raw, values.itemsize, codes).astype(np.intp)


def long_runs(columns: list[pl.Series]) -> Array | None:
    """Return the bounds of the runs of equal rows, or None if the first rows show only short runs.

    Frames of many series keep each one's rows together, so only a run's first row needs a hash.
    """
    if len(columns[0]) < _SAMPLE_ROWS or any(x.dtype == pl.Object for x in columns):
        return None
    sample = run_bounds([column.head(_SAMPLE_ROWS) for column in columns])
    return run_bounds(columns) if _SHORTEST_RUN * len(sample) < _SAMPLE_ROWS else None


def numbered_if_repeated(hashes: Array) -> tuple[Array, Array]:
    """Do what `numbered` does, but more quickly when the hashes turn out to be all distinct."""
    if repeats(np.sort(hashes)).size:
        return numbered(hashes)
    return np.arange(len(hashes), dtype=np.uint32), np.arange(len(hashes))


def salted(hashes: Array, name: str) -> Array:
    """Mix `hashes` with the name of their column, so that the hashes of a row can be added up.

    0 stays 0, so a column that is null adds as much as one that is absent.
    """
    mixed = hashes * np.uint64(2 * zlib.crc32(name.encode(errors="replace")) + 1)
    # The last steps of SplitMix64, after which every bit depends on every other.
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    result: Array = mixed ^ (mixed >> np.uint64(31))
    return result


def per_source(hashes: Array, sources: Array) -> Array:
    """Return hashes that also differ between rows of different sources, which `sources` number."""
    return np.asarray(hashes + salted(sources + np.uint64(1), "\0source"))


class Lookup:
    """Finds values among the distinct `known` ones, which may be in any order."""

    def __init__(self, known: Array) -> None:
        self._order = np.argsort(known)
        self._sorted = known[self._order]

    def __call__(self, wanted: Array) -> Array:
        """Return the position in `known` of each of `wanted`, or −1 for one that is not there."""
        if not len(self._order):
            return np.full(len(wanted), -1)
        places = np.minimum(np.searchsorted(self._sorted, wanted), len(self._order) - 1)
        return np.where(self._sorted[places] == wanted, self._order[places], -1)


def as_slice(rows: Array) -> Array | slice:
    """Return `rows` as a slice if they are consecutive, which NumPy indexes far more quickly."""
    is_range = len(rows) > 0 and bool((np.diff(rows) == 1).all())
    return slice(int(rows[0]), int(rows[-1]) + 1) if is_range else rows


def repeats(ordered: Array) -> Array:
    """Return the values that a sorted array has more than once."""
    repeated: Array = ordered[1:][ordered[1:] == ordered[:-1]]
    return repeated


def order_of(codes: Array, count: int) -> Array:
    """Return the stable order that sorts `codes`, all of which are below `count`."""
    # NumPy sorts 16 bits by counting, in linear time, so more are sorted 16 at a time.
    order = np.argsort(codes.astype(np.uint16), kind="stable")
    if count > 1 << 16:
        order = order[np.argsort((codes >> 16).astype(np.uint16)[order], kind="stable")]
    return order


def rows_of_each(codes: Array, count: int) -> list[Array]:
    """Return the rows that have code 0, those that have code 1, and so on to `count` − 1."""
    return np.split(order_of(codes, count), np.cumsum(np.bincount(codes, minlength=count))[:-1])


def groups(values: Array) -> list[Array]:
    """Return the rows of each distinct value, with the values in the order of `numbered`."""
    codes, firsts = numbered(values)
    if len(firsts) < 2:
        return [np.arange(len(values))] * len(firsts)
    return rows_of_each(codes, len(firsts))
