"""`evaluate`, and `score` and `summarize`, which wrap it."""

from __future__ import annotations

import inspect
import logging
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from quantscore._base.errors import warn
from quantscore._base.messages import listed, quoted
from quantscore._options import DECLARATIONS, Options
from quantscore.tables._assemble.plan import Wanted
from quantscore.tables._evaluation import Evaluation, evaluation_of
from quantscore.tables._keywords import EvaluateKeywords, Names, ScoreKeywords, SummarizeKeywords
from quantscore.tables._run import delivery
from quantscore.tables._run.pipeline import Request, Results, run

if TYPE_CHECKING:
    from typing_extensions import Unpack


def _options(function: str, given: Mapping[str, Any], keywords: type = EvaluateKeywords) -> Options:
    """Check the options that `function` was given against the `keywords` that it takes."""
    known = [name for name in DECLARATIONS if name in keywords.__annotations__]
    if unknown := given.keys() - known:
        remedy = "use summarize" if min(unknown) in DECLARATIONS else f"it has {listed(known, 50)}"
        raise TypeError(f"{function} has no option {quoted(min(unknown))}; {remedy}")
    return Options(**given)


def _run_aloud(request: Request) -> Results:
    """Run `request`, log its notes and issue its warnings, for a function that returns a table."""
    results = run(request)
    for note in results.outcome.findings.all_notes():
        logging.getLogger("quantscore").info("%s", note)
    for warning in results.outcome.findings.all_warnings():
        warn(warning)
    return results


def _spell_out(function: Callable[..., Any], keywords: type) -> None:
    """List each keyword in the signature of `function`, where `help` and Jupyter look for it."""
    signature = inspect.signature(function)
    *parameters, options = signature.parameters.values()
    parameters += [
        inspect.Parameter(name, options.KEYWORD_ONLY, default=getattr(Options, name))
        for name in keywords.__annotations__
    ]
    vars(function)["__signature__"] = signature.replace(parameters=parameters)


def evaluate(
    forecasts: Any,
    truth: Any = None,
    *,
    per_forecast: bool = False,
    scheduler: Any = None,
    progress: bool = False,
    **options: Unpack[EvaluateKeywords],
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
    wanted = Wanted(per_forecast=per_forecast, details=True, ranking=True)
    request = Request(forecasts, truth, _options("evaluate", options), wanted, scheduler, progress)
    return evaluation_of(request, run(request))


def score(forecasts: Any, truth: Any = None, **options: Unpack[ScoreKeywords]) -> Any:
    """A row per forecast: its identifiers, its observation and its scores.

    Parameters
    ----------
    forecasts, truth
        As for `evaluate`.
    **options
        The options of the command that do not group, weigh or compare, as keywords.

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
    asked, wanted = _options("score", options, ScoreKeywords), Wanted(False, per_forecast=True)
    request = Request(forecasts, truth, asked, wanted)
    return delivery.per_forecast(request, _run_aloud(request))


def summarize(
    forecasts: Any,
    truth: Any = None,
    *,
    by: Names | None = None,
    baseline: Any = None,
    weights: str | None = None,
    **options: Unpack[SummarizeKeywords],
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
        The other options of the command, as keywords. For a cluster, use `evaluate`.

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
    request = Request(forecasts, truth, asked, Wanted())
    return delivery.summary(request, _run_aloud(request))


_spell_out(evaluate, EvaluateKeywords)
_spell_out(score, ScoreKeywords)
_spell_out(summarize, SummarizeKeywords)
