"""Recognises what each column of a table is for."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from quantscore._input.levels import Levels
from quantscore.tables._io.table import Table
from quantscore.tables._layouts.wide import Block, find_blocks
from quantscore.tables._options import Options, key, listed

OBSERVED = ("observed", "y")
_MODEL = ("model", "model_id")


@dataclass
class Layout:
    """A wide layout has `blocks`. A long one has a `value` per `position`, a level or sample."""

    name: str
    blocks: list[Block] = field(default_factory=list)
    position: str = ""
    value: str = ""
    is_samples: bool = False
    observed: str | None = None
    model: str | None = None
    # The stored columns that tell forecasts apart.
    identifiers: list[str] = field(default_factory=list)

    @property
    def label(self) -> str | None:
        """The column that is made from the names of the blocks."""
        return self.blocks[0].label if self.blocks else None

    def __str__(self) -> str:
        if not self.blocks:
            kind = "samples" if self.is_samples else "quantiles"
            return f"{self.name} layout, {kind} in {self.value!r} by {self.position!r}"
        levels = Levels(np.array(list(self.blocks[0].levels.values())))
        names = f" of {self.label} {listed(x.name for x in self.blocks)}" if self.label else ""
        return f"{self.name} layout, levels {levels}{names}"


def require(column: str, present: Collection[str], option: str) -> str:
    if column not in present:
        raise ValueError(f"`{option}` names {column!r}, but the columns are {listed(present, 30)}")
    return column


def one_of(
    given: str | None, usual: Sequence[str], present: Collection[str], option: str
) -> str | None:
    if given is not None:
        return require(given, present, option)
    found = [name for name in usual if name in present]
    if len(found) > 1:
        raise ValueError(f"columns {listed(found)} could each be meant; set `{option}` to one")
    return found[0] if found else None


def _long(table: Table, options: Options) -> Layout | None:
    names = table.names
    if {"output_type", "output_type_id"} <= names.keys() and not (options.level or options.sample):
        value = require(options.predicted or "value", names, "predicted")
        return Layout("hubverse", [], "output_type_id", value, options.output_type == "sample")
    level = None if options.sample else one_of(options.level, ["quantile_level"], names, "level")
    sample = None if options.level else one_of(options.sample, ["sample_id"], names, "sample")
    if level and sample:
        raise ValueError(f"there are columns {level!r} and {sample!r}; set `level` or `sample`")
    if position := level or sample:
        value = require(options.predicted or "predicted", names, "predicted")
        return Layout("long", [], position, value, sample is not None)
    return None


def _wide(table: Table, options: Options, has_truth: bool) -> Layout:
    if options.quantiles:
        levels = {require(x, table.names, "quantiles"): y for x, y in options.quantiles.items()}
        return Layout("wide", [Block(None, "", levels)])
    taken = {
        options.observed,
        options.weights,
        options.model,
        *(options.by or ()),
        *(options.unit or ()),
    }
    name, blocks = find_blocks({x: y for x, y in table.names.items() if x not in taken})
    if not blocks:
        raise ValueError(
            f"no forecasts among the columns {listed(table.names.values(), 30)}; expected names "
            "such as q0.1, q10 or Model-lo-80, or quantile_level and predicted, or output_type, "
            "output_type_id and value. Name others with `quantiles`, or `level` and `predicted`"
        )
    share_observations = options.observed or table.names.keys() & OBSERVED
    have_their_own = any(key(block.name) in table.names for block in blocks)
    if len(blocks) > 1 and share_observations and not (have_their_own or has_truth):
        blocks = [block._replace(label="model") for block in blocks]
    return Layout(name, blocks)


def recognise(table: Table, options: Options, has_truth: bool) -> Layout:
    layout = (None if options.quantiles else _long(table, options)) or _wide(
        table, options, has_truth
    )
    names = table.names
    if not has_truth:
        layout.observed = one_of(options.observed, OBSERVED, names, "observed")
    columns = [
        *names,
        *(x for x in table.constants if x != "file" or x in (*(options.by or ()), options.model)),
    ]
    if layout.label in names:
        raise ValueError(
            f"column {layout.label!r} clashes with the {layout.label}s in the names of the "
            "quantiles; rename it"
        )
    if layout.label == "model":
        layout.model = "model"
    elif options.model or names.keys() & _MODEL:
        layout.model = one_of(options.model, _MODEL, columns if options.model else names, "model")
    else:
        layout.model = one_of(None, _MODEL, columns, "model")
    # A block's own column is its observation, or a point forecast.
    used = {key(x.name) for x in layout.blocks} | {x for y in layout.blocks for x in y.levels}
    used |= {
        layout.position,
        layout.value,
        options.observed or "",
        options.weights or "",
        *OBSERVED,
    }
    used -= {"y"} if options.observed else set()
    used |= {"output_type"} if layout.name == "hubverse" else set()
    layout.identifiers = [x for x in columns if x not in used and x != layout.label]
    if options.unit is not None:
        wanted = [require(x, [*columns, layout.label or x], "unit") for x in options.unit]
        wanted += [*(options.by or ()), *(options.on or ()), layout.model or "", "target"]
        layout.identifiers = [x for x in layout.identifiers if x in wanted]
    return layout
