"""Clips and transforms a whole array, for code that cannot leave that to a score's kernel."""

from __future__ import annotations

import numpy as np

from quantscore._base.errors import RowError
from quantscore._base.types import Array, Floats
from quantscore._core import Kernel
from quantscore._engine import calling
from quantscore._input import refusals, shapes
from quantscore._input.batch import Batch, Derived, Part, side_by_side
from quantscore._input.scaling import AS_GIVEN, DOMAINS, Scaling

_COPY = Kernel.copy(with_y=False)


class DomainError(RowError):
    """The refusal of a `value` that, after the clip, lies outside the domain of the transform."""

    value: float


def rescaled(values: Array, scaling: Scaling) -> Floats:
    """Return a float64 copy of `values`, of any shape, clipped and transformed as kernels do it.

    The `row` of a `DomainError` is the first along the first axis that has such a value.
    """
    # Each value passes as a forecast of its own, so that a wide row needs no wide buffer.
    batch = shapes.elementwise(np.nan, {"values": values})
    batch.scaling = scaling
    try:
        return calling.per_forecast(_COPY, batch)
    except RowError:
        raise _first_outside(values, scaling) from None


def rescaled_rows(batch: Batch, arrays: list[Array], first_row: int) -> list[Array]:
    """Return `arrays`, which hold rows of `batch` from `first_row` on, on the scale of `batch`."""
    if batch.scaling == AS_GIVEN:
        return arrays
    results, refused = [], []
    for array in arrays:
        try:
            results.append(rescaled(array, batch.scaling))
        except DomainError as error:
            refused.append(error.row)
    if refused:
        raise calling.refusal(batch, first_row + min(refused), refusals.missing)
    return results


def with_unscaled_columns(batch: Batch, part: Part) -> Batch:
    """Return `batch` with the columns of `part` after its own, which alone are to be rescaled.

    Staging would treat all columns alike, so the forecasts are rescaled a block at a time.
    """
    if batch.scaling == AS_GIVEN:
        return batch.extended(part)

    def on_scale(name: str, parts: list[Part]) -> Part:
        def compute(rows: slice) -> Array:
            (values,) = rescaled_rows(batch, [side_by_side(parts, rows)], rows.start)
            return values[:, 0] if name == "y" else values

        return Part(name, Derived(compute), sum(each.width for each in parts))

    values = [on_scale(batch.values[0].name, batch.values), part]
    return Batch(on_scale("y", [batch.y]), values, batch.shape, batch.order)


def _first_outside(values: Array, scaling: Scaling) -> DomainError:
    # The kernel went through the values in the order of memory, which may not be that of the rows.
    clipped = np.atleast_1d(rescaled(values, Scaling(scaling.clip)))
    domain = DOMAINS[str(scaling.transform)]
    index = np.unravel_index(np.argmax(domain.excludes(clipped)), clipped.shape)
    row, value = int(index[0]), float(clipped[index])
    problem = f"transform={scaling.transform!r} needs values {domain}, but there is {value}"
    error = DomainError(problem, row, f"row {row}", f"; {domain.remedy}")
    error.value = value
    return error
