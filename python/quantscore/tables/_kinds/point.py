"""Scores point forecasts: a median by its absolute error, and a mean by its squared error."""

from __future__ import annotations

import numpy as np

import quantscore
from quantscore._base.types import Array, Floats
from quantscore.tables._diagnostics.findings import Findings
from quantscore.tables._forecasts.batch import Forecasts
from quantscore.tables._kinds.kind import Kind, VariantSums


def _absolute_error(forecasts: Forecasts) -> Floats:
    """Return |y − forecast|, as twice the pinball loss, which handles missing and
    infinite values.
    """
    return 2 * quantscore.pinball(forecasts.y, forecasts.matrix()[:, 0], 0.5)


class Medians(Kind):
    output_type = "median"
    ranking = ("ae",)
    has_positions = False

    def scores(self, forecasts: Forecasts) -> dict[str, Floats]:
        return {"ae": _absolute_error(forecasts)}


class Means(Kind):
    output_type = "mean"
    ranking = ("se",)
    headline = ("rmse",)
    has_positions = False

    def scores(self, forecasts: Forecasts) -> dict[str, Floats]:
        with np.errstate(over="ignore"):
            return {"se": _absolute_error(forecasts) ** 2}

    def figures(
        self, variants: list[VariantSums], count: int, findings: Findings
    ) -> dict[str, Array]:
        means = super().figures(variants, count, findings)
        return means | {"rmse": np.sqrt(means["se"])}
