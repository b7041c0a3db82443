"""Forecasts that are ready to be scored."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from quantscore._base.types import Array
from quantscore.tables._forecasts.identifiers import Identifiers
from quantscore.tables._io.keys import ClassNames


class Forecasts(NamedTuple):
    """The forecasts of a batch that fit in one matrix, such as all that have the same levels.

    `values` has a row per forecast, or is a list of that matrix's columns. `positions` has the
    level or class of each column, and `rows` says where the forecasts stand in their batch.
    `sample_sets` is equal for forecasts whose samples have the same names. If there are `divisors`,
    `y` and `values` have yet to be divided by them, one for each forecast.
    """

    rows: Array | slice
    y: Array
    values: Array | list[Array]
    positions: Array
    weights: Array | None
    sample_sets: Array | None = None
    divisors: Array | None = None

    @property
    def axis(self) -> int:
        """The axis of `values` that `positions` follow."""
        return 0 if isinstance(self.values, list) else -1

    def matrix(self) -> Array:
        return np.column_stack(self.values) if isinstance(self.values, list) else self.values

    def divided(self) -> Forecasts:
        """Return these forecasts with any `divisors` applied, which copies them."""
        if self.divisors is None:
            return self
        columns = self.values if isinstance(self.values, list) else [self.values]
        y, *values = ((x.T / self.divisors).T for x in (self.y, *columns))
        return self._replace(y=y, values=values[0] if self.axis else values, divisors=None)

    def without_weightless(self) -> Forecasts:
        """Return these forecasts with those of weight 0 made missing, so that nothing
        refuses them.
        """
        is_absent = self.weights == 0
        y, values = (np.where(is_absent, np.nan, x.T).T for x in (self.y, self.matrix()))
        return self._replace(y=y, values=values)


class Observations(NamedTuple):
    """The observation, weight and scale of each forecast. A missing one is NaN."""

    y: Array
    weights: Array | None
    scales: Array | None


@dataclass
class Batch:
    """Some forecasts of one table, in the table's order, split into `parts` that are each a matrix.

    `names` has the label behind each number that stands for a class. If the table has several
    files, `sources` says which one each forecast is from.
    """

    identifiers: Identifiers
    observations: Observations
    parts: list[Forecasts]
    sources: Array | None = None
    names: ClassNames = field(default_factory=ClassNames)
    has_daily_truth: Callable[[], bool] = lambda: False

    def describe(self, part: Forecasts, row: int) -> str:
        """Name one forecast of `part` by its identifiers, for a message."""
        return self.identifiers.describe(int(np.arange(self.identifiers.height)[part.rows][row]))
