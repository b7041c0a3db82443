"""Forecasts that are ready to be scored."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from quantscore._base.types import Array
from quantscore.tables._forecasts.identifiers import Identifiers


class Forecasts(NamedTuple):
    """Those forecasts of a batch that make one matrix, such as all with one set of levels.

    `values` has a row per forecast, or is a list of its columns, and `positions` has the level or
    class of each column. `rows` says where the forecasts stand in their batch. `sample_sets` is
    equal for forecasts whose samples have the same names.
    """

    rows: Array | slice
    y: Array
    values: Array | list[Array]
    positions: Array
    weights: Array | None
    sample_sets: Array | None = None

    @property
    def axis(self) -> int:
        """The axis of `values` that `positions` follow."""
        return 0 if isinstance(self.values, list) else -1

    def matrix(self) -> Array:
        return np.column_stack(self.values) if isinstance(self.values, list) else self.values


class Observations(NamedTuple):
    """What each forecast is held against. Where one is missing it is NaN."""

    y: Array
    weights: Array | None
    scales: Array | None


@dataclass
class Batch:
    """Some forecasts of one table, in its order.

    `names` has the label behind each number that stands for a class, and `sources` says which of
    the table's files each forecast is from, if it has several.
    """

    identifiers: Identifiers
    observations: Observations
    parts: list[Forecasts]
    sources: Array | None = None
    names: dict[float, str] = field(default_factory=dict)
    has_daily_truth: Callable[[], bool] = lambda: False

    def targets(self) -> Iterator[tuple[str | None, Array]]:
        """Each target, which is None if the forecasts name none, and which of them are of it."""
        key = self.identifiers.key("target")
        for code, label in enumerate(key.labels):
            yield label, key.codes == code

    def describe(self, part: Forecasts, row: int) -> str:
        """One forecast of `part`, for a message."""
        return self.identifiers.describe(int(np.arange(self.identifiers.height)[part.rows][row]))
