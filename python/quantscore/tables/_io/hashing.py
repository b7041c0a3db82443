"""Hashes in place of values, which are far quicker to compare, group and look up.

A hash has 128 bits, so many that equal hashes mean equal values: docs/cluster.md works out the
chance. NumPy has no such integer, so a hash is 16 bytes that hold two independent halves. Sorting
and searching go by the first half, which is quick, and the second half confirms what they find.
"""

from __future__ import annotations

import struct
from collections.abc import Iterable
from hashlib import blake2b

import numpy as np
import polars as pl

from quantscore._base.types import Array
from quantscore._core import number_labels
from quantscore._engine.series import run_bounds

HASH = np.dtype("V16")
_SAMPLE_ROWS = 4096
# Comparing neighbours pays if runs have this many rows on average.
_SHORTEST_RUN = 3


def halves(hashes: Array) -> Array:
    """View `hashes` as a matrix of integers with two columns."""
    return np.ascontiguousarray(hashes).view(np.uint64).reshape(-1, 2)


def from_halves(matrix: Array) -> Array:
    """Undo `halves`."""
    return np.ascontiguousarray(matrix).reshape(-1).view(HASH)


def _first_half(hashes: Array) -> Array:
    return halves(hashes)[:, 0]


def shortened(hashes: Array) -> Array:
    """Scramble each hash into 64 bits, which serve for a few comparisons but not among billions.

    The results can be added up to a checksum of a set of rows. The hashes themselves cannot: they
    are sums over cells, so the rows (a, x) and (b, y) add up to the same as (a, y) and (b, x).
    """
    both = halves(hashes)
    return pl.Series(both[:, 0] ^ both[:, 1]).to_frame().hash_rows().to_numpy()


def _hash_halves(values: pl.Series, name: str) -> list[Array]:
    """Hash `values` twice, with two seeds that are drawn from `name`. A null gets 0."""
    # Polars cuts these two types down to 64 bits before it looks at the seed. For objects that is
    # Python's hash, in which −1 and −2 are one.
    if values.dtype == pl.Categorical:
        values = values.cast(pl.String)
    elif values.dtype == pl.Object:
        values = pl.Series([None if x is None else repr(x) for x in values], dtype=pl.String)
    digest = blake2b(name.encode(errors="surrogatepass"), digest_size=HASH.itemsize).digest()
    frame = values.to_frame()  # Unlike a series, a frame is hashed without starting a query.
    both = [frame.hash_rows(seed).to_numpy() for seed in struct.unpack("<2Q", digest)]
    if not values.has_nulls():
        return both
    is_filled = values.is_not_null().to_numpy()
    return [half * is_filled for half in both]


def of(values: pl.Series, name: str = "") -> Array:
    """Hash each of `values`. Hashes that are made under different names are unrelated."""
    return from_halves(np.column_stack(_hash_halves(values, name)))


def of_rows(columns: Iterable[pl.Series], height: int) -> Array:
    """Hash each row of `columns`, as the sum of its cells' hashes under their columns' names.

    A null's hash is 0, so a column that is null adds as much as one that is absent.
    """
    total = np.zeros((height, 2), np.uint64)
    for column in columns:
        first, second = _hash_halves(column, column.name)
        total[:, 0] += first
        total[:, 1] += second
    return from_halves(total)


def added(terms: Iterable[Array], height: int) -> Array:
    """Add up arrays of hashes, half by half. Each has `height` hashes, or one for all rows."""
    total = np.zeros((height, 2), np.uint64)
    for hashes in terms:
        total += halves(np.broadcast_to(hashes, height))
    return from_halves(total)


def kept_apart(hashes: Array, numbers: Array) -> Array:
    """Return hashes that also differ wherever `numbers` do, such as those of the rows' files."""
    return from_halves(halves(hashes).ravel() + np.repeat(numbers.astype(np.uint64), 2))


def _are_equal(ours: Array, theirs: Array) -> Array:
    """Do what `==` does, but several times as quickly for hashes."""
    if ours.dtype != HASH:
        return np.asarray(ours == theirs)
    is_equal = halves(ours) == halves(theirs)
    return np.asarray(is_equal[:, 0] & is_equal[:, 1])


def numbered(values: Array) -> tuple[Array, Array]:
    """Number the distinct values from 0. Return each row's number and each number's first row.

    Hashes are numbered in the order in which they first appear. Integers that span a range shorter
    than the array are numbered in ascending order instead.
    """
    if values.dtype == HASH:
        codes, firsts = numbered(_first_half(values))
        second_half = halves(values)[:, 1]
        if len(firsts) == len(codes) or (second_half[firsts].take(codes) == second_half).all():
            return codes, firsts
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


def _repeated_first_halves(hashes: Array) -> Array:
    ordered = np.sort(_first_half(hashes))
    return np.asarray(ordered[1:][ordered[1:] == ordered[:-1]])


def numbered_if_repeated(hashes: Array) -> tuple[Array, Array]:
    """Do what `numbered` does, but more quickly when the hashes turn out to be all distinct."""
    if _repeated_first_halves(hashes).size:
        return numbered(hashes)
    return np.arange(len(hashes), dtype=np.uint32), np.arange(len(hashes))


def repeats(hashes: Array) -> Array:
    """Return the hashes that occur more than once."""
    suspects = hashes[np.isin(_first_half(hashes), _repeated_first_halves(hashes))]
    codes, firsts = numbered(suspects)
    return np.asarray(suspects[firsts[np.bincount(codes) > 1]])


class Lookup:
    """Finds hashes or numbers among the `known` ones, which may be in any order."""

    def __init__(self, known: Array) -> None:
        # Whole hashes are slow to sort, so they are sorted only if the first half is not enough.
        self._by_half = known.dtype == HASH and not _repeated_first_halves(known).size
        self._known, self._order = known, np.argsort(self._sort_keys(known))
        self._sorted = self._sort_keys(known)[self._order]

    def _sort_keys(self, values: Array) -> Array:
        return _first_half(values) if self._by_half else values

    def __call__(self, wanted: Array) -> Array:
        """Return the position in `known` of each of `wanted`, or −1 for one that is not there."""
        if not len(self._order):
            return np.full(len(wanted), -1)
        places = self._order.take(self._sorted.searchsorted(self._sort_keys(wanted)), mode="clip")
        return np.where(_are_equal(self._known[places], wanted), places, -1)


def as_slice(rows: Array) -> Array | slice:
    """Return `rows` as a slice if they are consecutive, which NumPy indexes far more quickly."""
    is_range = len(rows) > 0 and bool((np.diff(rows) == 1).all())
    return slice(int(rows[0]), int(rows[-1]) + 1) if is_range else rows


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
