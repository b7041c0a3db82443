"""Relative skill: models compared in pairs, on the forecasts that both made."""

from __future__ import annotations

import numpy as np
import polars as pl

from quantscore._types import Array, Floats
from quantscore.tables._io.keys import example

_CELLS_AT_ONCE = 1 << 21


def _skills(models: Array, units: Array, scores: Floats, weights: Floats) -> Floats:
    """Each model's geometric mean of its ratios; NaN if it shares no forecast with another."""
    count = int(models.max()) + 1
    # Entry [a, b] sums model a's values over the forecasts that b made too.
    totals, masses, infinite = np.zeros((3, count, count))
    order, step = np.argsort(units), max(1, _CELLS_AT_ONCE // count)
    for rows in np.split(
        order, np.searchsorted(units[order], np.arange(step, units.max() + 1, step))
    ):
        weight, score = np.zeros((2, min(step, int(units.max()) + 1), count))
        cells = units[rows] % step, models[rows]
        weight[cells], score[cells] = weights[rows], scores[rows]
        made = (weight > 0).astype(float)
        masses += weight.T @ made
        totals += (weight * np.where(np.isinf(score), 0, score)).T @ made
        infinite += np.isinf(score).T @ made
    shared = masses > 0
    with np.errstate(all="ignore"):
        means = np.where(infinite > 0, np.inf, totals / masses)
        logs = np.where(shared & (means != means.T), np.log(means / means.T), 0)
        skills = np.exp(logs.sum(axis=1) / shared.sum(axis=1))
    return np.where((shared.sum(axis=1) > 1) | (count == 1), skills, np.nan)


def relative_skill(entries: pl.DataFrame, by: list[str], model: str, baseline: str) -> pl.DataFrame:
    """The `by` columns, and each model's skill over the baseline's in its group of the others."""
    if (twice := entries.select(*by, "__unit").is_duplicated()).any():
        raise ValueError(
            f"relative skill pairs forecasts up, but two of {example(entries.filter(twice), by)} "
            "have the same identifiers; drop the repeat, or add a column that tells them apart"
        )
    others, results = [name for name in by if name != model], []
    entries = entries.filter(pl.col("__weight") > 0).drop_nulls(model)
    for group in entries.partition_by(others) if others else [entries] * bool(entries.height):
        models, units = (
            group[name].rank("dense").cast(pl.Int64).to_numpy() - 1 for name in (model, "__unit")
        )
        skills = _skills(models, units, group["__score"].to_numpy(), group["__weight"].to_numpy())
        keys = group.select(by)[np.unique(models, return_index=True)[1]]
        is_baseline = (keys[model].cast(pl.String) == baseline).to_numpy()
        with np.errstate(all="ignore"):
            scaled = skills / (skills[is_baseline][0] if is_baseline.any() else np.nan)
        results.append(keys.with_columns(relative_skill=pl.Series(scaled, nan_to_null=True)))
    empty = entries.select(*by, relative_skill=pl.lit(None, pl.Float64)).clear()
    return pl.concat([empty, *results])
