"""xskillscore's `brier_score` and `threshold_brier_score`."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

import quantscore
from quantscore._base.types import Array
from quantscore.compat.xskillscore._applying import (
    Dims,
    Labelled,
    add_attrs,
    apply,
    averaged,
    mean_of_present,
    named_as_in_arithmetic,
    require_members,
    with_members,
    with_scalars_of,
)

# An event is 1 and its absence 0, so it is the same as a value above this.
_BETWEEN_OUTCOMES = 0.5


def _of_probabilities(y: Array, p: Array) -> Array:
    # With one axis of forecasts, `p` cannot be taken for the probabilities of classes.
    scores = quantscore.brier(y.reshape(-1), p.reshape(-1)).reshape(y.shape)
    dtype = np.result_type(y, p)
    return scores.astype(dtype if dtype.kind == "f" else float, copy=False)


def _of_events(y: Array, members: Array, fair: bool) -> Array:
    """Score the share of the members that are 1."""
    if y.dtype != bool:
        quantscore.brier(y.reshape(-1), 0.0)  # Refuses outcomes other than 0 and 1.
    size = members.shape[-1]
    if fair and size < 2:
        return np.full(y.shape, np.nan)
    events = members if members.dtype == bool else members == 1
    score = partial(quantscore.brier_ensemble, thresholds=_BETWEEN_OUTCOMES, fair=fair)
    if y.size <= 2 * size:
        return score(y, events)
    # A score depends only on y and on the number of events, so each such case is scored once.
    cases = np.tri(size + 1, size, -1, dtype=bool)
    table = np.stack([score(np.full(size + 1, outcome), cases) for outcome in (0, 1)])
    counts = np.einsum("...i->...", events.view(np.uint8), dtype=np.min_scalar_type(size))
    scores = table.take((y == 1) * (size + 1) + counts)
    return np.where(np.isnan(y), np.nan, scores) if y.dtype.kind == "f" else scores


def _of_members(y: Array, members: Array) -> Array:
    """Score the mean of the members, which are events or probabilities."""
    if members.dtype == bool:
        return _of_events(y, members, fair=False)
    p = mean_of_present(members, -1) if members.dtype.kind == "f" else members.mean(axis=-1)
    return _of_probabilities(y, np.asarray(p))


def brier_score(
    observations: Labelled,
    forecasts: Labelled,
    member_dim: str = "member",
    fair: bool = False,
    dim: Dims = None,
    weights: Labelled | None = None,
    keep_attrs: bool = False,
) -> Any:
    """The mean Brier score over `dim` of an event, forecast by a probability or by members.

    `quantscore.xarray.brier` and `brier_ensemble` are the native functions.
    """
    if fair:
        require_members(forecasts, member_dim)
        # The original gets these scores by arithmetic, whose labels follow the forecast.
        scores = apply(
            lambda members, y: _of_events(y, members, fair=True),
            (with_members(forecasts, member_dim), [member_dim]),
            (observations, []),
            join="inner",
            dataset_join="inner",
            keep_attrs=True,
        )
        scores = with_scalars_of(named_as_in_arithmetic(scores, forecasts, observations), forecasts)
        add_attrs(scores, observations, forecasts)
    elif member_dim in getattr(forecasts, "dims", ()):
        members = with_members(forecasts, member_dim)
        scores = apply(
            _of_members, (observations, []), (members, [member_dim]), keep_attrs=keep_attrs
        )
    else:
        scores = apply(
            _of_probabilities, (observations, []), (forecasts, []), keep_attrs=keep_attrs
        )
    return averaged(scores, dim, weights, keep_attrs)


def _checked_thresholds(threshold: Any) -> Any:
    """Return one number, or a DataArray of ascending ones along "threshold"."""
    if isinstance(threshold, list):
        ascending = sorted(threshold)
        return xr.DataArray(ascending, {"threshold": ascending}, "threshold")
    if isinstance(threshold, (int, float)):
        return threshold
    if not isinstance(threshold, xr.DataArray) or threshold.dims != ("threshold",):
        found = getattr(threshold, "dims", type(threshold).__name__)
        raise ValueError(
            "threshold must be a number, a list, or a DataArray whose one dimension is "
            f"'threshold'; got {found}"
        )
    if not (np.sort(threshold.values) == threshold.values).all():
        raise ValueError("the thresholds must be ascending numbers; sort them, or pass a list")
    return threshold


def threshold_brier_score(
    observations: Labelled,
    forecasts: Labelled,
    threshold: float | list[float] | Labelled,
    issorted: bool = False,
    member_dim: str = "member",
    dim: Dims = None,
    weights: Labelled | None = None,
    keep_attrs: bool = False,
) -> Any:
    """The mean Brier score over `dim` of ensembles, for exceeding each threshold.

    `issorted` has no effect. `quantscore.xarray.brier_ensemble` is the native function.
    """
    thresholds = _checked_thresholds(threshold)
    require_members(forecasts, member_dim)
    own, shared = list(getattr(thresholds, "dims", ())), np.asarray(thresholds)
    scores = apply(
        lambda y, members, _: quantscore.brier_ensemble(y, members, shared, nan_policy="omit"),
        (observations, []),
        (forecasts, [member_dim]),
        (thresholds, own),
        output_core_dims=[own],
        keep_attrs=keep_attrs,
    )
    if not isinstance(threshold, list):  # The scores have the coordinate of a list already.
        scores.coords["threshold"] = thresholds
    return averaged(scores, list(observations.dims) if dim is None else dim, weights, keep_attrs)
