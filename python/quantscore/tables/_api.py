"""`evaluate`, and `score` and `summarize`, which wrap it."""

from __future__ import annotations

import logging
import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from quantscore._base.errors import warn
from quantscore._base.messages import listed
from quantscore._options import DECLARATIONS, Options
from quantscore.tables._assemble.plan import Wanted
from quantscore.tables._evaluation import Evaluation, evaluation_of
from quantscore.tables._run.pipeline import Request

_OF_SUMMARIES = ("by", "baseline", "weights", "time", "independent")
_STATUS_WIDTH = 60


def _show_status(text: str) -> None:
    """Overwrites the last status."""
    print(f"\r{text:<{_STATUS_WIDTH}}\r", end="", file=sys.stderr, flush=True)


def _options(function: str, given: dict[str, Any], refused: Sequence[str] = ()) -> Options:
    known = [name for name in DECLARATIONS if name not in refused]
    if unknown := given.keys() - known:
        remedy = "use summarize" if min(unknown) in refused else f"it has {listed(known, 50)}"
        raise TypeError(f"{function} has no option {min(unknown)!r}; {remedy}")
    return Options(**given)


def _spoken(evaluation: Evaluation) -> Evaluation:
    for note in evaluation.notes:
        logging.getLogger("quantscore").info("%s", note)
    for warning in evaluation.warnings:
        warn(warning)
    return evaluation


def evaluate(
    forecasts: Any,
    truth: Any = None,
    *,
    per_forecast: bool = False,
    scheduler: Any = None,
    progress: bool = False,
    **options: Any,
) -> Evaluation:
    """Scores forecasts, and gives the results with an account of how the input was read.

    Parameters
    ----------
    forecasts : table, path, or a list of these
        Polars, pandas or Arrow tables, DuckDB relations, files, globs, folders or a hub.
    truth : table, path, or a list of these, optional
        The observations, if neither the forecasts nor their hub hold them.
    per_forecast : bool
        Whether to keep the scores of each forecast too.
    scheduler : str, optional
        The address of a Dask scheduler to spread the files over.
    progress : bool
        Whether to show on stderr how far the run has come.
    **options
        The options of the command, as keywords: `by=["model", "horizon"]`, `baseline="naive"`,
        `where="horizon >= 0"`, `quantiles={"low": 0.1, "high": 0.9}`, `clip=(0, None)`.

    Returns
    -------
    Evaluation
        Its warnings are in `warnings`, and are not raised.

    Examples
    --------
    >>> import polars as pl
    >>> table = pl.DataFrame({"day": [1, 2], "y": [2, None], "q25": [1, 1], "q75": [3, 3]})
    >>> evaluation = evaluate(table)
    >>> evaluation.table["n", "crps"].rows(), evaluation.left_out
    ([(1, 0.5)], {'forecasts whose observation is missing': 1})
    """
    # The command adds where it keeps per-forecast scores, and which files it is going to write.
    additions = options.pop("_command", {})
    wanted = Wanted(per_forecast=per_forecast, details="report" in additions.get("outputs", ()))
    request = Request(
        forecasts, truth, _options("evaluate", options), wanted, scheduler, **additions
    )
    return evaluation_of(replace(request, status=_show_status) if progress else request)


def score(forecasts: Any, truth: Any = None, **options: Any) -> Any:
    """A row per forecast: its identifiers, its observation and its scores.

    Parameters
    ----------
    forecasts, truth
        As for `evaluate`.
    **options
        Those of `evaluate`, but for the ones that group, weigh and compare.

    Returns
    -------
    DataFrame
        pandas for pandas, and Polars otherwise.

    Examples
    --------
    >>> import polars as pl
    >>> table = pl.DataFrame({"day": [1, 2], "y": [2, 5], "q25": [1, 1], "q75": [3, 3]})
    >>> score(table).select("day", "crps", "coverage_50").rows()
    [(1, 0.5, 1.0), (2, 2.5, 0.0)]
    """
    asked, wanted = _options("score", options, _OF_SUMMARIES), Wanted(False, per_forecast=True)
    return _spoken(evaluation_of(Request(forecasts, truth, asked, wanted))).scores


def summarize(
    forecasts: Any,
    truth: Any = None,
    *,
    by: str | Sequence[str] | None = None,
    baseline: Any = None,
    weights: str | None = None,
    **options: Any,
) -> Any:
    """A row per group, with its counts and mean scores.

    Parameters
    ----------
    forecasts, truth
        As for `evaluate`.
    by : str or list of str, optional
        The columns of the groups. The default is the model, and the target if there are several.
    baseline : optional
        A model, against which `relative_skill` is added.
    weights : str, optional
        A column of weights, in the forecasts or the truth.
    **options
        The other options of `evaluate`.

    Returns
    -------
    DataFrame
        pandas for pandas, and Polars otherwise.

    Examples
    --------
    >>> import polars as pl
    >>> table = pl.DataFrame({"model": ["a", "b"], "y": [2, 2], "q25": [1, 0], "q75": [3, 4]})
    >>> summarize(table).select("model", "n", "crps").rows()
    [('a', 1, 0.5), ('b', 1, 1.0)]
    """
    asked = _options("summarize", {"by": by, "baseline": baseline, "weights": weights, **options})
    return _spoken(evaluation_of(Request(forecasts, truth, asked, Wanted()))).table
