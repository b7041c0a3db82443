"""`Evaluation`: the results of a run, and all that it has to say about them."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from quantscore._base.extras import needs_extra
from quantscore._base.files import StagedFiles, refuse_inputs
from quantscore._base.formats import require_known_format
from quantscore.tables._leaderboard import storing
from quantscore.tables._leaderboard.board import Leaderboard
from quantscore.tables._run import delivery
from quantscore.tables._run.account import Account, account_of, python_call
from quantscore.tables._run.pipeline import Request, Results

_STATE_VERSION = 1


class Evaluation:
    """What `evaluate` found. Its tables are pandas frames if the forecasts were, and else Polars'.

    It holds all that the plots and the report need, reads nothing again, and can be pickled.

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
    _board: Leaderboard
    _account: Account
    _inputs: list[Path]
    _tables: dict[str, Any]

    def __init__(self) -> None:
        raise TypeError("an Evaluation comes from quantscore.tables.evaluate")

    @property
    def table(self) -> Any:
        """A row per group, with its counts and mean scores."""
        return self._tables["table"]

    @property
    def scores(self) -> Any:
        """A row per forecast, or None unless `per_forecast` was set."""
        return self._tables["scores"]

    @property
    def pairwise(self) -> Any:
        """A row per ordered pair of models in a group, or None without `time` or `independent`.

        It has `model`, `against`, `n`, `ratio`, `low`, `high`, `p_value` and `p_holm`.
        """
        return self._tables["pairwise"]

    def to_html(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        storage_options: dict[str, Any] | None = None,
    ) -> str:
        """A report on the models, as one page that loads nothing from outside.

        It needs the `report` extra.

        Parameters
        ----------
        path : path, optional
            A file or a URL to write the page to.
        storage_options : dict, optional
            fsspec's options for the store behind that URL.

        Returns
        -------
        str
            The page.
        """
        with needs_extra("report"):
            from quantscore._report import page

        text = page.render(self._board, self._account)
        if path is not None:
            refuse_inputs({"path": os.fspath(path)}, [x for x in self._inputs if x.exists()])
            with StagedFiles(storage_options) as files, files.writing(os.fspath(path)) as staged:
                staged.write_text(text, "utf-8", newline="")
        return text

    def __getstate__(self) -> dict[str, Any]:
        state = {name: getattr(self, name) for name in ("notes", "warnings", "columns", "left_out")}
        state |= {"tables": self._tables, "board": storing.state_of(self._board)}
        state |= {"account": self._account._asdict(), "inputs": list(map(str, self._inputs))}
        return {"version": _STATE_VERSION, **storing.packed(state)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        require_known_format(self, state.get("version"), _STATE_VERSION)
        state = storing.unpacked(state)
        self.notes, self.warnings = state["notes"], state["warnings"]
        self.columns, self.left_out = state["columns"], state["left_out"]
        self._tables, self._board = state["tables"], storing.board_from(state["board"])
        self._account, self._inputs = Account(**state["account"]), list(map(Path, state["inputs"]))

    def __repr__(self) -> str:
        return f"Evaluation with {len(self.warnings)} warnings\n{self._board.table}"


def evaluation_of(request: Request, results: Results) -> Evaluation:
    """Wrap the `results` of a request that asked for a leaderboard."""
    evaluation, findings = object.__new__(Evaluation), results.outcome.findings
    assert results.board is not None
    evaluation._board, evaluation._inputs = results.board, results.inputs
    evaluation._account = account = account_of(results, python_call(request))
    evaluation._tables = {
        "table": delivery.summary(request, results),
        "scores": delivery.per_forecast(request, results) if request.wanted.per_forecast else None,
        "pairwise": delivery.pairwise(request, results),
    }
    evaluation.notes, evaluation.warnings = list(map(str, findings.all_notes())), account.warnings
    evaluation.columns, evaluation.left_out = account.roles, account.left_out
    return evaluation


def board_of(evaluation: Evaluation) -> Leaderboard:
    """Return the leaderboard behind `evaluation`, for the plots."""
    return evaluation._board
