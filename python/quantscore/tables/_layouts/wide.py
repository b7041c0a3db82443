"""The wide layout: a column per level, named q10, q0.1, p90, 0.1 or 10%, perhaps after a target."""

from __future__ import annotations

import re

from quantscore._base.errors import TableError
from quantscore._base.messages import listed
from quantscore._options import column_key
from quantscore.tables._layouts.layout import Block, Header, Layout

# Python and R write a small level with an exponent, as in 1e-05.
SMALL_NUMBER = r"\d(?:[.,]\d+)?[eE]-\d+"
_NUMBER = rf"{SMALL_NUMBER}|\d+(?:[.,_]\d+)?|\.\d+"
# The target's name cannot end within a run of separators, or that would be read from each of them.
_QUANTILE = re.compile(
    rf"(?:(.|.+?(?<![_ ]))[_ ]+)??(?:q|p|quantile)[_ ]?({_NUMBER})", re.IGNORECASE
)
_BARE = re.compile(rf"0?[.,]\d+|[01](?:[.,]0+)?|\d+(?:[.,]\d+)? ?%|{SMALL_NUMBER} ?%?")


def number(text: str) -> float:
    return float(re.sub("[,_]", ".", text).rstrip("% "))


def _are_unclear(texts: list[str]) -> bool:
    """Return True if the numbers in column names, such as q1 or q025, may not be percentages."""
    values = sorted(map(number, texts))
    if values[-1] > 100:
        return True
    start = int(values[0])
    are_counted = len(values) > 1 and values == list(range(start, start + len(values)))
    return (
        all(len(text) == 1 for text in texts)  # q1: a quartile or a decile?
        or all(re.fullmatch(r"0\d", text) for text in texts)  # q01 to q09: 1% or 0.1?
        or (are_counted and values[0] <= 1 and values[-1] < 99)  # q1 to q19: just numbered?
        or any(re.fullmatch(r"0\d\d+", text) for text in texts)  # q025: 2.5% or 25%?
        or any(0 < value < 1 and 100 - value not in values for value in values)  # q0.1 beside q50
    )


def levels_of(written: dict[str, str]) -> dict[str, float]:
    """Return each column's level, reading the numbers in their names as fractions or percentages.

    Names that could be read either way are refused.
    """
    numbers, texts = {x: number(text) for x, text in written.items()}, list(written.values())
    if not all(text.endswith("%") for text in texts):
        if max(numbers.values()) <= 1 and not all(text.isdigit() for text in texts):
            if not any(text.endswith("%") for text in texts):
                return numbers
        elif not _are_unclear(texts):
            return {column: value / 100 for column, value in numbers.items()}
        raise TableError(
            "the levels of columns {columns} can be read in more than one way; name them as in "
            "q0.25, or give each one's level in `quantiles`",
            columns=listed(written),
        )
    return {column: value / 100 for column, value in numbers.items()}


def _without_strays(written: dict[str, str]) -> dict[str, str]:
    """Drop the columns that only look like levels. They are warned of later, as unscored."""
    values = {round(number(text), 9) for text in written.values()}

    def is_stray(column: str, text: str) -> bool:
        if column in ("0", "1"):  # What pandas calls a column that has no name.
            return not {"0", "1"} <= written.keys()
        # q2_5 beside q97_5 is 2.5%, but q10_2 may be the 10% of horizon 2.
        is_split = "_" in text and not text.startswith("0_")
        return is_split and round(100 - number(text), 9) not in values

    return {column: text for column, text in written.items() if not is_stray(column, text)}


def with_median(block: Block, header: Header, names: list[str]) -> Block:
    """Give `block` a median, if it has none, from the first of the columns `names` that exists."""
    for column in (x for x in map(column_key, names) if x in header.free):
        if 0.5 not in block.positions.values() and header.table.holds_numbers(column):
            block.positions[column] = 0.5
    return block


def recognise(header: Header) -> Layout | None:
    written: dict[str, dict[str, str]] = {}
    spelling: dict[str, str] = {}
    for column, name in header.free.items():
        if _BARE.fullmatch(name):
            written.setdefault("", {})[column] = name
        elif parts := _QUANTILE.fullmatch(name):
            owner = spelling.setdefault(column_key(parts[1] or ""), parts[1] or "")
            written.setdefault(owner, {})[column] = parts[2]
    written = {owner: kept for owner, texts in written.items() if (kept := _without_strays(texts))}
    if "" in written and len(written) > 1:
        raise TableError(
            "columns {columns} are quantiles named in different ways; give those to score, with "
            "their levels, in `quantiles`",
            columns=listed(header.table.names[next(iter(texts))] for texts in written.values()),
        )
    alone = ["median"] if len(written) == 1 else []
    blocks = [
        with_median(Block(owner, levels_of(texts)), header, [f"{owner}_median", *alone])
        for owner, texts in written.items()
    ]
    return (
        Layout("wide", "quantile", blocks, None if "" in written else "target") if blocks else None
    )
