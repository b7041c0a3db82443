"""`Evaluation`: the results of a run, and all that it has to say about them."""

from __future__ import annotations

import os
from dataclasses import replace
from functools import cached_property
from typing import Any, NoReturn

import polars as pl

from quantscore._base.extras import needs_extra
from quantscore._base.files import StagedFiles
from quantscore._input.numbers import library_of
from quantscore._options import column_key, unescaped
from quantscore.tables._io import frames
from quantscore.tables._leaderboard import scores
from quantscore.tables._leaderboard.leaderboard import Leaderboard
from quantscore.tables._run.pipeline import Request, Results, run


class Evaluation:
    """What `evaluate` found. Its tables are pandas frames if the forecasts were, and else Polars'.

    Attributes
    ----------
    notes : list of str
        What was recognised, and what was left out for ordinary reasons.
    warnings : list of str
        What may make the results mislead, each with what to do about it.
    columns : dict
        The role of each column of the forecasts, such as "identifier" or "quantile 0.1".
    left_out : dict
        For each reason, how many rows or forecasts were not scored.
    """

    notes: list[str]
    warnings: list[str]
    columns: dict[str, str]
    left_out: dict[str, int]
    _request: Request
    _results: Results

    def __init__(self) -> None:
        raise TypeError("an Evaluation comes from quantscore.tables.evaluate")

    def _delivered(self, frame: pl.DataFrame, identifiers: list[str]) -> Any:
        """`frame` in the library of the forecasts, with their spelling of its identifiers."""
        given, sources = self._request.forecasts, self._results.sources
        is_file = isinstance(sources[0].data, os.PathLike)
        spelling = {} if is_file else self._results.outcome.spelling
        names = {name: spelling.get(column_key(name), unescaped(name)) for name in identifiers}
        frame = frame.clone()
        frame.columns = [names.get(name, name) for name in frame.columns]
        if library_of(given[0] if isinstance(given, (list, tuple)) else given) != "pandas":
            return frame
        origin = sources[0].origin if len(sources) == 1 else None
        return frames.to_pandas(frame, list(names.values()), origin)

    @cached_property
    def table(self) -> Any:
        """A row per group, with its counts and mean scores."""
        board = board_of(self)
        return self._delivered(board.table, board.by)

    @cached_property
    def scores(self) -> Any:
        """A row per forecast, or None unless `per_forecast` was set."""
        if not self._request.wanted.per_forecast:
            return None
        table, identifiers = lazy_scores_of(self)
        return self._delivered(table.collect(), identifiers)

    @cached_property
    def pairwise(self) -> Any:
        """A row per ordered pair of models in a group, or None without `time` or `independent`.

        It has `model`, `against`, `n`, `ratio`, `low`, `high`, `p_value` and `p_holm`.
        """
        board = board_of(self)
        if board.pairwise is None or self._request.options.period is None:
            return None
        return self._delivered(board.pairwise, board.others)

    def to_html(self, path: str | os.PathLike[str] | None = None) -> str:
        """A report on the models, as one page that loads nothing from outside.

        It needs the `report` extra. The forecasts are read once more, for the breakdowns.

        Parameters
        ----------
        path : path, optional
            A file to write the page to.

        Returns
        -------
        str
            The page.
        """
        with needs_extra("report"):
            from quantscore._report import page

        detailed, request = self, self._request
        if not request.wanted.details:
            outputs = {} if path is None else {"path": os.fspath(path)}
            wanted = replace(request.wanted, per_forecast=False, details=True)
            detailed = evaluation_of(replace(request, wanted=wanted, outputs=outputs))
            if not board_of(detailed).table.equals(board_of(self).table):
                raise ValueError("the input has changed since it was evaluated; evaluate it again")
        text = page.render(detailed, page.python_call(request), str)
        if path is not None:
            with StagedFiles() as files, files.writing(os.fspath(path)) as staged:
                staged.write_text(text, "utf-8", newline="")
        return text

    def __reduce__(self) -> NoReturn:
        raise TypeError("an Evaluation is not for storing; save its table, scores or to_html()")

    def __repr__(self) -> str:
        return f"Evaluation with {len(self.warnings)} warnings\n{board_of(self).table}"


def evaluation_of(request: Request) -> Evaluation:
    """Runs `request`. With the functions below, the package's one way in and out."""
    evaluation = object.__new__(Evaluation)
    try:
        evaluation._request, evaluation._results = request, run(request)
    finally:
        request.status("")
    findings = evaluation._results.outcome.findings
    evaluation.notes = list(map(str, findings.all_notes()))
    evaluation.warnings = list(map(str, findings.all_warnings()))
    evaluation.columns = findings.roles
    evaluation.left_out = {str(reason): x.number for reason, x in findings.omissions.items()}
    return evaluation


def board_of(evaluation: Evaluation) -> Leaderboard:
    board = evaluation._results.board
    assert board is not None
    return board


def lazy_scores_of(evaluation: Evaluation) -> tuple[pl.LazyFrame, list[str]]:
    """The scores of each forecast, wherever they were stored, and the names of its identifiers."""
    return scores.joined([part.lazy() for part in evaluation._results.outcome.stored_scores])


def results_of(evaluation: Evaluation) -> Results:
    return evaluation._results
