"""The table of observations, and its join with forecasts."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import polars as pl

from quantscore.tables._io.keys import IdentifierReader, comparable, example
from quantscore.tables._io.numbers import NumberReader
from quantscore.tables._io.sources import Source
from quantscore.tables._io.table import Table, read_source
from quantscore.tables._layouts.layout import OBSERVED, one_of, require
from quantscore.tables._options import Options, key, listed

_VALUES = (*OBSERVED, "oracle_value", "observation", "value")


class Link(NamedTuple):
    """How one layout finds its observations: each key's twin, and the columns to fetch."""

    keys: tuple[tuple[str, str], ...]
    observed: str | None
    weights: str | None


class Truth:
    """Held in memory once for each way in which forecasts link to it: nearly always one."""

    def __init__(self, sources: list[Source], options: Options) -> None:
        self.sources, self._options = sources, options
        self.name = listed([source.name for source in sources], 2).replace("'", "")
        columns = [
            read_source(x, options, lambda table: [*table.names, *table.constants]) for x in sources
        ]
        self._columns = [
            x for x in columns[0] if x != "file" and all(x in other for other in columns)
        ]
        self._lookups: dict[Link, pl.DataFrame] = {}

    def link(
        self, identifiers: list[str], targets: list[str], target: str, needs_weights: bool
    ) -> Link:
        """`target` is the one among a wide table's `targets` that is to be scored."""
        options, columns = self._options, self._columns
        try:
            if {key(name) for name in targets} & set(columns) and not options.observed:
                observed = key(target) if key(target) in columns else None
            elif not (observed := one_of(options.observed, _VALUES, columns, "observed")):
                raise ValueError(
                    f"none of {listed(columns)} is known for observations; set `observed`"
                )
            weights = require(options.weights or "", columns, "weights") if needs_weights else None
            keys = {x: require(y, columns, "on") for x, y in (options.on or {}).items()}
        except ValueError as error:
            raise ValueError(f"in {self.name}, {error}") from None
        shared = [x for x in identifiers if x in columns and x != observed]
        if not keys:
            keys = {column: column for column in shared}
            if "target_end_date" in {*identifiers} - {*columns} and "date" in {*columns} - {
                *identifiers
            }:
                keys["target_end_date"] = "date"
        elif "target" in shared and "target" not in keys.values():
            keys.setdefault("target", "target")
        if not keys:
            raise ValueError(
                f"none of {listed(identifiers)} is also in {self.name}, which has "
                f"{listed(columns)}; pair them with `on`, as in target_end_date=date"
            )
        return Link(
            tuple(sorted((require(x, identifiers, "on"), y) for x, y in keys.items())),
            observed,
            weights,
        )

    def _read(self, link: Link, table: Table) -> pl.DataFrame:
        keys = [theirs for _, theirs in link.keys]
        values = {
            x: y for x, y in {"__observed": link.observed, "__weight": link.weights}.items() if y
        }
        kinds = ["output_type"] if "output_type" in self._columns else []
        frame = table.whole({*keys, *values.values(), *kinds}, values.values())
        text = IdentifierReader(table, self._options.date_format, keys)
        if kinds:
            frame = frame.filter(
                text(frame["output_type"]).str.to_lowercase() == self._options.output_type
            )
        numbers = NumberReader(table, values.values())
        columns = {ours: comparable(text(frame[theirs])) for ours, theirs in link.keys}
        columns |= {
            name: numbers(frame[x]).cast(pl.Float64).fill_nan(None) for name, x in values.items()
        }
        return pl.DataFrame(columns).drop_nulls("__observed")

    def _lookup(self, link: Link) -> pl.DataFrame:
        if link not in self._lookups:
            parts = [read_source(x, self._options, partial(self._read, link)) for x in self.sources]
            lookup, keys = pl.concat(parts, rechunk=True), [ours for ours, _ in link.keys]
            if (twice := lookup.select(keys).is_duplicated()).any():
                raise ValueError(
                    f"{self.name} has two observations for {example(lookup.filter(twice), keys)}; "
                    "keep one, or add the column that tells them apart to `on`"
                )
            self._lookups[link] = lookup
        return self._lookups[link]

    def fetch(self, link: Link, keys: pl.DataFrame) -> pl.DataFrame:
        """`__observed`, and perhaps `__weight`, for each row of `keys`, which are text."""
        if link.observed is None:
            return keys.with_columns(__observed=pl.lit(None, pl.Float64), __weight=pl.lit(1.0))
        lookup, keys = self._lookup(link), pl.DataFrame([comparable(column) for column in keys])
        found = keys.join(lookup, on=keys.columns, how="left", maintain_order="left")
        if found["__observed"].has_nulls():
            self._refuse_near_misses(keys.filter(found["__observed"].is_null()), lookup)
        return found

    def _refuse_near_misses(self, unmatched: pl.DataFrame, lookup: pl.DataFrame) -> None:
        """A spreadsheet turns 06 into 6, which would leave only some forecasts without a match."""
        loosely = pl.first().str.to_lowercase().str.replace(r"^0*(\d+)(\.0+)?$", "$1").alias("")
        for name in unmatched.columns:
            ours, theirs = unmatched.select(name).unique(), lookup.select(name).unique()
            near = ours.join(theirs, on=name, how="anti").with_columns(loosely)
            near = near.join(theirs.with_columns(loosely), on="").drop("").sort(name)
            if near.height:
                raise ValueError(
                    f"{name} {near[0, 0]!r} is spelled {near[0, 1]!r} in {self.name}; identifiers "
                    "are text, so spell them alike"
                )

    def example(self, link: Link) -> str:
        lookup = self._lookup(link) if link.observed else pl.DataFrame()
        return (
            example(lookup, [ours for ours, _ in link.keys]) if lookup.height else "no observation"
        )
