"""Turns the arguments of a call into Dask arrays that are cut into the same blocks."""

from __future__ import annotations

from functools import partial
from typing import Any

import dask.array as da
import numpy as np
from dask.base import is_dask_collection
from dask.delayed import delayed

from quantscore._input import options, shapes
from quantscore._input.alignment import check_rows, is_data_array, row_labels
from quantscore._input.numbers import read, stacked, to_float64, to_numpy
from quantscore._input.weights import without_rounding
from quantscore.distributed._blocks import Blocks, spread, whole_weights
from quantscore.distributed._order import warn_of_other_labels, warn_of_separate_shuffles


def is_frame(data: object) -> bool:
    """Whether `data` is a Dask data frame, or a column of one."""
    return hasattr(data, "map_partitions")


def _converted(part: Any, name: str, first_part: Any, first_name: str, is_sorted: bool) -> Any:
    """Turn a partition into an array. `is_sorted` says that both frames are sorted by index."""
    if not is_sorted:
        warn_of_other_labels(part, name, first_part, first_name)
    if name == "by":
        return to_numpy(part)
    return to_float64(without_rounding(part, name=name) if name.endswith("weights") else part, name)


class _Reader:
    """Makes arrays of the arguments of one call, and leaves those of Dask lazy."""

    def __init__(self) -> None:
        self._first_frame: tuple[list[Any], str, bool] | None = None
        # The arguments that came as Dask collections, whose order of rows Dask decides.
        self.lazy: dict[str, Any] = {}

    def array(self, data: Any, name: str) -> Any:
        """Return the argument `name` as a Dask array, or as a NumPy array if it is in memory."""
        array = self._array(data, name)
        if isinstance(array, da.Array) and array.ndim:
            self.lazy[name] = array
        return array

    def _array(self, data: Any, name: str) -> Any:
        if is_data_array(data):
            data = data.data
        if name == "scale" and is_dask_collection(data) and getattr(data, "ndim", 0) == 0:
            data = data.compute()  # Every block takes it as an option.
        if is_frame(data):
            return self._of_frame(data, name)
        if isinstance(data, da.Array):
            return data
        if isinstance(data, (list, tuple)) and any(map(is_dask_collection, data)):
            columns = [self._array(column, name) for column in data]
            for column in columns:
                _require_same_partitions(column, columns[0], f"the items of {name}")
            return da.stack(columns, allow_unknown_chunksizes=True)  # type: ignore[no-untyped-call]
        if name != "by":
            return stacked(read(data, name), name)
        if isinstance(data, (list, tuple)) and list not in map(type, data):
            return np.fromiter(data, dtype=object, count=len(data))
        return data if isinstance(data, np.ndarray) else to_numpy(data)

    def _of_frame(self, frame: Any, name: str) -> Any:
        """The lengths of its partitions stay unknown, as finding them would read it."""
        # Optimised one by one, the columns of a merged frame would each get a shuffle of their
        # own, and with it their own order of rows.
        parts = frame.to_delayed(optimize_graph=False)
        if self._first_frame is None or len(self._first_frame[0]) != len(parts):
            self._first_frame = parts, name, frame.known_divisions
        first_parts, first_name, first_is_sorted = self._first_frame
        convert = partial(delayed(_converted), is_sorted=first_is_sorted and frame.known_divisions)
        shape = (np.nan, len(frame.columns)) if frame.ndim == 2 else (np.nan,)
        meta = np.empty((0,) * frame.ndim, object if name == "by" else float)
        blocks = [
            da.from_delayed(convert(part, name, first, first_name), shape, meta=meta)  # type: ignore[no-untyped-call]
            for part, first in zip(parts, first_parts, strict=True)
        ]
        return da.concatenate(blocks, allow_unknown_chunksizes=True)  # type: ignore[no-untyped-call]


def _has_unknown_length(*arrays: Any) -> bool:
    return any(np.isnan(array.shape).any() for array in arrays)


def _require_same_partitions(array: Any, other: Any, names: str, hint: str = "") -> None:
    blocks = [getattr(each, "numblocks", None) for each in (array, other)]
    if _has_unknown_length(array, other) and blocks[0] != blocks[1]:
        raise ValueError(
            f"{names} have different partitions, so their rows cannot be paired; take them all "
            f"from one Dask frame, after a merge if they are in two{hint}"
        )


