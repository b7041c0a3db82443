"""Matches up the forecasts that different models made of the same unit."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from quantscore._base.errors import TableError
from quantscore._base.messages import listed, named
from quantscore._base.types import Array, Floats
from quantscore._options import Options
from quantscore.tables._diagnostics.findings import Findings
from quantscore.tables._forecasts.identifiers import describe
from quantscore.tables._io import hashing
from quantscore.tables._io.keys import has_clear_order, sort_order
from quantscore.tables._leaderboard.board import Leaderboard
from quantscore.tables._leaderboard.contest import ContestStack, Entries, stacks
from quantscore.tables._leaderboard.limits import refuse_sparse_grid
from quantscore.tables._leaderboard.totals import GroupSums


class Periods(NamedTuple):
    """The hash of each distinct period among some forecasts, and each forecast's place in those."""

    hashes: Array
    codes: Array


class PairedScores(NamedTuple):
    """The scored forecasts of one part of a batch, kept so that models can be compared on them.

    `groups` has the hash of each group among them, and `codes` each forecast's place in it. `units`
    are hashes. `observed` is kept, in 32 bits, only if each model brings its own.
    """

    groups: Array
    codes: Array
    units: Array
    periods: Periods | None
    scores: Floats
    weights: Floats | None
    observed: Array | None


def _joined(arrays: list[Array | None]) -> Array | None:
    return None if any(x is None for x in arrays) else np.concatenate(arrays)  # type: ignore[arg-type]


def _period_ranks(parts: list[Periods], periods: GroupSums, options: Options) -> Array:
    """Return the rank in time of each forecast's period, for all `parts` end to end."""
    (labels,) = periods.labels
    problem = None
    if labels.has_nulls():
        problem = "is empty for some forecasts; fill it in, or leave those out with `where`"
    elif options.time and not has_clear_order(labels):
        problem = "has {labels}, whose order is not clear; use dates or numbers"
    if problem:
        option = named("time" if options.time else "independent")
        values = {"option": option, "column": labels.name, "labels": listed(labels, 3)}
        raise TableError("{option} names {column!r}, which " + problem, **values)
    order = sort_order(labels).arg_sort().to_numpy() if options.time else np.arange(len(labels))
    find_rank = hashing.Lookup(periods.hashes[order])
    return np.concatenate([find_rank(part.hashes)[part.codes] for part in parts])


class Pairing:
    """Every scored forecast of a run, with its row of the `board` and the number of its unit."""

    def __init__(
        self, board: Leaderboard, find_row: hashing.Lookup, paired: list[PairedScores]
    ) -> None:
        self._board, self._paired = board, paired
        # The blocks of a wide table share one array of units, which is then numbered only once.
        rows = [find_row(x.groups)[x.codes] for x in paired]
        distinct = {id(x.units): (x.units, own) for x, own in zip(paired, rows, strict=True)}
        sections = [board.sections[own] for _, own in distinct.values()]
        hashes = [
            hashing.kept_apart(x, y) for (x, _), y in zip(distinct.values(), sections, strict=True)
        ]
        codes, firsts = hashing.numbered_if_repeated(np.concatenate(hashes))
        pieces = np.split(codes, np.cumsum(list(map(len, hashes)))[:-1])
        codes_of = dict(zip(distinct, pieces, strict=True))
        self._unit_sections = np.concatenate(sections)[firsts]
        self._entries = Entries(
            np.concatenate(rows),
            np.concatenate([codes_of[id(x.units)] for x in paired]),
            np.concatenate([x.scores for x in paired]),
            _joined([x.weights for x in paired]),
        )

    def _per_unit(self, values: Array) -> Array:
        """Pick, for each unit, the value of the first of its forecasts."""
        picked = np.empty(len(self._unit_sections), values.dtype)
        picked[self._entries.units[::-1]] = values[::-1]
        return picked

    def contests(self, periods: GroupSums | None, options: Options) -> Iterator[ContestStack]:
        """Yield the contests in stacks. Refuse a model that has two forecasts of one unit."""
        board, entries, unit_periods = self._board, self._entries, None
        parts = [x.periods for x in self._paired if x.periods is not None]
        if periods is not None and len(parts) == len(self._paired):
            unit_periods = self._per_unit(_period_ranks(parts, periods, options))
        models = board.table.get_column(board.model or "")
        if models.has_nulls():
            entries = entries.take(np.flatnonzero(models.is_not_null().to_numpy()[entries.rows]))
        if not len(entries.rows):
            return
        counts = np.bincount(entries.rows)
        for stack in stacks(entries, board.sections, self._unit_sections, unit_periods):
            if (has_repeat := stack.shared.diagonal(axis1=1, axis2=2) < counts[stack.rows]).any():
                raise TableError(
                    "relative skill pairs forecasts up, but two of {group} have the same "
                    "identifiers; drop the repeat, or add a column that tells them apart",
                    group=describe(board.labels(board.by), int(stack.rows[has_repeat][0])),
                )
            if unit_periods is not None:
                refuse_sparse_grid(
                    stack.model_count,
                    stack.period_count,
                    int(counts[stack.rows].sum()),
                    "time" if options.time else "independent",
                )
            yield stack

    def warn_of_unequal_observations(self, findings: Findings) -> None:
        if (observed := _joined([x.observed for x in self._paired])) is None:
            return
        theirs = self._per_unit(observed)[self._entries.units]
        unequal = np.flatnonzero(observed != theirs)
        is_close = np.isclose(observed[unequal], theirs[unequal], 1e-5, 0, equal_nan=True)
        if (differ := unequal[~is_close]).size:
            findings.warn(
                "models have different observations for the same forecast, such as {first:g} and "
                "{second:g}, so their skills may mislead; give one table of them as `truth`",
                first=theirs[differ[0]],
                second=observed[differ[0]],
            )
