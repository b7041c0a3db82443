"""Lines the arguments of each kind of forecast up as a `Batch`, or says why they do not fit."""

from __future__ import annotations

import numpy as np

from quantscore._base.types import Array, Numbers
from quantscore._input import options
from quantscore._input.alignment import RowLabels, check_levels, check_rows, row_labels
from quantscore._input.batch import Batch, Order, matrix_parts, vector_part
from quantscore._input.levels import Levels, read_levels
from quantscore._input.numbers import Columns, read, stacked, to_kernel_type
from quantscore._input.scaling import AS_GIVEN, Scaling
from quantscore._input.weights import mends_for

Shape = tuple[int, ...]

NO_OBSERVATIONS = object()
# Stands for them in a kernel. It is in the domain of every transform.
_ANY_OBSERVATION = np.ones(())


def one_per_forecast(found: Shape, shape: Shape) -> bool:
    """Whether `found` is `shape`, or a column vector of it."""
    return found == shape or found == (*shape, 1)


def _order(data: Array | Columns, row_major: bool) -> Order:
    is_fortran = isinstance(data, np.ndarray) and data.ndim > 1 and np.isfortran(data)
    return "F" if is_fortran and not row_major else "C"


def matrix(
    y: Numbers, data: Numbers, name: str, axis: int, width: int | None, row_major: bool
) -> Batch:
    axis = axis if type(axis) is int else options.whole_number("axis", axis)
    observed = _ANY_OBSERVATION if y is NO_OBSERVATIONS else read(y, "y")
    values = read(data, name, columns_first=axis in (0, -2))
    if not -values.ndim <= axis < values.ndim:
        raise ValueError(f"{name} has shape {values.shape}, which has no axis {axis}")
    axis %= values.ndim
    labels: list[RowLabels] = []
    check_rows(labels, row_labels(y, "y") + row_labels(data, name, axis))

    def fits(axis: int) -> bool:
        shape = values.shape[:axis] + values.shape[axis + 1 :]
        observations_fit = y is NO_OBSERVATIONS or one_per_forecast(observed.shape, shape)
        return observations_fit and width in (None, values.shape[axis])

    shape = values.shape[:axis] + values.shape[axis + 1 :]
    if not fits(axis):
        found = f"{name} has shape {values.shape}"
        if y is not NO_OBSERVATIONS:
            found = f"y has shape {observed.shape} and {found}"
        if width in (None, values.shape[axis]):
            need = f"y needs shape {shape}, one observation per forecast"
        else:
            need = f"levels has shape ({width},), so axis {axis} of {name} needs that length"
        hints = [f"; pass axis={other}, which fits" for other in range(values.ndim) if fits(other)]
        raise ValueError(f"{found}, but {need}{''.join(hints[:1])}")
    if not 1 <= values.shape[axis] <= options.MOST:
        raise ValueError(
            f"{name} must have from 1 to {options.MOST:,} values per forecast; "
            f"got {values.shape[axis]:,} along axis {axis}"
        )
    order = _order(values, row_major) if values.ndim > 2 else "C"
    observations = vector_part(observed, "y", shape, order)
    batch = Batch(observations, matrix_parts(values, name, axis, order), shape, order)
    batch.labels = labels
    return batch


def elementwise(y: Numbers, forecast: dict[str, Numbers], *, row_major: bool = False) -> Batch:
    """Forecasts given as arrays of one shape, any of which may be a scalar."""
    observed = _ANY_OBSERVATION if y is NO_OBSERVATIONS else read(y, "y")
    values = {name: read(data, name) for name, data in forecast.items()}
    labels: list[RowLabels] = []
    for name, data in {"y": y, **forecast}.items():
        if type(data) is not np.ndarray:
            check_rows(labels, row_labels(data, name))
    arrays = [data for data in values.values() if data.ndim] or [observed]
    shape = arrays[0].shape
    if observed.ndim and all(one_per_forecast(data.shape, observed.shape) for data in arrays):
        shape = observed.shape  # The forecasts may be column vectors.
    elif any(data.shape != shape for data in arrays) or (
        observed.ndim and not one_per_forecast(observed.shape, shape)
    ):
        named = {"y": observed, **values}
        found = ", ".join(f"{name} has shape {data.shape}" for name, data in named.items())
        raise ValueError(f"{found}; each must be a scalar or have the shape of the others")
    order = _order(arrays[0], row_major)
    parts = [vector_part(data, name, shape, order) for name, data in values.items()]
    batch = Batch(vector_part(observed, "y", shape, order), parts, shape, order)
    batch.labels = labels
    return batch


