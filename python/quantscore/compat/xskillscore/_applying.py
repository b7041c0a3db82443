"""Runs a function of plain arrays on labelled ones, and averages its scores as xskillscore does."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from quantscore._base.messages import abridged, quoted
from quantscore._base.types import Array
from quantscore._engine.threads import on_this_thread
from quantscore._input.omitted import omission_warnings_held

Labelled: TypeAlias = xr.DataArray | xr.Dataset
Dims: TypeAlias = str | Collection[Hashable] | None


def _is_lazy(data: Any) -> bool:
    arrays = data.data_vars.values() if isinstance(data, xr.Dataset) else [data]
    return any(getattr(array, "chunks", None) is not None for array in arrays)


def _on_block(
    function: Callable[..., Any], own_axes: Sequence[int], is_task: bool, *blocks: Any
) -> Any:
    """Call `function` on views of `blocks` that agree in all but their last `own_axes` axes."""
    arrays = [np.asarray(block) for block in blocks]
    leading = [x.shape[: x.ndim - own] for x, own in zip(arrays, own_axes, strict=True)]
    if len(set(leading)) > 1:
        shape = np.broadcast_shapes(*leading)
        arrays = [
            np.broadcast_to(array, shape + array.shape[len(start) :])
            for array, start in zip(arrays, leading, strict=True)
        ]
    with omission_warnings_held():
        if not is_task:
            return function(*arrays)
        with on_this_thread():  # Dask runs a task on each core already.
            return function(*arrays)


def _adds_no_labels(other: Any, own_dims: list[Hashable], first: Any) -> bool:
    """Return True if `first` has each coordinate that `other` would give a result."""
    if not (isinstance(first, xr.DataArray) and isinstance(other, xr.DataArray)):
        return False
    known = first.coords.variables
    return all(
        name in own_dims or (name in known and labels.equals(known[name]))
        for name, labels in other.coords.variables.items()
    )


def apply(
    function: Callable[..., Any], *arguments: tuple[Any, list[Hashable]], **options: Any
) -> Any:
    """Return `function` of the arguments' values, with the labels that `apply_ufunc` gives it.

    Each argument comes with the dimensions that make up one forecast, which become its last axes.
    The `options` are those of `xarray.apply_ufunc`.
    """
    data, own_dims = zip(*arguments, strict=True)
    is_lazy = any(map(_is_lazy, data))
    if is_lazy:
        lazily = {"dask": "parallelized", "dask_gufunc_kwargs": {"allow_rechunk": True}}
        options = {"output_dtypes": [float], **lazily, **options}
    on_block = partial(_on_block, function, list(map(len, own_dims)), is_lazy)
    is_simple = not own_dims[0] and not any(options.get("output_core_dims", ()))
    if not (is_simple and all(_adds_no_labels(*other, data[0]) for other in arguments[1:])):
        return xr.apply_ufunc(on_block, *data, input_core_dims=own_dims, **options)
    # Aligning labels that are the same would be much of the cost of a small call.
    bare = [other.variable for other in data[1:]]
    result = xr.apply_ufunc(on_block, data[0], *bare, input_core_dims=own_dims, **options)
    return result if options["keep_attrs"] else named_as_in_arithmetic(result, *data)


def require_labels(**arguments: Any) -> None:
    """Raise unless each argument is a DataArray or a Dataset, with the original's type of error."""
    for name, data in arguments.items():
        if not isinstance(data, (xr.DataArray, xr.Dataset)):
            raise AttributeError(
                f"{name} must be a DataArray or a Dataset; got {type(data).__name__}"
            )


def require_members(forecasts: Labelled, member_dim: Hashable) -> None:
    """Raise unless `forecasts` has the dimension of the members."""
    require_labels(forecasts=forecasts)
    if member_dim not in forecasts.dims:
        raise ValueError(
            f"forecasts has the dimensions {abridged(tuple(forecasts.dims))}, but needs "
            f"{quoted(member_dim)}; name the dimension of the members with member_dim"
        )


def with_members(forecasts: Labelled, member_dim: Hashable) -> Labelled:
    """Repeat along `member_dim` each variable of a Dataset that is a single forecast."""
    if isinstance(forecasts, xr.DataArray):
        return forecasts
    size = {member_dim: forecasts.sizes[member_dim]}
    single = {name: each for name, each in forecasts.items() if member_dim not in each.dims}
    return forecasts.assign({name: each.expand_dims(size) for name, each in single.items()})


def named_as_in_arithmetic(result: Any, *operands: Any) -> Any:
    """Keep the name of a DataArray only if all `operands` have it, as xarray's operators do."""
    if isinstance(result, xr.DataArray):
        names = {each.name for each in operands if isinstance(each, xr.DataArray)}
        result.name = names.pop() if len(names) == 1 else None
    return result


def with_scalars_of(result: Any, forecasts: Labelled) -> Any:
    """Restore the scalar coordinates of `forecasts` that the observations dispute.

    The original's fair scores have them, since their last term is of the forecasts alone.
    """
    coords = forecasts.coords.variables
    lost = {
        name: each for name, each in coords.items() if not each.ndim and name not in result.coords
    }
    return result.assign_coords(lost) if lost else result


def mean_of_present(values: Array, axis: Any = None) -> Any:
    """Return what `numpy.nanmean` does, with no copy where nothing is missing and no warning."""
    with np.errstate(invalid="ignore", divide="ignore"):
        total = np.add.reduce(values, axis)
        count: Any = values.size // max(total.size, 1)
        if np.isnan(total).any():
            is_present = ~np.isnan(values)
            total = np.add.reduce(np.where(is_present, values, 0), axis)
            count = np.count_nonzero(is_present, axis)
        return np.true_divide(total, count, dtype=values.dtype)


def averaged(scores: Any, dim: Dims, weights: Any, keep_attrs: bool | None) -> Any:
    """Return the mean of `scores` over `dim`, or over everything, without the missing ones."""
    if weights is not None:
        return scores.weighted(weights).mean(dim, keep_attrs=keep_attrs)
    if isinstance(scores, xr.DataArray) and scores.dtype.kind == "f" and scores.chunks is None:
        return scores.reduce(mean_of_present, dim, keep_attrs=keep_attrs)
    return scores.mean(dim, keep_attrs=keep_attrs)


def add_attrs(result: Labelled, *sources: Any) -> None:
    """Give `result`, and each of its variables, the attributes of `sources`. The last one wins."""
    for source in sources:
        result.attrs.update(source.attrs)
        if isinstance(result, xr.Dataset) and isinstance(source, xr.Dataset):
            for name, variable in result.items():
                variable.attrs.update(source[name].attrs)
