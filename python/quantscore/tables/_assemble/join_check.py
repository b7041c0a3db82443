"""Finds the columns in which a model's forecasts differ although they share an observation."""

from __future__ import annotations

import numpy as np

from quantscore._types import Array
from quantscore.tables._io import hashing

# Merging fewer pairs than this is not worth a call.
_PAIRS_AT_ONCE = 100_000


class SharedObservations:
    """For each column that a join leaves out, a hash of its value at each model and observation.

    Once a column is known to differ, nothing more is kept of it.
    """

    def __init__(self) -> None:
        self._pairs: dict[str, list[tuple[Array, Array]]] = {}
        self._waiting: dict[str, int] = {}
        self._differing: dict[str, None] = {}

    def add(self, column: str, observations: Array, values: Array) -> None:
        if column in self._differing:
            return
        pieces = self._pairs.setdefault(column, [])
        pieces.append((observations, values.astype(np.uint32)))
        self._waiting[column] = self._waiting.get(column, 0) + len(observations)
        if self._waiting[column] > len(pieces[0][0]) + _PAIRS_AT_ONCE:
            self._merge(column)

    def _merge(self, column: str) -> None:
        observations, values = map(np.concatenate, zip(*self._pairs.pop(column), strict=True))
        codes, firsts = hashing.numbered(observations)
        self._waiting[column] = 0
        if (values != values[firsts][codes]).any():
            self._differing[column] = None
        else:
            self._pairs[column] = [(observations[firsts], values[firsts])]

    def extend(self, other: SharedObservations) -> None:
        self._differing |= other._differing
        for column, pieces in other._pairs.items():
            for piece in pieces:
                self.add(column, *piece)

    def differing_columns(self) -> list[str]:
        for column in list(self._pairs):
            self._merge(column)
        return list(self._differing)
