"""The scores of the models in one group, laid side by side on the forecasts that they share."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from quantscore._base.types import Array, Floats
from quantscore.tables._io import hashing

_CELLS_AT_ONCE = 1 << 20
# ScoreGrids that are larger than this together are made anew for each pass.
_CELLS_KEPT = 1 << 23


class ScoreGrid(NamedTuple):
    """Some units, in order of their periods, with a row each and a column per model.

    `losses` are the weighted scores, with 0 for an infinite one. `starts` has the first row of each
    of `periods`.
    """

    made: Floats
    weights: Floats
    losses: Floats
    infinite: Floats
    starts: Array
    periods: Array

    def by_period(self, values: Floats) -> Floats:
        sums: Floats = np.add.reduceat(values, self.starts)
        return sums


class Contest:
    """A unit is what models forecast alike: all of a forecast's identifiers but its model.

    In each matrix, entry [i, j] is of model i on the units that j forecast too: `shared` counts
    them, `masses` has their weight, and `totals` their weighted score.
    """

    def __init__(
        self,
        models: Array,
        units: Array,
        scores: Floats,
        weights: Floats,
        periods: Array,
        count: int,
    ) -> None:
        """`models` number the `count` models, and `periods` rank each forecast's period."""
        self.count = count
        unit_codes, firsts = hashing.numbered(units)
        distinct, unit_periods = np.unique(periods[firsts], return_inverse=True)
        self.period_count = len(distinct)
        by_period = hashing.order_of(unit_periods, self.period_count)
        ranks = np.empty(len(firsts), np.intp)
        ranks[by_period] = np.arange(len(firsts))
        self._rows, self._periods = ranks[unit_codes], unit_periods[by_period]
        self._entries: tuple[Array, ...] = models, scores, weights
        self._kept = list(self._blocks()) if len(firsts) * count <= _CELLS_KEPT else None

        self.shared, self.masses, self.totals, infinite = np.zeros((4, count, count))
        for block in self.blocks():
            self.shared += block.made.T @ block.made
            self.masses += block.weights.T @ block.made
            self.totals += block.losses.T @ block.made
            if block.infinite.any():
                infinite += block.infinite.T @ block.made
        self.totals[infinite > 0] = np.inf

    def _blocks(self) -> Iterator[ScoreGrid]:
        step = max(1, _CELLS_AT_ONCE // self.count)
        for index, entries in enumerate(
            hashing.rows_of_each(self._rows // step, -(-len(self._periods) // step))
        ):
            periods = self._periods[index * step : (index + 1) * step]
            models, scores, weights = (values[entries] for values in self._entries)
            cells, is_infinite = (self._rows[entries] - index * step, models), np.isinf(scores)
            made, weight, losses, infinite = np.zeros((4, len(periods), self.count))
            made[cells], weight[cells] = 1, weights
            losses[cells] = weights * np.where(is_infinite, 0, scores)
            if is_infinite.any():
                infinite[cells] = is_infinite
            starts = np.flatnonzero(np.diff(periods, prepend=-1))
            yield ScoreGrid(made, weight, losses, infinite, starts, periods[starts])

    def blocks(self) -> Iterator[ScoreGrid]:
        return self._blocks() if self._kept is None else iter(self._kept)

    def ratios(self) -> Floats:
        """The ratio of each two models' mean scores; 1 if both are 0, NaN if they share none."""
        with np.errstate(all="ignore"):
            means = self.totals / self.masses
            return np.where((means == 0) & (means.T == 0), 1.0, means / means.T)
