"""What the user asks of a run, and how column names are matched."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias, TypedDict

from quantscore._input import options
from quantscore._types import Crossing, CrpsMethod

Names: TypeAlias = "str | Sequence[str]"


class Given(TypedDict, total=False):
    """The options that `score` and `summarize` share."""

    on: Names | Mapping[str, str] | None
    observed: str | None
    unit: Names | None
    where: str | None
    method: CrpsMethod
    crossing: Crossing
    model: str | None
    quantiles: Mapping[str, float] | None
    level: str | None
    sample: str | None
    predicted: str | None
    output_type: str
    encoding: str | None
    date_format: str | None


def key(name: object) -> str:
    """The form in which column names are compared: letter case and spacing do not count."""
    return re.sub(r"\s+", "_", str(name).strip("\ufeff \t\xa0")).lower()


def _items(names: Names) -> list[str]:
    return (
        [name for name in names.split(",") if name.strip()]
        if isinstance(names, str)
        else list(names)
    )


def _keys(names: Names | None) -> list[str] | None:
    return None if names is None else list(dict.fromkeys(map(key, _items(names))))


def _pairs(on: Names | Mapping[str, str]) -> dict[str, str]:
    if not isinstance(on, Mapping):
        on = {item.partition("=")[0]: item.rpartition("=")[2] for item in _items(on)}
    return {key(ours): key(theirs) for ours, theirs in on.items()}


def listed(names: Iterable[object], most: int = 12) -> str:
    shown = [repr(name) for name in names]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if len(shown) > most else "")


@dataclass
class Options:
    """Column names are keys. `by` is None for the default."""

    by: Any = None
    baseline: Any = None
    weights: str | None = None
    on: Any = None
    observed: str | None = None
    unit: Any = None
    where: str | None = None
    method: CrpsMethod = "mean"
    crossing: Crossing = "keep"
    model: str | None = None
    quantiles: Mapping[str, float] | None = None
    level: str | None = None
    sample: str | None = None
    predicted: str | None = None
    output_type: str = "quantile"
    encoding: str | None = None
    date_format: str | None = None

    def __post_init__(self) -> None:
        options.check_choice("method", self.method, options.CRPS_METHODS)
        options.check_choice("crossing", self.crossing, options.CROSSINGS)
        options.check_choice("output_type", self.output_type, ("quantile", "sample"))
        if self.where is not None and not isinstance(self.where, str):
            raise TypeError(f'where must be SQL, such as "horizon >= 0"; got {self.where!r}')
        try:
            codecs.lookup(self.encoding or "utf-8")
        except LookupError:
            raise ValueError(f"encoding {self.encoding!r} is unknown; try 'cp1252'") from None
        self.by, self.unit = _keys(self.by), _keys(self.unit)
        self.on = _pairs(self.on) if self.on else None
        for name in ("weights", "observed", "model", "level", "sample", "predicted"):
            if getattr(self, name) is not None:
                setattr(self, name, key(getattr(self, name)))
        if self.quantiles:
            self.quantiles = {key(column): level for column, level in self.quantiles.items()}
