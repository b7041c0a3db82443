"""The short ranked table for a terminal."""

from __future__ import annotations

import unicodedata

from quantscore.tables._leaderboard import display
from quantscore.tables._leaderboard.leaderboard import Leaderboard

_MOST_ROWS = 60


def _cells(text: str) -> int:
    """How wide a terminal shows `text`."""
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    return len(text) + wide - sum(bool(unicodedata.combining(letter)) for letter in text)


def _padded(column: display.Column) -> list[str]:
    texts = [column.title, *column.texts]
    width = max(map(_cells, texts))
    gaps = [" " * (width - _cells(text)) for text in texts]
    is_name = column.values is None
    return [x + gap if is_name else gap + x for x, gap in zip(texts, gaps, strict=True)]


def render(board: Leaderboard) -> str:
    """Models are ranked within each group of the other columns."""
    rows = board.ranked_rows()[:_MOST_ROWS]
    columns = map(_padded, display.columns(board, rows, board.others))
    lines = ["  ".join(line) for line in zip(*columns, strict=True)]
    if hidden := board.table.height - len(rows):
        lines.append(f"... and {hidden:,} more rows, which --output writes")
    return "\n".join(lines)
