"""Cumulative probabilities at thresholds, scored by the ranked probability score."""

from __future__ import annotations

import numpy as np

from quantscore._base.errors import TableError
from quantscore._base.types import Array, Floats
from quantscore._scores.thresholds import rps_of_cdf
from quantscore.tables._diagnostics import facts
from quantscore.tables._diagnostics.findings import Findings
from quantscore.tables._forecasts.batch import Batch, Forecasts
from quantscore.tables._io import hashing
from quantscore.tables._kinds.kind import Kind, VariantSums


class Cumulative(Kind):
    output_type = "cdf"
    ranking = ("rps",)
    has_units = False

    def prepare(self, batch: Batch, findings: Findings) -> None:
        """Record each target's thresholds, and refuse any that an oracle of indicators lacks."""
        for part in batch.parts:
            thresholds = part.positions.tolist()
            if batch.names and (strays := [x for x in thresholds if x not in batch.names]):
                raise TableError(
                    "the oracle does not say whether threshold {stray:g} was passed, for "
                    "{forecast}; give the observed values as `truth`",
                    stray=strays[0],
                    forecast=batch.describe(part, 0),
                )
            hashes = batch.identifiers.hashes(self.declared.targets)[part.rows]
            targets = hashes[hashing.numbered(hashes)[1]]
            rounded = tuple(np.round(thresholds, 7))
            findings.record(*(facts.Thresholds(target, rounded) for target in targets.tolist()))

    def scores(self, forecasts: Forecasts) -> dict[str, Floats]:
        return {"rps": rps_of_cdf(forecasts.y, forecasts.matrix(), forecasts.positions)}

    def figures(
        self, variants: list[VariantSums], count: int, findings: Findings
    ) -> dict[str, Array]:
        targets = [fact.target for fact in findings.facts(facts.Thresholds)]
        if len(set(targets)) < len(targets):
            findings.warn(
                "forecasts of one target have different thresholds, and the rps grows with their "
                "number; keep those that they share with `where`"
            )
        return super().figures(variants, count, findings)
