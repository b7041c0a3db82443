"""Numbers and names as people read them, in a plot or a terminal."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable


def printable(text: object) -> str:
    """`text` with control characters spelled out, so that none of them acts."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(text))


def has_surrogates(text: str) -> bool:
    """Return True if `text` has a code point that UTF-8, and so Polars, cannot hold."""
    return re.search("[\ud800-\udfff]", text) is not None


def _rounded(value: float, digits: int) -> str:
    if math.isnan(value):
        return "NaN"
    if not math.isfinite(value) or value == 0:
        return f"{value + 0.0:g}"
    if not 1e-4 <= abs(value) < 999_999.5:
        mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
        return f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}"
    return f"{value:.0f}" if abs(value) + 0.5 >= 10**digits else f"{value:.{digits}g}"


def distinguished(values: Iterable[float], digits: int = 3) -> list[str]:
    """Each value with `digits` digits, or as many more as it takes to tell them apart."""
    values = list(values)
    distinct = len({_rounded(value, 12) for value in values})
    while len(set(texts := [_rounded(value, digits) for value in values])) < distinct:
        digits += 1
    return texts
