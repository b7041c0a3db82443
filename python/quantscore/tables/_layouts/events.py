"""Probabilities of an event, in the columns that the option `probability` names."""

from __future__ import annotations

from quantscore.tables._layouts.layout import Block, Header, Layout, require


def recognise(header: Header) -> Layout | None:
    names = header.table.names
    columns = [require(x, names, "probability") for x in header.options.probability or ()]
    if len(columns) > 1:
        return Layout("wide", "event", [Block(names[x], {x: 0}) for x in columns], "model")
    return Layout("wide", "event", [Block("", {columns[0]: 0})]) if columns else None
