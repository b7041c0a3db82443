"""The weighted mean over the series, for `evaluate(agg_fn="weighted_mean")`."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from quantscore._base.messages import quoted
from quantscore._base.types import Array
from quantscore.compat.utilsforecast._backtest import Backtest, Figure
from quantscore.compat.utilsforecast._frame import Frame
from quantscore.compat.utilsforecast._libraries import Column, DataFrame


class _Weights(NamedTuple):
    """A weight for each row of `keys`, and an empty column of the weights' type."""

    keys: DataFrame
    values: Array
    like: Column


def _read_weights(weights: Any, forecasts: Backtest) -> _Weights:
    if isinstance(weights, str):
        if weights != "auto":
            raise ValueError(f"`weights` must be 'auto', a frame or None, but is {quoted(weights)}")
        totals = forecasts.target_total(absolute=False)
        return _Weights(forecasts.frame.keys(forecasts.key_names), totals.values, totals.like)
    frame, cutoff_col = forecasts.frame.beside(weights, "weights"), forecasts.cutoff_col
    if cutoff_col in frame and not forecasts.has_cutoffs:
        raise ValueError(
            f"`weights` has the column {quoted(cutoff_col)}, which `df` lacks; drop it"
        )
    names = forecasts.key_names if cutoff_col in frame else (forecasts.id_col,)
    if missing := [name for name in (*names, "weight") if name not in frame]:
        raise ValueError(f"`weights` is missing the required columns {missing}")
    keys = frame.keys(names)
    if len(keys) < len(weights):
        raise ValueError(f"`weights` has duplicated values of {list(names)}; give each one weight")
    return _Weights(keys, frame.numbers("weight"), frame.like("weight"))


def weighted_mean(
    scores: DataFrame, models: list[str], weights: Any, forecasts: Backtest
) -> DataFrame:
    """Average each metric and cutoff of `scores` over the series that have a score."""
    library, cutoff_col = forecasts.library, forecasts.cutoff_col
    given = _read_weights(weights, forecasts)
    if not np.isfinite(given.values).all():
        raise ValueError("`weights` must all be finite, and none may be missing")
    shared = [name for name in forecasts.key_names if name in scores and name in given.keys]
    _, rows, weight_rows = library.matches(scores[shared], given.keys[shared])
    if not np.bincount(rows, minlength=len(scores)).all():
        raise ValueError("`weights` is missing some of the series of `df`; give each a weight")
    names = [name for name in (cutoff_col, "metric", *models) if name in scores]
    weighed = Frame(library.keys_at(scores, names, rows), "the scores")
    by_metric = Backtest(weighed, "metric", forecasts.target_col, cutoff_col)
    weight = given.values[weight_rows].astype(np.float64)

    def mean(model: str) -> Figure:
        values = weighed.numbers(model)
        used = by_metric.sums(np.where(np.isnan(values), np.nan, weight))
        if ((used.totals == 0) & (used.counts > 0)).any():
            raise ValueError(
                f"the weights of the non-missing metric values of {quoted(model)} sum to 0; "
                "their sum must be different from zero"
            )
        like = weighed.like(model) / given.like
        with np.errstate(invalid="ignore"):  # An infinite score of weight 0 is left out.
            weighted = Figure.total(by_metric.sums(values * weight), like)
        return weighted.over(Figure.total(used, like))

    return by_metric.table(models, mean)
