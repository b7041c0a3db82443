"""Forecasts of any shape as rows, handed out a block at a time."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np

from quantscore._base.errors import RowError
from quantscore._base.types import Array, Clip, Floats, Transform
from quantscore._input.alignment import RowLabels
from quantscore._input.numbers import (
    Columns,
    Sliceable,
    can_be_staged,
    is_kernel_type,
    stacked,
    to_kernel_type,
)
from quantscore._input.scaling import AS_GIVEN

Order = Literal["C", "F"]
_Result = TypeVar("_Result")

# Python sees Ctrl-C between blocks, and a block that Python must convert takes a few megabytes.
_VALUES_IN_PLACE = 1 << 25
_VALUES_CONVERTED = 1 << 19
# Lets through float32 and probabilities rounded to six places, but not a forgotten class.
SUM_TOLERANCE = 1e-4


class Part(NamedTuple):
    """`width` columns of the argument called `name`."""

    name: str
    rows: Sliceable
    width: int

    def block(self, rows: slice) -> Array:
        return to_kernel_type(self.rows[rows], self.name)

    def is_staged(self) -> bool:
        """Whether the kernels read it as it is. Masks, nulls and objects need Python."""
        return can_be_staged(self.rows.array if isinstance(self.rows, _Scattered) else self.rows)

    def view(self, rows: slice) -> Array:
        view = view_of(self.rows, rows)
        return view if can_be_staged(view) else to_kernel_type(view, self.name)

    def columns_view(self, rows: slice) -> Array:
        """`view`, with an axis for its one column if that could be taken for an axis of rows."""
        lacks_axis = isinstance(self.rows, _Scattered) and self.rows.array.shape == self.rows.shape
        return self.view(rows)[..., None] if lacks_axis else self.view(rows)


class FloatRows(NamedTuple):
    """Some rows of a batch as float32 or float64, for code that reads them without staging."""

    rows: slice
    y: Array
    values: list[Array]
    weights: Array | None

    def view(self) -> View:
        """Return the same rows as a kernel takes them, with no scaling."""
        return View(self.y, self.values, self.weights, None, None, (None, None))


class View(NamedTuple):
    """A block as the kernels take it: arrays of any type of number, whose axes count the rows in C
    order. Each of `values` has its columns on the last axis, unless it has only one axis."""

    y: Array
    values: list[Array]
    extra: Array | None
    scale: Array | None
    order: list[int] | None
    scaling: tuple[Clip | None, Transform | None]


class Derived:
    """Rows that are worked out from others, a block at a time, so that no whole copy is made."""

    def __init__(self, compute: Callable[[slice], Array]) -> None:
        self._compute = compute

    def __getitem__(self, rows: slice, /) -> Array:
        return self._compute(rows)


class _Scattered:
    """An array whose leading axes no single stride can walk."""

    def __init__(self, array: Array, shape: tuple[int, ...], order: Order) -> None:
        if order == "F":
            array = array.transpose(*reversed(range(len(shape))), *range(len(shape), array.ndim))
        self.array, self.shape = array, array.shape[: len(shape)]

    def __getitem__(self, rows: slice, /) -> Array:
        flat = np.arange(*rows.indices(math.prod(self.shape)))
        block: Array = self.array[np.unravel_index(flat, self.shape)]
        return block

    def slab(self, rows: slice) -> Array:
        """`rows`, which must be one of `_slabs`, as a view with several leading axes."""
        axis, inner = 0, math.prod(self.shape[1:])
        while rows.start % inner or rows.stop % inner:
            axis += 1
            inner //= self.shape[axis]
        *outer, first = np.unravel_index(rows.start // inner, self.shape[: axis + 1])
        slab: Array = self.array[(*outer, slice(first, first + (rows.stop - rows.start) // inner))]
        return slab


def _slabs(shape: tuple[int, ...], most_rows: int) -> Iterator[slice]:
    """Cuts the rows of `shape`, in C order, into ranges that are each a slice of one axis."""
    size, inner = math.prod(shape), 1
    for length in reversed(shape):
        if inner * length > most_rows:
            step, line = most_rows // inner * inner, inner * length
            for start in range(0, size, line):
                for first in range(start, start + line, step):
                    yield slice(first, min(first + step, start + line))
            return
        inner *= length
    if size:
        yield slice(0, size)


def view_of(data: Sliceable, rows: slice) -> Array:
    """One of `Batch.view_rows`, uncopied if it is part of an array. It may have several axes."""
    return data.slab(rows) if isinstance(data, _Scattered) else data[rows]


def flattened(array: Array, shape: tuple[int, ...], order: Order) -> Sliceable:
    """`array` with its leading axes, of `shape`, as one."""
    if len(shape) == 1:
        return array
    axes = [axis for axis in zip(shape, array.strides, strict=False) if axis[0] != 1]
    if order == "C":
        axes.reverse()
    steps = pairwise(axes)
    if array.size and any(size * stride != outer for (size, stride), (_, outer) in steps):
        return _Scattered(array, shape, order)
    return array.reshape((math.prod(shape), *array.shape[len(shape) :]), order=order)


def vector_part(data: Array | Columns, name: str, shape: tuple[int, ...], order: Order) -> Part:
    """One value per forecast. `data` is a scalar, or has `shape` but for axes of length 1."""
    if isinstance(data, Columns) and len(data.columns) == 1:
        return Part(name, data.columns[0], 1)
    array = stacked(data, name)
    if array.ndim == 0:
        return Part(name, np.broadcast_to(to_kernel_type(array, name), math.prod(shape)), 1)
    return Part(name, flattened(array.reshape(shape), shape, order), 1)


def broadcast_part(array: Array, name: str, batch: Batch) -> Part:
    """Return several values per forecast of `batch`, from an array that has them on its last axis.

    Its other axes broadcast against the forecasts, and nothing is copied.
    """
    width = array.shape[-1]
    spread = np.broadcast_to(array, (*batch.shape, width))
    return Part(name, flattened(spread, batch.shape, batch.order), width)


def side_by_side(parts: list[Part], rows: slice) -> Floats:
    """Return `rows` of all `parts` as one float64 copy."""
    return np.column_stack([part.block(rows) for part in parts]).astype(np.float64, copy=False)


def matrix_parts(data: Array | Columns, name: str, axis: int, order: Order) -> list[Part]:
    """Several values per forecast, which lie along `axis`."""
    if isinstance(data, Columns) and data.axis == axis:
        return [Part(name, column, 1) for column in data.columns]
    array = stacked(data, name)
    if axis != array.ndim - 1:
        array = np.moveaxis(array, axis, -1)
    return [Part(name, flattened(array, array.shape[:-1], order), array.shape[-1])]


class Batch:
    """Observations and their forecasts. Rows count through `shape` in `order`."""

    def __init__(self, y: Part, values: list[Part], shape: tuple[int, ...], order: Order) -> None:
        self.y, self.values, self.shape = y, values, shape
        self.order: Order = order
        self.weights: Part | None = None
        self.scale: Part | None = None
        self.scaling = AS_GIVEN
        # What the arguments so far call their rows, for later ones to be checked against.
        self.labels: list[RowLabels] = []
        # Each changes the batch to let through something harmless that the kernels refuse, such
        # as rounding. They are tried only after a refusal, so that usual input pays nothing.
        self.mends: list[Callable[[Batch], None]] = []
        # How far each forecast's probabilities may be from summing to 1.
        self.sum_tolerance = SUM_TOLERANCE
        self.size = math.prod(shape)
        self.width = sum([part.width for part in values])

    def extended(self, part: Part) -> Batch:
        """Return the same forecasts with the columns of `part` after their own, and no scaling."""
        return Batch(self.y, [*self.values, part], self.shape, self.order)

    def attempt(self, run: Callable[[], _Result]) -> _Result:
        """Call `run`, and whenever it refuses a row, again after the next of `mends`."""
        while True:
            try:
                return run()
            except RowError:
                if not self.mends:
                    raise
            self.mends.pop(0)(self)

    def mend(self) -> None:
        """Apply all `mends` now, for code that reads every value anyway."""
        while self.mends:
            self.mends.pop(0)(self)

    def block(self, rows: slice) -> FloatRows:
        weights = None if self.weights is None else self.weights.block(rows)
        return FloatRows(
            rows, self.y.block(rows), [part.block(rows) for part in self.values], weights
        )

    def blocks(self, most_rows: int = _VALUES_IN_PLACE) -> Iterator[FloatRows]:
        converted = sum([part.width for part in self._parts() if not is_kernel_type(part.rows)])
        return map(self.block, self._cut(most_rows, converted))

    def view(self, rows: slice, order: list[int] | None = None) -> View:
        """One of `view_rows`, for a kernel. `order` picks its columns."""
        return View(
            self.y.view(rows),
            [part.columns_view(rows) for part in self.values],
            None if self.weights is None else self.weights.view(rows),
            None if self.scale is None else self.scale.view(rows),
            order,
            (self.scaling.clip, self.scaling.transform),
        )

    def whole_view(self, order: list[int] | None = None) -> View | None:
        """Return all rows as they are, if they are plain floats that one call of a kernel takes."""
        arrays: list[Any] = [self.y.rows, *[part.rows for part in self.values]]
        is_plain = self.weights is None and self.scale is None and all(map(is_kernel_type, arrays))
        if not is_plain or self.size * self.width > _VALUES_IN_PLACE:
            return None
        return View(arrays[0], arrays[1:], None, None, order, self.scaling[:2])

    def view_rows(self, most_rows: int = _VALUES_IN_PLACE) -> Iterator[slice]:
        """All rows, as ranges for one call of a kernel each."""
        converted = sum([part.width for part in self._parts() if not part.is_staged()])
        return self._cut(most_rows, converted)

    def _parts(self) -> list[Part]:
        return [part for part in (self.y, *self.values, self.weights, self.scale) if part]

    def _cut(self, most_rows: int, converted_per_row: int) -> Iterator[slice]:
        step = min(most_rows, _VALUES_IN_PLACE // self.width)
        if converted_per_row:
            step = max(1, min(step, _VALUES_CONVERTED // converted_per_row))
        return _slabs(self.shape if self.order == "C" else self.shape[::-1], step)

    def is_by_column(self) -> bool:
        """Whether each level's values lie closer together than each forecast's."""
        first = self.values[0].rows
        array = first.array if isinstance(first, _Scattered) else first[:2]
        if self.values[0].width == 1:
            return True
        steps = zip(array.shape[:-1], array.strides, strict=False)
        return any(length > 1 and abs(step) < abs(array.strides[-1]) for length, step in steps)

    def dense(self, rows: slice = slice(None)) -> tuple[Floats, Floats]:
        """A float64 copy of the observations, and of the forecasts as one matrix, as given."""
        return self.y.block(rows).astype(np.float64), side_by_side(self.values, rows)

    def shaped(self, results: Floats) -> Floats:
        """One result per row, in the shape that the forecasts came in."""
        if len(self.shape) == 1:
            return results
        shaped: Floats = results.reshape(self.shape, order=self.order)[()]
        return shaped

    def shaped_per_value(self, results: Floats, axis: int) -> Floats:
        """A matrix with one result per value, in the shape that the forecasts came in."""
        return np.moveaxis(results.reshape((*self.shape, self.width), order=self.order), -1, axis)

    def place(self, row: int) -> str:
        """How a user would point to `row`."""
        return place_of(tuple(map(int, np.unravel_index(row, self.shape, order=self.order))))


def place_of(index: tuple[int, ...]) -> str:
    """How a user would point to the forecast at `index`."""
    return f"index {index}" if len(index) > 1 else f"row {index[0] if index else 0}"
