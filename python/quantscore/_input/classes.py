"""The arguments of `rps` and `log_score`."""

from __future__ import annotations

from quantscore._base.types import Numbers
from quantscore._input import refusals, shapes
from quantscore._input.batch import Batch
from quantscore._input.numbers import read


def read_classes(y: Numbers, p: Numbers) -> Batch:
    """As for `brier`, but one forecast's classes are not taken for as many events."""
    batch = shapes.probabilities(y, p)
    if batch.size > 1 and batch.width == 1 and not read(y, "y").ndim:
        total = sum(float(block.values[0].sum(dtype=float)) for block in batch.blocks())
        if abs(total - 1) <= refusals.SUM_TOLERANCE:
            raise ValueError(
                f"y is one number and p has {batch.size:,} that sum to 1; pass [y] and [p] if "
                "those are the classes of one forecast, or a y for each if they are separate events"
            )
    return batch
