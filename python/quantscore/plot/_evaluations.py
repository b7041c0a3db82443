"""The rows of an `Evaluation` as the models of a plot."""

from __future__ import annotations

from quantscore._base.types import Array
from quantscore._summary.pooled import PooledSummary
from quantscore.plot._models import MOST_MODELS, Model, as_models, name_of
from quantscore.tables._evaluation import Evaluation, board_of
from quantscore.tables._leaderboard import display
from quantscore.tables._leaderboard.board import Leaderboard


def names_of(board: Leaderboard, rows: Array, columns: list[str]) -> list[str]:
    """What `rows` have in `columns`."""
    if not columns:
        return ["all forecasts"] * len(rows)
    labels = [board.table.get_column(name).gather(rows) for name in columns]
    return list(map(name_of, zip(*labels, strict=True)))


def pooled_summary(board: Leaderboard) -> PooledSummary | None:
    return board.kind.summary(board.variants, board.table.height)


def rows_as_models(
    board: Leaderboard, pooled: PooledSummary, rows: Array, columns: list[str]
) -> list[Model]:
    """A model for each row, named by `columns`. It has the colour of its model in every group."""
    names = names_of(board, rows, columns)
    looks = names_of(board, rows, [board.model]) if board.model else names
    return as_models(names, [pooled.only(row) for row in rows[:MOST_MODELS].tolist()], looks)


def models_of(evaluation: Evaluation) -> list[Model]:
    board = board_of(evaluation)
    if (pooled := pooled_summary(board)) is None:
        raise ValueError("this plot draws quantiles or samples; for other kinds use overview")
    return rows_as_models(board, pooled, board.ranked_rows(), board.by)


def rows_by_target(board: Leaderboard) -> tuple[list[tuple[str, Array]], list[str]]:
    """Each target's name and ranked rows, and the columns that tell those apart."""
    targets, groups = display.rows_by_target(board)
    names = [names_of(board, rows[:1], targets)[0] if targets else "" for rows in groups]
    return list(zip(names, groups, strict=True)), [x for x in board.by if x not in targets]
