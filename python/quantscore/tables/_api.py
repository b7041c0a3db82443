"""`score` and `summarize`."""

from __future__ import annotations

import logging
import warnings
from typing import TYPE_CHECKING, Any

import polars as pl

from quantscore._input.numbers import library_of
from quantscore.tables._options import Given, Names, Options
from quantscore.tables._pipeline import Run
from quantscore.tables._report.leaderboard import Results
from quantscore.tables._task import Partial

if TYPE_CHECKING:
    from typing_extensions import Unpack


def _delivered(frame: pl.DataFrame, identifiers: list[str], found: Partial, forecasts: Any) -> Any:
    for note in found.findings.notes:
        logging.getLogger("quantscore").info("%s", note)
    for warning in found.findings.warnings:
        warnings.warn(warning, stacklevel=3)
    library = library_of(forecasts[0] if isinstance(forecasts, (list, tuple)) else forecasts)
    if library:
        frame = frame.rename({name: found.spelling.get(name, name) for name in identifiers})
    if library != "pandas":
        return frame
    import pandas as pd

    return pd.DataFrame({column.name: column.to_numpy(writable=True) for column in frame})


def score(forecasts: Any, truth: Any = None, **options: Unpack[Given]) -> Any:
    """A row per forecast: its identifiers, its observation and its scores.

    `forecasts` and `truth` are Polars, pandas or Arrow tables, paths, globs or lists of these. The
    result is pandas for pandas, and Polars otherwise. The options are those of the command line:
    `on`, `observed`, `unit`, `where`, `method`, `crossing`, `model`, `quantiles`, `level`,
    `sample`, `predicted`, `output_type`, `encoding` and `date_format`.

    >>> table = pl.DataFrame({"day": [1, 2], "y": [2, 5], "q25": [1, 1], "q75": [3, 3]})
    >>> score(table).select("day", "crps", "coverage_50").rows()
    [(1, 0.5, 1.0), (2, 2.5, 0.0)]
    """
    if unknown := options.keys() - Given.__annotations__.keys():
        raise TypeError(
            f"score has no option {min(unknown)!r}; see its docstring, or use summarize"
        )
    found = Run(forecasts, truth, Options(**options), summarize=False, per_forecast=True).locally()
    frame = joined_scores([part.lazy() for part in found.scores]).collect()
    return _delivered(frame, frame.columns[: frame.columns.index("observed")], found, forecasts)


def joined_scores(parts: list[pl.LazyFrame]) -> pl.LazyFrame:
    """One table, with every identifier before the scores."""
    headers = [part.collect_schema().names() for part in parts]
    identifiers = [name for names in headers for name in names[: names.index("observed")]]
    order = dict.fromkeys([*identifiers, *(name for names in headers for name in names)])
    return pl.concat(parts, how="diagonal_relaxed").select(list(order))


def summarize(
    forecasts: Any,
    truth: Any = None,
    *,
    by: Names | None = None,
    baseline: Any = None,
    weights: str | None = None,
    **options: Unpack[Given],
) -> Any:
    """A row per group of `by`, which by default is the model, and the target if there are several.

    `baseline` names a model and adds `relative_skill`; `weights` names a column. The rest is as
    for `score`.

    >>> table = pl.DataFrame({"model": ["a", "b"], "y": [2, 2], "q25": [1, 0], "q75": [3, 4]})
    >>> summarize(table).select("model", "n", "crps").rows()
    [('a', 1, 0.5), ('b', 1, 1.0)]
    """
    asked = Options(by, baseline, weights, **options)
    found = Run(forecasts, truth, asked, summarize=True, per_forecast=False).locally()
    results = Results(found, asked)
    return _delivered(results.table, results.by, found, forecasts)
