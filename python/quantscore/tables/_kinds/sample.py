"""Samples of one quantity, scored as an ensemble."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np

import quantscore
from quantscore._base.errors import RowError
from quantscore._base.types import Array, Floats
from quantscore._options import Options
from quantscore._scores.ensembles import ensemble_figures
from quantscore._summary.base import sums_of
from quantscore._summary.ensemble_summary import (
    EnsembleSummary,
    ensemble_summary_of,
)
from quantscore._summary.ensemble_sums import EnsembleSums
from quantscore._summary.pooled import PooledSummary
from quantscore.tables._diagnostics.findings import Findings
from quantscore.tables._forecasts.batch import Forecasts
from quantscore.tables._kinds import kind
from quantscore.tables._kinds.kind import Kind, VariantSums, coverage_suffix

_MEANS = ("overprediction", "underprediction", "dispersion", "bias", "ae_median")
# Their squares are means, and so can be pooled over ensembles of different sizes.
_ROOTS = ("rmse", "spread")
_RATES = (0.5, 0.9)


def _means(summary: EnsembleSummary) -> dict[str, Floats]:
    means = {name: getattr(summary, name) for name in ("crps", *_MEANS)}
    means |= {name: getattr(summary, name) ** 2 for name in _ROOTS}
    means["spread_skill"] = (1 + 1 / summary.members) * means["spread"]
    return means | {f"coverage_{coverage_suffix(x)}": summary.coverage(x) for x in _RATES}


def _summaries(variants: list[VariantSums]) -> list[EnsembleSummary]:
    return [
        ensemble_summary_of(EnsembleSums.of_named(len(members), sums, groups.tolist()), False)
        for members, groups, sums in variants
    ]


def refuse_lone_members(options: Options, members: int) -> None:
    if options.fair and members < 2:
        remedy = "; give it more, or do not ask for the fair score"
        raise RowError("the fair score needs two samples or more, but there is one", 0, "", remedy)


class Samples(Kind):
    output_type = "sample"
    ranking = ("crps",)
    headline = ("bias", "spread_skill", "coverage", "calibration_error")

    def variant(self, forecasts: Forecasts) -> Hashable:
        return len(forecasts.positions)

    def _how(self, forecasts: Forecasts) -> dict[str, Any]:
        refuse_lone_members(self.options, len(forecasts.positions))
        return {"fair": self.options.fair, "axis": forecasts.axis}

    def first_score(self, forecasts: Forecasts) -> Floats:
        return quantscore.crps_ensemble(forecasts.y, forecasts.values, **self._how(forecasts))

    def scores(self, forecasts: Forecasts) -> dict[str, Floats]:
        figures = ensemble_figures(forecasts.y, forecasts.values, **self._how(forecasts))
        return {name: figures[name] for name in ("crps", *_MEANS, "se_mean")}

    def sums(self, forecasts: Forecasts, groups: Array, count: int) -> dict[str, Array]:
        summary = quantscore.summarize_ensemble(
            forecasts.y,
            forecasts.values,
            weights=forecasts.weights,
            by=groups if count > 1 else None,
            nan_policy="omit",
            **self._how(forecasts),
        )
        return sums_of(summary).named()

    def summary(self, variants: list[VariantSums], count: int) -> PooledSummary:
        return PooledSummary(_summaries(variants), list(range(count)))

    def figures(
        self, variants: list[VariantSums], count: int, findings: Findings
    ) -> dict[str, Array]:
        summaries = _summaries(variants)
        means = kind.pooled_means(variants, map(_means, summaries), count)
        with np.errstate(all="ignore"):
            means["spread_skill"] = np.sqrt(means["spread_skill"] / means["rmse"])
        means |= {name: np.sqrt(means[name]) for name in _ROOTS}
        first = {"crps": means["crps"], "scaled_crps": kind.scaled_crps(variants, means["crps"])}
        return (
            first
            | means
            | {"calibration_error": kind.calibration_error(variants, summaries, count)}
        )
