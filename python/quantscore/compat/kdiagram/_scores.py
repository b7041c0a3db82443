"""k-diagram's scores."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from quantscore._base.extras import needs_extra
from quantscore._base.types import Array, Floats, Numbers
from quantscore._core import Kernel
from quantscore._input import options
from quantscore._input.levels import check_range
from quantscore._input.numbers import to_float64
from quantscore.compat._run import on_columns, on_rows

if TYPE_CHECKING:
    import pandas as pd


def as_array(data: Numbers, name: str) -> Array:
    """A plain array, in which whatever was masked or null is NaN."""
    array = np.asarray(data)
    return to_float64(data, name) if array.dtype.kind == "O" or hasattr(data, "_mask") else array


def _paired(y_true: Numbers, forecast: Numbers, ndim: int) -> tuple[Array, Array]:
    y, q = as_array(y_true, "y_true"), as_array(forecast, "the forecast")
    if y.ndim != 1 or q.ndim != ndim or len(y) != len(q):
        needed = "(n, levels)" if ndim == 2 else "(n,)"
        raise ValueError(
            f"y_true has shape {y.shape} and the forecast has shape {q.shape}; "
            f"they need shapes (n,) and {needed}"
        )
    return y, q


def levels_of(q: Array, quantiles: Numbers, too_many: type[Exception] = ValueError) -> Floats:
    """One level per column. Unlike the native API's, they may repeat."""
    levels = to_float64(quantiles, "quantiles")
    if q.ndim != 2 or levels.shape != q.shape[1:]:
        raise (too_many if q.ndim == 2 and levels.size > q.shape[1] else ValueError)(
            f"the forecast has shape {q.shape} and quantiles has shape {levels.shape}; "
            "give one level per column"
        )
    return levels


def _crps_weights(levels: Floats, textbook: bool) -> Floats:
    check_range(levels)
    return np.full(len(levels), (1.0 if textbook else 0.5) / max(len(levels), 1))


def _mean_of_known(scores: Floats, *inputs: Array) -> Any:
    missing = np.isnan(scores)
    known = scores[~missing] if missing.any() else scores
    single = all(array.dtype == np.float32 for array in inputs)
    return known.mean().astype(np.float32 if single else np.float64) if known.size else math.nan


def calculate_probabilistic_scores(
    y_true: Numbers, y_preds_quantiles: Numbers, quantiles: Numbers, *, textbook: bool = False
) -> pd.DataFrame:
    """A frame of each forecast's `pit_value`, `sharpness` and `crps`.

    That `crps` is the mean pinball loss, half of `quantscore.crps`; `textbook` gives the whole.
    """
    y, q = _paired(y_true, y_preds_quantiles, 2)
    levels = levels_of(q, quantiles, IndexError)
    # Of repeated levels, the first at either end gives the sharpness.
    order = np.lexsort((np.arange(len(levels)) * np.where(levels == levels.max(), -1, 1), levels))
    kernel = Kernel.score(levels[order], _crps_weights(levels, textbook)[0])
    crps, pit, sharpness = on_rows(kernel, y, q, results=3, order=order.tolist())
    if levels.min() == levels.max():
        sharpness = widths(q, levels)
    if q.dtype.kind in "if":
        sharpness = sharpness.astype(q.dtype, copy=False)
    with needs_extra("all"):
        import pandas as pd
    return pd.DataFrame({"pit_value": pit, "sharpness": sharpness, "crps": crps}, copy=False)


def widths(q: Array, levels: Floats) -> Floats:
    return on_columns(
        Kernel.sharpness(), 0, lower=q[:, levels.argmin()], upper=q[:, levels.argmax()]
    )


def compute_crps(
    y_true: Numbers, y_preds_quantiles: Numbers, quantiles: Numbers, *, textbook: bool = False
) -> float:
    """The mean pinball loss, which is half the mean of `quantscore.crps`; `textbook` doubles it."""
    y, q = _paired(y_true, y_preds_quantiles, 2)
    levels = levels_of(q, quantiles)
    (scores,) = on_rows(Kernel.crps(levels, _crps_weights(levels, textbook)), y, q)
    mean: float = scores.sum() / (len(y) or math.nan)
    return mean


