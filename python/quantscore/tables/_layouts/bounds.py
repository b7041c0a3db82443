"""Bounds of central intervals: x_lower_0.9 as in yohou, y_lower_80, R's "Lo 80" or 80%_lower."""

from __future__ import annotations

import re

from quantscore._base.errors import TableError
from quantscore._base.messages import listed
from quantscore._options import column_key
from quantscore.tables._layouts import fable
from quantscore.tables._layouts.layout import Block, Header, Layout
from quantscore.tables._layouts.wide import number, with_median

_BOUND = re.compile(
    r"(?:(.+)[_ ])?(lower|upper|lo|hi)[_ .]?(\d+(?:[.,]\d+)?|(?<=[_ ])\.\d+)%?", re.IGNORECASE
)


def level_of(side: str, rate: float) -> float:
    """Return the level of the lower or upper bound of the central interval with coverage `rate`."""
    return round((1 + (rate if side.lower() in ("hi", "upper") else -rate)) / 2, 12)


def add_level(block: Block, column: str, level: float, layout: Layout) -> None:
    """Add a column to `block`. At a coverage of 0 both bounds are the median, so one is left
    unused.
    """
    if level == 0.5 and 0.5 in block.positions.values():
        layout.unused[column] = "unused"
    else:
        block.positions[column] = level


def _side_first(name: str) -> str:
    parts = fable.BOUND.fullmatch(name)
    return f"{parts[2]}_{parts[1]}" if parts else name


def recognise(header: Header) -> Layout | None:
    names = {x: _side_first(name) for x, name in header.free.items()}
    bounds = {x: parts for x, name in names.items() if (parts := _BOUND.fullmatch(name))}
    # After a name, as in temp_hi_24, these are more likely something else.
    bounds = {x: parts for x, parts in bounds.items() if not (parts[1] and len(parts[2]) == 2)}
    rates = [number(parts[3]) for parts in bounds.values()]
    lows, highs = (
        {number(x[3]) for x in bounds.values() if x[2].lower().startswith("lo") == is_low}
        for is_low in (True, False)
    )
    has_owners = all(parts[1] for parts in bounds.values())
    if not bounds or max(rates) > 100 or not ((lows and highs) or (has_owners and max(rates) <= 1)):
        return None
    if lows and highs and not lows & highs:
        raise TableError(
            "the numbers in {columns} may be levels or coverages; give each column's level in "
            "`quantiles`",
            columns=listed(bounds),
        )
    whole = 100 if max(rates) > 1 else 1
    layout = Layout("yohou intervals" if has_owners and whole == 1 else "intervals", "quantile")
    blocks: dict[str, Block] = {}
    for (column, parts), rate in zip(bounds.items(), rates, strict=True):
        block = blocks.setdefault(column_key(parts[1] or ""), Block(parts[1] or "", {}))
        add_level(block, column, level_of(parts[2], rate / whole), layout)
    alone = ["median"] if len(blocks) == 1 else []
    layout.blocks = [with_median(x, header, [f"{x.name}_median", *alone]) for x in blocks.values()]
    layout.label = "target" if any(blocks) else None
    return layout
