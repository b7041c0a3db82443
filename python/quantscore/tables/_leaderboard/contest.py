"""Lays the scores of competing models side by side, on the units that they forecast.

A *unit* is what several models may each forecast: all of a forecast's identifiers but its model.
Models compete within a *section* of the leaderboard, such as one target, and their scores there are
a *contest*. A *period* is a value of the column that `time` or `independent` names. A run may have
tens of thousands of contests, so those of similar size are stacked and worked on together.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from quantscore._base.types import Array, Floats
from quantscore.tables._io import hashing

_CELLS_AT_ONCE = 1 << 20
# The totals, the intervals and the pairs each go through the grids. Up to this size they are kept.
_CELLS_KEPT = 1 << 23


class Entries(NamedTuple):
    """The scored forecasts, each with its row of the leaderboard and the number of its unit.

    `weights` is None if they are all 1.
    """

    rows: Array
    units: Array
    scores: Floats
    weights: Floats | None

    def take(self, which: Array | slice) -> Entries:
        weights = None if self.weights is None else self.weights[which]
        return Entries(self.rows[which], self.units[which], self.scores[which], weights)


class ScoreGrid(NamedTuple):
    """Some units of each contest in a stack. The axes are the contest, the unit and the model.

    `made` is 1 where a model made a forecast of a unit. `losses` has weight × score, or 0 if the
    score is infinite; `infinite` marks those, and is None if there are none. `periods` has the
    period of each unit, and ascends in each contest.
    """

    made: Floats
    weights: Floats
    losses: Floats
    infinite: Floats | None
    periods: Array

    def add_by_period(self, values: Floats, sums: Floats) -> None:
        """Add `values`, laid out like the grid, to `sums`, which has periods in place of units."""
        cells = (self.periods + sums.shape[1] * np.arange(len(sums))[:, None]).ravel()
        starts = np.flatnonzero(np.diff(cells, prepend=-1))
        totals = np.add.reduceat(values.reshape(len(cells), -1), starts)
        sums.reshape(-1, sums.shape[2])[cells[starts]] += totals


class _Placement(NamedTuple):
    """Where each row of the leaderboard, and each unit, lies along the three axes of its grids."""

    contest_of_row: Array
    model_of_row: Array
    place_of_unit: Array


def transposed(matrices: Array) -> Array:
    """Transpose each matrix of a stack."""
    return matrices.swapaxes(1, 2)


class ContestStack:
    """A stack of contests that have the same number of models.

    `rows` has the leaderboard's row for each contest and model. The matrices have the axes contest,
    model i and model j, and describe i on the units that j forecast too: `shared` counts those
    units, `weights` has their weight, and `totals` their weighted score.
    """

    def __init__(
        self, rows: Array, entries: Entries, placement: _Placement, periods: Array
    ) -> None:
        self.rows, self._entries, self._placement, self._periods = rows, entries, placement, periods
        self.count, self.model_count = rows.shape
        self.period_count = int(periods.max()) + 1
        self._kept = list(self._grids()) if periods.size * self.model_count <= _CELLS_KEPT else None

        shape = 4, self.count, self.model_count, self.model_count
        self.shared, self.weights, self.totals, infinite = np.zeros(shape)
        for grid in self.grids():
            self.shared += (shared := transposed(grid.made) @ grid.made)
            is_weighted = entries.weights is not None
            self.weights += transposed(grid.weights) @ grid.made if is_weighted else shared
            self.totals += transposed(grid.losses) @ grid.made
            if grid.infinite is not None:
                infinite += transposed(grid.infinite) @ grid.made
        self.totals[infinite > 0] = np.inf

    def _grids(self) -> Iterator[ScoreGrid]:
        places, height = self._placement.place_of_unit[self._entries.units], self._periods.shape[1]
        step = max(1, _CELLS_AT_ONCE // self.rows.size)
        if height <= step:
            yield self._grid(self._entries, places, self._periods)
            return
        for index, which in enumerate(hashing.rows_of_each(places // step, -(-height // step))):
            periods = self._periods[:, index * step : (index + 1) * step]
            yield self._grid(self._entries.take(which), places[which] - index * step, periods)

    def _grid(self, entries: Entries, places: Array, periods: Array) -> ScoreGrid:
        contests, models, _ = self._placement
        starts = contests.astype(np.intp) * (periods.shape[1] * self.model_count) + models
        cells = starts[entries.rows] + places * self.model_count

        def spread(values: Array | float) -> Floats:
            grid = np.zeros((*periods.shape, self.model_count))
            grid.reshape(-1)[cells] = values
            return grid

        made, losses, infinite = spread(1.0), entries.scores, None
        if (is_infinite := np.isinf(losses)).any():
            losses, infinite = np.where(is_infinite, 0, losses), spread(is_infinite)
        if entries.weights is None:
            return ScoreGrid(made, made, spread(losses), infinite, periods)
        weights = entries.weights
        return ScoreGrid(made, spread(weights), spread(weights * losses), infinite, periods)

    def grids(self) -> Iterator[ScoreGrid]:
        """Yield grids that together hold every unit, in order of period."""
        return self._grids() if self._kept is None else iter(self._kept)

    def ratios(self) -> Floats:
        """Return each two models' ratio of mean scores: 1 if both are 0, NaN if they share none."""
        with np.errstate(all="ignore"):
            means = self.totals / self.weights
            theirs = transposed(means)
            return np.where((means == 0) & (theirs == 0), 1.0, means / theirs)

    def periods_forecast(self) -> Array:
        """Count the periods in which each model has a forecast."""
        made = np.zeros((self.count, self.period_count, self.model_count))
        for grid in self.grids():
            grid.add_by_period(grid.made, made)
        return np.asarray(np.count_nonzero(made, axis=1))


