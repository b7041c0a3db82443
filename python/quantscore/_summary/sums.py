"""The state of a summary: a row of sums per group, in the order that the kernel writes them."""

from __future__ import annotations

from typing import Any

import numpy as np

from quantscore._base.types import Floats
from quantscore._input.labels import sorted_labels
from quantscore._input.levels import Levels

# The three counts are plain; every other sum is weighted.
TOTALS = (
    "n",
    "n_missing",
    "n_crossed",
    "weight",
    "abs_y",
    "sharpness",
    "bias",
    "interpolated_crps",
)


def layout(levels: Levels) -> dict[str, int | slice]:
    """Where each sum stands in a row."""
    if "layout" not in levels.cache:
        size, intervals = levels.size, len(levels.interval_numbers)
        lengths = {"over": size, "under": size, "width": intervals}
        lengths |= {"at_or_above": size, "covered": intervals, "pit_mass": size + 1}
        places: dict[str, int | slice] = {name: index for index, name in enumerate(TOTALS)}
        start = len(TOTALS)
        for name, length in lengths.items():
            places[name] = slice(start, start + length)
            start += length
        levels.cache["layout"] = places
    cached: dict[str, int | slice] = levels.cache["layout"]
    return cached


def line_length(levels: Levels) -> int:
    return len(TOTALS) + 4 * levels.size + 1 + 2 * len(levels.interval_numbers)


class Sums:
    """`groups` holds the sorted label of each row, or is None for the one row of everything."""

    def __init__(self, levels: Levels, table: Floats, groups: list[Any] | None) -> None:
        self.levels, self.table, self.groups = levels, table, groups

    @classmethod
    def from_named(cls, levels: Levels, named: dict[str, Any], groups: list[Any] | None) -> Sums:
        sums = cls(levels, np.zeros((len(named["n"]), line_length(levels))), groups)
        for name in layout(levels):
            sums[name][...] = np.reshape(named[name], sums[name].shape)
        return sums

    def named(self) -> dict[str, Floats]:
        return {name: self[name] for name in layout(self.levels)}

    def __getitem__(self, name: str) -> Floats:
        return self.table[:, layout(self.levels)[name]]

    def mean(self, name: str, column: Any = None) -> Floats:
        """The weighted mean per group, of all columns or of some; NaN where nothing has weight."""
        sums = self[name] if column is None else self[name][:, column]
        with np.errstate(invalid="ignore"):
            means: Floats = (sums.T / self["weight"]).T
        return means

    def propagate_missing(self) -> None:
        """Makes every mean NaN in the groups that miss a value, also after any later merge."""
        self["weight"][self["n_missing"] > 0] = np.nan

    def merged(self, other: Sums) -> Sums:
        # Infinite widths of opposite sign add up to NaN, as they do within one batch.
        with np.errstate(invalid="ignore", over="ignore"):
            return self._merged(other)

    def _merged(self, other: Sums) -> Sums:
        if self.groups is None or other.groups is None or self.groups == other.groups:
            return Sums(self.levels, self.table + other.table, self.groups)
        groups = sorted_labels({*self.groups, *other.groups})
        row_of = {label: index for index, label in enumerate(groups)}
        table = np.zeros((len(groups), self.table.shape[1]))
        table[[row_of[label] for label in self.groups]] = self.table
        table[[row_of[label] for label in other.groups]] += other.table
        return Sums(self.levels, table, groups)
