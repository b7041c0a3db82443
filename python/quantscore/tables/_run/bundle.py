"""Scores a bundle of sources. This is the task that a cluster runs, so all of it can be pickled."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import polars as pl

from quantscore._base.errors import TableError
from quantscore._base.messages import named
from quantscore.tables._assemble import scaling, wide
from quantscore.tables._assemble.long import LongBatches
from quantscore.tables._assemble.plan import Plan
from quantscore.tables._assemble.reader import Reader
from quantscore.tables._forecasts.batch import Batch
from quantscore.tables._io import hashing, opening
from quantscore.tables._io.sources import Source
from quantscore.tables._io.table import Scattered, Table
from quantscore.tables._run.outcome import Outcome
from quantscore.tables._run.scorer import Scorer, StoreBatch

# Stores a frame of per-forecast scores, and returns what stands for it.
Store = Callable[[pl.DataFrame], Any]
# Hears how many forecasts of a table have been read.
Progress = Callable[[int], None]


def _on_their_scale(reader: Reader, plan: Plan, batches: Iterator[Batch]) -> Iterator[Batch]:
    """Run the layout's check on each batch, and then clip, transform and divide it as asked."""
    options = plan.options
    given = [
        x for x in ("clip", "transform", "scale", "history") if getattr(options, x) is not None
    ]
    if given and not reader.kind.has_units:
        raise TableError(
            "{option} does not apply to {things}; leave it out",
            option=named(given[0]),
            things="probabilities" if reader.kind.has_observations else "given scores",
        )
    for batch in batches:
        if reader.layout.check:
            reader.layout.check(batch)
        if given:
            scaling.rescale(batch, options, reader.findings, keeps_divisors=reader.kind.divides)
        yield batch


def batches_of(reader: Reader, plan: Plan, long: LongBatches | None) -> Iterator[Batch]:
    """Yield the forecasts of a table, each with its observation, ready to be scored."""
    batches = _on_their_scale(reader, plan, wide.batches(reader) if long is None else iter(long))
    return reader.kind.regrouped(batches, reader.findings)


def _score_table(plan: Plan, store: StoreBatch, progress: Progress, table: Table) -> Outcome:
    """Score one table. Raise `Scattered` if it was streamed and a forecast turns out to be cut in
    two.
    """
    reader = Reader(table, plan)
    long = None if reader.layout.blocks else LongBatches(reader)
    scorer, done = Scorer(reader, plan, store), 0
    for batch in batches_of(reader, plan, long):
        progress(done := done + batch.identifiers.height)
        try:
            scorer.add(batch)
        except ValueError:
            # The forecast at fault may only be waiting for its other rows.
            if long and long.has_cut:
                raise Scattered from None
            raise
        if long or reader.kind.is_joint:
            scorer.outcome.id_hashes += batch.identifiers.hashes(batch.identifiers.names).tobytes()
    if long and long.has_cut and scorer.outcome.repeated_forecasts().size:
        raise Scattered
    return scorer.outcome


def score_bundle(
    plan: Plan,
    sources: list[Source],
    store: Store = lambda frame: frame,
    progress: Progress = lambda _: None,
) -> Outcome:
    """Score a bundle of sources. Any per-forecast scores are stored in the order of the sources."""
    places = {source.name: place for place, source in enumerate(sources)}

    def score(table: Table) -> Outcome:
        own = np.array([places[source.name] for source in table.sources])

        def keep(batch: Batch, frame: pl.DataFrame) -> Any:
            if len(sources) == 1:
                return store(frame)
            owners = np.zeros(frame.height, int) if batch.sources is None else batch.sources
            return frame, own[owners]

        return _score_table(plan, keep, progress, table)

    total = Outcome()
    for outcome in opening.read(sources, plan.options.encoding, score):
        total.add(outcome)
    if len(sources) > 1 and total.stored_scores:
        frames, owners = zip(*total.stored_scores, strict=True)
        order = hashing.order_of(np.concatenate(owners), len(sources))
        total.stored_scores = [store(pl.concat(frames, how="diagonal_relaxed")[order])]
    return total
