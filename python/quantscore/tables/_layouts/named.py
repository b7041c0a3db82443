"""A wide table whose quantiles the option `quantiles` names."""

from __future__ import annotations

from quantscore.tables._layouts.layout import Block, Header, Layout, require


def recognise(header: Header) -> Layout | None:
    if not (given := header.options.quantiles):
        return None
    levels = {require(x, header.table.names, "quantiles"): level for x, level in given.items()}
    return Layout("wide", "quantile", [Block("", levels)])
