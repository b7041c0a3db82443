"""Scores that are already worked out, in the column that the option `score` names."""

from __future__ import annotations

from quantscore._base.errors import TableError
from quantscore.tables._layouts.layout import Block, Header, Layout, require


def recognise(header: Header) -> Layout | None:
    if (column := header.options.score) is None:
        return None
    if header.truth is not None:
        raise TableError("`score` names scores that are already worked out, so leave `truth` out")
    block = Block("", {require(column, header.table.names, "score"): 0})
    return Layout("wide", "score", [block], observed={"": None})
