"""`evaluate` of utilsforecast 0.2.17."""

from __future__ import annotations

import re
import reprlib
from collections.abc import Callable
from typing import Any

from quantscore._base.messages import quoted
from quantscore._base.public import publish as _publish
from quantscore.compat._original import original_attribute
from quantscore.compat.utilsforecast._backtest import Backtest
from quantscore.compat.utilsforecast._frame import Frame, or_original
from quantscore.compat.utilsforecast._libraries import DataFrame
from quantscore.compat.utilsforecast._metrics import Metric
from quantscore.compat.utilsforecast._weights import weighted_mean

__all__ = ["evaluate"]

_BOUND = re.compile(r"-(lo|hi)-\d")


@or_original("utilsforecast.evaluation")
def evaluate(
    df: DataFrame,
    metrics: list[Callable[..., DataFrame]],
    models: list[str] | None = None,
    train_df: DataFrame | None = None,
    level: list[int] | None = None,
    id_col: str = "unique_id",
    time_col: str = "ds",
    target_col: str = "y",
    cutoff_col: str = "cutoff",
    agg_fn: str | None = None,
    weights: str | DataFrame | None = None,
) -> DataFrame:
    """Score several models by several metrics, for each series and cutoff.

    Parameters
    ----------
    df : pandas or Polars frame
        The observations and the forecasts, with a row per series, time and cutoff.
    metrics : list of callable
        Losses of this package or of utilsforecast, partials of them, or functions of your own that
        take `df`, `models`, `id_col` and `target_col`.
    models : list of str, optional
        The models' columns. By default, every column that has no other role.
    train_df : pandas or Polars frame, optional
        The past of each series, in any order, for the scaled losses.
    level : list of int, optional
        The intervals in percent, whose bounds are `{model}-lo-{level}` and `{model}-hi-{level}`.
    id_col, time_col, target_col, cutoff_col : str
        The columns of the series, the times, the observations and the cutoffs.
    agg_fn : str, optional
        A statistic to take over the series, such as "mean", "median" or "weighted_mean".
    weights : "auto" or frame, optional
        For "weighted_mean": a frame with `id_col`, `weight` and perhaps `cutoff_col`, or "auto" for
        the sum of each series' observations in `df`.

    Returns
    -------
    pandas or Polars frame
        A column per model, and a row per metric, cutoff and (without `agg_fn`) series.
    """
    if weights is not None and agg_fn != "weighted_mean":
        raise ValueError(
            f"`weights` needs agg_fn='weighted_mean', but `agg_fn` is {quoted(agg_fn)}"
        )
    if weights is None and agg_fn == "weighted_mean":
        raise ValueError("a weighted mean requires setting `weights`, to 'auto' or to a frame")
    frame = Frame(df, "df")
    if models is None:
        roles = id_col, time_col, target_col, cutoff_col
        models = [name for name in df.columns if name not in roles and not _BOUND.search(name)]
    chosen = [Metric(function) for function in metrics]
    _check_level(frame, chosen, models, level)
    common = {"df": frame, "id_col": id_col, "target_col": target_col}
    with_history = common | {"cutoff_col": cutoff_col, "time_col": time_col}
    if scaled := [metric.name for metric in chosen if metric.needs_history]:
        if train_df is None:
            raise ValueError(f"the metrics {scaled} need each series' past; pass it as `train_df`")
        with_history["train_df"] = _history(frame, train_df, id_col, time_col)

    library, parts = frame.library, []
    for metric in chosen:
        for label, arguments in metric.calls(models, level):
            part = metric(**(with_history if metric.needs_history else common), **arguments)
            parts.append(library.with_text(part, "metric", label))
    scores = library.stacked(parts)
    labels = [cutoff_col, "metric"] if cutoff_col in scores.columns else ["metric"]
    scored = [name for name in scores.columns if name not in (id_col, *labels)]
    scores = scores[[id_col, *labels, *scored]]
    if agg_fn == "weighted_mean":
        forecasts = Backtest(frame, id_col, target_col, cutoff_col)
        return weighted_mean(scores, scored, weights, forecasts)
    return scores if agg_fn is None else library.aggregated(scores, labels, scored, agg_fn)


def _check_level(
    frame: Frame, metrics: list[Metric], models: list[str], level: list[int] | None
) -> None:
    """Refuse intervals that the frame lacks, and metrics of quantiles without any interval."""
    if level is None:
        if names := [metric.name for metric in metrics if metric.takes_quantile_columns]:
            raise ValueError(f"the metrics {names} need `level`, such as level=[80, 95]")
        return
    bounds = [f"{model}-{side}-{x}" for model in models for x in level for side in ("lo", "hi")]
    if missing := [name for name in bounds if name not in frame]:
        raise ValueError(f"level={level} needs the columns {missing}, which are missing from `df`")


def _history(frame: Frame, train_df: DataFrame, id_col: str, time_col: str) -> Frame:
    """Wrap `train_df`, which must have every series of the forecasts."""
    history = frame.beside(train_df, "train_df", sort_by=(id_col, time_col))
    history.require(id_col, time_col)
    frame.require(id_col)
    forecast, known = frame.keys([id_col])[id_col], history.keys([id_col])[id_col]
    if not forecast.equals(known) and (missing := set(forecast.to_list()) - set(known.to_list())):
        raise ValueError(
            f"the series {reprlib.repr(missing)} are missing from `train_df`; add their past, or "
            "leave them out of `df`"
        )
    return history


def __getattr__(name: str) -> Any:
    return original_attribute("utilsforecast.evaluation", name)


_publish(globals())