def quantiles(
    y: Numbers,
    q: Numbers,
    levels: Numbers,
    axis: int,
    crossing: str,
    *,
    row_major: bool = False,
    scaling: Scaling = AS_GIVEN,
) -> tuple[Batch, Levels]:
    """`row_major` is for results that depend on the order in which rows are met."""
    options.check_choice("crossing", crossing, options.CROSSINGS)
    grid = read_levels(levels)
    if grid.is_scalar:
        batch = elementwise(y, {"q": q}, row_major=row_major)
    else:
        batch = matrix(y, q, "q", axis, grid.size, row_major or crossing == "raise")
        check_levels(q, int(axis) % (len(batch.shape) + 1), grid)
    batch.scaling = scaling
    return batch, grid


def intervals(
    y: Numbers, lower: Numbers, upper: Numbers, crossing: str, scaling: Scaling = AS_GIVEN
) -> Batch:
    options.check_choice("crossing", crossing, options.CROSSINGS)
    batch = elementwise(y, {"lower": lower, "upper": upper}, row_major=crossing == "raise")
    batch.scaling = scaling
    return batch


def ensembles(
    y: Numbers,
    members: Numbers,
    axis: int,
    fair: bool,
    nan_policy: str,
    scaling: Scaling = AS_GIVEN,
    policies: tuple[str, ...] = options.NAN_POLICIES,
) -> Batch:
    options.check_flag("fair", fair)
    options.check_choice("nan_policy", nan_policy, policies)
    batch = matrix(y, members, "members", axis, None, nan_policy == "raise")
    if fair and batch.width < 2:
        raise ValueError("fair=True needs two members or more; got one, so pass fair=False")
    batch.scaling = scaling
    return batch


def probabilities(y: Numbers, p: Numbers) -> Batch:
    """One column if `p` is the probability of an event, else a column per class."""
    observed, given = read(y, "y"), read(p, "p")
    is_column = len(observed.shape) == given.ndim == 2 and observed.shape[1] == 1
    has_classes = given.ndim > observed.ndim or (is_column and given.shape[1] != 1)
    if given.ndim >= 2 and has_classes:
        if given.shape[-1] == 1:
            raise ValueError(
                f"p has shape {given.shape}, which means a single class; for the probability "
                f"of an event give p the shape of y, {observed.shape}"
            )
        return _labelled(matrix(observed, given, "p", -1, None, True), y, p, given.ndim - 1)
    if given.ndim >= 2 and not is_column:
        raise ValueError(
            f"y has shape {observed.shape} and p has shape {given.shape}, but the last axis of "
            "such a p holds the classes, so y needs one class number per forecast; use "
            "y.argmax(-1) for one-hot outcomes, or flatten both if each entry is its own event"
        )
    return _labelled(elementwise(observed, {"p": given}), y, p, None)


def _labelled(batch: Batch, y: Numbers, p: Numbers, axis: int | None) -> Batch:
    check_rows(batch.labels, row_labels(y, "y") + row_labels(p, "p", axis))
    return batch


def add_weights(batch: Batch, weights: Numbers) -> None:
    if weights is None:
        return
    data = read(weights, "weights")
    check_rows(batch.labels, row_labels(weights, "weights"))
    if not one_per_forecast(data.shape, batch.shape):
        raise ValueError(
            f"weights has shape {data.shape}, but needs shape {batch.shape}, one per forecast"
        )
    batch.weights = vector_part(data, "weights", batch.shape, batch.order)
    batch.mends += mends_for(weights)


def add_scale(batch: Batch, scale: Numbers) -> None:
    """`scale` has a number per forecast, or a length of 1 on the axes along which it is shared."""
    if scale is None:
        return
    data = read(scale, "scale")
    check_rows(batch.labels, row_labels(scale, "scale"))
    if data.ndim and not one_per_forecast(data.shape, batch.shape):
        check_scale_shape(data.shape, batch.shape)
        shared = to_kernel_type(stacked(data, "scale"), "scale")
        data = np.broadcast_to(shared, batch.shape)
    batch.scale = vector_part(data, "scale", batch.shape, batch.order)
    batch.scaling = batch.scaling._replace(divided=True)


def check_scale_shape(found: Shape, shape: Shape) -> None:
    """Unlike NumPy's broadcasting this adds no axes, which would scale a square batch wrongly."""
    lengths = zip(found, shape, strict=False)
    if len(found) != len(shape) or any(ours not in (1, theirs) for ours, theirs in lengths):
        raise ValueError(
            f"scale has shape {found}, but needs shape {shape}, one per forecast; give it a "
            "length of 1 on each axis along which it is shared, as in scale[:, None]"
        )
