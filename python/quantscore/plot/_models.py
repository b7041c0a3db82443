"""The models of a plot: their names, their figures and how each looks."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping
from operator import attrgetter
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from matplotlib.lines import Line2D

from quantscore._ensemble.summary import EnsembleSummary, each_group
from quantscore._summary.pooled import PooledSummary
from quantscore._summary.summary import Summary
from quantscore._text import printable
from quantscore._types import Array, Floats

AnySummary: TypeAlias = Summary | EnsembleSummary
Models: TypeAlias = "Mapping[Any, AnySummary] | AnySummary"

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#F0E442", "#000000")
_MARKERS = "os^DvPX*"
_MOST_MODELS = 100

# Kept for the process, so that a model looks the same whichever others it is drawn with.
_looks: dict[str, tuple[str, str]] = {}


class Ensembles(NamedTuple):
    """One model's ensembles, whose figures are read like those of a `PooledSummary`."""

    summary: EnsembleSummary

    def allows(self, figure: Callable[[Any], Any]) -> Array:
        try:
            figure(self.summary)
        except AttributeError:
            return np.array([False])
        return np.array([True])

    def mean(self, figure: Callable[[Any], Any], size: int = 1) -> Floats:
        return np.array([figure(self.summary)])

    def calibration_error(self) -> Floats:
        return np.array([self.summary.calibration_error])


class Model(NamedTuple):
    name: str
    figures: PooledSummary | Ensembles
    color: str
    marker: str

    @property
    def is_ensemble(self) -> bool:
        return isinstance(self.figures, Ensembles)

    def mean(self, figure: str) -> float:
        return float(self.figures.mean(attrgetter(figure))[0])

    def handle(self) -> Line2D:
        return Line2D([], [], color=self.color, marker=self.marker, linestyle="")


def _look(name: str, beside: list[str]) -> tuple[str, str]:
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


def _figures(models: Mapping[Any, object] | PooledSummary, label: Any) -> PooledSummary | Ensembles:
    if isinstance(models, PooledSummary):
        return models.only(label)
    summary = single(models[label], f"model {label!r}")
    return PooledSummary([summary], [None]) if isinstance(summary, Summary) else Ensembles(summary)


def read_models(models: Models | PooledSummary) -> list[Model]:
    if isinstance(models, AnySummary):
        if models.groups is None:
            models = {"model": models}
        elif isinstance(models, Summary):
            models = PooledSummary([models], models.groups)
        else:
            models = each_group(models)
    if not isinstance(models, (Mapping, PooledSummary)):
        raise TypeError(f"models must map names to summaries; got {type(models).__name__}")
    labels = models.groups if isinstance(models, PooledSummary) else list(models)
    if not 1 <= len(labels) <= _MOST_MODELS:
        raise ValueError(f"a plot takes from 1 to {_MOST_MODELS} models; got {len(labels):,}")
    names = [printable(", ".join(map(str, x)) if isinstance(x, tuple) else x) for x in labels]
    figures = [_figures(models, label) for label in labels]
    return [Model(name, of, *_look(name, names)) for name, of in zip(names, figures, strict=True)]
