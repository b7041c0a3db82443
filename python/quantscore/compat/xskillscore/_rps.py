"""xskillscore's `rps`, of ensembles and of the probabilities of categories."""

from __future__ import annotations

from collections.abc import Hashable
from functools import partial
from itertools import pairwise
from typing import Any, Literal

import numpy as np
import xarray as xr

import quantscore
from quantscore._base.messages import quoted
from quantscore._base.types import Array
from quantscore._core import Kernel
from quantscore._input.weights import distinct_part
from quantscore.compat import _arrays
from quantscore.compat.xskillscore._applying import (
    Dims,
    Labelled,
    add_attrs,
    apply,
    averaged,
    named_as_in_arithmetic,
    require_members,
    with_members,
    with_scalars_of,
)

_EDGE, _CATEGORY = "category_edge", "category"
# The scores, whether each has an observation, and whether each has any of its forecast.
_Scored = tuple[Array, Array, Array]


def _thresholds(edges: Array) -> Array:
    """Return numbers that a value is above exactly if it is not below the edges."""
    distinct = distinct_part(edges).astype(float)
    just_below = np.where(np.isnan(distinct), -np.inf, np.nextafter(distinct, -np.inf))
    if just_below.size == just_below.shape[-1]:  # One row for all forecasts is quicker.
        return np.broadcast_to(just_below.ravel(), edges.shape[-1:])
    return np.broadcast_to(just_below, edges.shape)


def _missing_on_top(values: Array) -> Array:
    """A missing value is below no edge, so the original counts it in the last category."""
    return np.where(np.isnan(values), np.inf, values)


def _complete_scores(
    y: Array, members: Array, edges: Array, y_edges: Array | None, fair: bool
) -> Array:
    """Return the scores, with NaN where a member is missing."""
    if y_edges is None:
        return quantscore.rps_ensemble(_missing_on_top(y), members, _thresholds(edges), fair=fair)
    total = np.zeros(y.shape)
    for index in range(edges.shape[-1]):
        # The observation has edges of its own, so it stands in as a value on the same side.
        stand_in = np.where(y < y_edges[..., index], -np.inf, np.inf)
        threshold = _thresholds(edges[..., index : index + 1])
        total += quantscore.rps_ensemble(stand_in, members, threshold, fair=fair)
    return total


def _of_ensembles(
    members: Array, edges: Array, y: Array, y_edges: Array | None = None, *, fair: bool
) -> _Scored:
    if fair and members.shape[-1] < 2:
        return np.full(y.shape, np.nan), ~np.isnan(y), np.asarray(~np.isnan(members).all(axis=-1))
    scores = np.asarray(_complete_scores(y, members, edges, y_edges, fair))
    has_members = np.ones(y.shape, bool)
    if (redo := np.isnan(scores)).any():
        incomplete, own_edges = members[redo], None if y_edges is None else y_edges[redo]
        has_members[redo] = ~np.isnan(incomplete).all(axis=-1)
        filled = _missing_on_top(incomplete)
        scores[redo] = _complete_scores(y[redo], filled, edges[redo], own_edges, fair)
    return scores, ~np.isnan(y), has_members


def _of_distributions(
    p: Array, y: Array, size: Array | None = None, *, is_cumulative: bool
) -> _Scored:
    """Score distributions against distributions. The ensemble's `size` makes the score fair."""
    kernel = Kernel.distribution_rps(is_cumulative, size is not None)
    sizes = np.broadcast_to(np.nan if size is None else size, p.shape[:-1])
    found = _arrays.run(kernel, sizes, p, y, results=3)
    is_single = p.dtype == np.float32 and (y.dtype == p.dtype or (is_cumulative and y.itemsize < 4))
    dtype = np.float32 if is_single and size is None else np.float64
    return found[..., 0].astype(dtype), np.asarray(found[..., 1] > 0), np.asarray(found[..., 2] > 0)


def _arithmetic_keeps_attrs() -> bool:
    """Find out by trying, since it depends on the version of xarray and on its options."""
    return bool((xr.Variable((), 0, {"kept": True}) + 0).attrs)


def _scored(function: Any, *arguments: tuple[Any, list[Hashable]]) -> tuple[Any, Any, Any]:
    """Apply `function` with the labels and attributes that arithmetic on the arguments gives."""
    scores, has_y, has_forecast = apply(
        function,
        *arguments,
        output_core_dims=[[], [], []],
        output_dtypes=[float, bool, bool],
        join="inner",
        dataset_join="inner",
        keep_attrs="drop_conflicts" if _arithmetic_keeps_attrs() else False,
    )
    return named_as_in_arithmetic(scores, *(data for data, _ in arguments)), has_y, has_forecast


