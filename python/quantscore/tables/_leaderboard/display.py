"""A leaderboard as people read it, in a terminal or on a page: its main columns, as text."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

import numpy as np
import polars as pl

from quantscore._base.text import printable
from quantscore._base.types import Array
from quantscore._options import unescaped
from quantscore.tables._leaderboard.leaderboard import Leaderboard

_LONGEST_NAME = 48
_USUAL_COVERAGES = ("coverage_95", "coverage_90", "coverage_80")
_SHARES = ("bias", "calibration_error", "spread_skill", "coverage")
_DIGITS = 4
# A column that needs more digits than this to show its least and its greatest gets exponents.
_MOST_DIGITS = 13


class Column(NamedTuple):
    """`values` are the numbers behind the `texts`, or None for a column of names."""

    title: str
    texts: list[str]
    values: list[float | None] | None = None


def short_names(values: pl.Series) -> list[str]:
    """Names that fit a table, and that differ wherever the values do."""
    names = ["-" if value is None else printable(value) for value in values]
    if max(map(len, names), default=0) <= _LONGEST_NAME:
        return names
    distinct, half = set(names), _LONGEST_NAME // 2
    # Paths tend to differ in the middle, so the folders that they all start with go first.
    first, last = min(names), max(names)
    folders = [x.end() for x in re.finditer(r"[/\\]", first) if last.startswith(first[: x.end()])]
    start = max(folders, default=0) if len(distinct) > 1 else 0
    trimmed = [f"...{name[start - 1 :]}" if start > 4 else name for name in names]
    cut = [x if len(x) <= _LONGEST_NAME else f"{x[: half - 3]}...{x[-half:]}" for x in trimmed]
    return cut if len(set(cut)) == len(distinct) else trimmed


def number_format(values: list[float | None]) -> str:
    """One format for all of `values`, in which the least still has its digits."""
    sizes = [abs(x) for x in values if x and math.isfinite(x)] or [1.0]
    decimals = max(0, _DIGITS - 1 - math.floor(math.log10(min(sizes))))
    if decimals + max(1, math.log10(max(sizes))) > _MOST_DIGITS:
        return f".{_DIGITS - 1}e"
    return f",.{decimals}f"


def _texts(values: list[float | None], form: str) -> list[str]:
    texts = ["-" if value is None else format(value, form) for value in values]
    return [
        text.removeprefix("-") if set(text) <= {*"-0."} and text != "-" else text for text in texts
    ]


def _figures(column: pl.Series) -> Column:
    values = column.to_list()
    if column.dtype == pl.Boolean:
        return Column(
            column.name, [{True: "yes", False: "no", None: "-"}[x] for x in values], values
        )
    if column.dtype.is_integer():
        form = ","
    elif column.name == "relative_skill" and all(x is None or not 0 < x < 0.01 for x in values):
        form = ",.3f"
    else:
        form = ".2f" if column.name.startswith(_SHARES) else number_format(values)
    return Column(column.name, _texts(values, form), values)


def _shown_names(board: Leaderboard, rows: Array) -> list[str]:
    table = board.table
    counts = [name for name in ("n_missing", "n_crossed") if name in table and table[name].sum()]
    # Where nothing was tested every model could be the best, which is not worth a column.
    tested = ["skill_low", "could_be_best"] if board.has_intervals(rows) else []
    names = ["n", *counts, "relative_skill", *tested, *board.score_names]
    for name in board.kind.headline:
        if name == "coverage":
            coverages = [
                x for x in table.columns if x.startswith("coverage_") and x not in board.by
            ]
            names += [
                "coverage_50",
                *([x for x in _USUAL_COVERAGES if x in coverages][:1] or coverages[-1:]),
            ]
        else:
            names.append(name)
    return [name for name in dict.fromkeys(names) if name in table and name not in board.by]


def _interval(board: Leaderboard, rows: Array) -> Column:
    lows, highs = (board.table[name].gather(rows).to_list() for name in ("skill_low", "skill_high"))
    ends = zip(lows, highs, strict=True)
    return Column(
        "95% interval", ["-" if x is None else f"{x:.3f} to {y:.3f}" for x, y in ends], lows
    )


def columns(board: Leaderboard, rows: Array, others: list[str]) -> list[Column]:
    """The columns `others`, the rank and the model, and the main figures, for some rows."""

    def names(name: str) -> Column:
        return Column(
            short_names(pl.Series([unescaped(name)]))[0],
            short_names(board.table.get_column(name).gather(rows)),
        )

    shown = list(map(names, others))
    if board.model:
        shown += [_figures(board.ranks().gather(rows)), names(board.model)]
    for name in _shown_names(board, rows):
        shown.append(
            _interval(board, rows)
            if name == "skill_low"
            else _figures(board.table[name].gather(rows))
        )
    return shown


def crps_is_wis(board: Leaderboard) -> bool:
    """Whether each score is what the hubs call the weighted interval score."""
    table = board.table
    if "wis" not in table or "wis" in board.by or board.kind.options.method != "mean":
        return False
    crps, wis = table["crps"].to_numpy(), table["wis"].to_numpy()
    return bool(np.allclose(crps, wis, rtol=1e-9, atol=0, equal_nan=True))
