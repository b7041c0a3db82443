"""Reads the `models` argument of a plot: summaries by name, groups of one, or an evaluation."""

from __future__ import annotations

from collections.abc import Mapping

from quantscore._base.messages import quoted
from quantscore._summary.pooled import AnySummary, PooledSummary
from quantscore.plot._models import (
    MOST_MODELS,
    Model,
    Models,
    as_models,
    is_evaluation,
    name_of,
    single,
)


def read_models(models: Models) -> list[Model]:
    if is_evaluation(models):
        from quantscore.plot._evaluations import models_of

        return models_of(models)
    if isinstance(models, AnySummary) and models.groups is not None:
        labels, pooled = models.groups, PooledSummary([models], models.groups)
        figures = [pooled.only(label) for label in labels[:MOST_MODELS]]
    elif isinstance(models, (AnySummary, Mapping)):
        summaries = models if isinstance(models, Mapping) else {"model": models}
        labels = list(summaries)
        figures = [
            PooledSummary([single(summaries[x], f"model {quoted(x)}")], [None]) for x in labels
        ]
    else:
        raise TypeError(f"models must map names to summaries; got {type(models).__name__}")
    names = list(map(name_of, labels))
    return as_models(names, figures, names)
