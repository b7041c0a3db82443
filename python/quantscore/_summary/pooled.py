"""Figures of forecasts that do not all have the same levels, or the same number of members."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from quantscore._base.types import Array, Floats
from quantscore._summary import spread_pit
from quantscore._summary.base import sums_of, with_sums
from quantscore._summary.ensemble_summary import EnsembleSummary
from quantscore._summary.summary import Summary

AnySummary: TypeAlias = Summary | EnsembleSummary


def _one_group(summary: AnySummary, line: int) -> AnySummary:
    sums = sums_of(summary)
    return with_sums(summary, sums.with_lines(sums.table[[line]], None))


class PooledSummary:
    """A summary for each set of levels, pooled by weight. Every figure has a row per group."""

    def __init__(self, parts: Sequence[AnySummary], groups: list[Any]) -> None:
        """`groups` holds every label of the parts; it is [None] if they have no groups."""
        self.parts, self.groups = parts, groups
        self._row_of = {label: row for row, label in enumerate(groups)}
        self._rows = [[self._row_of[x] for x in part.groups or [None]] for part in parts]

    @property
    def is_ensemble(self) -> bool:
        return isinstance(self.parts[0], EnsembleSummary)

    @cached_property
    def _lines(self) -> list[dict[int, int]]:
        """For each group, its line in each of the parts that have it."""
        lines: list[dict[int, int]] = [{} for _ in self.groups]
        for part, rows in enumerate(self._rows):
            for line, row in enumerate(rows):
                lines[row][part] = line
        return lines

    def only(self, label: Any) -> PooledSummary:
        """One of the groups."""
        lines = self._lines[self._row_of[label]]
        return PooledSummary([_one_group(self.parts[x], y) for x, y in lines.items()], [None])

    def _weight(self) -> Floats:
        weight = np.zeros(len(self.groups))
        for part, rows in zip(self.parts, self._rows, strict=True):
            weight[rows] += sums_of(part)["weight"]
        return weight

    def allows(self, figure: Callable[[Any], Any]) -> Array:
        """Which groups have only forecasts whose levels allow `figure`."""
        allowed = np.ones(len(self.groups), bool)
        for part, rows in zip(self.parts, self._rows, strict=True):
            if _figure_or_none(figure, part) is None:
                allowed[rows] &= sums_of(part)["weight"] == 0
        return allowed

    def mean(self, figure: Callable[[Any], Any], size: int = 1) -> Floats:
        """A mean of `size` numbers per group.

        It is NaN, and not that of some forecasts alone, where the levels of others forbid it.
        """
        weight, total = self._weight(), np.zeros((len(self.groups), size))
        with np.errstate(invalid="ignore"):
            for part, rows in zip(self.parts, self._rows, strict=True):
                values = _figure_or_none(figure, part)
                share = (sums_of(part)["weight"] / weight[rows])[:, None]
                means = np.nan if values is None else np.reshape(values, (len(rows), size))
                total[rows] += np.where(share == 0, 0, share * means)
        total[weight == 0] = np.nan
        return total[:, 0] if size == 1 else total

    def calibration_error(self) -> Floats:
        """Groups are taken together only with those of the same parts, so that none pays for levels
        that it does not have."""
        alike: dict[tuple[int, ...], list[int]] = {}
        for row, lines in enumerate(self._lines):
            alike.setdefault(tuple(lines), []).append(row)
        weight, errors = self._weight()[:, None], np.full(len(self.groups), np.nan)
        for parts, rows in alike.items():
            masses = []
            for part in parts:
                sums = sums_of(self.parts[part])
                mass = sums["pit_mass"][[self._lines[row][part] for row in rows]]
                with np.errstate(invalid="ignore"):
                    masses.append((sums.levels.values, mass / weight[rows]))
            errors[rows] = spread_pit.distance_from_uniform(masses)
        return errors


def _figure_or_none(figure: Callable[[Any], Any], summary: AnySummary) -> Any:
    try:
        return figure(summary)
    except ValueError:  # The summary lacks a level that the figure needs.
        return None