def _places_within(counts: Array, order: Array) -> Array:
    """Number the items of each section from 0. `order` lists them section by section."""
    places = np.empty(len(order), np.intp)
    places[order] = np.arange(len(order)) - np.repeat(np.cumsum(counts) - counts, counts)
    return places


def _periods_from_zero(unit_periods: Array, unit_sections: Array, order: Array) -> Array:
    """Renumber the periods of each section as 0, 1, 2... `order` sorts by section and period."""
    numbers = np.cumsum(np.diff(unit_periods[order], prepend=-1) != 0)
    first_of_section = np.searchsorted(unit_sections[order], unit_sections[order])
    periods = np.empty_like(unit_periods)
    periods[order] = numbers - numbers[first_of_section]
    return periods


def _sections_to_stack(model_counts: Array, unit_counts: Array) -> Iterator[Array]:
    """Yield the sections of each stack: those with as many models, and about as many units."""
    sections = np.flatnonzero(model_counts)
    # Contests are padded to the largest of their stack, which is less than twice the smallest.
    log2_units = np.frexp(unit_counts[sections] - 1)[1]
    for alike in hashing.groups(64 * model_counts[sections] + log2_units):
        models, units = model_counts[sections[alike[0]]], unit_counts[sections[alike]].max()
        most = max(1, _CELLS_AT_ONCE // (models * max(models, units)))
        yield from np.split(sections[alike], range(most, len(alike), most))


def stacks(
    entries: Entries, sections: Array, unit_sections: Array, unit_periods: Array | None
) -> Iterator[ContestStack]:
    """Yield every contest, in stacks.

    `sections` has the section of each row of the leaderboard. `unit_sections` has that of each
    unit, and `unit_periods` the rank of each unit's period, if there are periods.
    """
    count = int(sections.max()) + 1
    rows = np.flatnonzero(np.bincount(entries.rows, minlength=len(sections)))
    model_counts, unit_counts = (
        np.bincount(x, minlength=count) for x in (sections[rows], unit_sections)
    )
    model_of_row = np.zeros(len(sections), np.intp)
    model_of_row[rows] = _places_within(model_counts, hashing.order_of(sections[rows], count))
    if unit_periods is None:
        unit_order = hashing.order_of(unit_sections, count)
    else:
        unit_order = np.lexsort((unit_periods, unit_sections))
        unit_periods = _periods_from_zero(unit_periods, unit_sections, unit_order)
    place_of_unit = _places_within(unit_counts, unit_order)

    stacked = list(_sections_to_stack(model_counts, unit_counts))
    stack_of, contest_of = np.zeros((2, count), np.uint32)
    for number, some in enumerate(stacked):
        stack_of[some], contest_of[some] = number, np.arange(len(some))
    placement = _Placement(contest_of[sections], model_of_row, place_of_unit)

    def by_stack(stack_of_owner: Array, owners: Array) -> Sequence[Array | slice]:
        if len(stacked) == 1:
            return [slice(None)]
        return hashing.rows_of_each(stack_of_owner[owners], len(stacked))

    for some, own_rows, units, own_entries in zip(
        stacked,
        (rows[which] for which in by_stack(stack_of, sections[rows])),
        by_stack(stack_of, unit_sections),
        by_stack(stack_of[sections], entries.rows),
        strict=True,
    ):
        board_rows = np.empty((len(some), model_counts[some[0]]), np.intp)
        board_rows[placement.contest_of_row[own_rows], model_of_row[own_rows]] = own_rows
        periods = np.zeros((len(some), unit_counts[some].max()), np.intp)
        if unit_periods is not None:
            periods[contest_of[unit_sections[units]], place_of_unit[units]] = unit_periods[units]
            periods = np.maximum.accumulate(periods, axis=1)  # Padding repeats the last period.
        yield ContestStack(board_rows, entries.take(own_entries), placement, periods)
