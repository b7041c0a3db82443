"""Hands the results of a run over as tables, in the library and spelling of the forecasts."""

from __future__ import annotations

from typing import Any

import polars as pl

from quantscore._input.numbers import library_of
from quantscore._options import column_key, unescaped
from quantscore.tables._io import frames
from quantscore.tables._leaderboard import scores
from quantscore.tables._run.pipeline import Request, Results


def _delivered(
    request: Request, results: Results, frame: pl.DataFrame, identifiers: list[str]
) -> Any:
    given, sources = request.forecasts, results.sources
    spelling = results.outcome.spelling if isinstance(sources[0].data, pl.LazyFrame) else {}
    names = {name: spelling.get(column_key(name), unescaped(name)) for name in identifiers}
    frame = frame.clone()
    frame.columns = [names.get(name, name) for name in frame.columns]
    if library_of(given[0] if isinstance(given, (list, tuple)) else given) != "pandas":
        return frame
    origin = sources[0].origin if len(sources) == 1 else None
    return frames.to_pandas(frame, list(names.values()), origin)


def summary(request: Request, results: Results) -> Any:
    """Return the table with a row per group."""
    board = results.board
    assert board is not None
    table = pl.DataFrame([column for column in board.table if column.name not in board.unasked])
    return _delivered(request, results, table, board.by)


def lazy_per_forecast(results: Results) -> tuple[pl.LazyFrame, list[str]]:
    """Return the scores of each forecast, wherever they were stored, and its identifiers' names."""
    return scores.joined([part.lazy() for part in results.outcome.stored_scores])


def per_forecast(request: Request, results: Results) -> Any:
    """Return the table with a row per forecast."""
    table, identifiers = lazy_per_forecast(results)
    return _delivered(request, results, table.collect(), identifiers)


def pairwise(request: Request, results: Results) -> Any:
    """Return the table with a row per pair of models, or None if there are no periods to
    test on.
    """
    board = results.board
    if board is None or board.pairwise is None or request.options.period is None:
        return None
    return _delivered(request, results, board.pairwise, board.others)