def _require_one_type(**arguments: Any) -> None:
    for kind in (xr.DataArray, xr.Dataset):
        if all(isinstance(data, kind) for data in arguments.values()):
            return
    found = ", ".join(f"{name} is a {type(data).__name__}" for name, data in arguments.items())
    raise ValueError(f"{found}; they must be all DataArrays or all Datasets")


def _labelled_edges(edges: Any, forecasts: Labelled) -> Any:
    if isinstance(edges, np.ndarray):
        return xr.DataArray(edges, {_EDGE: edges}, _EDGE)
    _require_one_type(forecasts=forecasts, category_edges=edges)
    if _EDGE not in edges.dims:
        raise ValueError(
            f"category_edges has the dimensions {tuple(edges.dims)}, but needs {_EDGE!r}"
        )
    return edges


def _categories(edges: Labelled) -> str:
    """Describe the categories by the labels of their edges, in the original's notation."""
    inner = ", ".join(f"[{low!s}, {high!s})" for low, high in pairwise(edges[_EDGE].values))
    first, last = (edges[_EDGE].values[end, ...] for end in (0, -1))
    return f"[-np.inf, {first}), {inner}, [{last}, np.inf]"


def _by_edges(
    observations: Labelled, forecasts: Labelled, given: Any, fair: bool, member_dim: str
) -> tuple[Any, Any, Any]:
    require_members(forecasts, member_dim)
    if not isinstance(given, (tuple, np.ndarray, xr.DataArray, xr.Dataset)):
        raise ValueError(
            "category_edges must be a NumPy array, a DataArray, a Dataset, a pair of those for "
            f"the observations and the forecasts, or None; got {type(given).__name__}"
        )
    is_pair = isinstance(given, tuple)
    y_edges, edges = (_labelled_edges(x, forecasts) for x in (given if is_pair else [given] * 2))
    arguments: list[tuple[Any, list[Hashable]]] = [
        (with_members(forecasts, member_dim), [member_dim]),
        (edges, [_EDGE]),
        (observations, []),
    ]
    if is_pair:
        arguments.append((y_edges, [_EDGE]))
    scores, has_y, has_forecast = _scored(partial(_of_ensembles, fair=bool(fair)), *arguments)
    for side, each in {"observations": y_edges, "forecasts": edges}.items():
        if each.sizes[_EDGE] > 1:
            scores.coords[f"{side}_{_EDGE}"] = _categories(each)
    return scores, has_y, has_forecast


def _by_categories(
    observations: Labelled, forecasts: Labelled, kind: str | None, fair: bool, member_dim: str
) -> tuple[Any, Any, Any]:
    if fair and (member_dim in forecasts.dims or member_dim not in forecasts.coords):
        raise ValueError(
            "fair=True without category_edges needs the size of the ensemble; pass "
            f"forecasts.assign_coords({member_dim}=size)"
        )
    if kind not in ("c", "p"):
        raise ValueError(
            "without category_edges, input_distributions must be 'c' for cumulative probabilities "
            f"or 'p' for those of each category; got {quoted(kind)}"
        )
    for name, data in {"forecasts": forecasts, "observations": observations}.items():
        if _CATEGORY not in data.dims:
            raise ValueError(
                f"Expected dimension {_CATEGORY!r} in {name}, which has {tuple(data.dims)}; rename "
                "the dimension of the categories, or pass category_edges"
            )
    p = forecasts.mean(member_dim) if member_dim in forecasts.dims else forecasts
    arguments: list[tuple[Any, list[Hashable]]] = [(p, [_CATEGORY]), (observations, [_CATEGORY])]
    if fair:
        arguments.append((forecasts[member_dim].astype(int), []))
    return _scored(partial(_of_distributions, is_cumulative=kind == "c"), *arguments)


def rps(
    observations: Labelled,
    forecasts: Labelled,
    category_edges: Array | Labelled | tuple[Labelled, Labelled] | None,
    dim: Dims = None,
    fair: bool = False,
    weights: Labelled | None = None,
    keep_attrs: bool = False,
    member_dim: str = "member",
    input_distributions: Literal["c", "p"] | None = None,
) -> Any:
    """The mean ranked probability score over `dim`. A value on an edge is in the upper category.

    With `category_edges=None`, both sides are distributions along a dimension "category".
    `quantscore.xarray.rps_ensemble` and `rps` are the native functions.
    """
    _require_one_type(observations=observations, forecasts=forecasts)
    if category_edges is None:
        scored = _by_categories(observations, forecasts, input_distributions, fair, member_dim)
    else:
        scored = _by_edges(observations, forecasts, category_edges, fair, member_dim)
    scores, has_y, has_forecast = scored
    if fair:
        scores = with_scalars_of(scores, forecasts)
        if _arithmetic_keeps_attrs():
            add_attrs(scores, forecasts)
    means = averaged(scores, dim, weights, None)
    means = means.where(has_y.any(dim) & has_forecast.any(dim))
    if keep_attrs:
        add_attrs(means, forecasts, observations)
    return means
