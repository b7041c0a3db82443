"""The short ranked table for a terminal."""

from __future__ import annotations

import math
import unicodedata

import polars as pl

from quantscore._text import distinguished, printable
from quantscore.tables._report.leaderboard import Results, natural_order

_MOST_ROWS = 60
_LONGEST_NAME = 48
_USUAL_COVERAGES = ("coverage_95", "coverage_90", "coverage_80")


def _shown_columns(table: pl.DataFrame) -> list[str]:
    counts = [name for name in ("n_missing", "n_crossed") if name in table and table[name].sum()]
    coverages = [name for name in table.columns if name.startswith("coverage_")]
    widest = [name for name in _USUAL_COVERAGES if name in coverages][:1] or coverages[-1:]
    wanted = [
        "n",
        *counts,
        "relative_skill",
        "crps",
        "bias",
        "coverage_50",
        *widest,
        "calibration_error",
    ]
    return [name for name in dict.fromkeys(wanted) if name in table]


def _name(value: object) -> str:
    text = "-" if value is None else printable(value)
    half = _LONGEST_NAME // 2
    return text if len(text) <= _LONGEST_NAME else f"{text[: half - 3]}...{text[-half:]}"


def _figures(column: pl.Series) -> list[str]:
    if column.dtype.is_integer():
        return ["-" if value is None else f"{value:,}" for value in column]
    values = column.fill_null(math.nan)
    sizes = [abs(value) for value in values if math.isfinite(value) and value]
    if column.name not in ("crps", "relative_skill"):
        texts = [f"{round(value, 2) + 0.0:.2f}" for value in values]
    elif sizes and min(sizes) >= 1e-3 and max(sizes) < 1e9:
        decimals = max(0, 3 - math.floor(math.log10(min(sizes))))
        texts = [f"{value:,.{decimals}f}" for value in values]
    else:
        texts = distinguished(values, 4)
    return ["-" if text.lower() == "nan" else text for text in texts]


def _cells(text: str) -> int:
    """How wide a terminal shows `text`."""
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    return len(text) + wide - sum(bool(unicodedata.combining(letter)) for letter in text)


def render(results: Results) -> str:
    """Models are ranked within each group of the other columns."""
    table = results.table
    others = [name for name in results.by if name != results.model]
    names = [*others, *filter(None, [results.model])]
    if results.model:
        rank = pl.col("relative_skill" if "relative_skill" in table else "crps").rank("min")
        table = table.with_columns(__rank=rank.over(others) if others else rank)
        order = [*(natural_order(table[name]) for name in others), table["__rank"]]
        table = table.sort(order, nulls_last=True, maintain_order=True)
    table = table.head(_MOST_ROWS)
    columns = [([_name(name), *map(_name, table[name])], True) for name in names]
    if results.model:
        columns.insert(len(others), (["rank", *_figures(table["__rank"])], False))
    columns += [([name, *_figures(table[name])], False) for name in _shown_columns(table)]
    padded = []
    for texts, to_the_left in columns:
        width = max(map(_cells, texts))
        gaps = [" " * (width - _cells(text)) for text in texts]
        padded.append(
            [x + gap if to_the_left else gap + x for x, gap in zip(texts, gaps, strict=True)]
        )
    lines = ["  ".join(line) for line in zip(*padded, strict=True)]
    if hidden := results.table.height - table.height:
        lines.append(f"... and {hidden:,} more rows, which --output writes")
    return "\n".join(lines)
