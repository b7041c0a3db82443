"""Picks a leaderboard's main columns and writes them as text, for a terminal or a page."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

import numpy as np
import polars as pl

from quantscore._base.text import printable
from quantscore._base.types import Array
from quantscore._options import unescaped
from quantscore.tables._io import hashing
from quantscore.tables._layouts import vocabulary
from quantscore.tables._leaderboard.board import Leaderboard

_LONGEST_NAME = 48
_USUAL_COVERAGES = ("coverage_95", "coverage_90", "coverage_80")
_SHARES = ("bias", "calibration_error", "spread_skill", "coverage")
_DIGITS = 4
# A column that needs more digits than this to show its least and its greatest gets exponents.
_MOST_DIGITS = 13
_ACROSS = ("win_rate", "skill_score")


class Column(NamedTuple):
    """One column of a shown table. `values` are the numbers behind the `texts`, or None for names.

    Where there is no room for all columns, those of lowest `importance` go first. 0 never goes.
    """

    title: str
    texts: list[str]
    values: list[float | None] | None = None
    importance: int = 0


def short_names(values: pl.Series) -> list[str]:
    """Write labels so that they fit a table, and still differ wherever their values do."""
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


def _number_format(values: list[float | None]) -> str:
    """Return one format for all of `values`, in which the least still has its digits."""
    sizes = [abs(x) for x in values if x and math.isfinite(x)] or [1.0]
    decimals = max(0, _DIGITS - 1 - math.floor(math.log10(min(sizes))))
    if decimals + max(1, math.log10(max(sizes))) > _MOST_DIGITS:
        return f".{_DIGITS - 1}e"
    return f",.{decimals}f"


def _texts(values: list[float | None], form: str) -> list[str]:
    """Write numbers in the format `form`, with - for a missing one and no sign on a zero."""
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
    form = ".2f" if column.name.startswith(_SHARES) else _number_format(values)
    if column.dtype.is_integer():
        form = ","
    elif column.name in _ACROSS or (
        column.name == "relative_skill" and all(x is None or not 0 < x < 0.01 for x in values)
    ):
        form = ",.3f"
    return Column(column.name, _texts(values, form), values)


def _shown_names(board: Leaderboard, rows: Array) -> dict[str, int]:
    """Return the figures to show, in order, each with its importance.

    A name that ends in _low stands for the whole interval.
    """
    table, has_intervals = board.table, board.has_intervals(rows)
    names = {"n": 8}
    names |= {x: 2 for x in ("n_missing", "n_crossed") if x in table and table[x][rows].sum()}
    if board.kind.options.across:
        # A mean over tasks of unlike scales says little, and with given scores n repeats n_tasks.
        names = {"n_tasks": 8, "win_rate": 0, "win_rate_low": 6, "skill_score": 0}
        names["skill_score_low"] = 6
    else:
        # Where nothing was tested, it is not worth a column to say so of each model.
        names |= {"relative_skill": 0} | (
            {"skill_low": 6, "could_be_best": 7} if has_intervals else {}
        )
        names |= dict.fromkeys(board.score_names, 0)
    for name in board.kind.headline:
        if name == "coverage":
            rates = [x for x in table.columns if x.startswith("coverage_") and x not in board.by]
            widest = [x for x in _USUAL_COVERAGES if x in rates][:1] or rates[-1:]
            names |= {"coverage_50": 3} | dict.fromkeys(widest, 5)
        else:
            names.setdefault(name, 1 if name == "calibration_error" else 4)
    return {x: importance for x, importance in names.items() if x in table and x not in board.by}


def _interval(board: Leaderboard, rows: Array, stem: str) -> Column:
    lows, highs = (board.table[stem + end].gather(rows).to_list() for end in ("_low", "_high"))

    def written(end: float) -> str:
        return f"{end:.3f}" if abs(end) < 100 else f"{end:.3g}"

    ends = zip(lows, highs, strict=True)
    texts = ["-" if low is None else f"{written(low)} to {written(high)}" for low, high in ends]
    return Column("95% interval", texts, lows)


def columns(board: Leaderboard, rows: Array, others: list[str]) -> list[Column]:
    """Return the labels `others`, the rank and the model, and the main figures, for some rows."""

    def names(name: str) -> Column:
        title = short_names(pl.Series([unescaped(name)]))[0]
        return Column(title, short_names(board.table.get_column(name).gather(rows)))

    shown = list(map(names, others))
    if board.model:
        shown += [_figures(board.ranks.gather(rows)), names(board.model)]
    for name, importance in _shown_names(board, rows).items():
        if name.endswith("_low"):
            column = _interval(board, rows, name.removesuffix("_low"))
        else:
            column = _figures(board.table[name].gather(rows))
        shown.append(column._replace(importance=importance))
    return shown


def rows_by_target(board: Leaderboard) -> tuple[list[str], list[Array]]:
    """Return the labels that say what is measured, and the ranked rows of each of their values."""
    usual = (*board.kind.declared.targets, *vocabulary.TARGETS, *vocabulary.MEASURES)
    targets = [x for x in board.others if x in usual]
    rows = board.ranked_rows()
    if not targets:
        return targets, [rows]
    hashes = hashing.of_rows(map(board.table.get_column, targets), board.table.height)
    return targets, [rows[group] for group in hashing.groups(hashes[rows])]


def crps_is_wis(board: Leaderboard) -> bool:
    """Return True if every CRPS is what the hubs call the weighted interval score."""
    table = board.table
    if "wis" not in table or "wis" in board.by or board.kind.options.method != "mean":
        return False
    crps, wis = table["crps"].to_numpy(), table["wis"].to_numpy()
    return bool(np.allclose(crps, wis, rtol=1e-9, atol=0, equal_nan=True))
