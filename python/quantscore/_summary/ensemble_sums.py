"""The state of an ensemble summary: a line of sums per group, in the order of the kernel."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np

from quantscore._base.types import Floats
from quantscore._input.levels import Levels
from quantscore._input.options import MOST
from quantscore._summary.sums import Sums

# What each forecast has one of. The first three add up to its CRPS.
FIGURES = (
    "dispersion",
    "overprediction",
    "underprediction",
    "bias",
    "ae_median",
    "se_mean",
    "variance",
)
# The two counts are plain; every other sum is weighted. "pit_mass", a share per rank, follows.
TOTALS = ("n", "n_missing", "weight", "abs_y", *FIGURES)


def line_length(members: int) -> int:
    return len(TOTALS) + members + 1


@lru_cache(maxsize=16)
def _rank_levels(members: int) -> Levels:
    # A million members would be a hair closer than levels may be, and move by half a rank at most.
    cells = min(members + 1, MOST)
    return Levels((np.arange(1, members + 1) - (members + 1 - cells) / 2) / cells)


class EnsembleSums(Sums):
    """The sums of ensembles of one size. Its `levels`, i/(M + 1), are those of the sorted members.

    `groups` holds the sorted label of each line, or is None for the one line of everything.
    """

    def __init__(self, members: int, table: Floats, groups: list[Any] | None) -> None:
        super().__init__(_rank_levels(members), table, groups)
        self.members = members

    @classmethod
    def of_named(
        cls, members: int, named: dict[str, Any], groups: list[Any] | None
    ) -> EnsembleSums:
        """The inverse of `named`."""
        sums = cls(members, np.zeros((len(named["n"]), line_length(members))), groups)
        for name, place in sums.named().items():
            place[...] = np.reshape(named[name], place.shape)
        return sums

    def named(self) -> dict[str, Floats]:
        return {name: self[name] for name in (*TOTALS, "pit_mass")}

    def __getitem__(self, name: str) -> Floats:
        if name == "pit_mass":
            return self.table[:, len(TOTALS) :]
        return self.table[:, TOTALS.index(name)]

    def merged(self, other: Sums) -> EnsembleSums:
        both = super().merged(other)
        return EnsembleSums(self.members, both.table, both.groups)
