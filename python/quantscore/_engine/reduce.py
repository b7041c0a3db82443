"""Runs a reduction kernel over a batch, into a row of sums per group."""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np

from quantscore._base.types import Array, Floats
from quantscore._core import RefusedRow, renumber
from quantscore._engine.calling import Explain, refusal
from quantscore._engine.groups import numbered
from quantscore._input import labels
from quantscore._input.batch import Batch, View
from quantscore._input.numbers import Sliceable

# Bounds the memory that numbering the labels takes.
_MOST_LABELS = 1 << 20


class Reduction(Protocol):
    """A kernel that adds each forecast to the row of `sums` that its code names."""

    def run(
        self, forecasts: View, codes: Array | None, sums: Floats, groups_started: int
    ) -> None: ...


class _GrowingTable:
    """A row of sums for each label met so far, in the order of meeting them."""

    def __init__(self, sums_per_group: int) -> None:
        self.labels: list[Any] = []
        self._room = np.empty((0, sums_per_group))
        self._row_of: dict[Any, int] = {}

    @property
    def sums(self) -> Floats:
        return self._room[: len(self.labels)]

    def admit(self, groups: list[Any], codes: Array) -> None:
        """Makes room for `groups`, and turns `codes` from positions among them into rows."""
        before = self.sums
        if self.labels:
            row_of = self._row_of or {label: row for row, label in enumerate(self.labels)}
            rows = [row_of.setdefault(label, len(row_of)) for label in groups]
            self.labels += [
                new for new, row in zip(groups, rows, strict=True) if row >= len(before)
            ]
            self._row_of = row_of
            renumber(codes, np.array(rows, np.uint32))
        else:
            self.labels = groups
        if len(self.labels) > len(self._room):
            self._room = np.empty((max(len(self.labels), 2 * len(before)), before.shape[1]))
            self._room[: len(before)] = before

    def in_order(self) -> tuple[Floats, list[Any]]:
        if not self._row_of:
            return self.sums, self.labels  # Those of one block, which came sorted.
        groups = labels.sorted_labels(self.labels)
        if groups == self.labels:
            return self.sums, groups
        return self.sums[[self._row_of[label] for label in groups]], groups


def group_sums(
    kernel: Reduction,
    batch: Batch,
    sums_per_group: int,
    explain: Explain,
    *,
    by: Any = None,
    order: list[int] | None = None,
) -> tuple[Floats, list[Any] | None]:
    """A row of sums for each of the sorted labels of `by`, and those; or one row, and None."""
    by = None if by is None else labels.read_labels(by, batch)
    return batch.attempt(lambda: _add_up(kernel, batch, sums_per_group, explain, by, order))


def _add_up(
    kernel: Reduction,
    batch: Batch,
    sums_per_group: int,
    explain: Explain,
    by: Sliceable | None,
    order: list[int] | None,
) -> tuple[Floats, list[Any] | None]:
    def add(rows: slice, codes: Array | None, sums: Floats, groups_started: int) -> None:
        try:
            kernel.run(batch.view(rows, order), codes, sums, groups_started)
        except RefusedRow as refused:
            raise refusal(batch, rows.start + refused.args[0], explain) from None

    if by is None:
        sums = np.zeros((1, sums_per_group))
        for rows in batch.view_rows():
            add(rows, None, sums, 1)
        return sums, None
    table = _GrowingTable(sums_per_group)
    for rows in batch.view_rows(_MOST_LABELS):
        groups_started = len(table.labels)
        groups, codes = numbered(by, rows)
        table.admit(groups, codes)
        add(rows, codes, table.sums, groups_started)
    return table.in_order()
