"""The records that describe a layout, a hub, and the header that a layout is recognised from."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import polars as pl

from quantscore._base.errors import TableError
from quantscore._base.messages import listed, named, quoted
from quantscore._input.levels import read_levels
from quantscore._options import Options
from quantscore.tables._diagnostics.findings import Findings
from quantscore.tables._forecasts.batch import Batch
from quantscore.tables._io.remote import Place, is_within
from quantscore.tables._io.sources import Source
from quantscore.tables._io.table import Table
from quantscore.tables._layouts.declared import Declared, TargetData


class Block(NamedTuple):
    """The columns of one model or target in a wide table, each with its level or member number."""

    name: str
    positions: dict[str, float]


class Derived(NamedTuple):
    """A column that is worked out by converting the distinct texts of the column `source`."""

    source: str
    convert: Callable[[pl.Series], pl.Series]


@dataclass
class Layout:
    """Says which columns of a table hold its forecasts, and what the other columns are.

    A wide table has a block of columns for each model or target, and the blocks' names become the
    column `label`. A long table has one number per row in the column `value`, and the column
    `position` gives its level, sample or class. If a long table mixes kinds of forecast,
    `type_column` tells them apart. `assign_roles` fills in the fields from `observed` on.
    """

    name: str
    kind: str
    blocks: list[Block] = field(default_factory=list)
    label: str | None = None
    position: str | None = None
    value: str | None = None
    type_column: str | None = None
    wanted_types: tuple[str, ...] = ()
    derived: dict[str, Derived] = field(default_factory=dict)
    # Columns that have no part in the scores, each with its role.
    unused: dict[str, str] = field(default_factory=dict)
    # Whether an identifier that only other tables have is null here, and "NA" is null too.
    has_optional_identifiers: bool = False
    # Looks at each batch for what would make its scores meaningless.
    check: Callable[[Batch], None] | None = None

    # For the name of each block, or "", the column of its observations.
    observed: dict[str, str | None] = field(default_factory=dict)
    model: str | None = None
    # The columns that tell forecasts apart, other than `label`.
    identifiers: list[str] = field(default_factory=list)

    @property
    def value_columns(self) -> list[str]:
        return [self.value] if self.value else [x for y in self.blocks for x in y.positions]

    def __str__(self) -> str:
        if not self.blocks:
            held = {"quantile": "quantiles", "sample": "samples", "pmf": "probabilities"}
            held["cdf"] = "cumulative probabilities"
            by = f" by {quoted(self.position)}" if self.position else ""
            values = held.get(self.kind, self.kind + "s")
            return f"{self.name} layout, {values} in {quoted(self.value)}{by}"
        positions = self.blocks[0].positions
        if self.kind == "score":
            return f"scores in {quoted(next(iter(positions)))}"
        if self.kind == "quantile":
            held_by = f"levels {read_levels(list(positions.values()))}"
        else:
            held_by = (
                f"{len(positions)} members" if self.kind == "sample" else f"{self.kind} forecasts"
            )
        names = f" of {self.label} {listed(x.name for x in self.blocks)}" if self.label else ""
        return f"{self.name} layout, {held_by}{names}"


class Hub:
    """A folder with the forecasts of many models and their observations, by some convention."""

    TRUTH_FOLDER: str

    def __init__(self, root: Place, forecasts: Place) -> None:
        self.root, self.forecasts = root, forecasts

    @classmethod
    def forecast_folder(cls, root: Place) -> Place | None:
        """Return the folder of forecasts, or None if `root` is not such a hub."""
        raise NotImplementedError

    @classmethod
    def around(cls, folder: Place) -> Hub | None:
        """Return the hub that has `folder` among its forecasts, or None."""
        for root in folder.parents:
            forecasts = cls.forecast_folder(root)
            if forecasts and is_within(folder, forecasts):
                return cls(root, forecasts)
        return None

    @cached_property
    def declared(self) -> Declared:
        return Declared()

    def constants(self, file: Place) -> dict[str, str]:
        """Return the columns, with their values, that a file of forecasts leaves to its path."""
        return {}

    def truth(self, options: Options, findings: Findings, *, has_own: bool) -> list[Source]:
        """Return the files of observations. `has_own` says that the forecasts carry their own."""
        raise NotImplementedError

    def truth_folder(self) -> Place:
        """Return the folder of observations, as a relative path if possible, since reports
        name it.
        """
        folder = self.root / self.TRUTH_FOLDER
        if isinstance(folder, Path) and folder.is_relative_to(Path.cwd()):
            return folder.relative_to(Path.cwd())
        return folder

    def describes(self, truth: list[Source]) -> TargetData:
        """Return what the hub declares of `truth`, which is nothing unless that is its own."""
        return TargetData()


def declared_by(hub: Hub | None) -> Declared:
    return hub.declared if hub else Declared()


@dataclass
class Header:
    """Everything that a layout is recognised from. `truth` lists the truth's columns, if there is
    one.
    """

    table: Table
    options: Options
    # Whether the kind that is asked for has several values per forecast.
    has_positions: bool
    truth: list[str] | None
    hub: Hub | None
    findings: Findings

    @cached_property
    def taken(self) -> set[str | None]:
        """The columns to which an option gives a role other than that of a forecast."""
        options = self.options
        single = options.observed, options.weights, options.scale, options.model, options.joint
        return {
            *single,
            options.period,
            options.cutoff,
            options.across,
            *(options.by or ()),
            *(options.unit or ()),
            *(options.on or ()),
        }

    @cached_property
    def free(self) -> dict[str, str]:
        """The columns that no option has taken, each with its own spelling."""
        return {x: name for x, name in self.table.names.items() if x not in self.taken}


def require(column: str, present: Collection[str], option: str) -> str:
    """Return `column`, or refuse the `option` that names it if it is not `present`."""
    if column not in present:
        raise TableError(
            "{option} names {column!r}, but the columns are {columns}",
            option=named(option),
            column=column,
            columns=listed(present, 30),
        )
    return column


def one_of(
    given: str | None, usual: Sequence[str], present: Collection[str], option: str
) -> str | None:
    """Return the column `given` for `option`, or else the only one present that has a
    usual name.
    """
    if given is not None:
        return require(given, present, option)
    matches = [name for name in usual if name in present]
    if len(matches) > 1:
        raise TableError(
            "columns {columns} could each be meant; set {option} to one",
            columns=listed(matches),
            option=named(option),
        )
    return matches[0] if matches else None
