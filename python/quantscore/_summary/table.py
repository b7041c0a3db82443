"""The state of any summary: a table with a line of sums per group."""

from __future__ import annotations

import copy
from typing import TYPE_CHECKING, Any

import numpy as np

from quantscore._base.types import Floats
from quantscore._input import omitted
from quantscore._input.batch import Batch
from quantscore._input.labels import sorted_labels
from quantscore._input.levels import Levels

if TYPE_CHECKING:
    from typing_extensions import Self

Layout = dict[str, int | slice]


class SumsTable:
    """Sums that a kernel has written, looked up by name.

    `layout` says where each sum stands in a line of `table`. `groups` holds the sorted label of
    each line, or is None if there is one line for everything.
    """

    def __init__(
        self, levels: Levels, layout: Layout, table: Floats, groups: list[Any] | None
    ) -> None:
        self.levels, self._layout, self.table, self.groups = levels, layout, table, groups

    def __getitem__(self, name: str) -> Floats:
        return self.table[:, self._layout[name]]

    def named(self) -> dict[str, Floats]:
        """Return a view of each sum, by its name."""
        return {name: self[name] for name in self._layout}

    def _filled(self, named: dict[str, Any]) -> Self:
        for name, place in self.named().items():
            place[...] = np.reshape(named[name], place.shape)
        return self

    def with_lines(self, table: Floats, groups: list[Any] | None) -> Self:
        """Return sums of the same layout that hold other lines."""
        other = copy.copy(self)
        other.table, other.groups = table, groups
        return other

    def mean(self, name: str, column: Any = None) -> Floats:
        """Return each group's weighted mean, of all columns or some; NaN if nothing has weight."""
        sums = self[name] if column is None else self[name][:, column]
        with np.errstate(invalid="ignore"):
            means: Floats = (sums.T / self["weight"]).T
        return means

    def warn_if_emptied(self, batch: Batch, nan_policy: str, levels: Levels | None = None) -> None:
        """Warn if omitting has left nothing of `batch`, whose columns may have `levels`."""
        is_empty = nan_policy.startswith("omit") and not np.count_nonzero(self["weight"])
        if is_empty and self["n_missing"].any():
            omitted.warn_of(batch, nan_policy, levels)

    def merged(self, other: Self) -> Self:
        """Return the sums of both tables, with a line for each group that either has."""
        # Infinite widths of opposite sign add up to NaN, as they do within one batch.
        with np.errstate(invalid="ignore", over="ignore"):
            return self._merged(other)

    def _merged(self, other: Self) -> Self:
        if self.groups is None or other.groups is None or self.groups == other.groups:
            return self.with_lines(self.table + other.table, self.groups)
        groups = sorted_labels({*self.groups, *other.groups})
        line_of = {label: index for index, label in enumerate(groups)}
        table = np.zeros((len(groups), self.table.shape[1]))
        table[[line_of[label] for label in self.groups]] = self.table
        table[[line_of[label] for label in other.groups]] += other.table
        return self.with_lines(table, groups)
