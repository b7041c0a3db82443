"""Sums each group's scores at each value of another identifier, such as the horizon or the task."""

from __future__ import annotations

import numpy as np
import polars as pl

from quantscore._base.types import Array, Floats
from quantscore.tables._forecasts.identifiers import Identifiers
from quantscore.tables._io import hashing
from quantscore.tables._leaderboard.totals import GroupSums, Totals

# A column with more values than this is no use in a chart. It is some five years of days.
MOST_VALUES = 2000
# A report shows no more rows than this, so a run with more groups keeps no details.
MOST_GROUPS = 2000
# The label that has the hash of a group. No column key has a capital.
_GROUP = "Group"


def score_terms(scores: Floats, weights: Floats | None) -> dict[str, Array | None]:
    """Return the terms that `cell_sums` needs for a count and a mean score. None stands for 1."""
    return {"n": None, "weight": weights, "score": scores if weights is None else weights * scores}


def _summed(term: Array | None, codes: Array, count: int) -> Array:
    if term is None or term.dtype != np.uint64:
        return np.bincount(codes, term, count) * 1.0
    checksums = np.zeros(count, np.uint64)  # As floats they would lose their last bits.
    np.add.at(checksums, codes, term)
    return checksums


def cell_sums(
    identifiers: Identifiers,
    by: list[str],
    column: str,
    rows: Array,
    terms: dict[str, Array | None],
) -> GroupSums:
    """Sum the `terms` of the forecasts `rows` in each cell: a group at one value of `column`."""
    (groups, _), (values, distinct) = identifiers.groups(by), identifiers.groups([column])
    codes, firsts = hashing.numbered(groups[rows].astype(np.int64) * len(distinct) + values[rows])
    sums = {name: _summed(term, codes, len(firsts)) for name, term in terms.items()}
    hashes, of_values = (identifiers.exact_hashes(x, rows[firsts]) for x in (by, [column]))
    group = pl.Series(_GROUP, hashing.halves(hashes))
    labels = identifiers.labels([column], rows[firsts]).hstack([group])
    return GroupSums(hashing.added([hashes, of_values], len(firsts)), labels, sums)


def as_table(cells: GroupSums, find_row: hashing.Lookup) -> pl.DataFrame:
    """Return each cell's `row` of the leaderboard, its `label`, its `mean` score and its sums."""
    with np.errstate(invalid="ignore"):
        means = cells.sums["score"] / cells.sums["weight"]
    (label,) = (column for column in cells.labels if column.name != _GROUP)
    rows = find_row(hashing.from_halves(cells.labels.get_column(_GROUP).to_numpy()))
    return pl.DataFrame({"row": rows, "label": label, "mean": means, **cells.sums})


class Details:
    """The cells of every identifier that has few enough values for the report to draw."""

    def __init__(self) -> None:
        self._totals = Totals()
        self._values: dict[str, set[bytes]] = {}

    def _admit(self, column: str, values: set[bytes]) -> bool:
        """Note more of a column's `values`, and return True while it has few enough."""
        known = self._values.setdefault(column, set())
        if len(known) <= MOST_VALUES:
            known |= values
        return len(known) <= MOST_VALUES

    def add(
        self, identifiers: Identifiers, by: list[str], rows: Array, terms: dict[str, Array | None]
    ) -> None:
        """Add the forecasts `rows`, which have these `terms`."""
        if len(identifiers.groups(by)[1]) > MOST_GROUPS:
            return
        for column in identifiers.names:
            if column in by or not self._admit(column, set()):
                continue
            firsts = identifiers.groups([column])[1][: MOST_VALUES + 1]
            values = identifiers.exact_hashes([column], firsts)
            if self._admit(column, set(values.tolist())):
                self._totals.add(column, cell_sums(identifiers, by, column, rows, terms))

    def extend(self, other: Details) -> None:
        for column, values in other._values.items():
            self._admit(column, values)
        self._totals.extend(other._totals)

    def tables(self, find_row: hashing.Lookup, group_count: int) -> dict[str, pl.DataFrame]:
        """Return `as_table` of each column's cells."""
        merged = self._totals.merged() if group_count <= MOST_GROUPS else {}
        return {
            str(column): as_table(cells, find_row)["row", "label", "n", "mean"]
            for column, cells in merged.items()
            if self._admit(str(column), set())
        }
