"""The refusals of `summarize_ensemble`."""

from __future__ import annotations

import math

from quantscore._base.errors import RowError
from quantscore._input import refusals
from quantscore._input.batch import Batch


def explain_ensemble(batch: Batch, row: int) -> RowError:
    """A forecast is refused for its weight, or else for a missing value."""
    weight = 1.0 if batch.weights is None else float(batch.weights.block(slice(row, row + 1))[0])
    if weight < 0 or math.isinf(weight):
        return refusals.at(batch, row, f"weights must be finite and 0 or more; got {weight}")
    return refusals.missing(batch, row)
