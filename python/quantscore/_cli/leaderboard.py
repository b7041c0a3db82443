"""The short ranked table for a terminal."""

from __future__ import annotations

import shutil
import unicodedata

from quantscore._base.text import printable
from quantscore._base.types import Array
from quantscore._options import unescaped
from quantscore.tables._leaderboard import display
from quantscore.tables._leaderboard.board import Leaderboard

_MOST_TARGETS, _MOST_ROWS_OF_A_TARGET, _MOST_ROWS = 12, 60, 240
# The width of a table that goes to a file or a pipe.
_USUAL_WIDTH = 120
_GAP = "  "


def _cells(text: str) -> int:
    """How wide a terminal shows `text`."""
    if text.isascii():
        return len(text)
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    return len(text) + wide - sum(bool(unicodedata.combining(letter)) for letter in text)


def _padded(column: display.Column) -> list[str]:
    texts = [column.title, *column.texts]
    width = max(map(_cells, texts))
    gaps = [" " * (width - _cells(text)) for text in texts]
    is_name = column.values is None
    return [x + gap if is_name else gap + x for x, gap in zip(texts, gaps, strict=True)]


def _table(board: Leaderboard, rows: Array, labels: list[str], width: int) -> list[str]:
    """Return the lines of one table, with as many figures as fit in `width`."""
    columns = [(x.importance, _padded(x)) for x in display.columns(board, rows, labels)]
    for column in sorted((x for x in reversed(columns) if x[0]), key=lambda x: x[0]):
        if _cells(_GAP.join(texts[0] for _, texts in columns)) > width:
            columns = [x for x in columns if x is not column]
    return [_GAP.join(line) for line in zip(*(texts for _, texts in columns), strict=True)]


def render(board: Leaderboard) -> str:
    """Write a table for each target, under a heading. Models are ranked within each section."""
    width, room = shutil.get_terminal_size((_USUAL_WIDTH, 0)).columns, _MOST_ROWS
    targets, groups = display.rows_by_target(board)
    if len(groups) > _MOST_TARGETS:  # Then they are more like series, and make one table.
        targets, groups = [], [board.ranked_rows()]
    blocks = []
    for group in groups:
        if not len(rows := group[: min(room, _MOST_ROWS_OF_A_TARGET)]):
            break
        room -= len(rows)
        names = (display.short_names(board.table[name][rows[:1]])[0] for name in targets)
        heading = ", ".join(
            f"{printable(unescaped(x))}: {y}" for x, y in zip(targets, names, strict=True)
        )
        lines = _table(board, rows, [x for x in board.others if x not in targets], width)
        blocks.append("\n".join([heading, *lines] if heading else lines))
    hidden = board.table.height - (_MOST_ROWS - room)
    ending = f"\n... and {hidden:,} more rows, which --output writes" if hidden else ""
    return "\n\n".join(blocks) + ending
