"""Adds up sums per group, from batches that each have only some of the groups."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import polars as pl

from quantscore._base.types import Array
from quantscore.tables._forecasts.identifiers import frame_of
from quantscore.tables._io import hashing

# Merging costs about as much per piece as per this many groups.
_GROUPS_PER_PIECE = 100
# Fewer groups than this take too little memory to be worth merging early.
_GROUPS_AT_ONCE = 5000
# The few blocks of one wide table have no group in common, so merging them early saves nothing.
_FEWEST_PIECES = 6


class GroupSums(NamedTuple):
    """Named sums with a row per group, beside each group's hash and labels."""

    hashes: Array
    labels: pl.DataFrame
    sums: dict[str, Array]


def stacked(frames: list[pl.DataFrame]) -> pl.DataFrame:
    """Put frames one below the other. A column that only some have is null in the others."""
    dtypes = {column.name: column.dtype for frame in frames for column in frame}
    columns = (
        pl.concat(
            x.get_column(name)
            if name in x
            else pl.Series(name, [], dtype).extend_constant(None, x.height)
            for x in frames
        )
        for name, dtype in dtypes.items()
    )
    return frame_of(columns, sum(frame.height for frame in frames))


def all_groups(pieces: list[GroupSums]) -> tuple[Array, pl.DataFrame, list[Array]]:
    """Return the hashes and labels of all distinct groups, and each piece's rows among them."""
    hashes = np.concatenate([piece.hashes for piece in pieces])
    codes, firsts = hashing.numbered(hashes)
    labels = frame_of((x.gather(firsts) for x in stacked([x.labels for x in pieces])), len(firsts))
    ends = np.cumsum([len(piece.hashes) for piece in pieces])
    return hashes[firsts], labels, np.split(codes.astype(np.intp), ends[:-1])


def _merged(pieces: list[GroupSums]) -> GroupSums:
    if len(pieces) == 1:
        return pieces[0]
    hashes, labels, places = all_groups(pieces)
    # In Fortran order each sum is contiguous, which suits the figures that are made from them.
    sums = {
        x: np.zeros((len(hashes), *y.shape[1:]), y.dtype, "F") for x, y in pieces[0].sums.items()
    }
    # Fresh memory that is read before it is written costs two page faults, not one.
    share_no_group = len(hashes) == sum(map(len, places))
    with np.errstate(invalid="ignore", over="ignore"):
        for piece, rows in zip(pieces, map(hashing.as_slice, places), strict=True):
            for name, values in piece.sums.items():
                sums[name][rows] = values if share_no_group else sums[name][rows] + values
    return GroupSums(hashes, labels, sums)


class Totals:
    """Collects pieces of `GroupSums`, apart for each variant, such as a set of levels.

    New pieces are merged only once they outweigh what is merged already, so that the cost stays
    linear. `positions` has the levels, members or classes of each variant.
    """

    def __init__(self) -> None:
        self.positions: dict[Hashable, Array] = {}
        self._pieces: dict[Hashable, list[GroupSums]] = {}
        self._waiting: Counter[Hashable] = Counter()

    def add(self, variant: Hashable, piece: GroupSums, positions: Array | None = None) -> None:
        if positions is not None and variant not in self.positions:
            self.positions[variant] = positions.copy()
        pieces = self._pieces.setdefault(variant, [])
        pieces.append(piece)
        self._waiting[variant] += len(piece.hashes) + _GROUPS_PER_PIECE
        is_due = self._waiting[variant] > len(pieces[0].hashes) + _GROUPS_AT_ONCE
        if is_due and len(pieces) >= _FEWEST_PIECES:
            pieces[:], self._waiting[variant] = [_merged(pieces)], 0

    def extend(self, other: Totals) -> None:
        for variant, pieces in other._pieces.items():
            for piece in pieces:
                self.add(variant, piece, other.positions.get(variant))

    def merged(self) -> dict[Hashable, GroupSums]:
        self._pieces = {variant: [_merged(pieces)] for variant, pieces in self._pieces.items()}
        return {variant: pieces[0] for variant, pieces in self._pieces.items()}
