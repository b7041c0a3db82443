"""The rows of one table, filtered and parsed, and the observations that belong to them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import polars as pl

from quantscore._input.levels import Levels
from quantscore._types import Array
from quantscore.tables._assemble.truth import Link, Truth
from quantscore.tables._io import delimited as _delimited
from quantscore.tables._io.keys import IdentifierReader, example, frame_of
from quantscore.tables._io.numbers import NumberReader
from quantscore.tables._io.sources import hub_of
from quantscore.tables._io.table import Table
from quantscore.tables._io.where import Where
from quantscore.tables._layouts.layout import recognise, require
from quantscore.tables._options import Options, key, listed

_TARGETS = ("target", "target_type", "target_variable")


class Forecasts(NamedTuple):
    """Forecasts with one set of levels, or samples if `levels` is None.

    `values` is a matrix, or a list of its columns. `places` put a batch's parts back in order.
    """

    identifiers: pl.DataFrame
    y: Array
    values: Array | list[Array]
    levels: Levels | None
    weights: Array | None
    places: Array | None = None

    @property
    def axis(self) -> int:
        return 0 if isinstance(self.values, list) else -1


@dataclass
class Findings:
    """What reading has found, beside forecasts. Notes and warnings are ordered sets."""

    notes: dict[str, None] = field(default_factory=dict)
    warnings: dict[str, None] = field(default_factory=dict)
    matched: bool = False
    unmatched: str | None = None
    # Targets that were all joined to one series of observations, each with its first file.
    blind_targets: dict[str, str] = field(default_factory=dict)

    def add(self, other: Findings) -> None:
        self.notes |= other.notes
        self.warnings |= other.warnings
        self.matched |= other.matched
        self.unmatched = self.unmatched or other.unmatched
        self.blind_targets = other.blind_targets | self.blind_targets


class Reader:
    """With `as_text`, every identifier becomes text, so that tables of any format agree."""

    def __init__(self, table: Table, options: Options, truth: Truth | None, as_text: bool) -> None:
        self.table, self.options, self._truth, self._as_text = table, options, truth, as_text
        self.layout = layout = recognise(table, options, truth is not None)
        self.findings = Findings({f"recognised the {layout}": None})
        if table.dialect and table.dialect.encoding == _delimited.WINDOWS and not options.encoding:
            self.findings.warnings[
                f"{table.source.name} is not UTF-8 and was read as Windows-1252; if its names "
                "look wrong, set `encoding`"
            ] = None
        self.identifiers = [*layout.identifiers, *filter(None, [layout.label])]
        for column in options.by or ():
            require(column, self.identifiers, "by")
        self._weights = options.weights if options.weights in table.names else None
        if options.weights and truth is None:
            require(options.weights, table.names, "weights")
        self._links = self._link(truth) if truth else {}
        self._observed = {} if truth else self._own_observations()
        self.per_forecast = list(
            dict.fromkeys(filter(None, [*self._observed.values(), self._weights]))
        )
        self._numeric = [x for block in layout.blocks for x in block.levels] or [layout.value]
        self._numeric += self.per_forecast
        if layout.name == "long" and not layout.is_samples:
            self._numeric.append(layout.position)
        self._where = Where(options.where) if options.where else None
        tested = self._where.columns if self._where else []
        self._tested = [require(x, [*table.names, *table.constants], "where") for x in tested]
        exact = [*tested, *(ours for link in self._links.values() for ours, _ in link.keys)]
        exact += self.identifiers if as_text and options.baseline is not None else []
        self.text = IdentifierReader(table, options.date_format, exact)
        self.numbers = NumberReader(table, [*self._numeric, layout.position])

    def _series(self) -> list[str]:
        return [block.name for block in self.layout.blocks] or [""]

    def _link(self, truth: Truth) -> dict[str, Link]:
        targets = self._series() if self.layout.label == "target" else []
        needs_weights = bool(self.options.weights) and not self._weights
        links = {x: truth.link(self.identifiers, targets, x, needs_weights) for x in self._series()}
        keys = [x if x == y else f"{x}={y}" for x, y in next(iter(links.values())).keys]
        self.findings.notes[f"observations come from {truth.name}, on {', '.join(keys)}"] = None
        return links

    def _own_observations(self) -> dict[str, str | None]:
        layout, names = self.layout, self.table.names
        found: dict[str, str | None] = dict.fromkeys(self._series(), layout.observed)
        per_target = layout.label == "target" and (len(found) > 1 or not self.options.observed)
        if per_target and any(key(name) in names for name in found):
            found = {name: key(name) if key(name) in names else None for name in found}
        if not any(found.values()):
            hub = hub_of(self.table.source)
            files = sorted(x.name for x in hub.glob("target-data/*.*")) if hub else []
            hint = f", such as one in the hub's target-data: {listed(files)}" if files else ""
            raise ValueError(
                "no observations: there is no column 'observed' or 'y'; name theirs with "
                f"`observed`, or give a table of them as `truth`{hint}"
            )
        self.findings.notes[
            f"observations are in {listed(dict.fromkeys(filter(None, found.values())))}"
        ] = None
        return found

    def rows(self) -> Iterator[pl.DataFrame]:
        """Batches of the wanted rows. Numbers are parsed; identifiers are as they came."""
        layout = self.layout
        kept = list(
            dict.fromkeys([*layout.identifiers, *self._numeric, *filter(None, [layout.position])])
        )
        kinds = ["output_type"] if layout.name == "hubverse" else []
        for frame in self.table.batches({*kept, *kinds, *self._tested}, self._numeric):
            if kinds:
                frame = self._of_wanted_type(frame)
            if self._where:
                frame = self._where.apply(frame, self.numbers, self.text)
            if frame.height:
                yield pl.DataFrame(
                    [self.numbers(frame[x]) if x in self._numeric else frame[x] for x in kept]
                )

    def _of_wanted_type(self, frame: pl.DataFrame) -> pl.DataFrame:
        kinds = self.text(frame["output_type"]).str.to_lowercase()
        for other in kinds.drop_nulls().unique().sort():
            if other != self.options.output_type:
                hint = (
                    "; set `output_type` to score those instead"
                    if other in ("quantile", "sample")
                    else ""
                )
                self.findings.notes[f"rows of output type {other!r} are left out{hint}"] = None
        return frame.filter(kinds == self.options.output_type)

    def identify(self, frame: pl.DataFrame) -> pl.DataFrame:
        """`frame` with its identifiers cleaned, if they were typed or must agree with others."""
        if not (self._as_text or self.table.dialect):
            return frame
        names = self.layout.identifiers
        return frame_of([self.text(x) if x.name in names else x for x in frame], frame.height)

    def observe(self, frame: pl.DataFrame, series: str = "") -> tuple[Array, Array | None]:
        """The observation and the weight of each row of `frame`, which holds one per forecast."""
        weights = frame[self._weights] if self._weights else None
        if self._truth is None:
            column = self._observed[series]
            y = frame[column].to_numpy() if column else np.full(frame.height, np.nan)
        else:
            found = self._join(self._truth, frame, series)
            y = found["__observed"].to_numpy()
            weights = found["__weight"] if self._links[series].weights else weights
        if weights is None:
            return y, None
        if (wrong := (weights < 0) | weights.is_infinite()).any():
            place = example(frame, self.identifiers, wrong.arg_true()[0])
            raise ValueError(
                f"weights must be finite and 0 or more; got {weights.filter(wrong)[0]} for {place}"
            )
        return y, weights.to_numpy()

    def _join(self, truth: Truth, frame: pl.DataFrame, series: str) -> pl.DataFrame:
        link, findings = self._links[series], self.findings
        keys = pl.DataFrame([self.text(frame[ours]) for ours, _ in link.keys])
        targets = [x for x in _TARGETS if x in frame.columns]
        if (
            targets
            and not {*targets} & {*keys.columns}
            and link.observed not in (key(series), None)
        ):
            found = self.text(frame[targets[0]]).drop_nulls().unique().sort()
            findings.blind_targets |= dict.fromkeys(found[:3], self.table.source.name)
        joined = truth.fetch(link, keys)
        findings.matched |= joined["__observed"].null_count() < joined.height
        findings.unmatched = findings.unmatched or (
            f"{self.table.source.name} has {example(keys, keys.columns)}, "
            f"and {truth.name} has {truth.example(link)}"
        )
        return joined
