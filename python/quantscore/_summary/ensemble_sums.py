"""The sums behind an `EnsembleSummary`, in the order that the kernel writes them."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np

from quantscore._base.types import Floats
from quantscore._input.levels import Levels
from quantscore._input.options import MOST
from quantscore._summary.table import Layout, SumsTable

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
# "excess_variance" sums (1/m − 1/M) × variance over forecasts that have only m of the M members.
TOTALS = ("n", "n_missing", "weight", "abs_y", *FIGURES, "excess_variance")
_LAYOUT: Layout = {name: index for index, name in enumerate(TOTALS)}
_LAYOUT["pit_mass"] = slice(len(TOTALS), None)


def line_length(members: int) -> int:
    return len(TOTALS) + members + 1


@lru_cache(maxsize=16)
def _rank_levels(members: int) -> Levels:
    # A million members would be a hair closer than levels may be, and move by half a rank at most.
    cells = min(members + 1, MOST)
    return Levels((np.arange(1, members + 1) - (members + 1 - cells) / 2) / cells)


class EnsembleSums(SumsTable):
    """The sums of ensembles of one size. Its `levels`, i/(M + 1), are those of sorted members."""

    def __init__(self, members: int, table: Floats, groups: list[Any] | None) -> None:
        super().__init__(_rank_levels(members), _LAYOUT, table, groups)
        self.members = members

    @classmethod
    def of_named(
        cls, members: int, named: dict[str, Any], groups: list[Any] | None
    ) -> EnsembleSums:
        """Build the table from sums that are given by name, as `named` returns them."""
        table = np.zeros((len(named["n"]), line_length(members)))
        # Release 0.2.0 stored only whole ensembles, which have no excess.
        return cls(members, table, groups)._filled({"excess_variance": table[:, 0], **named})
