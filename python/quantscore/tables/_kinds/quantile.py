"""Quantile forecasts, whose sums come from the fused kernel."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np

import quantscore
from quantscore._base.messages import listed
from quantscore._base.types import Array, Floats
from quantscore._core import Kernel
from quantscore._engine import calling
from quantscore._input import refusals, shapes
from quantscore._input.levels import read_levels
from quantscore._summary.base import sums_of
from quantscore._summary.pooled import PooledSummary
from quantscore._summary.summary import Summary, interval_figures, summary_of
from quantscore._summary.sums import Sums
from quantscore.tables._diagnostics.findings import Findings
from quantscore.tables._forecasts.batch import Forecasts
from quantscore.tables._kinds import kind
from quantscore.tables._kinds.kind import Kind, VariantSums, coverage_suffix

_WIS = ("wis", "overprediction", "underprediction", "dispersion")
_MEDIAN = ("bias", "ae_median")


def _means(summary: Summary) -> dict[str, Floats]:
    """Return each figure that the levels of `summary` allow, by the name of its column."""
    levels = sums_of(summary).levels
    names = ["crps", "sharpness"]
    names += _WIS if levels.is_symmetric() else ()
    names += _MEDIAN if levels.has_median() else ()
    means = {name: getattr(summary, name) for name in names}
    for rate, coverage, score in interval_figures(summary):
        means[f"coverage_{coverage_suffix(rate)}"] = coverage
        if score is not None:
            means[f"interval_score_{coverage_suffix(rate)}"] = score
    return means


def _place(name: str) -> tuple[int, float]:
    """Return the key by which a figure is sorted among the columns."""
    stem, _, rate = name.rpartition("_")
    if stem in ("coverage", "interval_score"):
        return (1 if stem == "coverage" else 2), float(rate)
    return 0, (*_WIS, *_MEDIAN).index(name)


class _SumsInPlace(Sums):
    """Sums that are read where they lie. Copying those of many groups into a table takes long."""

    def __init__(self, variant: VariantSums) -> None:
        super().__init__(read_levels(variant.positions), np.empty((0, 0)), variant.groups.tolist())
        self._named = variant.sums

    def __getitem__(self, name: str) -> Floats:
        return self._named[name]


class Quantiles(Kind):
    output_type = "quantile"
    ranking = ("crps",)
    headline = ("bias", "coverage", "calibration_error")
    divides = True

    def variant(self, forecasts: Forecasts) -> Hashable:
        return bytes((forecasts.positions.astype(float).round(6) + 0.0).data)

    def _how(self, forecasts: Forecasts) -> dict[str, Any]:
        options = self.options
        return {"method": options.method, "crossing": options.crossing, "axis": forecasts.axis}

    def first_score(self, forecasts: Forecasts) -> Floats:
        given = forecasts.y, forecasts.values, forecasts.positions
        scores = quantscore.crps(*given, **self._how(forecasts))
        return scores if forecasts.divisors is None else scores / forecasts.divisors

    def scores(self, forecasts: Forecasts) -> dict[str, Floats]:
        forecasts = forecasts.divided()
        y, values, levels = forecasts.y, forecasts.values, read_levels(forecasts.positions)
        columns = values if isinstance(values, list) else list(values.T)
        scores = {"crps": self.first_score(forecasts)}
        if self.options.crossing == "sort":
            columns = list(np.sort(columns, axis=0))
        given = y, columns, levels.values
        is_interpolated = self.options.method == "interpolated"
        scores["pit"] = quantscore.pit(
            *given, method="interpolated" if is_interpolated else "count", axis=0
        )
        scores["sharpness"] = quantscore.sharpness(columns, levels.values, axis=0)
        if levels.is_symmetric():
            scores |= quantscore.wis(*given, axis=0)._asdict()
        if levels.has_median():
            median = columns[levels.index(0.5, "ae_median")]
            scores["bias"] = quantscore.bias(*given, axis=0)
            scores["ae_median"] = 2 * quantscore.pinball(y, median, 0.5)
        intervals = {
            1 - 2 * levels.values[low]: (y, columns[low], columns[high])
            for low, high in reversed(levels.intervals())
            if low < high
        }
        for rate, interval in intervals.items():
            batch = shapes.intervals(*interval, "keep")
            covered = calling.per_forecast(Kernel.side("within"), batch, refusals.interval)
            scores[f"coverage_{coverage_suffix(rate)}"] = covered
        for rate, interval in intervals.items():
            if rate < 1:
                name = f"interval_score_{coverage_suffix(rate)}"
                scores[name] = quantscore.interval_score(*interval, rate)
        return scores

    def sums(self, forecasts: Forecasts, groups: Array, count: int) -> dict[str, Array]:
        summary = quantscore.summarize(
            forecasts.y,
            forecasts.values,
            forecasts.positions,
            weights=forecasts.weights,
            by=groups if count > 1 else None,
            nan_policy="omit",
            scale=forecasts.divisors,
            **self._how(forecasts),
        )
        return sums_of(summary).named()

    def summary(self, variants: list[VariantSums], count: int) -> PooledSummary:
        tables = (Sums.from_named(read_levels(x), sums, y.tolist()) for x, y, sums in variants)
        return PooledSummary(
            [summary_of(x, self.options.method) for x in tables], list(range(count))
        )

    def figures(
        self, variants: list[VariantSums], count: int, findings: Findings
    ) -> dict[str, Array]:
        summaries = [summary_of(_SumsInPlace(x), self.options.method) for x in variants]
        means = kind.pooled_means(variants, map(_means, summaries), count)
        crps = means.pop("crps")
        figures = {
            "n_crossed": kind.total(variants, "n_crossed", count).astype(np.int64),
            "crps": crps,
            "scaled_crps": kind.scaled_crps(variants, crps),
            "sharpness": means.pop("sharpness"),
            "calibration_error": kind.calibration_error(variants, summaries, count),
        }
        sizes = sorted(len(levels) for levels, _, sums in variants if sums["weight"].any())
        if len(sizes) > 1 and self.options.method != "interpolated":
            findings.warn(
                "the forecasts have {count} different sets of levels ({sizes} levels), which "
                "shifts their scores; set `method` to 'interpolated' to compare them",
                count=len(sizes),
                sizes=listed(sizes),
            )
        return figures | {name: means[name] for name in sorted(means, key=_place)}
