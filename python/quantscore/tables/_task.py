"""Scores one source. This is the task that a cluster runs, so all of it can be pickled."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from quantscore._types import Array
from quantscore.tables._assemble import wide as _wide
from quantscore.tables._assemble.long import LongBatches, Scattered
from quantscore.tables._assemble.reader import Findings, Forecasts, Reader
from quantscore.tables._assemble.truth import Truth
from quantscore.tables._io.keys import example, fingerprints, frame_of
from quantscore.tables._io.sources import Source
from quantscore.tables._io.table import Table, read_source
from quantscore.tables._kinds import quantile as _scores
from quantscore.tables._options import Options
from quantscore.tables._report.totals import Lines, Tally, added_up, grouped, summed

# Of each long file, this many fingerprints are kept to find a forecast that is also in another.
_PRINTS_KEPT = 4096

Store = Callable[[pl.DataFrame], Any]
Progress = Callable[[int], None]


@dataclass
class Plan:
    options: Options
    truth: Truth | None
    as_text: bool
    summarize: bool
    per_forecast: bool


@dataclass
class Partial:
    """The results of one source, or of several."""

    findings: Findings = field(default_factory=Findings)
    tally: Tally = field(default_factory=Tally)
    # Whatever `store` made of each batch's scores.
    scores: list[Any] = field(default_factory=list)
    # For relative skill: the groups, a fingerprint of the unit, the score and the weight.
    contests: list[pl.DataFrame] = field(default_factory=list)
    prints: list[Array] = field(default_factory=list)
    model: str | None = None
    spelling: dict[str, str] = field(default_factory=dict)

    def add(self, other: Partial) -> None:
        self.findings.add(other.findings)
        for levels, lines in other.tally.sets():
            self.tally.add(levels, lines)
        self.scores += other.scores
        self.contests += other.contests
        self.prints += other.prints
        self.model, self.spelling = self.model or other.model, other.spelling | self.spelling


def _scored(forecasts: Forecasts) -> Array:
    inputs = [forecasts.y, *(forecasts.values if forecasts.axis == 0 else [forecasts.values])]
    inputs += [] if forecasts.weights is None else [forecasts.weights]
    missing = [np.isnan(x).reshape(len(x), -1).any(axis=1) for x in inputs]
    return np.asarray(~np.any(missing, axis=0))


def _add(partial: Partial, forecasts: Forecasts, reader: Reader) -> None:
    options, identifiers = reader.options, forecasts.identifiers
    by = options.by
    if by is None:
        by = [x for x in (partial.model, "target") if x in identifiers.columns]
    keys = frame_of([identifiers[x] for x in by], identifiers.height)
    groups, codes = grouped(keys)
    sums = summed(forecasts, codes, groups.height, options)
    marks = np.zeros(groups.height, np.uint64)
    if partial.model in by:
        units = fingerprints(identifiers, [x for x in identifiers.columns if x != partial.model])
        # Each kind of line counts the missing forecasts second.
        scored = _scored(forecasts) if sums[:, 1].any() else slice(None)
        marks = added_up(codes[scored], groups.height, units.to_numpy()[scored] | np.uint64(1))
        if options.baseline is not None:
            weight = 1.0 if forecasts.weights is None else pl.Series(forecasts.weights).cast(float)
            score = pl.Series(_scores.crps(forecasts, options))
            entries = keys.with_columns(__unit=units, __score=score, __weight=weight)
            partial.contests.append(
                entries if isinstance(scored, slice) else entries.filter(scored)
            )
    partial.tally.add(forecasts.levels, Lines(groups, sums, marks))


def _explained(error: ValueError, forecasts: Forecasts) -> ValueError:
    """A kernel counts rows within its batch, which means nothing to the reader of a file."""
    before, found, rest = str(error).partition(" at row ")
    row, _, after = rest.partition(":")
    if not found:
        return error
    place = example(forecasts.identifiers, forecasts.identifiers.columns, int(row))
    return ValueError(f"{before} for {place}:{after}")


def _consume(
    plan: Plan, reader: Reader, batches: Iterable[list[Forecasts]], store: Store, progress: Progress
) -> Partial:
    partial = Partial(reader.findings, model=reader.layout.model, spelling=reader.table.names)
    done = 0
    for batch in batches:
        progress(done := done + sum(len(forecasts.y) for forecasts in batch))
        for forecasts in batch:
            try:
                if plan.summarize:
                    _add(partial, forecasts, reader)
                elif plan.options.crossing == "raise":
                    _scores.crps(forecasts, plan.options)
            except ValueError as error:
                raise _explained(error, forecasts) from None
        if plan.per_forecast:
            partial.scores.append(store(_scores.per_forecast(batch, plan.options)))
    return partial


def score_source(
    plan: Plan,
    source: Source,
    store: Store = lambda frame: frame,
    progress: Progress = lambda _: None,
) -> Partial:
    """`store` takes each batch's scores, and `progress` the number of forecasts so far."""

    def score_long(reader: Reader, sort: bool) -> Partial:
        partial = _consume(plan, reader, batches := LongBatches(reader, sort), store, progress)
        partial.prints.append(batches.prints[:_PRINTS_KEPT].copy())
        return partial

    def score(table: Table) -> Partial:
        reader = Reader(table, plan.options, plan.truth, plan.as_text)
        if reader.layout.blocks:
            partial = _consume(plan, reader, _wide.batches(reader), store, progress)
            partial.prints.append(np.empty(0, np.uint64))
            return partial
        try:
            return score_long(reader, sort=False)
        except Scattered:
            return score_long(reader, sort=True)

    return read_source(source, plan.options, score)


def name_forecast(plan: Plan, source: Source, wanted: int) -> str:
    """The forecast of a long table that has this fingerprint."""

    def find(table: Table) -> str:
        reader = Reader(table, plan.options, plan.truth, plan.as_text)
        rows = reader.identify(pl.concat(reader.rows()))
        row = (fingerprints(rows, reader.identifiers) == wanted).arg_true()[0]
        return example(rows, reader.identifiers, row)

    return read_source(source, plan.options, find)