def compute_pit(y_true: Numbers, y_preds_quantiles: Numbers, quantiles: Numbers) -> Floats:
    """The share of each forecast's quantiles at or below its observation; NaN if one is missing."""
    y, q = _paired(y_true, y_preds_quantiles, 2)
    return on_rows(Kernel.count_pit(len(levels_of(q, quantiles, IndexError))), y, q)[0]


def calculate_calibration_error(
    y_true: Numbers, y_preds_quantiles: Numbers, quantiles: Numbers
) -> float:
    """The Kolmogorov–Smirnov distance of `compute_pit` from the uniform.

    It stays above 0 for a perfect forecast, as `Summary.calibration_error` does not.
    """
    pit, size = compute_pit(y_true, y_preds_quantiles, quantiles), len(quantiles)
    if np.isnan(pit).any():
        return np.float64(np.nan)
    if len(pit) < 2:
        return 1.0
    counts = np.bincount(np.rint(pit * size).astype(np.intp), minlength=size + 1)
    up_to, values = counts.cumsum(), np.arange(size + 1) / size
    distance: float = np.maximum(
        up_to / len(pit) - values, values - (up_to - counts) / len(pit)
    ).max()
    return distance


def compute_pinball_loss(y_true: Numbers, y_pred_quantile: Numbers, quantile: float) -> float:
    """The mean pinball loss of the forecasts that miss nothing."""
    y, q = _paired(y_true, y_pred_quantile, 1)
    valid = 0 < quantile < 1
    mean: float = _mean_of_known(
        on_columns(Kernel.pinball([quantile if valid else 0.5]), y, q=q), y, q
    )
    if not valid and not math.isnan(mean):
        raise ValueError(f"quantile must be above 0 and below 1; got {quantile}")
    return mean


def _intervals(
    kernel: Kernel, y_true: Numbers, lower: Numbers, upper: Numbers
) -> tuple[Floats, list[Array]]:
    (y, lower), (_, upper) = _paired(y_true, lower, 1), _paired(y_true, upper, 1)
    return on_columns(kernel, y, y_pred_lower=lower, y_pred_upper=upper), [y, lower, upper]


def compute_winkler_score(
    y_true: Numbers, y_pred_lower: Numbers, y_pred_upper: Numbers, alpha: float = 0.1
) -> float:
    """The mean interval score, at coverage 1 − `alpha`, of the forecasts that miss nothing."""
    scores, inputs = _intervals(
        Kernel.interval_score(2 / alpha), y_true, y_pred_lower, y_pred_upper
    )
    mean: float = _mean_of_known(scores, *inputs)
    return mean


def compute_coverage_score(
    y_true: Numbers,
    y_pred_lower: Numbers,
    y_pred_upper: Numbers,
    *,
    method: Literal["within", "above", "below"] = "within",
    return_counts: bool = False,
) -> float | int:
    """The share, or number, of observations on that side, among forecasts that miss nothing."""
    options.check_choice("method", method, ("within", "above", "below"))
    found, _ = _intervals(Kernel.side(method), y_true, y_pred_lower, y_pred_upper)
    count, known = int(np.count_nonzero(found == 1)), int(np.count_nonzero(~np.isnan(found)))
    return count if return_counts else count / max(known, 1)


def build_cdf_interpolator(
    y_preds_quantiles: Numbers, quantiles: Numbers
) -> Callable[[Numbers], Floats]:
    """A function from one value per forecast to its CDF, which is linear between the quantiles.

    It jumps to 0 and 1 outside them, where `quantscore.pit(method="interpolated")` has tails.
    """
    q = as_array(y_preds_quantiles, "y_preds_quantiles")
    levels = levels_of(q, quantiles, IndexError)
    order = np.argsort(levels)
    # A copy, so that later changes to the caller's array do not change the function.
    q, levels = q[:, order], levels[order]

    def interpolator(y_true: Numbers) -> Floats:
        y = as_array(y_true, "y_true")
        return on_rows(Kernel.linear_cdf(levels), y, q)[0].reshape(y.shape)

    return interpolator
