"""An ensemble with a column per member: member_1, member_2 and so on."""

from __future__ import annotations

import re

from quantscore.tables._layouts.layout import Block, Header, Layout

_MEMBER = re.compile(r"(member|sample|draw|ens|ensemble)[-_.]?\d+")


def recognise(header: Header) -> Layout | None:
    columns = sorted(column for column in header.free if _MEMBER.fullmatch(column))
    columns = [column for column in columns if header.table.holds_numbers(column)]
    if len(columns) < 2:
        return None
    return Layout("wide", "sample", [Block("", {x: place for place, x in enumerate(columns)})])
