"""Lays the scores of competing models side by side, on the units that they forecast.

A *unit* is what several models may each forecast: all of a forecast's identifiers but its model. A
*contest* is the models of one section of the leaderboard, such as a target. A run may have tens of
thousands of contests, so those of similar size are stacked and worked on together.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from quantscore._base.types import Array, Floats
from quantscore.tables._io import hashing

_CELLS_AT_ONCE = 1 << 20
# Grids that are larger than this together are made anew for each pass.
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

    `made` is 1 where a model forecast a unit. `losses` has the weighted scores, with 0 for the
    ones that `infinite` marks. `periods` has the period of each unit, and ascends in each contest.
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


class _Seating(NamedTuple):
    """Where each row of the leaderboard, and each unit, stands in the grids of its stack."""

    contest_of_row: Array
    seat_of_row: Array
    line_of_unit: Array


def transposed(matrices: Array) -> Array:
    """Transpose each matrix of a stack."""
    return matrices.swapaxes(1, 2)


class Contests:
    """A stack of contests that have the same number of models.

    `rows` has the leaderboard's row for each contest and model. The matrices have the axes contest,
    model i and model j, and describe i on the units that j forecast too: `shared` counts those
    units, `masses` has their weight, and `totals` their weighted score.
    """

    def __init__(self, rows: Array, entries: Entries, seating: _Seating, periods: Array) -> None:
        self.rows, self._entries, self._seating, self._periods = rows, entries, seating, periods
        self.count, self.model_count = rows.shape
        self.period_count = int(periods.max()) + 1
        self._kept = list(self._grids()) if periods.size * self.model_count <= _CELLS_KEPT else None

        shape = 4, self.count, self.model_count, self.model_count
        self.shared, self.masses, self.totals, infinite = np.zeros(shape)
        for grid in self.grids():
            self.shared += (shared := transposed(grid.made) @ grid.made)
            is_weighted = grid.weights is not grid.made
            self.masses += transposed(grid.weights) @ grid.made if is_weighted else shared
            self.totals += transposed(grid.losses) @ grid.made
            if grid.infinite is not None:
                infinite += transposed(grid.infinite) @ grid.made
        self.totals[infinite > 0] = np.inf

    def _grids(self) -> Iterator[ScoreGrid]:
        lines, height = self._seating.line_of_unit[self._entries.units], self._periods.shape[1]
        step = max(1, _CELLS_AT_ONCE // self.rows.size)
        if height <= step:
            yield self._grid(self._entries, lines, self._periods)
            return
        for index, which in enumerate(hashing.rows_of_each(lines // step, -(-height // step))):
            periods = self._periods[:, index * step : (index + 1) * step]
            yield self._grid(self._entries.take(which), lines[which] - index * step, periods)

    def _grid(self, entries: Entries, lines: Array, periods: Array) -> ScoreGrid:
        contests, seats, _ = self._seating
        starts = contests.astype(np.intp) * (periods.shape[1] * self.model_count) + seats
        cells = starts[entries.rows] + lines * self.model_count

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
            means = self.totals / self.masses
            theirs = transposed(means)
            return np.where((means == 0) & (theirs == 0), 1.0, means / theirs)

    def periods_forecast(self) -> Array:
        """Count the periods in which each model has a forecast."""
        made = np.zeros((self.count, self.period_count, self.model_count))
        for grid in self.grids():
            grid.add_by_period(grid.made, made)
        return np.asarray(np.count_nonzero(made, axis=1))


def _places_within(owners: Array, counts: Array, order: Array) -> Array:
    """Number the items of each owner from 0. `order` lists the items owner by owner."""
    places = np.empty(len(owners), np.intp)
    places[order] = np.arange(len(owners)) - np.repeat(np.cumsum(counts) - counts, counts)
    return places


def stacks(
    entries: Entries, sections: Array, unit_sections: Array, unit_periods: Array | None
) -> Iterator[Contests]:
    """Yield every contest, in stacks.

    `sections` has the section of each row of the leaderboard. `unit_sections` has that of each
    unit, and `unit_periods` the rank of each unit's period, if there are periods.
    """
    count = int(sections.max()) + 1
    rows = np.flatnonzero(np.bincount(entries.rows, minlength=len(sections)))
    models = np.bincount(sections[rows], minlength=count)
    seats = np.zeros(len(sections), np.intp)
    seats[rows] = _places_within(rows, models, hashing.order_of(sections[rows], count))

    sizes = np.bincount(unit_sections, minlength=count)
    if unit_periods is None:
        order, periods = hashing.order_of(unit_sections, count), np.zeros(len(unit_sections), int)
    else:
        order, periods = np.lexsort((unit_periods, unit_sections)), np.empty_like(unit_periods)
        changes = np.cumsum(np.diff(unit_periods[order], prepend=-1) != 0)
        firsts = (np.cumsum(sizes) - sizes)[unit_sections[order]]
        periods[order] = changes - changes[firsts]
    lines = _places_within(unit_sections, sizes, order)

    stack_of, contest_of = np.zeros((2, count), np.uint32)
    stacked: list[tuple[int, int, int]] = []
    held = np.flatnonzero(models)
    # The contests of a stack are padded to one size, so they differ by a factor of 2 at most.
    for alike in hashing.groups(64 * models[held] + np.frexp(sizes[held] - 1)[1]):
        width, height = models[held[alike[0]]], sizes[held[alike]].max()
        room = max(1, _CELLS_AT_ONCE // (width * max(width, height)))
        for some in np.split(held[alike], range(room, len(alike), room)):
            stack_of[some], contest_of[some] = len(stacked), np.arange(len(some))
            stacked.append((len(some), height, width))

    def by_stack(stack_of_owner: Array, owners: Array) -> Sequence[Array | slice]:
        if len(stacked) == 1:
            return [slice(None)]
        return hashing.rows_of_each(stack_of_owner[owners], len(stacked))

    seating, stack_of_row = _Seating(contest_of[sections], seats, lines), stack_of[sections]
    members = by_stack(stack_of_row, rows), by_stack(stack_of, unit_sections)
    for (contests, height, width), which, units, own_entries in zip(
        stacked, *members, by_stack(stack_of_row, entries.rows), strict=True
    ):
        board_rows = np.empty((contests, width), np.intp)
        board_rows[seating.contest_of_row[rows[which]], seats[rows[which]]] = rows[which]
        line_periods = np.zeros((contests, height), np.intp)
        if unit_periods is not None:
            line_periods[contest_of[unit_sections[units]], lines[units]] = periods[units]
            line_periods = np.maximum.accumulate(line_periods, axis=1)  # Padding repeats the last.
        yield Contests(board_rows, entries.take(own_entries), seating, line_periods)
