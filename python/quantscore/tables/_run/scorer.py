"""Scores batches of forecasts, and keeps of them what the results need."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl

from quantscore._base.errors import RowError, TableError
from quantscore._base.types import Array
from quantscore.tables._assemble.plan import Plan
from quantscore.tables._assemble.reader import Reader
from quantscore.tables._diagnostics import facts
from quantscore.tables._forecasts.batch import Batch, Forecasts
from quantscore.tables._forecasts.identifiers import Identifiers
from quantscore.tables._io import hashing
from quantscore.tables._io.numbers import is_text
from quantscore.tables._layouts import vocabulary
from quantscore.tables._leaderboard.comparison import PairedScores
from quantscore.tables._leaderboard.scores import frame_of_scores
from quantscore.tables._leaderboard.tallies import UNIT_MARKS
from quantscore.tables._leaderboard.totals import GroupSums
from quantscore.tables._run.outcome import Outcome

# Keeps the per-forecast scores of a batch, and gives what stands for them.
Keep = Callable[[Batch, pl.DataFrame], Any]


def _group_sums(identifiers: Identifiers, names: list[str], rows: Array) -> GroupSums:
    """The groups of the forecasts `rows`, as yet without sums."""
    return GroupSums(
        identifiers.hashes(names, na_is_null=False)[rows], identifiers.labels(names, rows), {}
    )


class Scorer:
    """Adds the batches of one table to its `outcome`."""

    def __init__(self, reader: Reader, plan: Plan, store: Keep) -> None:
        self._reader, self._plan, self._store, self._kind = reader, plan, store, reader.kind
        self._model, options = reader.layout.model, plan.options
        usual = [name for name in (self._model, "target") if name and name in reader.names]
        self._by = usual if options.by is None else options.by
        self._has_models = plan.wanted.summary and self._model in self._by
        self.outcome = Outcome(reader.findings, reader.shared_observations)
        self.outcome.model, self.outcome.spelling = self._model, reader.table.names

    def add(self, batch: Batch) -> None:
        plan, kind, outcome = self._plan, self._kind, self.outcome
        outcome.kind = kind
        self._reader.record(facts.ModelColumn(self._model), facts.ScoredKind(kind.output_type))
        kind.prepare(batch, outcome.findings)
        per_part = []
        for part in batch.parts:
            try:
                if plan.wanted.per_forecast:
                    per_part.append(kind.scores(part))
                if plan.wanted.summary:
                    self._add_to_totals(batch, part)
            except RowError as error:
                raise TableError(
                    "{problem} for {forecast}{remedy}",
                    problem=error.problem,
                    forecast=batch.describe(part, error.row),
                    remedy=error.remedy,
                ) from None
        if plan.wanted.per_forecast:
            outcome.stored_scores.append(self._store(batch, frame_of_scores(batch, kind, per_part)))
        self._record_facts(batch.identifiers)

    def _record_facts(self, identifiers: Identifiers) -> None:
        options, record = self._plan.options, self._reader.record
        for name, key in identifiers.cleaned().items():
            if key.clocks and (options.pairs_models or name in self._by):
                record(*(facts.TimeZoneUse(name, zone) for zone in sorted(key.clocks)))
            if key.merged:
                record(facts.MergedSpellings(name, key.merged))
        if options.by is None and self._plan.wanted.summary and "target" not in identifiers.names:
            for name in {*vocabulary.TARGETS} & {*identifiers.names}:
                targets = identifiers.key(name).labels.drop_nulls()[:4]
                record(*(facts.PooledTarget(name, target) for target in targets))

    def _add_to_totals(self, batch: Batch, part: Forecasts) -> None:
        identifiers, outcome, wanted = batch.identifiers, self.outcome, self._plan.wanted
        rows = np.arange(identifiers.height)[part.rows]
        hashes = identifiers.hashes(self._by, na_is_null=False)[part.rows]
        codes, firsts = hashing.numbered(hashes)
        groups = _group_sums(identifiers, self._by, rows[firsts])
        groups.sums.update(self._kind.sums(part, codes, len(firsts)))

        # The sums need no forecast's own score, so that is worked out only if something else does.
        pairs_models = self._has_models and (self._plan.options.pairs_models or wanted.details)
        missing, scores = int(groups.sums["n_missing"].sum()), np.empty(0)
        if missing or pairs_models or wanted.details:
            scores = self._kind.first_score(part)
        scored = self._scored_rows(part, scores, missing)
        weights = None if part.weights is None else part.weights[scored].astype(float)
        if wanted.details:
            outcome.tallies.details.add(
                identifiers, self._by, rows[scored], scores[scored], weights
            )

        marks = groups.sums[UNIT_MARKS] = np.zeros(len(firsts), np.uint64)
        if self._has_models:
            unit = [name for name in identifiers.names if name != self._model]
            units = identifiers.hashes(unit)[part.rows][scored]
            np.add.at(marks, codes[scored].astype(np.intp), units | np.uint64(1))
            if pairs_models:
                periods = self._periods(identifiers, rows[scored])
                own = self._own_observations(batch, rows[scored])
                paired = PairedScores(hashes[scored], units, periods, scores[scored], weights, own)
                outcome.tallies.paired_scores.append(paired)
        outcome.tallies.totals.add(self._kind.variant(part), groups, part.positions)

    def _scored_rows(self, part: Forecasts, scores: Array, missing: int) -> Array | slice:
        """Which forecasts have a score. Those with no observation have been counted already."""
        if not missing:
            return slice(None)
        unobserved = np.count_nonzero(np.isnan(part.y).reshape(len(scores), -1).any(axis=1))
        reason = "forecasts with a missing value or weight"
        self.outcome.findings.leave_out(missing - unobserved, reason)
        return np.asarray(~np.isnan(scores if part.weights is None else scores + part.weights))

    def _own_observations(self, batch: Batch, rows: Array) -> Array | None:
        if self._plan.truth is not None or self._kind.has_classes:
            return None
        with np.errstate(over="ignore"):
            return batch.observations.y[rows].astype(np.float32)

    def _periods(self, identifiers: Identifiers, rows: Array) -> Array | None:
        if (column := self._plan.options.period) is None:
            return None
        hashes = identifiers.hashes([column], na_is_null=False)[rows]
        firsts = rows[hashing.numbered(hashes)[1]]
        periods = _group_sums(identifiers, [column], firsts)
        if is_text(periods.labels.to_series()):  # A frame's text is in order only once it is read.
            key = identifiers.key(column)
            periods = periods._replace(labels=key.keys.gather(key.codes[firsts]).to_frame(column))
        self.outcome.tallies.periods.add(None, periods)
        return hashes
