"""The arguments that only the scores of ensembles have: weights of members, and thresholds."""

from __future__ import annotations

import math
from typing import Literal, TypeAlias, get_args

import numpy as np

from quantscore._base.errors import RowError
from quantscore._base.types import Array, Numbers
from quantscore._input import options, refusals, shapes
from quantscore._input.alignment import RowLabels, axis_labels, check_rows, row_labels
from quantscore._input.batch import Batch, Derived, Part, broadcast_part, place_of, side_by_side
from quantscore._input.numbers import read, stacked, to_kernel_type
from quantscore._input.scaling import Scaling
from quantscore._input.weights import distinct_part, without_rounding

EnsembleNanPolicy: TypeAlias = Literal["propagate", "omit", "omit_members", "raise"]
ENSEMBLE_NAN_POLICIES = get_args(EnsembleNanPolicy)


def explain_ensemble(batch: Batch, row: int) -> RowError:
    """A forecast is refused for its weight, or else for a missing value."""
    weight = 1.0 if batch.weights is None else float(batch.weights.block(slice(row, row + 1))[0])
    if weight < 0 or math.isinf(weight):
        return refusals.at(batch, row, f"weights must be finite and 0 or more; got {weight}")
    return refusals.missing(batch, row)


def read_moments(
    y: Numbers, members: Numbers, axis: int, nan_policy: str, scaling: Scaling
) -> Batch:
    """Line up ensembles whose variance is needed."""
    batch = shapes.ensembles(y, members, axis, False, nan_policy, scaling)
    if batch.width < 2:
        raise ValueError("a variance needs two members or more; got one, so use crps_ensemble")
    return batch


def read_member_weights(
    given: Numbers, members: Numbers, batch: Batch, axis: int, nan_policy: str = "propagate"
) -> Part:
    """Return a weight for each member of each forecast of `batch`. They need not sum to 1.

    `members` is the argument that `batch` was made of, and has them along `axis`.
    """
    name, axis = "member_weights", int(axis) % (len(batch.shape) + 1)
    weights, size = without_rounding(given, name=name), batch.width // batch.y.width
    full = (*batch.shape[:axis], size, *batch.shape[axis:])
    is_shared = weights.shape == (size,)
    if not is_shared:
        has_axes = weights.ndim == len(full) and weights.shape[axis] == size
        if not (has_axes and _broadcasts(weights.shape, full)):
            raise ValueError(
                f"{name} has shape {weights.shape}, but needs shape ({size},), one per member, or "
                f"{full}, one per member of each forecast"
            )
        check_rows(batch.labels, row_labels(given, name, axis))
        weights = np.moveaxis(weights, axis, -1)
    indexes = axis_labels(members, axis), axis_labels(given, 0 if is_shared else axis)
    if all(hasattr(index, "equals") for index in indexes):
        check_rows([RowLabels("members", [indexes[0]])], [RowLabels(name, [indexes[1]])])

    weights = distinct_part(weights)
    lowest = weights.min(initial=math.inf)  # It is NaN if one is.
    if not lowest >= 0 or weights.max(initial=0) == math.inf:
        _refuse_bad_weights(weights, batch)
        weights = np.nan_to_num(weights) if nan_policy == "omit" else weights
    if is_shared and not weights.any():
        raise ValueError(f"{name} are all 0 or missing; give at least one member a weight")
    part = broadcast_part(np.broadcast_to(weights, (*weights.shape[:-1], size)), name, batch)
    if batch.scaling.transform is not None and not lowest > 0:
        _blank_weightless_members(batch, part)
    return part


def _broadcasts(found: tuple[int, ...], shape: tuple[int, ...]) -> bool:
    lengths = zip(reversed(found), reversed(shape), strict=False)
    return len(found) <= len(shape) and all(ours in (1, theirs) for ours, theirs in lengths)


def _refuse_bad_weights(weights: Array, batch: Batch) -> None:
    is_bad = (weights < 0) | np.isinf(weights)
    if is_bad.any():
        *index, member = map(int, np.unravel_index(np.argmax(is_bad), weights.shape))
        problem = f"member_weights must be finite and 0 or more; got {weights[(*index, member)]}"
        if not index:
            raise ValueError(f"{problem} for member {member}")
        raise RowError(problem, int(np.ravel_multi_index(index, batch.shape)), place_of((*index,)))


def _blank_weightless_members(batch: Batch, weights: Part) -> None:
    """Make each member of weight 0 missing, so that a transform cannot refuse it."""
    parts = batch.values

    def compute(rows: slice) -> Array:
        return np.where((weights.block(rows) == 0).T, np.nan, side_by_side(parts, rows).T).T

    batch.values = [Part("members", Derived(compute), batch.width)]


def read_thresholds(given: Numbers, name: str, batch: Batch) -> tuple[Array, bool]:
    """Return the thresholds along a last axis, and whether they were one number without it.

    Any other axes broadcast against the forecasts of `batch`.
    """
    array = stacked(read(given, name), name)
    thresholds = np.atleast_1d(to_kernel_type(array, name))
    if not _broadcasts(thresholds.shape[:-1], batch.shape):
        fits = _broadcasts(thresholds.shape, batch.shape)
        hint = f"; pass {name}[..., None] if there is one per place" if fits else ""
        raise ValueError(
            f"{name} has shape {thresholds.shape}, but its last axis holds the {name} of one "
            f"forecast, and any others must broadcast to {batch.shape}{hint}"
        )
    options.count(f"the number of {name}", thresholds.shape[-1])
    if thresholds.ndim == len(batch.shape) + 1:
        check_rows(batch.labels, row_labels(given, name, len(batch.shape)))
    return thresholds, array.ndim == 0
