"""Builds the table that has a row of scores for each forecast."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
import polars as pl

from quantscore._base.errors import TableError
from quantscore._base.types import Floats
from quantscore._options import unescaped
from quantscore.tables._forecasts.batch import Batch
from quantscore.tables._kinds.kind import Kind

# Until they are delivered, columns say what they are. No name is then a pattern to Polars either.
_IDENTIFIER, _SCORE = "identifier ", "score "


def refuse_clashes(identifiers: Collection[str], results: Collection[str]) -> None:
    """Refuse an identifier that has the name of a column of results."""
    if both := [name for name in identifiers if name in results]:
        raise TableError(
            "column {name!r} has the name of a result; rename it, or leave it out of `unit` and "
            "`by`",
            name=both[0],
        )


def frame_of_scores(batch: Batch, kind: Kind, scores: list[dict[str, Floats]]) -> pl.DataFrame:
    """Make a row per forecast from the `scores` of each part. One with a missing value
    gets nulls.
    """
    identifiers, y = batch.identifiers, batch.observations.y
    columns: dict[str, Floats] = {}
    for part, figures in zip(batch.parts, scores, strict=True):
        is_missing = np.isnan(next(iter(figures.values())))
        for name, values in figures.items():
            if name not in columns:
                columns[name] = np.full(identifiers.height, np.nan)
            columns[name][part.rows] = np.where(is_missing, np.nan, values)
    results = [pl.Series(name, values, nan_to_null=True) for name, values in columns.items()]
    if kind.has_classes:
        results.insert(0, pl.Series("observed", map(batch.names.get, y.tolist()), pl.String))
    elif kind.has_observations and not kind.is_joint:
        results.insert(0, pl.Series("observed", y.astype(np.float64), nan_to_null=True))
    refuse_clashes(identifiers.names, [column.name for column in results])
    labels = (
        x.alias(_IDENTIFIER + unescaped(x.name)) for x in identifiers.labels(identifiers.names)
    )
    return pl.DataFrame([*labels, *(x.alias(_SCORE + x.name) for x in results)])


def joined(parts: list[pl.LazyFrame]) -> tuple[pl.LazyFrame, list[str]]:
    """Stack the frames of all batches, with the identifiers first. Also return the identifiers'
    names.
    """
    whole = pl.concat(parts, how="diagonal_relaxed")
    names = sorted(whole.collect_schema(), key=lambda name: name.startswith(_SCORE))
    identifiers = [x.removeprefix(_IDENTIFIER) for x in names if x.startswith(_IDENTIFIER)]
    return whole.select(pl.col(x).alias(x.partition(" ")[2]) for x in names), identifiers
