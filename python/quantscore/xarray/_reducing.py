"""Turns a summary with a group per cell of some dimensions into a Dataset over those."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from quantscore._base.messages import abridged, quoted
from quantscore._base.types import Array
from quantscore.xarray._cautions import warn_of_pooling
from quantscore.xarray._datasets import dims_in
from quantscore.xarray._grid import Grid

# With more groups than this, it pays to meet each group's forecasts together.
_MOST_MIXED_GROUPS = 1 << 14


class Figure(NamedTuple):
    """A value per group, or a row of them along the coordinate `along`."""

    values: Array
    along: xr.Variable | None = None


def _kept(keep: Hashable | Iterable[Hashable], grid: Grid) -> list[Hashable]:
    dims = dims_in(keep)
    for dim in dims:
        if dim not in grid.sizes:
            raise ValueError(
                f"keep has {quoted(dim)}, but the forecasts lie along {abridged(tuple(grid.sizes))}"
            )
    return dims


def _values(figures: dict[str, Figure], name: str, shape: tuple[int, ...]) -> Array:
    return np.reshape(figures[name].values, shape)


def dataset_of(
    function: Callable[..., Any],
    figures_of: Callable[[Any], dict[str, Figure]],
    forecasts: dict[str, Any],
    own: dict[str, list[Hashable]],
    keep: Hashable | Iterable[Hashable],
    options: dict[str, Any],
) -> xr.Dataset:
    """The figures of `function(**forecasts, **options)`, for each cell of the dimensions in `keep`.

    `own` is as for a `Grid`. The options `weights` and `scale` are DataArrays, or None.
    """
    beside = {name: options.pop(name, None) for name in ("weights", "scale")}
    grid = Grid(forecasts, beside, **own)
    dims = _kept(keep, grid)
    # Scores that are divided by a scale of their own are comparable.
    apart = {*dims, *getattr(beside["scale"], "dims", ()), *chain(*own.values())}
    warn_of_pooling([each for each in forecasts.values() if isinstance(each, xr.DataArray)], apart)
    shape = tuple(grid.sizes[dim] for dim in dims)
    if empty := [dim for dim, size in grid.sizes.items() if size == 0]:
        raise ValueError(
            f"there are no forecasts to summarize: {quoted(empty[0])} has a length of 0"
        )
    if dims:
        grid.add("by", xr.DataArray(np.arange(math.prod(shape)).reshape(shape), dims=dims))
    if math.prod(shape) > _MOST_MIXED_GROUPS:
        grid.lead_with(dims)
    summary = grid.summary(function, **options)

    if grid.is_lazy:
        import dask.array as da
        from dask.delayed import delayed

        nothing = {
            name: np.empty((0, *(array.sizes[dim] for dim in own.get(name, []))))
            for name, array in forecasts.items()
        }
        figures, later = figures_of(function(**nothing, **options)), delayed(figures_of)(summary)
    else:
        figures = figures_of(summary)
    alongs = {along.dims[0]: along for _, along in figures.values() if along is not None}
    coords, variables = grid.coords(dims, [*figures, *alongs]), {}
    for name, (values, along) in figures.items():
        sizes = dict(zip(dims, shape, strict=True))
        if taken := {name, *getattr(along, "dims", ())} & {*dims, *coords}:
            raise ValueError(
                f"the result needs the name {quoted(taken.pop())}; rename that coordinate"
            )
        sizes |= {} if along is None else along.sizes
        full = tuple(sizes.values())
        if grid.is_lazy:
            data = da.from_delayed(delayed(_values)(later, name, full), full, values.dtype)  # type: ignore[no-untyped-call]
        else:
            data = _values(figures, name, full)
        variables[name] = (list(sizes), data)
    return xr.Dataset(variables, coords).assign_coords(alongs)
