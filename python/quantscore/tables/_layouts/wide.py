"""Reads levels, targets and models out of the names of a wide table's columns."""

from __future__ import annotations

import re
from typing import NamedTuple

from quantscore.tables._options import key, listed

_NUMBER = r"(\d+(?:[.,]\d+)?|\.\d+)"
_QUANTILE = re.compile(rf"(?:(.+?)[_ ]+)??(?:q|p|quantile)[_ ]?{_NUMBER}", re.IGNORECASE)
_BARE = re.compile(r"0?[.,]\d+|[01](?:[.,]0+)?")
_NIXTLA = re.compile(rf"(.+)-(?:(lo|hi)-{_NUMBER}|median)", re.IGNORECASE)
_YOHOU = re.compile(rf"(.+)[_ ](lower|upper)[_ ]{_NUMBER}", re.IGNORECASE)


class Block(NamedTuple):
    """The columns of one model or target, with their levels. `label` says which of the two."""

    label: str | None
    name: str
    levels: dict[str, float]


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _levels(written: dict[str, str]) -> dict[str, float]:
    """Fractions or percentages, if only one of the two makes sense."""
    numbers = {column: _number(text) for column, text in written.items()}
    values, texts = sorted(numbers.values()), list(written.values())
    if values[-1] <= 1 and not all(text.isdigit() for text in texts):
        return numbers
    counted = len(values) > 1 and values == list(
        range(int(values[0]), int(values[0]) + len(values))
    )
    is_unclear = (
        values[-1] > 100
        or all(len(text) == 1 for text in texts)  # q1: a quartile or a decile?
        or (counted and values[0] <= 1 and values[-1] < 99)  # q1 to q19: just numbered?
        or any(re.fullmatch(r"0\d\d+", text) for text in texts)  # q025: 2.5% or 25%?
        or any(0 < value < 1 and 100 - value not in values for value in values)  # q0.1 beside q50
    )
    if is_unclear:
        raise ValueError(
            f"the levels of columns {listed(written)} can be read in more than one way; name them "
            "as in q0.25, or give each one's level in `quantiles`"
        )
    return {column: value / 100 for column, value in numbers.items()}


def _bound(side: str, rate: float) -> float:
    return round((1 + (rate if side.lower() in ("hi", "upper") else -rate)) / 2, 12)


def find_blocks(names: dict[str, str]) -> tuple[str, list[Block]]:
    """The name of the layout, and its blocks. `names` gives each column's own spelling."""
    written: dict[str, dict[str, str]] = {}
    models: dict[str, dict[str, float]] = {}
    targets: dict[str, dict[str, float]] = {}
    spelling: dict[str, str] = {}

    def owner(name: str | None) -> str:
        return spelling.setdefault(key(name or ""), name or "")

    for column, name in names.items():
        if parts := _NIXTLA.fullmatch(name):
            level = _bound(parts[2], _number(parts[3]) / 100) if parts[2] else 0.5
            models.setdefault(owner(parts[1]), {})[column] = level
        elif parts := _YOHOU.fullmatch(name):
            # At rate 0 both bounds are the median.
            level, found = (
                _bound(parts[2], _number(parts[3])),
                targets.setdefault(owner(parts[1]), {}),
            )
            found |= {column: level} if level != 0.5 or 0.5 not in found.values() else {}
        elif _BARE.fullmatch(name):
            written.setdefault("", {})[column] = name
        elif parts := _QUANTILE.fullmatch(name):
            written.setdefault(owner(parts[1]), {})[column] = parts[2]
    layouts = {
        "Nixtla intervals": [Block("model", name, levels) for name, levels in models.items()],
        "yohou intervals": [Block("target", name, levels) for name, levels in targets.items()],
        "wide": [Block("target" if x else None, x, _levels(texts)) for x, texts in written.items()],
    }
    matches = [(layout, blocks) for layout, blocks in layouts.items() if blocks]
    if len(matches) > 1 or ("" in written and len(written) > 1):
        firsts = [names[next(iter(block.levels))] for _, blocks in matches for block in blocks]
        raise ValueError(
            f"columns {listed(firsts)} are quantiles named in different ways; give those to score, "
            "with their levels, in `quantiles`"
        )
    return matches[0] if matches else ("wide", [])
