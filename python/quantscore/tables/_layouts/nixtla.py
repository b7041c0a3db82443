"""Nixtla's libraries: Model-lo-80 and Model-hi-80, Model-median, Model-q-10 and Model_ql0.1."""

from __future__ import annotations

import re

from quantscore._options import column_key
from quantscore.tables._layouts.bounds import add_level, level_of
from quantscore.tables._layouts.layout import Block, Header, Layout
from quantscore.tables._layouts.wide import SMALL_NUMBER, number

_COLUMN = re.compile(
    r"(?P<model>.+)(?:-median|(?:-(?P<side>lo|hi|q)-|_ql)"
    rf"(?P<number>{SMALL_NUMBER}|\d+(?:[.,]\d+)?|\.\d+))",
    re.IGNORECASE,
)


def _level(parts: re.Match[str]) -> float:
    if parts["number"] is None:
        return 0.5
    value = number(parts["number"])
    if parts["side"] is None:
        return value
    return value / 100 if parts["side"].lower() == "q" else level_of(parts["side"], value / 100)


def recognise(header: Header) -> Layout | None:
    layout = Layout("Nixtla intervals", "quantile", label="model")
    blocks: dict[str, Block] = {}
    for column, name in header.free.items():
        if parts := _COLUMN.fullmatch(name):
            block = blocks.setdefault(column_key(parts["model"]), Block(parts["model"], {}))
            add_level(block, column, _level(parts), layout)
    layout.blocks = list(blocks.values())
    return layout if blocks else None
