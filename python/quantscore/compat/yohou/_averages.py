"""Averages a frame of scores along its dimensions, in yohou's order and with its layout.

A plain mean passes over nulls. In a weighted one, and across columns, yohou counts a null as a
score of 0; here it makes the result NaN.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import polars as pl

from quantscore.compat.yohou._inputs import Forecasts, panel

RATE, STEP, VINTAGE = "coverage_rate", "forecasting_step", "vintage_time"
_LABELS = (RATE, STEP, VINTAGE, "time")


def _labels(scores: pl.DataFrame) -> list[str]:
    return [column for column in scores.columns if column in _LABELS]


def values(scores: pl.DataFrame) -> list[str]:
    return [column for column in scores.columns if column not in _LABELS]


def _mean_by(scores: pl.DataFrame, keys: list[Any], weight: pl.Expr | None = None) -> pl.DataFrame:
    each = pl.col(values(scores))
    mean = (
        each.mean() if weight is None else (each.fill_null(math.nan) * weight).sum() / weight.sum()
    )
    return scores.group_by(keys, maintain_order=True).agg(mean) if keys else scores.select(mean)


def _per_rate(column: pl.Series, scores: pl.DataFrame) -> pl.Series:
    return (
        pl.concat([column] * max(scores[RATE].n_unique(), 1)) if RATE in scores.columns else column
    )


def over_rates(scores: pl.DataFrame, weights: Mapping[float, float] | None) -> pl.DataFrame:
    """Pairs rows by their place within each rate."""
    if scores.is_empty():
        return scores.drop(RATE)
    place = (pl.int_range(pl.len()) % (scores.height // scores[RATE].n_unique())).alias("")
    weight = None
    if weights is not None:
        by_rate = {float(rate): float(weight) for rate, weight in weights.items()}
        weight = pl.col(RATE).replace_strict(by_rate, default=1.0)
    keys = [place, *(label for label in _labels(scores) if label != RATE)]
    return _mean_by(scores, keys, weight).sort("", maintain_order=True).drop("")


def over_rows(scores: pl.DataFrame, forecasts: Forecasts, ways: set[str]) -> pl.DataFrame:
    """Averages the steps of each vintage, or else the vintages of each step."""
    if not ways & {"stepwise", "vintagewise"}:
        return scores
    kept = forecasts.frame.get_column(VINTAGE if "stepwise" in ways else STEP, default=None)
    if kept is None or (ways >= {"stepwise", "vintagewise"} and kept.n_unique() < 2):
        return _mean_by(scores, _labels(scores))
    if isinstance(kept.dtype, pl.Datetime):
        kept = kept.dt.cast_time_unit("us")
    means = _mean_by(scores.with_columns(_per_rate(kept, scores)), [kept.name, *_labels(scores)])
    return means.sort(kept.name, maintain_order=True)


def _blend(columns: dict[str, str], weights: Any, kind: str) -> pl.Expr:
    """The mean of `columns`, whose keys have their weights if `weights` is a dict."""
    given = weights if isinstance(weights, dict) else {}
    total = sum(given.get(name, 1) for name in columns)
    if total == 0:
        error = ValueError if kind == "groups" else ZeroDivisionError
        raise error(f"the weights of the {kind} {list(columns)} add up to zero")
    terms = [pl.col(column) * (given.get(name, 1) / total) for name, column in columns.items()]
    return pl.sum_horizontal(terms, ignore_nulls=False).fill_null(math.nan)


def over_columns(scores: pl.DataFrame, scorer: Any, ways: set[str]) -> pl.DataFrame:
    """Averages the components of each group, and then the groups of each component."""
    if "componentwise" in ways:
        members = {f"{group}__score": columns for group, columns in panel(scores.columns).items()}
        members = members or {"score": {column: column for column in values(scores)}}
        means = {name: _blend(of, scorer.components, "components") for name, of in members.items()}
        scores = scores.select(*_labels(scores), **means)
    if "groupwise" in ways and (groups := panel(scores.columns)):
        members = {}
        for group, columns in groups.items():
            for component, column in columns.items():
                members.setdefault(component, {})[group] = column
        means = {name: _blend(of, scorer.groups, "groups") for name, of in members.items()}
        scores = scores.select(*_labels(scores), **means)
    return scores.select(*_labels(scores), *values(scores))


def over_vintages(scores: pl.DataFrame, forecasts: Forecasts, ways: set[str]) -> pl.DataFrame:
    if "vintagewise" not in ways or VINTAGE not in scores.columns:
        return scores
    weight = None
    if forecasts.vintage_weights is not None:
        vintages = scores[VINTAGE].unique(maintain_order=True)
        weight = pl.col(VINTAGE).replace_strict(vintages, forecasts.vintage_weights)
    return _mean_by(scores, [label for label in _labels(scores) if label != VINTAGE], weight)


def presented(scores: pl.DataFrame, forecasts: Forecasts, ways: set[str]) -> float | pl.DataFrame:
    """A number if nothing is left to tell rows apart; else the frame, with its times put back."""
    labels, rows = _labels(scores), forecasts.frame
    if ways >= {"stepwise", "vintagewise"}:
        if "componentwise" in ways and scores.height == 1 and labels in ([], [RATE]):
            scores = scores.drop(labels)
            if scores.width == 1:
                return math.nan if scores.item() is None else float(scores.item())
        return scores
    lost = [] if {STEP, VINTAGE} & set(labels) else ["time"]
    lost += [VINTAGE] if VINTAGE in rows.columns and VINTAGE not in labels else []
    restored = []
    for label in lost:
        fitting = [
            x for x in (_per_rate(rows[label], scores), rows[label]) if len(x) == len(scores)
        ]
        restored += [column.cast(pl.Datetime("us")) for column in fitting[:1]]
    return pl.DataFrame(restored + scores.get_columns())
