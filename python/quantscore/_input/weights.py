"""Weights: those that are negative only by rounding are 0, and what has weight 0 is not there."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from quantscore._base.types import Array, Floats, Numbers
from quantscore._input.batch import Batch, Derived, Part, vector_part
from quantscore._input.numbers import read, stacked, to_kernel_type
from quantscore._input.rounding import rounding_of
from quantscore._input.scaling import is_bad_scale


def distinct_part(array: Array) -> Array:
    """Return a view of `array` with a length of 1 on each axis along which it is broadcast."""
    if all(array.strides):
        return array
    return array[tuple(slice(None) if stride else slice(1) for stride in array.strides)]


def without_rounding(
    weights: Numbers, largest: float | None = None, name: str = "weights"
) -> Array:
    """Return `weights` as floats, with 0 for each that is negative only by rounding.

    That is judged by their type, and against the `largest` weight, which a caller that has only a
    part of them must give. The cosine of 90° in float32, −4e-8, is such a weight.
    """
    array = stacked(read(weights, name), name)
    distinct = to_kernel_type(array if hasattr(array, "mask") else distinct_part(array), name)
    if np.fmin.reduce(distinct, axis=None, initial=0) < 0:
        if largest is None:
            largest = float(distinct.max(where=np.isfinite(distinct), initial=0))
        is_rounding = (distinct < 0) & (distinct >= -rounding_of(weights) * largest)
        distinct = np.where(is_rounding, 0, distinct)
    return distinct if distinct.shape == array.shape else np.broadcast_to(distinct, array.shape)


def mends_for(weights: Numbers) -> list[Callable[[Batch], None]]:
    """Return the `Batch.mends` of a batch that was given these `weights`."""
    return [partial(_drop_rounding, weights), _blank_weightless]


def _drop_rounding(weights: Numbers, batch: Batch) -> None:
    batch.weights = vector_part(without_rounding(weights), "weights", batch.shape, batch.order)


def _blank_weightless(batch: Batch) -> None:
    """Make each value missing that cannot be put on the scale, if its forecast has weight 0."""
    weights = batch.weights

    def blanked(part: Part, is_refused: Callable[[Floats], Array]) -> Part:
        def compute(rows: slice) -> Array:
            values = part.block(rows).astype(np.float64)
            is_weightless = weights is not None and weights.block(rows) == 0
            return np.where(is_refused(values).T & is_weightless, np.nan, values.T).T

        return part._replace(rows=Derived(compute))

    if batch.scaling.transform is not None:
        excludes = batch.scaling.excludes
        batch.y, *batch.values = (blanked(part, excludes) for part in (batch.y, *batch.values))
    if batch.scale is not None:
        batch.scale = blanked(batch.scale, is_bad_scale)
