"""Forecasts of any shape as rows, handed out a block at a time."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from quantscore._input.numbers import Columns, Sliceable, is_kernel_type, stacked, to_kernel_type
from quantscore._types import Array, Floats

Order = Literal["C", "F"]

# Python sees Ctrl-C between blocks, and a block that must be converted takes a few megabytes.
_VALUES_IN_PLACE = 1 << 25
_VALUES_CONVERTED = 1 << 19


class Part(NamedTuple):
    """`width` columns of the argument called `name`."""

    name: str
    rows: Sliceable
    width: int

    def block(self, rows: slice) -> Array:
        return to_kernel_type(self.rows[rows], self.name)


class Block(NamedTuple):
    rows: slice
    y: Array
    values: list[Array]
    weights: Array | None


class _Scattered:
    """An array whose leading axes no single stride can walk."""

    def __init__(self, array: Array, shape: tuple[int, ...], order: Order) -> None:
        self.array, self.shape, self.order = array, shape, order

    def __getitem__(self, rows: slice, /) -> Array:
        flat = np.arange(*rows.indices(math.prod(self.shape)))
        block: Array = self.array[np.unravel_index(flat, self.shape, order=self.order)]
        return block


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
        self.size = math.prod(shape)
        self.width = sum([part.width for part in values])

    def block(self, rows: slice) -> Block:
        weights = None if self.weights is None else self.weights.block(rows)
        return Block(rows, self.y.block(rows), [part.block(rows) for part in self.values], weights)

    def blocks(self, most_rows: int = _VALUES_IN_PLACE) -> Iterator[Block]:
        parts = [self.y, *self.values, *([self.weights] if self.weights else [])]
        converted = sum([part.width for part in parts if not is_kernel_type(part.rows)])
        step = min(most_rows, _VALUES_IN_PLACE // self.width)
        if converted:
            step = max(1, min(step, _VALUES_CONVERTED // converted))
        for start in range(0, self.size, step):
            yield self.block(slice(start, min(start + step, self.size)))

    def dense(self, rows: slice = slice(None)) -> tuple[Floats, Floats]:
        """A float64 copy of the observations, and of the forecasts as one matrix."""
        block = self.block(rows)
        return block.y.astype(np.float64), np.column_stack(block.values).astype(np.float64)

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
        if len(self.shape) <= 1:
            return f"row {row}"
        return f"index {tuple(map(int, np.unravel_index(row, self.shape, order=self.order)))}"
