"""The types of the keywords of `evaluate`, `summarize` and `score`, for editors and mypy.

`quantscore._options` says what each one means, and checks its value.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any, TypeAlias, TypedDict

from quantscore._base.types import Clip, Crossing, CrpsMethod, Transform

# One name, several with commas between them, or a list.
Names: TypeAlias = str | Iterable[str]


class ScoreKeywords(TypedDict, total=False):
    """The options that say how each forecast is read and scored."""

    on: Names | Mapping[str, str] | None
    as_of: str | date | None
    where: str | list[str] | tuple[str, ...] | None
    method: CrpsMethod
    crossing: Crossing
    output_type: str
    categories: str | Iterable[object] | None
    probability: Names | None
    score: str | None
    fair: bool
    joint: str | None
    clip: Clip | None
    transform: Transform | None
    scale: str | None
    history: Any
    season: int | None
    cutoff: str | None
    observed: str | None
    model: str | None
    unit: Names | None
    quantiles: Mapping[Any, float] | Iterable[tuple[Any, float]] | None
    members: str | Iterable[object] | None
    level: str | None
    sample: str | None
    predicted: str | None
    encoding: str | None
    date_format: str | None
    storage_options: Mapping[str, Any] | None


class SummarizeKeywords(ScoreKeywords, total=False):
    """Those options, and the ones of a summary that `summarize` does not spell out."""

    time: str | None
    independent: str | None
    across: str | None


class EvaluateKeywords(SummarizeKeywords, total=False):
    """Every option."""

    by: Names | None
    baseline: object
    weights: str | None
