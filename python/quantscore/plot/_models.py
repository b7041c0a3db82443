"""The models of a plot: their names, their figures and how each looks."""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Mapping
from operator import attrgetter
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, TypeGuard

from matplotlib.lines import Line2D

from quantscore._base.text import printable
from quantscore._summary.pooled import AnySummary, PooledSummary

if TYPE_CHECKING:
    from quantscore.tables import Evaluation

Models: TypeAlias = "Mapping[Any, AnySummary] | AnySummary | Evaluation"

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#F0E442", "#000000")
_MARKERS = "os^DvPX*"
MOST_MODELS = 100

# Kept for the process, so that a model looks the same whichever others it is drawn with.
_looks: dict[str, tuple[str, str]] = {}


class Model(NamedTuple):
    name: str
    figures: PooledSummary
    color: str
    marker: str

    @property
    def is_ensemble(self) -> bool:
        return self.figures.is_ensemble

    def mean(self, figure: str) -> float:
        return float(self.figures.mean(attrgetter(figure))[0])

    def handle(self) -> Line2D:
        return Line2D([], [], color=self.color, marker=self.marker, linestyle="")


def look_of(name: str, beside: list[str]) -> tuple[str, str]:
    if name not in _looks:
        here = Counter(_looks[other][0] for other in beside if other in _looks)
        ever = Counter(color for color, _ in _looks.values())
        color = min(PALETTE, key=lambda color: (here[color], ever[color]))
        _looks[name] = color, _MARKERS[ever[color] % len(_MARKERS)]
    return _looks[name]


def single(summary: object, name: str) -> AnySummary:
    """The argument `name`, which must be a summary without groups."""
    if not isinstance(summary, AnySummary):
        raise TypeError(
            f"{name} must come from quantscore.summarize or summarize_ensemble; got "
            f"{type(summary).__name__}"
        )
    if summary.groups is not None:
        raise ValueError(f"{name} has groups; summarize those forecasts without `by`")
    return summary


def as_models(names: list[str], figures: list[PooledSummary], looks: list[str]) -> list[Model]:
    """Models with these names, which look as those named in `looks` do in any plot."""
    if not 1 <= len(names) <= MOST_MODELS:
        raise ValueError(f"a plot takes from 1 to {MOST_MODELS} models; got {len(names):,}")
    named = zip(names, figures, looks, strict=True)
    return [Model(name, pooled, *look_of(look, looks)) for name, pooled, look in named]


def name_of(label: object) -> str:
    return printable(", ".join(map(str, label)) if isinstance(label, tuple) else label)


def is_evaluation(models: object) -> TypeGuard[Evaluation]:
    """Told without importing tables, which need Polars."""
    tables = sys.modules.get("quantscore.tables")
    return tables is not None and isinstance(models, tables.Evaluation)
