"""Runs kernels for the drop-ins whose originals take NumPy arrays and broadcast them.

Such an original checks little, so a call on a few forecasts takes it only microseconds. To be no
slower, a small call here goes straight to the kernel, with none of the checks of the array API.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from quantscore._base.types import Array, Floats
from quantscore._core import Kernel, RefusedRow
from quantscore._engine import calling
from quantscore._input import refusals
from quantscore._input.batch import Batch, Order, Part, View, flattened
from quantscore._input.numbers import read
from quantscore._input.scaling import AS_GIVEN, Scaling

_FEW_VALUES = 1 << 12
FLOAT64 = np.dtype(np.float64)


def spread(array: Array, shape: tuple[int, ...]) -> Array:
    """Broadcast `array` to `shape`. Copying a few values is quicker than making a view of them."""
    if array.shape == shape:
        return array
    if len(shape) != 1 or shape[0] > _FEW_VALUES:
        return np.broadcast_to(array, shape)
    copy = np.empty(shape, array.dtype)
    copy[...] = array
    return copy


def run(
    kernel: Kernel,
    y: Array,
    *values: Array,
    results: int | None = None,
    explain: calling.Explain = refusals.missing,
    scaling: Scaling = AS_GIVEN,
) -> Floats:
    """Return a score for each of `y`, or that many `results` along a last axis.

    Each of `values` has the shape of `y` and a last axis. The kernel sees those side by side.
    """
    if y.ndim and 0 < values[0].size <= _FEW_VALUES:
        scores = _run_directly(kernel, y, values, results, scaling)
        if scores is not None:
            return scores
    batch = _batch_of(y, *values)
    batch.scaling = scaling
    scores = np.empty((y.size, results or 1), order=batch.order)
    calling.fill(kernel, batch, [scores], explain)
    return scores.reshape(y.shape if results is None else (*y.shape, results), order=batch.order)


def _run_directly(
    kernel: Kernel, y: Array, values: Sequence[Array], results: int | None, scaling: Scaling
) -> Floats | None:
    """Call the kernel once. Returns None if the input must be converted, or its fault explained."""
    scores = np.empty(y.size if results is None else (y.size, results))
    try:
        kernel.run(View(y, [*values], None, None, None, scaling[:2]), [scores])
    except (RefusedRow, TypeError):
        return None
    return scores if y.ndim == 1 else scores.reshape(y.shape + scores.shape[1:])


def _batch_of(y: Array, *values: Array) -> Batch:
    """Line up the arguments of `run`."""
    if not values[0].shape[-1]:
        raise ValueError("each forecast needs one value or more; got none")
    order: Order = "F" if y.ndim > 1 and np.isfortran(values[0]) else "C"

    def part(array: Array, name: str, width: int) -> Part:
        read(array, name)  # Refuses whatever is no number.
        return Part(name, flattened(array, y.shape, order), width)

    parts = [part(array, "the forecast", array.shape[-1]) for array in values]
    return Batch(part(y, "the observation", 1), parts, y.shape, order)


def run_elementwise(
    kernel: Kernel,
    y: Array,
    *values: Array,
    results: int | None = None,
    explain: calling.Explain = refusals.missing,
) -> Floats:
    """As `run`, for `values` that have one number per forecast and broadcast with `y`."""
    shape = y.shape
    for array in values:
        if array.shape != shape:
            shape = np.broadcast(y, *values).shape
            y, values = spread(y, shape), tuple(spread(each, shape) for each in values)
            break
    if y.ndim == 1 and len(y) <= _FEW_VALUES:
        scores = _run_directly(kernel, y, values, results, AS_GIVEN)
        if scores is not None:
            return scores
    return run(kernel, y, *(x[..., None] for x in values), results=results, explain=explain)


def to_last(array: Array, axis: int) -> Array:
    """Move `axis` to the end."""
    return array if axis in (-1, array.ndim - 1) else np.moveaxis(array, axis, -1)


def number_type(*arrays: Any) -> np.dtype[Any]:
    """Return the type in which NumPy would subtract `arrays`; float64 if those are no numbers."""
    dtype: np.dtype[Any] = np.result_type(*arrays)
    return dtype if dtype.kind in "fiu" else FLOAT64


def float_type(*arrays: Any) -> np.dtype[Any]:
    """Return the type in which NumPy would divide `arrays`."""
    dtype: np.dtype[Any] = np.result_type(*arrays)
    return dtype if dtype.kind == "f" else FLOAT64


def typed(scores: Floats, dtype: np.dtype[Any]) -> Any:
    """Return `scores` in the original's `dtype`, and as a scalar if they have no axes."""
    cast = scores if dtype is FLOAT64 else scores.astype(dtype)
    return cast if cast.ndim else cast[()]


def explain_event(batch: Batch, row: int) -> Exception:
    """Say why `Kernel.event_score` or `Kernel.category_rps` has refused `row`."""
    (y,), (p,) = batch.dense(slice(row, row + 1))
    is_event = len(p) == 1 and y not in (0, 1) and not np.isnan(y)
    if is_event and not (p[0] < 0 or p[0] > 1):
        return refusals.at(batch, row, f"an observation must be 0, 1 or NaN; got {y}")
    return refusals.at(
        batch, row, f"a probability must be from 0 to 1; got {p[(p < 0) | (p > 1)][0]}"
    )
