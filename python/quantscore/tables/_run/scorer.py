"""Scores batches of forecasts, and keeps of them what the results need."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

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
from quantscore.tables._io.keys import NUMBER
from quantscore.tables._io.numbers import is_text
from quantscore.tables._layouts import vocabulary
from quantscore.tables._leaderboard.details import cell_sums, score_terms
from quantscore.tables._leaderboard.pairing import PairedScores
from quantscore.tables._leaderboard.scores import frame_of_scores
from quantscore.tables._leaderboard.tallies import UNIT_MARKS
from quantscore.tables._leaderboard.totals import GroupSums
from quantscore.tables._run.outcome import Outcome

# Keeps the per-forecast scores of a batch, and gives what stands for them.
Keep = Callable[[Batch, pl.DataFrame], Any]
_MOST_POOLED_TARGETS = 100


class Scorer:
    """Adds the batches of one table to its `outcome`."""

    def __init__(self, reader: Reader, plan: Plan, store: Keep) -> None:
        self._reader, self._plan, self._store, self._kind = reader, plan, store, reader.kind
        self._model, options = reader.layout.model, plan.options
        # A benchmark's tasks each have a target of their own.
        usual = [self._model] if options.across else [self._model, "target"]
        self._by = (
            [x for x in usual if x and x in reader.names] if options.by is None else options.by
        )
        self._has_models = plan.wanted.summary and self._model in self._by
        self._pairs = self._has_models and (options.pairs_models or plan.wanted.ranking)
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
        """Record what the checks at the end of the run need to know of these forecasts."""
        options, record = self._plan.options, self._reader.record
        for name, key in identifiers.cleaned().items():
            if key.clocks and (options.pairs_models or name in self._by):
                record(*(facts.TimeZoneUse(name, zone) for zone in sorted(key.clocks)))
            if key.merged:
                record(facts.MergedSpellings(name, key.merged))
        if options.by is None and self._plan.wanted.summary:
            quantities = {*vocabulary.TARGETS, *vocabulary.MEASURES} - {*self._by, options.across}
            for name in quantities.intersection(identifiers.names):
                record(*_pooled_targets(identifiers, name, options.across or "target"))

    def _add_to_totals(self, batch: Batch, part: Forecasts) -> None:
        identifiers, tallies, kind = batch.identifiers, self.outcome.tallies, self._kind
        plan, (codes, firsts) = self._plan, identifiers.groups(self._by)
        if len(part.y) < identifiers.height or not isinstance(part.rows, slice):
            codes, own_firsts = hashing.numbered(codes[part.rows])
            firsts = np.arange(identifiers.height)[part.rows][own_firsts]
        heads = identifiers.take(firsts, [x for x in self._by if x in identifiers.names])
        with omission_warnings_held():
            sums = kind.sums(part, codes, len(firsts))
        groups = GroupSums(heads.hashes(self._by, na_is_null=False), heads.labels(self._by), sums)
        marks = sums[UNIT_MARKS] = np.zeros(len(firsts), np.uint64)

        # The sums need no forecast's own score, so that is worked out only if something else does.
        has_gaps = sums["n_missing"].any() or not (part.weights is None or part.weights.all())
        needs_scores = has_gaps or self._pairs or plan.wanted.details or plan.options.across
        scores = kind.first_score(part) if needs_scores else np.empty(0)
        counted = self._counted(part, scores) if has_gaps else slice(None)
        rows = np.arange(identifiers.height)[part.rows][counted] if needs_scores else np.empty(0)
        scores, codes = scores[counted], codes[counted]
        weights = None if part.weights is None else part.weights[counted].astype(float)
        if plan.wanted.details:
            tallies.details.add(identifiers, self._by, rows, score_terms(scores, weights))
        if self._has_models:
            units = identifiers.hashes([x for x in identifiers.names if x != self._model])
            if len(codes) < len(units) or not isinstance(part.rows, slice):
                units = units[part.rows][counted]
            np.add.at(marks, codes, units | np.uint64(1))
            if plan.options.across:
                self._add_to_tasks(identifiers, rows, units, score_terms(scores, weights))
            elif self._pairs:
                periods, own = self._periods(identifiers, rows), self._own_observations(batch, rows)
                self._keep(PairedScores(groups.hashes, codes, units, periods, scores, weights, own))
        tallies.totals.add(kind.variant(part), groups, part.positions)

    def _counted(self, part: Forecasts, scores: Floats) -> Array:
        """Mark the forecasts that have a score and a weight above 0, and account for the others.

        Those with no observation were counted when it was looked for.
        """
        weights = np.ones(len(scores)) if part.weights is None else part.weights
        is_missing = np.isnan(scores) | np.isnan(weights)
        is_observed = ~np.isnan(part.y).reshape(len(scores), -1).any(axis=1)
        lacking = is_missing & (is_observed | (not self._kind.has_observations)) & (weights != 0)
        self.outcome.findings.leave_out(
            np.count_nonzero(lacking), "forecasts with a missing value or weight"
        )
        if lacking.any() and is_missing.all():
            self._reader.record(facts.EmptyColumn(self._empty_column(part, weights)))
        return np.asarray(~is_missing & (weights > 0))

    def _empty_column(self, part: Forecasts, weights: Array) -> str:
        """Name what is missing from every forecast of `part`, if any one thing is."""
        layout, matrix = self._reader.layout, part.matrix()
        if np.isnan(weights).all():
            return "the weight"
        is_empty = np.asarray(np.isnan(matrix).all(axis=0))
        if matrix.ndim > 2 or not is_empty.any() or (is_empty.all() and len(is_empty) > 1):
            return "a value"
        position = float(part.positions[is_empty.argmax()])
        if len(layout.blocks) == 1:
            columns = {y: x for x, y in layout.blocks[0].positions.items()}
            return f"column {self._reader.table.names[columns[position]]!r}"
        label = self._reader.class_names.get(position, f"{position:g}")
        return f"{layout.position or 'position'} {label}" if len(is_empty) > 1 else "its value"

    def _keep(self, paired: PairedScores) -> None:
        tallies = self.outcome.tallies
        tallies.paired_scores.append(paired)
        tallies.paired_count += len(paired.scores)
        if not self._plan.keeps_all_scores:
            tallies.keep_few_scores()

    def _add_to_tasks(
        self, identifiers: Identifiers, rows: Array, units: Array, terms: dict[str, Array | None]
    ) -> None:
        # Sums of 24 bits of each unit's hash are exact as floats. Given scores come with columns
        # such as run times, which identify nothing, so those are only counted.
        marks = units >> np.uint64(40) if self._kind.has_observations else None
        column = self._plan.options.across or ""
        cells = cell_sums(identifiers, self._by, column, rows, terms | {"marks": marks})
        self.outcome.tallies.tasks.add(None, cells)

    def _own_observations(self, batch: Batch, rows: Array) -> Array | None:
        """Return the observations if each model brings its own, which should then be the same."""
        if self._plan.truth or self._kind.has_classes or not self._plan.options.pairs_models:
            return None
        with np.errstate(over="ignore"):
            return batch.observations.y.astype(np.float32)[rows]

    def _periods(self, identifiers: Identifiers, rows: Array) -> Array | None:
        """Return the hash of each forecast's period, and add the periods' labels to the tallies."""
        if (column := self._plan.options.period) is None:
            return None
        hashes = identifiers.hashes([column], na_is_null=False)[rows]
        firsts = hashing.numbered(hashes)[1]
        labels = identifiers.labels([column], rows[firsts])
        if is_text(labels.to_series()):  # A frame's text is in order only once it is cleaned.
            key = identifiers.key(column)
            labels = key.keys.gather(key.codes[rows[firsts]]).to_frame(column)
        self.outcome.tallies.periods.add(None, GroupSums(hashes[firsts], labels, {}))
        return hashes


def _pooled_targets(
    identifiers: Identifiers, column: str, apart: str
) -> Iterator[facts.PooledTarget]:
    """Yield some values of a column that says what is measured, each beside its value of
    `apart`.
    """
    key, targets = identifiers.key(column), identifiers.key(apart)
    if column in vocabulary.MEASURES and key.keys.str.contains(NUMBER).all():
        return  # Such as the scale of a distribution, or the number of a unit.
    cells = key.codes.astype(np.int64) * len(targets.labels) + targets.codes
    for row in hashing.numbered(cells)[1][:_MOST_POOLED_TARGETS].tolist():
        if (label := key.labels[int(key.codes[row])]) is not None:
            yield facts.PooledTarget(column, label, targets.labels[int(targets.codes[row])])
