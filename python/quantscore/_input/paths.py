"""The arguments of the scores of paths."""

from __future__ import annotations

import math

from quantscore._base.messages import quoted
from quantscore._base.types import Numbers
from quantscore._input import options
from quantscore._input.alignment import check_rows, row_labels
from quantscore._input.batch import Batch, Part, flattened
from quantscore._input.numbers import read, stacked, to_float64
from quantscore._input.scaling import Scaling


def read_paths(y: Numbers, members: Numbers, scaling: Scaling, fair: bool = False) -> Batch:
    """A batch whose blocks hold y as forecasts × steps, and forecasts × members × steps."""
    options.check_flag("fair", fair)
    batch = batch_of_paths(y, members)
    if fair and batch.width == batch.y.width:
        raise ValueError("fair=True needs two members or more; got one, so pass fair=False")
    check_rows([], row_labels(y, "y") + row_labels(members, "members", len(batch.shape)))
    batch.scaling = scaling
    return batch


def batch_of_paths(y: Numbers, members: Numbers) -> Batch:
    """Check the shapes of the paths, and line them up with no scaling."""
    observed, paths = stacked(read(y, "y"), "y"), stacked(read(members, "members"), "members")
    if paths.ndim < 2 or observed.shape != (*paths.shape[:-2], paths.shape[-1]):
        is_swapped = paths.ndim >= 2 and observed.shape == paths.shape[:-1]
        hint = "; np.swapaxes(members, -1, -2) fits" if is_swapped else ""
        raise ValueError(
            f"y has shape {observed.shape} and members has shape {paths.shape}, but they need "
            f"shapes (..., D) and (..., M, D), for M members of D steps{hint}"
        )
    shape, (size, steps) = paths.shape[:-2], paths.shape[-2:]
    if not (1 <= size <= options.MOST and 1 <= steps <= options.MOST):
        raise ValueError(
            f"members must have from 1 to {options.MOST:,} members and steps per forecast; got "
            f"{size:,} members of {steps:,} steps"
        )
    observations = Part("y", flattened(observed, shape, "C"), steps)
    forecasts = Part("members", flattened(paths, shape, "C"), size * steps)
    return Batch(observations, [forecasts], shape, "C")


def read_power(power: float) -> float:
    number = to_float64(power, "power")
    if number.ndim or not 0 < number < math.inf:
        raise ValueError(
            f"power must be one finite number above 0, such as 0.5; got {quoted(power)}"
        )
    return float(number)
