"""Means or medians in a column, or in Nixtla's column per model."""

from __future__ import annotations

import re

from quantscore._base.errors import TableError
from quantscore.tables._layouts import nixtla, vocabulary
from quantscore.tables._layouts.layout import Block, Header, Layout, one_of


def _nixtla_models(header: Header) -> list[Block]:
    """Return a block for each model in Nixtla's output, where every unknown numeric
    column is one.
    """
    intervals = nixtla.recognise(header)
    others = {"unique_id", "ds", "cutoff", "y", *(intervals.value_columns if intervals else ())}
    blocks = {
        name: Block(name, {column: 0})
        for column, name in header.free.items()
        if not (column in others or vocabulary.is_horizon(column) or vocabulary.is_origin(column))
        and header.table.holds_numbers(column)
    }
    for column, name in header.free.items() if header.options.output_type == "median" else ():
        if parts := re.fullmatch("(.+)-median", name):
            blocks[parts[1]] = Block(parts[1], {column: 0})
    return list(blocks.values())


def recognise(header: Header) -> Layout | None:
    options, names = header.options, header.table.names
    if header.has_positions:
        return None
    kind = options.output_type
    usual = [x for x in vocabulary.POINTS + vocabulary.OTHER_POINTS if x not in ("mean", "median")]
    if column := one_of(options.predicted, [kind] if kind in names else usual, names, "predicted"):
        return Layout("wide", kind, [Block("", {column: 0})])
    if {"unique_id", "ds"} <= names.keys() and (blocks := _nixtla_models(header)):
        return Layout("Nixtla", kind, blocks, "model")
    raise TableError("no column is known to hold the {kind}; name it with `predicted`", kind=kind)
