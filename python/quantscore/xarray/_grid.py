"""Lines DataArrays up by name and label, and runs the array API on their data."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from quantscore._base.errors import RowError
from quantscore._base.messages import abridged, quoted
from quantscore._base.types import Floats
from quantscore._input.levels import read_levels
from quantscore._input.numbers import to_float64
from quantscore.xarray._cautions import warn_of_mispairing
from quantscore.xarray._labels import in_order_of, refuse_contradictions

if TYPE_CHECKING:
    from quantscore.distributed._blocks import Blocks


def levels_of(q: Any, dim: Hashable) -> Floats:
    """Return the quantile levels, which the coordinate of `dim` holds."""
    checked(q, "q", [dim])
    if dim not in q.coords:
        raise ValueError(
            f"the coordinate of {quoted(dim)} must give the levels, but q has none; "
            f"pass q.assign_coords({{{quoted(dim)}: levels}})"
        )
    stored = q[dim].values
    if stored.dtype.kind == "f" and stored.dtype.itemsize < 8:
        stored = stored.astype(str).astype(np.float64)  # The 0.05 that was meant, not 0.0500000007.
    levels = to_float64(stored, f"the coordinate of {quoted(dim)}")
    read_levels(levels)
    return levels


def checked(data: Any, name: str, dims: Sequence[Hashable]) -> xr.DataArray:
    """Return the argument `name` as a DataArray, or raise if it lacks one of `dims`."""
    array = _as_data_array(data, name)
    for position, dim in enumerate(dims):
        if not isinstance(dim, Hashable):
            raise TypeError(f"dim must be the name of one dimension; got {quoted(dim)}")
        if dim in dims[:position]:
            raise ValueError(f"{name} needs different dimensions; got {quoted(dim)} twice")
        if dim not in array.dims:
            raise ValueError(
                f"{name} has the dimensions {abridged(array.dims)}, but needs {quoted(dim)}; "
                "name the right one"
            )
    return array


def _as_data_array(data: Any, name: str) -> xr.DataArray:
    if isinstance(data, xr.DataArray):
        return data
    if np.ndim(data):
        raise TypeError(
            f"{name} must be a DataArray, a Dataset or one number, as values are paired by the "
            f"names of their dimensions; got {type(data).__name__}"
        )
    return xr.DataArray(to_float64(data, name))


def _place(dims: Sequence[Hashable], index: tuple[int, ...]) -> str:
    return f"index {dict(zip(dims, index, strict=True))}" if dims else "the one forecast"


class Grid:
    """The arguments of a call, lined up over all the dimensions that count forecasts.

    `forecasts` holds y, if the function has one, and then the forecast. `beside` holds arguments
    such as weights, which may be None and bring no dimension that counts forecasts. `own` names
    for some arguments the dimensions that make up one forecast, such as its members.
    """

    def __init__(
        self,
        forecasts: dict[str, Any],
        beside: dict[str, Any] | None = None,
        /,
        **own: Sequence[Hashable],
    ) -> None:
        beside = {name: data for name, data in (beside or {}).items() if data is not None}
        self._own = {name: own.get(name, []) for name in forecasts | beside}
        given = {
            name: checked(data, name, self._own[name])
            for name, data in (forecasts | beside).items()
        }
        inner = {dim for dims in self._own.values() for dim in dims}
        for name, array in given.items():
            if stray := inner.intersection(array.dims).difference(self._own[name]):
                raise ValueError(
                    f"{name} must not have the dimension {quoted(stray.pop())}, which lies within "
                    "one forecast; check the order of the arguments, which start with the "
                    "observations"
                )
        known = inner.union(*(given[name].dims for name in forecasts))
        for name in beside:
            if unknown := [dim for dim in given[name].dims if dim not in known]:
                raise ValueError(
                    f"{name} has the dimension {quoted(unknown[0])}, but the forecasts do not"
                )
        as_given = {name: given[name] for name in forecasts}
        # The forecast, which follows y, sets the order of the labels and of the work.
        self._arrays: dict[str, xr.DataArray] = {}
        for name in dict.fromkeys([*list(forecasts)[1:2], *given]):
            for other_name, other in self._arrays.items():
                given[name] = in_order_of(given[name], other, f"{name} and {other_name}")
            self._arrays[name] = given[name]
        refuse_contradictions(given)
        if "y" in as_given:
            warn_of_mispairing(as_given.pop("y"), as_given, inner)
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

        from quantscore.distributed._blocks import Blocks, spread, whole_weights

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
        data = {name: self._data(name) for name in self._own}
        for name in {"weights", "member_weights"} & set(data):
            data[name] = whole_weights(data[name], name)
        arrays = {
            name: spread(data[name], (*chunks, *((length,) for length in lengths)))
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
            return self._blocks().summary(function, **options).whole()
        return self._now(partial(function, **self._in_memory(), **options))

    def results(self, function: Callable[..., Any], **options: Any) -> Any:
        """`function(**arguments, **options)`. If lazy, its results lie along a last axis."""
        if self.is_lazy:
            return self._blocks().scores(function, **options)
        return self._now(partial(function, **self._in_memory(), **options))

    def scores(
        self, names: Sequence[str], function: Callable[..., Any], **options: Any
    ) -> list[Any]:
        """A DataArray for each of the function's results, which have these `names`."""
        results = self.results(function, **options)
        if self.is_lazy:
            results = [results[..., index] for index in range(len(names))]
        elif len(names) == 1:
            results = [results]
        return list(map(self.labelled, results, names))

    def score(self, function: Callable[..., Any], **options: Any) -> Any:
        """The one result of `function`, as a DataArray under its name."""
        return self.scores([function.__name__], function, **options)[0]

    def coords(self, dims: Sequence[Hashable], taken: Collection[Hashable] = ()) -> xr.Coordinates:
        """Return the arguments' coordinates that lie within `dims`, but for those they dispute.

        A scalar only records a selection, so it gives way to the names in `dims` and `taken`.
        """
        merged = xr.Dataset().coords
        for array in self._arrays.values():
            own = array.coords.to_dataset()
            own = own.drop_dims(set(own.dims) - set(dims))
            scalars = [name for name in (*dims, *taken) if name in own and not own[name].ndim]
            merged = merged.merge(own.drop_vars(scalars).coords).coords
        return merged

    def labelled(self, data: Any, name: str, last: Mapping[Any, Any] | None = None) -> Any:
        """Label `data`, whose axes are the grid's and then the dimensions in `last`.

        `last` gives the coordinate of each, or None.
        """
        dims = [*self.sizes, *(last or {})]
        result = xr.DataArray(data, self.coords(list(self.sizes), last or ()), dims, name)
        labels = {dim: each for dim, each in (last or {}).items() if each is not None}
        return result.assign_coords(labels).transpose(*(x for x in self._shown if x in dims), ...)
