"""Scores a bundle of sources. This is the task that a cluster runs, so all of it can be pickled."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from quantscore._input.refusals import RowError
from quantscore._messages import TableError, named
from quantscore._types import Array
from quantscore.tables._assemble import scaling, wide
from quantscore.tables._assemble.batch import Batch, Forecasts
from quantscore.tables._assemble.gathering import Scattered
from quantscore.tables._assemble.identifiers import Identifiers
from quantscore.tables._assemble.join_check import SharedObservations
from quantscore.tables._assemble.long import LongBatches
from quantscore.tables._assemble.reader import Reader
from quantscore.tables._diagnostics import Findings
from quantscore.tables._io import hashing, opening
from quantscore.tables._io.numbers import is_text
from quantscore.tables._io.sources import Source
from quantscore.tables._io.table import Table
from quantscore.tables._kinds.kind import Kind
from quantscore.tables._layouts import vocabulary
from quantscore.tables._plan import Plan
from quantscore.tables._report import scores
from quantscore.tables._report.comparison import PairedScores
from quantscore.tables._report.details import Details
from quantscore.tables._report.leaderboard import UNIT_MARKS
from quantscore.tables._report.totals import GroupSums, Totals

# Keeps a frame of per-forecast scores, and gives what stands for it.
Store = Callable[[pl.DataFrame], Any]
_Keep = Callable[[Batch, pl.DataFrame], Any]
# Hears how many forecasts of a table have been read.
Progress = Callable[[int], None]


@dataclass
class Outcome:
    """What scoring one table gave, or several.

    `id_hashes` has 8 bytes for each forecast that is made of several rows, by which one is found
    that two files share. `stored_scores` has whatever the `Store` made of each batch's scores.
    """

    findings: Findings = field(default_factory=Findings)
    shared_observations: SharedObservations = field(default_factory=SharedObservations)
    totals: Totals = field(default_factory=Totals)
    details: Details = field(default_factory=Details)
    paired_scores: list[PairedScores] = field(default_factory=list)
    periods: Totals = field(default_factory=Totals)
    id_hashes: bytearray = field(default_factory=bytearray)
    stored_scores: list[Any] = field(default_factory=list)
    kind: Kind | None = None
    model: str | None = None
    spelling: dict[str, str] = field(default_factory=dict)

    def add(self, other: Outcome) -> None:
        self.findings.add(other.findings)
        self.shared_observations.extend(other.shared_observations)
        self.totals.extend(other.totals)
        self.details.extend(other.details)
        self.paired_scores += other.paired_scores
        self.periods.extend(other.periods)
        self.id_hashes += other.id_hashes
        self.stored_scores += other.stored_scores
        self.kind, self.model = self.kind or other.kind, self.model or other.model
        self.spelling = other.spelling | self.spelling

    def repeated_forecasts(self) -> Array:
        hashes = np.frombuffer(self.id_hashes, np.uint64)
        hashes.sort()
        return hashing.repeats(hashes)


def _on_their_scale(reader: Reader, plan: Plan, batches: Iterator[Batch]) -> Iterator[Batch]:
    options = plan.options
    given = [
        x for x in ("clip", "transform", "scale", "history") if getattr(options, x) is not None
    ]
    if given and not reader.kind.has_units:
        raise TableError(
            "{option} does not apply to probabilities; leave it out", option=named(given[0])
        )
    for batch in batches:
        if reader.layout.check:
            reader.layout.check(batch)
        if given:
            scaling.rescale(batch, options, reader.findings)
        yield batch


def batches_of(reader: Reader, plan: Plan, long: LongBatches | None) -> Iterator[Batch]:
    """The forecasts of a table, each with its observation, on the scale of their scores."""
    batches = _on_their_scale(reader, plan, wide.batches(reader) if long is None else iter(long))
    return reader.kind.regrouped(batches, plan, reader.findings)


def _group_sums(identifiers: Identifiers, names: list[str], rows: Array) -> GroupSums:
    """The groups of the forecasts `rows`, as yet without sums."""
    return GroupSums(
        identifiers.hashes(names, na_is_null=False)[rows], identifiers.labels(names, rows), {}
    )


class _Scorer:
    """Adds the batches of one table to its `outcome`."""

    def __init__(self, reader: Reader, plan: Plan, store: _Keep) -> None:
        self._reader, self._plan, self._store, self._kind = reader, plan, store, reader.kind
        self._model, options = reader.layout.model, plan.options
        usual = [name for name in (self._model, "target") if name and name in reader.names]
        self._by = usual if options.by is None else options.by
        self._has_models = plan.wanted.summary and self._model in self._by
        self.outcome = Outcome(reader.findings, reader.shared_observations)
        self.outcome.model, self.outcome.spelling = self._model, reader.table.names
        reader.findings.see(("models",), [self._model], reader.source)

    def add(self, batch: Batch) -> None:
        plan, kind, outcome = self._plan, self._kind, self.outcome
        outcome.kind = kind
        outcome.findings.see(("kinds",), [kind.output_type], self._reader.source)
        kind.prepare(batch, plan, outcome.findings)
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
            outcome.stored_scores.append(
                self._store(batch, scores.frame_of_scores(batch, kind, per_part))
            )
        self._note_what_the_run_checks(batch.identifiers)

    def _note_what_the_run_checks(self, identifiers: Identifiers) -> None:
        options, findings, source = self._plan.options, self.outcome.findings, self._reader.source
        for name, key in identifiers.cleaned().items():
            if key.clocks and (options.pairs_models or name in self._by):
                findings.see(("clocks", name), sorted(key.clocks), source)
            if key.merged:
                findings.see(("merged spellings", name), [key.merged], source)
        if options.by is None and self._plan.wanted.summary and "target" not in identifiers.names:
            for name in {*vocabulary.TARGETS} & {*identifiers.names}:
                findings.see(
                    ("pooled targets", name), identifiers.key(name).labels.drop_nulls()[:4], source
                )

    def _add_to_totals(self, batch: Batch, part: Forecasts) -> None:
        identifiers, plan = batch.identifiers, self._plan
        rows = np.arange(identifiers.height)[part.rows]
        hashes = identifiers.hashes(self._by, na_is_null=False)[part.rows]
        codes, firsts = hashing.numbered(hashes)
        groups = _group_sums(identifiers, self._by, rows[firsts])
        groups.sums.update(self._kind.sums(part, codes, len(firsts)))
        marks = groups.sums[UNIT_MARKS] = np.zeros(len(firsts), np.uint64)
        self.outcome.totals.add(self._kind.variant(part), groups, part.positions)

        pairs = self._has_models and (plan.options.pairs_models or plan.wanted.details)
        missing = int(groups.sums["n_missing"].sum())
        scored: Array | slice = slice(None)
        if missing or pairs or plan.wanted.details:
            first_scores = self._kind.first_score(part)
        if missing:
            scored = ~np.isnan(first_scores + (0 if part.weights is None else part.weights))
            unobserved = np.count_nonzero(np.isnan(part.y).reshape(len(rows), -1).any(axis=1))
            self.outcome.findings.leave_out(
                missing - unobserved, "forecasts with a missing value or weight"
            )
        weights = None if part.weights is None else part.weights[scored].astype(float)
        if plan.wanted.details:
            self.outcome.details.add(
                identifiers, self._by, rows[scored], first_scores[scored], weights
            )
        if not self._has_models:
            return
        units = identifiers.hashes([x for x in identifiers.names if x != self._model])[part.rows]
        np.add.at(marks, codes[scored], units[scored] | np.uint64(1))
        if pairs:
            periods = self._periods(identifiers, rows[scored])
            paired = PairedScores(
                hashes[scored], units[scored], periods, first_scores[scored], weights
            )
            self.outcome.paired_scores.append(paired)

    def _periods(self, identifiers: Identifiers, rows: Array) -> Array | None:
        if (column := self._plan.options.period) is None:
            return None
        hashes = identifiers.hashes([column], na_is_null=False)[rows]
        firsts = rows[hashing.numbered(hashes)[1]]
        periods = _group_sums(identifiers, [column], firsts)
        if is_text(periods.labels.to_series()):  # A frame's text is in order only once it is read.
            key = identifiers.key(column)
            periods = periods._replace(labels=key.keys.gather(key.codes[firsts]).to_frame(column))
        self.outcome.periods.add(None, periods)
        return hashes


def _score_once(
    plan: Plan, store: _Keep, progress: Progress, table: Table, *, whole: bool
) -> Outcome:
    reader = Reader(table, plan)
    long = None if reader.layout.blocks else LongBatches(reader, whole=whole)
    scorer, done = _Scorer(reader, plan, store), 0
    for batch in batches_of(reader, plan, long):
        progress(done := done + batch.identifiers.height)
        try:
            scorer.add(batch)
        except ValueError:
            if (
                long and long.has_cut
            ):  # The forecast at fault may only be waiting for its other rows.
                raise Scattered from None
            raise
        if long or reader.kind.is_joint:
            scorer.outcome.id_hashes += batch.identifiers.hashes(batch.identifiers.names).data
    if long and long.has_cut and scorer.outcome.repeated_forecasts().size:
        raise Scattered
    return scorer.outcome


def _score_table(plan: Plan, store: _Keep, progress: Progress, table: Table) -> Outcome:
    if len(table.sources) == 1 and plan.options.joint is None:
        with suppress(Scattered):
            return _score_once(plan, store, progress, table, whole=False)
    return _score_once(plan, store, progress, table, whole=True)


def score_bundle(
    plan: Plan,
    sources: list[Source],
    store: Store = lambda frame: frame,
    progress: Progress = lambda _: None,
) -> Outcome:
    """The outcome of `sources`, with any per-forecast scores in their order."""
    places = {source.name: place for place, source in enumerate(sources)}

    def score(table: Table) -> Outcome:
        own = np.array([places[source.name] for source in table.sources])

        def keep(batch: Batch, frame: pl.DataFrame) -> Any:
            if len(sources) == 1:
                return store(frame)
            return frame, own[
                np.zeros(frame.height, int) if batch.sources is None else batch.sources
            ]

        return _score_table(plan, keep, progress, table)

    total = Outcome()
    for outcome in opening.read(sources, plan.options.encoding, score):
        total.add(outcome)
    if len(sources) > 1 and total.stored_scores:
        frames, owners = zip(*total.stored_scores, strict=True)
        order = hashing.order_of(np.concatenate(owners), len(sources))
        total.stored_scores = [store(pl.concat(frames, how="diagonal_relaxed")[order])]
    return total
