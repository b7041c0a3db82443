"""R's fable, whose intervals are named 80%_lower and 80%_upper by `unpack_hilo`."""

from __future__ import annotations

import re

from quantscore.tables._layouts.layout import Header

# R's data.frame turns 80%_lower into X80._lower.
BOUND = re.compile(r"x?(\d+(?:\.\d+)?)[%.][_.](lower|upper)", re.IGNORECASE)
_PRINTED = re.compile(r"\w+(\(.*\)|\[\d+\])|\[[^,]*, .*\][\d.]+")


def is_distribution(column: str, header: Header) -> bool:
    """Return True if `column` holds distributions or intervals as fable prints them: N(5, 2.4)."""
    if column == ".model" or ".model" not in header.table.names:
        return False
    cells = header.table.first_values(column)
    return (
        bool(cells)
        and all(_PRINTED.fullmatch(x) or x == "NA" for x in cells)
        and {*cells} != {"NA"}
    )
