"""Replaces `sigmaeval.sigmaeval` 0.1.0, with its numbers even where they are not the textbook's."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

import quantscore
from quantscore import _core
from quantscore._base.types import Array, Floats, Numbers
from quantscore._core import Kernel
from quantscore._input import options
from quantscore._input.limits import check_cells
from quantscore._input.numbers import to_float64
from quantscore.compat._run import on_columns, on_rows

__all__ = [
    "brier_score_components",
    "brier_score_multiclass",
    "crps_decomposition",
    "crps_ensemble_gaussian",
    "crps_gaussian",
    "crps_quantile",
    "expected_calibration_error",
    "expected_calibration_error_simple",
    "normal_cdf",
    "normal_pdf",
]

_SUM_TOLERANCE = 1e-5 + 1e-8


def crps_quantile(
    predicted_quantiles: Numbers,
    quantile_levels: Numbers,
    true_values: Numbers,
    normalization: bool = True,
) -> float:
    """The mean of Σ(τ − [y ≤ q])²Δq, for quantiles of shape (levels, forecasts).

    `normalization` divides by the standard deviation of y. This is not the textbook CRPS: it
    ignores how far y lies beyond the quantiles, and a forecast that is not finite scores 0.
    Use `quantscore.crps(y, q, levels, axis=0)` for that.
    """
    q, levels = np.asarray(predicted_quantiles), to_float64(quantile_levels, "quantile_levels")
    y = to_float64(true_values, "true_values")
    if q.ndim != 2 or q.shape != (len(levels), len(y)):
        raise ValueError(
            f"predicted_quantiles has shape {q.shape}, but {len(levels)} levels and "
            f"{len(y)} true values need shape {(len(levels), len(y))}"
        )
    if not ((np.diff(levels) > 0).all() and ((levels >= 0) & (levels <= 1)).all()):
        raise ValueError(f"quantile_levels must rise strictly, from 0 to 1; got {levels}")
    if not len(y):
        return math.nan
    mean = on_rows(Kernel.step_sum(levels), y, q.T, crossing="sort")[0].mean()
    with np.errstate(invalid="ignore"):
        scale = y.std() if normalization else 0.0
    result: float = mean / scale if scale > 0 else mean
    return result


def _require_values(array: Array, name: str) -> None:
    if not array.size:
        raise ValueError(f"{name} is empty; pass one value or more")


def normal_cdf(x: Numbers) -> Floats:
    """The standard normal distribution function."""
    _require_values(np.asarray(x), "x")
    return on_columns(Kernel.standard_normal(True), 0, x=x)


def normal_pdf(x: Numbers) -> Floats:
    """The standard normal density."""
    return on_columns(Kernel.standard_normal(False), 0, x=x)


def _weights(sample_weight: Numbers | None, shape: tuple[int, ...]) -> Floats | None:
    if sample_weight is None:
        return None
    weights = to_float64(sample_weight, "sample_weight")
    if weights.shape != shape:
        raise ValueError(f"sample_weight has shape {weights.shape}, but y_true has shape {shape}")
    if (weights < 0).any():
        raise ValueError(f"sample_weight must be 0 or more; got {np.nanmin(weights)}")
    return weights


def _normal_forecasts(y_true: Numbers, mu: Numbers, sigma: Numbers) -> list[Floats]:
    arrays = [to_float64(y_true, "y_true"), to_float64(mu, "mu"), to_float64(sigma, "sigma")]
    if len(shapes := {array.shape for array in arrays}) > 1:
        raise ValueError(f"y_true, mu and sigma need one shape; got {sorted(shapes)}")
    _require_values(arrays[0], "y_true")
    return arrays


def crps_gaussian(
    y_true: Numbers,
    mu: Numbers,
    sigma: Numbers,
    aggregate: bool = True,
    sample_weight: Numbers | None = None,
    min_sigma: float = 1e-7,
) -> Any:
    """The CRPS of normal forecasts, whose `sigma` is raised to `min_sigma`: the mean, or each."""
    y, mean, sd = _normal_forecasts(y_true, mu, sigma)
    weights = _weights(sample_weight, y.shape)
    if (sd <= 0).any():
        raise ValueError(f"sigma must be above 0; got {np.nanmin(sd)}")
    scores = quantscore.crps_normal(y, mean, np.maximum(sd, min_sigma))
    return np.average(scores, weights=weights) if aggregate else scores


def crps_ensemble_gaussian(y_true: Numbers, ensemble_preds: Numbers, aggregate: bool = True) -> Any:
    """The CRPS of a normal fitted to each row; `quantscore.crps_ensemble` scores the members."""
    members = np.asarray(ensemble_preds)
    return crps_gaussian(y_true, members.mean(axis=1), members.std(axis=1, ddof=1), aggregate)


def _pools(tallies: Floats) -> Floats:
    """The weight, the mean outcome and the mean forecast of each bin that holds anything."""
    weight, outcomes, forecasts, _ = tallies[tallies[:, 3] > 0].T
    with np.errstate(invalid="ignore"):
        return np.array([weight, outcomes / weight, forecasts / weight])


def crps_decomposition(
    y_true: Numbers, mu: Numbers, sigma: Numbers, n_bins: int = 10
) -> tuple[float, float, float]:
    """What sigmaeval calls reliability, resolution and uncertainty.

    They do not add up to the CRPS; the parts of `quantscore.wis` do add up to their score.
    """
    y, mean, sd = (array.ravel() for array in _normal_forecasts(y_true, mu, sigma))
    with np.errstate(all="ignore"):
        z, uncertainty = (y - mean) / sd, y.std() / math.sqrt(2 * math.pi)
        edges = np.linspace(mean.min(), mean.max(), options.count("n_bins", n_bins) + 1)
    reliability = quantscore.brier(z <= 0, normal_cdf(z)).mean()
    size, outcome, _ = _pools(_core.binned(y, mean, None, edges))
    resolution = (size * (outcome - y.mean()) ** 2).sum() / len(y)
    return reliability, resolution if np.isfinite(edges).all() else math.nan, uncertainty


def _classified(y_true: Numbers, probabilities: Numbers) -> tuple[Array, Array]:
    y, p = np.asarray(y_true), np.asarray(probabilities)
    if y.ndim != 1 or p.ndim != 2 or len(y) != len(p):
        raise ValueError(
            f"y_true has shape {y.shape} and the probabilities {p.shape}; they need shapes "
            "(forecasts,) and (forecasts, classes)"
        )
    return y, p


def _require_distributions(p: Array) -> None:
    sums = p @ np.ones(p.shape[1], p.dtype)
    wrong = np.flatnonzero(~(np.abs(sums - 1) <= _SUM_TOLERANCE))
    if wrong.size:
        raise ValueError(f"probabilities must sum to 1; got {sums[wrong[0]]} at row {wrong[0]}")


def _require_class_numbers(y: Array, classes: int, out_of_range: type[Exception]) -> None:
    if y.size and not 0 <= y.min() <= y.max() < classes:
        raise out_of_range(f"y_true must be from 0 to {classes - 1}; got {y.min()} to {y.max()}")
    if y.dtype.kind not in "iu":
        raise IndexError(
            f"y_true must hold integers; got {y.dtype}, so convert it with astype(int)"
        )


def brier_score_multiclass(
    y_true: Numbers,
    y_pred: Numbers,
    aggregate: bool = True,
    sample_weight: Numbers | None = None,
    normalize: bool = True,
) -> Any:
    """The Brier score: the mean, or each.

    `normalize` divides it by the number of classes, which `quantscore.brier` does not.
    """
    y, p = _classified(y_true, y_pred)
    _require_distributions(p)
    _require_class_numbers(y, p.shape[1], ValueError)
    weights = _weights(sample_weight, y.shape)
    if weights is not None and np.isnan(weights).any():
        raise ValueError("sample_weight has a missing value; give that forecast a weight of 0")
    scores = quantscore.brier(y, p) if p.shape[1] > 1 else quantscore.brier(1, p[:, 0])
    scores = (scores / p.shape[1] if normalize else scores).astype(np.result_type(p, np.float32))
    return np.average(scores, weights=weights) if aggregate else scores


def brier_score_components(
    y_true: Numbers, y_pred: Numbers, n_bins: int = 10
) -> tuple[float, float, float]:
    """Reliability, resolution and uncertainty on equal bins, as means over the classes.

    A probability of exactly 1 is in no bin. `quantscore.brier_decomposition` keeps it.
    """
    y, p = _classified(y_true, y_pred)
    _require_class_numbers(y, p.shape[1], IndexError)
    if not len(y):
        raise ZeroDivisionError("y_true is empty, so it has no mean; pass one forecast or more")
    base_rates = np.bincount(y, minlength=p.shape[1]) / len(y)
    y, p = to_float64(y, "y_true"), to_float64(p, "y_pred")
    edges = np.linspace(0, 1, options.count("n_bins", n_bins) + 1)
    check_cells(len(edges) - 1, "bins", p.shape[1], "classes")
    parts = np.full(2, np.nan if np.isnan(p).any() else 0.0)
    for event, base_rate in enumerate(base_rates):
        size, frequency, stated = _pools(_core.binned(y, p[:, event], event, edges))
        parts += (size * np.array([stated - frequency, frequency - base_rate]) ** 2).sum(axis=1)
    reliability, resolution = parts / p.size
    return reliability, resolution, (base_rates * (1 - base_rates)).mean()


def _confidence_bins(
    y: Array, p: Array, edges: Floats, weights: Floats | None
) -> tuple[Floats, float]:
    """The tallies of the top class, in bins that hold their upper edge; and the error."""
    hit, confidence = on_rows(Kernel.top_class(), y, p, results=2)
    tallies = _core.binned(hit, confidence, 1, np.nextafter(edges, 2), weights)
    weight, accuracy, stated = _pools(tallies)
    total = len(y) if weights is None else weights.sum()
    with np.errstate(invalid="ignore"):
        error = (weight / total * np.abs(accuracy - stated)).sum()
    return tallies, math.nan if np.isnan(hit).any() else error


def expected_calibration_error_simple(
    y_true: Numbers, y_pred_probs: Numbers, n_bins: int = 10
) -> float:
    """The calibration error of the top class, without checking that the rows sum to 1."""
    edges = np.linspace(0, 1, options.count("n_bins", n_bins) + 1)
    return _confidence_bins(*_classified(y_true, y_pred_probs), edges, None)[1]


def expected_calibration_error(
    y_true: Numbers,
    y_pred_probs: Numbers,
    n_bins: int = 10,
    sample_weight: Numbers | None = None,
    return_details: bool = False,
) -> Any:
    """The calibration error of the top class, and with `return_details` its bins as well.

    A bin holds its upper edge, where one of the native function holds its lower.
    """
    y, p = _classified(y_true, to_float64(y_pred_probs, "y_pred_probs"))
    _require_distributions(p)
    edges = np.linspace(0, 1, options.count("n_bins", n_bins) + 1)
    tallies, error = _confidence_bins(y, p, edges, _weights(sample_weight, y.shape))
    if not return_details:
        return error
    accuracies, confidences = np.zeros((2, n_bins))
    counts = tallies[:, 3].copy()
    _, accuracies[counts > 0], confidences[counts > 0] = _pools(tallies)
    diagram = {
        "accuracies": accuracies,
        "confidences": confidences,
        "counts": counts,
        "edges": edges,
    }
    return error, {
        "reliability_diagram": diagram,
        "max_calibration_error": np.fmax.reduce(np.abs(accuracies - confidences), initial=0.0),
        "overconfident_bins": int((confidences > accuracies).sum()),
        "underconfident_bins": int((confidences < accuracies).sum()),
    }
