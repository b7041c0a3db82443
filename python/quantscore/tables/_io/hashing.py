"""Hashes in place of values, which are far quicker to compare, group and look up.

Among ten million forecasts, the chance that two share their 64 bits is 3 in a million.
"""

from __future__ import annotations

import zlib

import numpy as np

from quantscore import _core
from quantscore._base.types import Array


def numbered(values: Array) -> tuple[Array, Array]:
    """A number for each value, counted from 0 as they first appear, and the first row of each."""
    codes = np.empty(len(values), np.uint32)
    raw = np.ascontiguousarray(values).view(np.uint8)
    return codes, _core.number_labels(raw, values.itemsize, codes).astype(np.intp)


def numbered_if_repeated(hashes: Array) -> tuple[Array, Array]:
    """`numbered`, for hashes that are most likely all distinct, which a sort shows more quickly."""
    if repeats(np.sort(hashes)).size:
        return numbered(hashes)
    return np.arange(len(hashes), dtype=np.uint32), np.arange(len(hashes))


def salted(hashes: Array, name: str) -> Array:
    """`hashes` mixed with the name of their column, so that those of a row can be added up.

    0 stays 0, so a column that is null adds as much as one that is absent.
    """
    mixed = hashes * np.uint64(2 * zlib.crc32(name.encode(errors="replace")) + 1)
    # The last steps of SplitMix64, after which every bit depends on every other.
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    result: Array = mixed ^ (mixed >> np.uint64(31))
    return result


def positions(known: Array, wanted: Array) -> Array:
    """Where each of `wanted` stands in the sorted array `known`, or −1."""
    if not len(known):
        return np.full(len(wanted), -1)
    places = np.minimum(np.searchsorted(known, wanted), len(known) - 1)
    return np.where(known[places] == wanted, places, -1)


def repeats(ordered: Array) -> Array:
    """The values that a sorted array has more than once."""
    repeated: Array = ordered[1:][ordered[1:] == ordered[:-1]]
    return repeated


def order_of(codes: Array, count: int) -> Array:
    """The rows in the order of their codes, which are below `count`, and otherwise as they are."""
    # NumPy sorts 16 bits by counting, in linear time, so more are sorted 16 at a time.
    order = np.argsort(codes.astype(np.uint16), kind="stable")
    if count > 1 << 16:
        order = order[np.argsort((codes >> 16).astype(np.uint16)[order], kind="stable")]
    return order


def members(codes: Array, count: int) -> list[Array]:
    """The rows that have each of the codes 0 to `count` − 1, in their order."""
    return np.split(order_of(codes, count), np.cumsum(np.bincount(codes, minlength=count))[:-1])
