"""The base class of the kinds of forecast, and the weighted means that it gives each of them."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from quantscore._base.types import Array, Floats
from quantscore._options import Options
from quantscore._summary.pooled import AnySummary, PooledSummary
from quantscore.tables._diagnostics.findings import Findings
from quantscore.tables._forecasts.batch import Batch, Forecasts
from quantscore.tables._layouts.layout import Hub, declared_by

COUNTS = ("n", "n_missing")


class VariantSums(NamedTuple):
    """The sums of all forecasts of one variant, such as one set of levels.

    `groups` has the row of the leaderboard that each row of `sums` belongs to.
    """

    positions: Array
    groups: Array
    sums: dict[str, Array]


def coverage_suffix(rate: float) -> str:
    return f"{round(100 * rate, 4):g}"


def total(variants: list[VariantSums], name: str, count: int) -> Floats:
    """Add up the sum called `name` over all variants, for each of `count` groups."""
    totals = np.zeros(count)
    for variant in variants:
        totals[variant.groups] += variant.sums[name]
    return totals


def pooled_means(
    variants: list[VariantSums], means: Iterable[dict[str, Floats]], count: int
) -> dict[str, Floats]:
    """Combine each variant's `means` into one mean per group, by the variants' weights.

    A group has a figure only if all its forecasts have it. A figure that no group has is left out.
    """
    if len(variants) == 1:  # Then a group with no weight has NaN already.
        (figures,), rows = means, np.empty(count, np.intp)
        rows[variants[0].groups] = np.arange(count)
        return {name: values[rows] for name, values in figures.items()}
    weight, needed = total(variants, "weight", count), np.zeros(count, np.intp)
    pooled: dict[str, Floats] = {}
    given: dict[str, Array] = {}
    with np.errstate(invalid="ignore"):
        for variant, figures in zip(variants, means, strict=True):
            share = variant.sums["weight"] / weight[variant.groups]
            needed[variant.groups] += share > 0
            for name, values in figures.items():
                if name not in pooled:
                    pooled[name], given[name] = np.zeros(count), np.zeros(count, np.intp)
                pooled[name][variant.groups] += np.where(share > 0, share * values, 0)
                given[name][variant.groups] += share > 0
    is_scored = weight > 0
    return {
        name: np.where((given[name] == needed) & (weight > 0), values, np.nan)
        for name, values in pooled.items()
        if ((given[name] == needed) & (is_scored | ~is_scored.any())).any()
    }


def scaled_crps(variants: list[VariantSums], crps: Floats) -> Floats:
    """Return Σ CRPS / Σ|y| for each group, or NaN where Σ|y| is 0."""
    size, weight = (total(variants, name, len(crps)) for name in ("abs_y", "weight"))
    with np.errstate(all="ignore"):
        return crps * weight / np.where(size == 0, np.nan, size)


def calibration_error(
    variants: list[VariantSums], summaries: Sequence[AnySummary], count: int
) -> Floats:
    """Return each group's calibration error, given the summary of each variant."""
    if len(variants) > 1:
        return PooledSummary(summaries, list(range(count))).calibration_error()
    return pooled_means(variants, [{"error": summaries[0].calibration_error}], count)["error"]


class Kind:
    """Scores one kind of forecast. A subclass that only defines `scores` gets their weighted means.

    `path_steps` is for paths alone: in a second pass, it has the number of steps of a whole path.
    """

    # What a layout calls it.
    output_type: str
    # The scores that rank and pair models: the first of these that the forecasts have.
    ranking: tuple[str, ...]
    # The other figures that the terminal shows.
    headline: tuple[str, ...] = ()
    is_joint = False
    # Whether a forecast has a value for each of several levels, samples or classes.
    has_positions = True
    # Whether an observation is a label, and whether it is in units that can be clipped or scaled.
    has_classes = False
    has_units = True
    # Whether its kernels apply `Forecasts.divisors` as they read, which spares a copy.
    divides = False
    # Scores that are already worked out need no observation.
    has_observations = True

    def __init__(
        self, options: Options, hub: Hub | None = None, path_steps: dict[str, int] | None = None
    ) -> None:
        self.options, self.declared, self.path_steps = options, declared_by(hub), path_steps or {}

    def regrouped(self, batches: Iterator[Batch], findings: Findings) -> Iterator[Batch]:
        """Combine a table's forecasts into larger ones, such as paths. Most kinds do nothing."""
        return batches

    def prepare(self, batch: Batch, findings: Findings) -> None:
        """Bring the parts of `batch` into the form that `scores` takes."""

    def variant(self, forecasts: Forecasts) -> Hashable:
        """Return a value that is equal for forecasts whose sums can be added, such as
        their levels.
        """
        return None

    def scores(self, forecasts: Forecasts) -> dict[str, Floats]:
        """Return each forecast's scores by name. The first ranks models, and is NaN if a value is
        missing.
        """
        raise NotImplementedError

    def first_score(self, forecasts: Forecasts) -> Floats:
        """Return just the score that ranks models, such as the CRPS."""
        return next(iter(self.scores(forecasts).values()))

    def sums(self, forecasts: Forecasts, groups: Array, count: int) -> dict[str, Array]:
        """Return named sums for each of `count` groups, including "n", "n_missing" and "weight".

        `groups` has the number of each forecast's group.
        """
        scores = self.scores(forecasts)
        weights = np.ones(len(groups)) if forecasts.weights is None else forecasts.weights
        is_missing = np.isnan(next(iter(scores.values()))) | np.isnan(weights)
        weights = np.where(is_missing, 0, weights)
        terms = {"n": ~is_missing, "n_missing": is_missing, "weight": weights}
        terms |= {name: weights * np.where(weights > 0, x, 0) for name, x in scores.items()}
        return {name: np.bincount(groups, term, count) for name, term in terms.items()}

    def figures(
        self, variants: list[VariantSums], count: int, findings: Findings
    ) -> dict[str, Array]:
        """Work out the leaderboard's columns, other than the counts, from the sums."""
        with np.errstate(invalid="ignore"):
            means = [
                {x: y / sums["weight"] for x, y in sums.items() if x not in (*COUNTS, "weight")}
                for _, _, sums in variants
            ]
        return pooled_means(variants, means, count)

    def summary(self, variants: list[VariantSums], count: int) -> PooledSummary | None:
        """Return the summary that plots of calibration are drawn from, or None if the kind has
        none.
        """
        return None
