"""The sums behind a `Summary`, in the order that the kernel writes them."""

from __future__ import annotations

from typing import Any

import numpy as np

from quantscore._base.types import Floats
from quantscore._input.levels import Levels
from quantscore._summary.table import Layout, SumsTable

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


def layout(levels: Levels) -> Layout:
    """Where each sum stands in a row."""
    if "layout" not in levels.cache:
        size, intervals = levels.size, len(levels.interval_numbers)
        lengths = {"over": size, "under": size, "width": intervals}
        lengths |= {"at_or_above": size, "covered": intervals, "pit_mass": size + 1}
        places: Layout = {name: index for index, name in enumerate(TOTALS)}
        start = len(TOTALS)
        for name, length in lengths.items():
            places[name] = slice(start, start + length)
            start += length
        levels.cache["layout"] = places
    cached: Layout = levels.cache["layout"]
    return cached


def line_length(levels: Levels) -> int:
    return len(TOTALS) + 4 * levels.size + 1 + 2 * len(levels.interval_numbers)


class Sums(SumsTable):
    """The sums of quantile forecasts that have one set of levels."""

    def __init__(self, levels: Levels, table: Floats, groups: list[Any] | None) -> None:
        super().__init__(levels, layout(levels), table, groups)

    @classmethod
    def from_named(cls, levels: Levels, named: dict[str, Any], groups: list[Any] | None) -> Sums:
        """Build the table from sums that are given by name, as `named` returns them."""
        return cls(levels, np.zeros((len(named["n"]), line_length(levels))), groups)._filled(named)