def _beside(array: Any, name: str, rows: Any, rows_name: str) -> Any:
    """`array`, which has a value for each of `rows`, in the blocks of those."""
    if name == "scale" and array.ndim == 0:
        return array
    if array.shape[rows.ndim :] == (1,):
        array = array[..., 0]
    if _has_unknown_length(array, rows):
        _require_same_partitions(array, rows, f"{name} and {rows_name}")
        return array
    if name == "scale":
        shapes.check_scale_shape(array.shape, rows.shape)
    elif array.shape != rows.shape:
        raise ValueError(
            f"{name} has shape {array.shape}, but the forecasts in {rows_name} need {rows.shape}; "
            "check `axis`"
        )
    return spread(whole_weights(array) if name == "weights" else array, rows.chunks)


def _per_forecast(array: Any, name: str, rows: Any, rows_name: str) -> Any:
    """Return `array`, whose last axis lies within a forecast, in the blocks of `rows`.

    Its other axes broadcast against those of `rows`.
    """
    if array.ndim <= 1:
        return np.asarray(array) if is_dask_collection(array) else array  # All blocks share it.
    if _has_unknown_length(array, rows):
        _require_same_partitions(array[..., 0], rows, f"{name} and {rows_name}")
        return array
    lengths = zip(array.shape[-2::-1], rows.shape[::-1], strict=False)
    if array.ndim > rows.ndim + 1 or any(ours not in (1, theirs) for ours, theirs in lengths):
        raise ValueError(
            f"{name} has shape {array.shape}, but its axes for the forecasts in {rows_name} must "
            f"broadcast to {rows.shape}"
        )
    array = array[(*[None] * (rows.ndim + 1 - array.ndim), ...)]
    array = whole_weights(array, name) if name == "member_weights" else array
    return spread(array, (*rows.chunks, array.shape[-1:]))


def read_blocks(
    values: Any, name: str, axis: int | None, within: dict[str, Any] | None = None, /, **beside: Any
) -> Blocks:
    """The arguments `beside`, which have a value per forecast or are None, and then `values`.

    Each forecast lies along `axis` of `values`, or is one value if that is None. The arguments
    in `within` have several values per forecast: "member_weights" along `axis`, and any other
    along a last axis.
    """
    beside = {other: data for other, data in beside.items() if data is not None or other == "y"}
    reader, given = _Reader(), values
    values = da.asarray(reader.array(values, name), asarray=False)  # type: ignore[no-untyped-call]
    if axis is None:
        values, axis = values[..., None], -1
    if not -values.ndim <= options.whole_number("axis", axis) < values.ndim:
        raise ValueError(f"{name} has shape {values.shape}, which has no axis {axis}")
    axis %= values.ndim
    labels = row_labels(given, name, axis)
    for other, data in beside.items():
        check_rows(labels, row_labels(data, other))
    if np.isnan(values.shape[axis]):
        raise ValueError(
            f"axis {axis} of {name} must hold the values of one forecast, but its length is "
            "unknown; pass axis=0 for a list of columns, and axis=-1 for a frame"
        )
    values = da.moveaxis(values, axis, -1)
    values = values if values.numblocks[-1] == 1 else values.rechunk({values.ndim - 1: -1})
    rows = values[..., 0] if values.shape[-1] else values.sum(-1)
    arrays = {
        other: _beside(reader.array(data, other), other, rows, name)
        for other, data in beside.items()
    }
    shared = {}
    if "scale" in arrays and not arrays["scale"].ndim:
        shared["scale"] = arrays.pop("scale")
    for other, data in (within or {}).items():
        array = reader.array(data, other)
        if other == "member_weights" and array.ndim > 1:
            if array.ndim != values.ndim:
                raise ValueError(
                    f"{other} has shape {array.shape}, but needs one axis or those of {name}"
                )
            array = np.moveaxis(array, axis, -1)
        (arrays if array.ndim > 1 else shared)[other] = _per_forecast(array, other, rows, name)
    warn_of_separate_shuffles({x: array for x, array in reader.lazy.items() if x not in shared})
    return Blocks({**arrays, name: values}, rows.chunks, shared=shared)
