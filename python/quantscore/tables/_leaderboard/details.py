"""The mean score of each group along each of the other identifiers, which a report shows."""

from __future__ import annotations

import numpy as np
import polars as pl

from quantscore._base.types import Array, Floats
from quantscore.tables._forecasts.identifiers import Identifiers
from quantscore.tables._io import hashing
from quantscore.tables._leaderboard.totals import GroupSums, Totals

# A column with more values than this is no use in a chart. It is some five years of days.
MOST_VALUES = 2000
# The label that has the hash of a group. No column key has a capital.
GROUP = "Group"


class Details:
    """For each column, sums for each group and value."""

    def __init__(self) -> None:
        self._totals = Totals()
        self._values: dict[str, set[int]] = {}

    def _admit(self, column: str, values: set[int]) -> bool:
        known = self._values.setdefault(column, set())
        if len(known) <= MOST_VALUES:
            known |= values
        return len(known) <= MOST_VALUES

    def add(
        self,
        identifiers: Identifiers,
        by: list[str],
        rows: Array,
        scores: Floats,
        weights: Floats | None,
    ) -> None:
        """Adds the forecasts `rows`, which have these scores and weights."""
        weights = np.ones(len(rows)) if weights is None else weights
        terms = {"n": None, "weight": weights, "score": weights * np.where(weights > 0, scores, 0)}
        groups = identifiers.hashes(by, na_is_null=False)[rows]
        for column in identifiers.names:
            if column in by or not self._admit(column, set()):
                continue
            values = identifiers.hashes([column], na_is_null=False)[rows]
            distinct = values[hashing.numbered(values)[1][: MOST_VALUES + 1]]
            if self._admit(column, set(distinct.tolist())):
                cells = hashing.salted(groups, "group") + values
                codes, firsts = hashing.numbered(cells)
                sums = {name: np.bincount(codes, term, len(firsts)) for name, term in terms.items()}
                labels = identifiers.labels([column], rows[firsts])
                labels = labels.hstack([pl.Series(GROUP, groups[firsts])])
                self._totals.add(column, GroupSums(cells[firsts], labels, sums))

    def extend(self, other: Details) -> None:
        for column, values in other._values.items():
            self._admit(column, values)
        self._totals.extend(other._totals)

    def merged(self) -> dict[str, GroupSums]:
        merged = {str(column): sums for column, sums in self._totals.merged().items()}
        return {column: sums for column, sums in merged.items() if self._admit(column, set())}
