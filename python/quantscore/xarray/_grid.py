"""Lines DataArrays up by name and label, and runs the array API on their data."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from quantscore._base.errors import RowError
from quantscore._base.types import Floats
from quantscore._input.levels import read_levels
from quantscore._input.numbers import to_float64

if TYPE_CHECKING:
    from quantscore.distributed._blocks import Blocks


def levels_of(q: xr.DataArray, dim: Hashable) -> Floats:
    """The levels, from the coordinate of `dim`."""
    _require_dims(_as_data_array(q, "q"), "q", [dim])
    if dim not in q.coords:
        raise ValueError(
            f"the coordinate of {dim!r} must give the levels, but q has none; "
            f"pass q.assign_coords({{{dim!r}: levels}})"
        )
    levels = to_float64(q[dim].values, f"the coordinate of {dim!r}")
    read_levels(levels)
    return levels


def _as_data_array(data: Any, name: str) -> xr.DataArray:
    if isinstance(data, xr.DataArray):
        return data
    if isinstance(data, xr.Dataset):
        raise TypeError(f"{name} is a Dataset; pass one of its variables, {list(data.data_vars)}")
    if np.ndim(data):
        raise TypeError(
            f"{name} must be a DataArray or one number, as values are paired by the names of their "
            f"dimensions; got {type(data).__name__}"
        )
    return xr.DataArray(to_float64(data, name))


def _require_dims(array: xr.DataArray, name: str, dims: Sequence[Hashable]) -> None:
    if len(set(dims)) < len(dims):
        raise ValueError(f"{name} needs different dimensions; got {dims[0]!r} twice")
    for dim in dims:
        if dim not in array.dims:
            raise ValueError(
                f"{name} has the dimensions {array.dims}, but needs {dim!r}; name the right one"
            )


def _in_order_of(array: xr.DataArray, other: xr.DataArray, names: str) -> xr.DataArray:
    """`array` with the labels of each shared dimension in the order that `other` has."""
    for dim in (dim for dim in array.dims if dim in other.dims):
        ours, theirs = array.indexes.get(dim), other.indexes.get(dim)
        if array.sizes[dim] != other.sizes[dim]:
            found = f"have {array.sizes[dim]:,} and {other.sizes[dim]:,} values along {dim!r}"
        elif ours is None or theirs is None or ours.equals(theirs):
            continue
        elif not (ours.is_unique and theirs.is_unique):
            found = f"have different coordinates of {dim!r}, with repeated labels"
        elif ((positions := ours.get_indexer(theirs)) < 0).any():
            lacking = theirs[positions < 0].tolist()[0]
            found = f"have different coordinates of {dim!r}: only the second has {lacking!r}"
        else:
            array = array.isel({dim: positions})
            continue
        raise ValueError(
            f"{names} {found}; keep the labels that they share with xarray.align(..., "
            "join='inner'), or use assign_coords if they differ only by rounding"
        )
    return array


def _refuse_contradictions(arrays: dict[str, xr.DataArray]) -> None:
    """Of the coordinates that are no index, such as the latitudes of a curved grid."""
    for (name, array), (other_name, other) in combinations(arrays.items(), 2):
        for key in set(array.coords) & set(other.coords) - set(array.dims):
            ours, theirs = array[key].variable, other[key].variable
            # A scalar only records a selection, and a lazy one would have to be computed.
            can_compare = ours.ndim and ours.chunks is None and theirs.chunks is None
            if (
                can_compare
                and set(ours.dims) == set(theirs.dims)
                and not ours.broadcast_equals(theirs)  # type: ignore[no-untyped-call]
            ):
                raise ValueError(
                    f"{name} and {other_name} have different coordinates {key!r}; make that an "
                    "index to pair them by it, or drop it if the positions are right"
                )


def _place(dims: Sequence[Hashable], index: tuple[int, ...]) -> str:
    return f"index {dict(zip(dims, index, strict=True))}" if dims else "the one forecast"


class Grid:
    """The arguments of a call, in order, over all the dimensions that count forecasts.

    `own` names for some arguments the dimensions that make up one forecast, such as its members.
    """

    def __init__(self, arguments: dict[str, Any], **own: Sequence[Hashable]) -> None:
        given = {name: _as_data_array(data, name) for name, data in arguments.items()}
        self._own = {name: own.get(name, []) for name in given}
        inner = {dim for dims in own.values() for dim in dims}
        for name, array in given.items():
            _require_dims(array, name, self._own[name])
            if stray := inner.intersection(array.dims).difference(self._own[name]):
                raise ValueError(
                    f"{name} must not have the dimension {stray.pop()!r}, which lies within one "
                    "forecast; check the order of the arguments, which start with the observations"
                )
        # The forecast, which follows y, sets the order of the labels and of the work.
        self._arrays: dict[str, xr.DataArray] = {}
        for name in dict.fromkeys([*list(given)[1:2], *given]):
            for other_name, other in self._arrays.items():
                given[name] = _in_order_of(given[name], other, f"{name} and {other_name}")
            self._arrays[name] = given[name]
        _refuse_contradictions(given)
        self.sizes = {
            dim: size
            for array in self._arrays.values()
            for dim, size in array.sizes.items()
            if dim not in inner
        }
        self._shown = list(dict.fromkeys(dim for array in given.values() for dim in array.dims))
        self.is_lazy = any(array.chunks is not None for array in given.values())

    def lead_with(self, dims: Sequence[Hashable]) -> None:
        """Counts the forecasts through `dims` first."""
        self.sizes = {dim: self.sizes[dim] for dim in [*dims, *self.sizes]}

    def add(self, name: str, array: xr.DataArray) -> None:
        """One more argument, which has some of the dimensions and no coordinates."""
        self._arrays[name], self._own[name] = array, []

    def _data(self, name: str) -> Any:
        """The argument's values, with a length of 1 on the dimensions that it lacks."""
        variable, dims = self._arrays[name].variable, [*self.sizes, *self._own[name]]
        data = variable.transpose(*(dim for dim in dims if dim in variable.dims)).data
        return data[(*(slice(None) if dim in variable.dims else None for dim in dims), ...)]

    def _in_memory(self) -> dict[str, Any]:
        shape, views = tuple(self.sizes.values()), {name: self._data(name) for name in self._own}
        return {
            name: np.broadcast_to(view, (*shape, *view.shape[len(shape) :]))
            for name, view in views.items()
        }

    def _blocks(self) -> Blocks:
        import dask.array as da

        from quantscore.distributed._blocks import Blocks, spread

        given = {dim: (size,) for dim, size in self.sizes.items()}
        for array in reversed(self._arrays.values()):
            given |= dict(zip(array.dims, array.chunks or (), strict=False))  # type: ignore[arg-type]
        chunks: tuple[Any, ...] = tuple(given[dim] for dim in self.sizes)
        widths = [[self._arrays[name].sizes[dim] for dim in own] for name, own in self._own.items()]
        is_cut = any(len(given.get(dim, ())) > 1 for own in self._own.values() for dim in own)
        if is_cut and chunks:
            # Blocks grow as each forecast is brought together, and may need cutting elsewhere.
            whole = (*self.sizes.values(), max(map(math.prod, widths)))
            grown = (*chunks, whole[-1:])
            auto = (*["auto"] * len(chunks), -1)
            cut = da.core.normalize_chunks(auto, whole, dtype=float, previous_chunks=grown)  # type: ignore[no-untyped-call]
            if math.prod(map(max, cut)) < math.prod(map(max, grown)):
                chunks = cut[:-1]
        arrays = {
            name: spread(self._data(name), (*chunks, *((length,) for length in lengths)))
            for name, lengths in zip(self._own, widths, strict=True)
        }
        return Blocks(arrays, chunks, partial(_place, list(self.sizes)))

    def _now(self, call: Callable[[], Any]) -> Any:
        try:
            return call()
        except RowError as refusal:
            index = tuple(map(int, np.unravel_index(refusal.row, tuple(self.sizes.values()))))
            raise refusal.moved(refusal.row, _place(list(self.sizes), index)) from None

    def summary(self, function: Callable[..., Any], **options: Any) -> Any:
        """`function(**arguments, **options)`; a Delayed of it if the grid is lazy."""
        if self.is_lazy:
            return self._blocks().summary(function, **options)
        return self._now(partial(function, **self._in_memory(), **options))

    def results(self, function: Callable[..., Any], *after: Any, **options: Any) -> Any:
        """`function(*arguments, *after, **options)`. If lazy, its results lie along a last axis."""
        if self.is_lazy:
            return self._blocks().scores(function, *after, **options)
        return self._now(partial(function, *self._in_memory().values(), *after, **options))

    def scores(
        self, names: Sequence[str], function: Callable[..., Any], *after: Any, **options: Any
    ) -> list[Any]:
        """A DataArray for each of the function's results, which have these `names`."""
        results = self.results(function, *after, **options)
        if self.is_lazy:
            results = [results[..., index] for index in range(len(names))]
        elif len(names) == 1:
            results = [results]
        return list(map(self.labelled, results, names))

    def score(self, function: Callable[..., Any], *after: Any, **options: Any) -> xr.DataArray:
        """The one result of `function`, under its name."""
        score: xr.DataArray = self.scores([function.__name__], function, *after, **options)[0]
        return score

    def coords(self, dims: Sequence[Hashable]) -> xr.Coordinates:
        """The arguments' coordinates that lie within `dims`, but for those that they dispute."""
        merged = xr.Dataset().coords
        for array in self._arrays.values():
            own = array.coords.to_dataset()
            merged = merged.merge(own.drop_dims(set(own.dims) - set(dims)).coords).coords
        return merged

    def labelled(self, data: Any, name: str, last: Mapping[Any, Any] | None = None) -> xr.DataArray:
        """`data`, whose axes are the grid's and then those of the coordinates in `last`."""
        dims = [*self.sizes, *(last or {})]
        result = xr.DataArray(data, self.coords(list(self.sizes)), dims, name)
        return result.assign_coords(last).transpose(*(dim for dim in self._shown if dim in dims))
