"""Figures of forecasts that do not all have the same levels."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from quantscore._summary import spread_pit
from quantscore._summary.summary import Summary, summary_of, sums_of
from quantscore._summary.sums import Sums
from quantscore._types import Array, Floats


class PooledSummary:
    """A summary for each set of levels, pooled by weight. Every figure has a row per group."""

    def __init__(self, parts: Sequence[Summary], groups: list[Any]) -> None:
        """`groups` holds every label of the parts; it is [None] if they have no groups."""
        self.parts, self.groups = parts, groups
        row = {label: index for index, label in enumerate(groups)}
        self._rows = [[row[label] for label in _labels(part)] for part in parts]

    def relabelled(self, groups: list[Any]) -> PooledSummary:
        """The same figures, with other labels in place of `self.groups`."""
        parts = [
            summary_of(
                Sums(sums_of(part).levels, sums_of(part).table, [groups[row] for row in rows]),
                part.method,
            )
            for part, rows in zip(self.parts, self._rows, strict=True)
        ]
        return PooledSummary(parts, groups)

    def only(self, label: Any) -> PooledSummary:
        """One of the groups."""
        parts = []
        for part in self.parts:
            if label in (labels := _labels(part)):
                line = sums_of(part).table[[labels.index(label)]]
                parts.append(summary_of(Sums(sums_of(part).levels, line, None), part.method))
        return PooledSummary(parts, [None])

    def total(self, name: str) -> Floats:
        """One of the sums that are a single number per group."""
        total = np.zeros(len(self.groups))
        for part, rows in zip(self.parts, self._rows, strict=True):
            total[rows] += sums_of(part)[name]
        return total

    def allows(self, figure: Callable[[Summary], Any]) -> Array:
        """Which groups have only forecasts whose levels allow `figure`."""
        allowed = np.ones(len(self.groups), bool)
        for part, rows in zip(self.parts, self._rows, strict=True):
            if _figure_or_none(figure, part) is None:
                allowed[rows] &= sums_of(part)["weight"] == 0
        return allowed

    def mean(self, figure: Callable[[Summary], Any], size: int = 1) -> Floats:
        """A mean of `size` numbers per group. It is NaN, and not that of some of the forecasts,
        where the levels of others do not allow it."""
        weight, total = self.total("weight"), np.zeros((len(self.groups), size))
        with np.errstate(invalid="ignore"):
            for part, rows in zip(self.parts, self._rows, strict=True):
                found = _figure_or_none(figure, part)
                share = (sums_of(part)["weight"] / weight[rows])[:, None]
                means = np.nan if found is None else np.reshape(found, (len(rows), size))
                total[rows] += np.where(share == 0, 0, share * means)
        total[weight == 0] = np.nan
        return total[:, 0] if size == 1 else total

    def calibration_error(self) -> Floats:
        weight, masses = self.total("weight")[:, None], []
        for part, rows in zip(self.parts, self._rows, strict=True):
            mass = np.zeros((len(self.groups), len(part.levels) + 1))
            mass[rows] = sums_of(part)["pit_mass"]
            with np.errstate(invalid="ignore"):
                masses.append((part.levels, mass / weight))
        return spread_pit.distance_from_uniform(masses) if masses else np.full(len(weight), np.nan)


def _labels(summary: Summary) -> list[Any]:
    return [None] if summary.groups is None else summary.groups


def _figure_or_none(figure: Callable[[Summary], Any], summary: Summary) -> Any:
    try:
        return figure(summary)
    except ValueError:  # How a summary says that it lacks a level.
        return None
