"""Scores the batches of one table, and keeps of them what the results need."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from quantscore._base.errors import RowError, TableError
from quantscore._base.types import Array, Floats
from quantscore._input.omitted import omission_warnings_held
from quantscore.tables._assemble.plan import Plan
from quantscore.tables._assemble.reader import Reader
from quantscore.tables._diagnostics import facts
from quantscore.tables._forecasts.batch import Batch, Forecasts
from quantscore.tables._forecasts.identifiers import Identifiers
from quantscore.tables._io import hashing
from quantscore.tables._io.numbers import is_text
from quantscore.tables._leaderboard.details import cell_sums, score_terms
from quantscore.tables._leaderboard.pairing import PairedScores, Periods
from quantscore.tables._leaderboard.scores import frame_of_scores
from quantscore.tables._leaderboard.tallies import UNIT_CHECKSUM
from quantscore.tables._leaderboard.totals import GroupSums
from quantscore.tables._run import evidence
from quantscore.tables._run.outcome import Outcome

# Stores a batch's per-forecast scores, and returns the frame itself or a way to read it back.
StoreBatch = Callable[[Batch, pl.DataFrame], Any]


class _Counted(NamedTuple):
    """The forecasts of a part that count: those with a score, and a weight above 0.

    `rows` says where they stand in their batch, `codes` has the number of each one's group, and
    `scores` the score that ranks models. That is empty if nothing needs it.
    """

    rows: Array | slice
    codes: Array
    scores: Floats
    weights: Floats | None


class Scorer:
    """Adds the batches of one table to its `outcome`."""

    def __init__(self, reader: Reader, plan: Plan, store: StoreBatch) -> None:
        self._reader, self._plan, self._store, self._kind = reader, plan, store, reader.kind
        self._model, options, wanted = reader.layout.model, plan.options, plan.wanted
        self._by = options.by if options.by is not None else self._default_groups()
        self._is_by_model = self._model in self._by
        self._pairs_models = self._is_by_model and (options.pairs_models or wanted.ranking)
        self._needs_scores = self._pairs_models or wanted.details or options.across is not None
        self.outcome = Outcome(reader.findings, reader.shared_observations, reader.repeats)
        self.outcome.model, self.outcome.spelling = self._model, reader.table.names

    def _default_groups(self) -> list[str]:
        # Each task of a benchmark has its own target, so a group per target would hold one task.
        targets = [] if self._plan.options.across else self._reader.declared.targets
        names = dict.fromkeys((self._model, *targets))
        return [name for name in names if name and name in self._reader.names]

    def add(self, batch: Batch) -> None:
        plan, kind, outcome = self._plan, self._kind, self.outcome
        outcome.kind = kind
        self._reader.record(facts.ModelColumn(self._model), facts.ScoredKind(kind.output_type))
        kind.prepare(batch, outcome.findings)
        per_part = []
        for part in batch.parts:
            try:
                if plan.wanted.summary:
                    part = self._add_unless_refused(batch, part)
                if plan.wanted.per_forecast:
                    per_part.append(kind.scores(part))
            except RowError as error:
                raise TableError(
                    "{problem} for {forecast}{remedy}",
                    problem=error.problem,
                    forecast=batch.describe(part, error.row),
                    remedy=error.remedy,
                ) from None
        if plan.wanted.per_forecast:
            outcome.stored_scores.append(self._store(batch, frame_of_scores(batch, kind, per_part)))
        evidence.record_of_identifiers(self._reader, batch.identifiers, self._by, plan)

    def _add_unless_refused(self, batch: Batch, part: Forecasts) -> Forecasts:
        """Add `part` to the tallies, and return it as it was scored. Weight 0 is never refused."""
        try:
            self._add_to_tallies(batch, part)
        except RowError:
            if part.weights is None:
                raise
            self._add_to_tallies(batch, part := part.without_weightless())
        return part

    def _add_to_tallies(self, batch: Batch, part: Forecasts) -> None:
        identifiers, tallies = batch.identifiers, self.outcome.tallies
        codes, groups = self._group_sums(identifiers, part)
        counted = self._counted(part, codes, has_missing=bool(groups.sums["n_missing"].any()))
        if self._plan.wanted.details:
            terms = score_terms(counted.scores, counted.weights)
            tallies.details.add(identifiers, self._by, identifiers.row_numbers(counted.rows), terms)
        checksums = groups.sums[UNIT_CHECKSUM] = np.zeros(len(groups.hashes), np.uint64)
        if self._is_by_model:
            units = identifiers.hashes([x for x in identifiers.names if x != self._model])
            if not isinstance(counted.rows, slice):  # Otherwise blocks go on sharing one array.
                units = units[counted.rows]
            checksum_terms = hashing.shortened(units)
            np.add.at(checksums, counted.codes, checksum_terms)
            if self._plan.options.across:
                self._add_to_tasks(identifiers, counted, checksum_terms)
            elif self._pairs_models:
                self._keep_for_pairing(batch, groups.hashes, counted, units)
        tallies.totals.add(self._kind.variant(part), groups, part.positions)

    def _group_sums(self, identifiers: Identifiers, part: Forecasts) -> tuple[Array, GroupSums]:
        """Return the number of each forecast's group, and the kind's sums for those groups."""
        codes, firsts = identifiers.groups(self._by)
        if not isinstance(part.rows, slice):  # The part may have only some of the batch's groups.
            codes, firsts_in_part = hashing.numbered(codes[part.rows])
            firsts = part.rows[firsts_in_part]
        with omission_warnings_held():  # Only the whole run can tell that nothing is left.
            sums = self._kind.sums(part, codes, len(firsts))
        hashes = identifiers.exact_hashes(self._by, firsts)
        return codes, GroupSums(hashes, identifiers.labels(self._by, firsts), sums)

    def _counted(self, part: Forecasts, codes: Array, *, has_missing: bool) -> _Counted:
        """Pick the forecasts that count, and account for those that miss a value."""
        weights = None if part.weights is None else part.weights.astype(float, copy=False)
        if not has_missing and (weights is None or weights.all()):
            scores = self._kind.first_score(part) if self._needs_scores else np.empty(0)
            return _Counted(part.rows, codes, scores, weights)
        scores = self._kind.first_score(part)
        is_missing = np.isnan(scores) if weights is None else np.isnan(scores) | np.isnan(weights)
        evidence.account_for_missing(self._reader, part.divided(), is_missing)
        kept = np.flatnonzero(~is_missing if weights is None else ~is_missing & (weights > 0))
        rows = kept if isinstance(part.rows, slice) else part.rows[kept]
        return _Counted(rows, codes[kept], scores[kept], None if weights is None else weights[kept])

    def _add_to_tasks(
        self, identifiers: Identifiers, counted: _Counted, checksum_terms: Array
    ) -> None:
        """Sum each group's scores on each task, which is a value of the column `across`."""
        # A table of finished scores has columns such as run times, so its checksum is the count.
        checksum = checksum_terms if self._kind.has_observations else None
        terms = score_terms(counted.scores, counted.weights) | {"checksum": checksum}
        column, rows = self._plan.options.across or "", identifiers.row_numbers(counted.rows)
        self.outcome.tallies.tasks.add(None, cell_sums(identifiers, self._by, column, rows, terms))

    def _keep_for_pairing(
        self, batch: Batch, groups: Array, counted: _Counted, units: Array
    ) -> None:
        """Keep each forecast's score, so that models can be compared on the units they share."""
        plan, tallies, observed = self._plan, self.outcome.tallies, None
        if plan.options.pairs_models and not (plan.truth or self._kind.has_classes):
            # Each model brings its own observations, which should agree. 32 bits show that.
            with np.errstate(over="ignore"):
                observed = batch.observations.y[counted.rows].astype(np.float32)
        periods = self._periods(batch.identifiers, counted.rows)
        _, codes, scores, weights = counted
        tallies.add_paired(PairedScores(groups, codes, units, periods, scores, weights, observed))
        if not plan.keeps_all_scores:
            tallies.drop_paired_if_many()

    def _periods(self, identifiers: Identifiers, rows: Array | slice) -> Periods | None:
        """Return the forecasts' periods, and add the periods' labels to the tallies."""
        if (column := self._plan.options.period) is None:
            return None
        hashes = identifiers.hashes([column], na_is_null=False)[rows]
        codes, firsts = hashing.numbered(hashes)
        first_rows = identifiers.row_numbers(rows)[firsts]
        labels = identifiers.labels([column], first_rows)
        if is_text(labels.to_series()):  # Dates such as 31/01/2024 sort rightly only as ISO keys.
            key = identifiers.key(column)
            labels = key.keys.gather(key.codes[first_rows]).to_frame(column)
        self.outcome.tallies.periods.add(None, GroupSums(hashes[firsts], labels, {}))
        return Periods(hashes[firsts], codes)
