"""The score of an interval that is given by its bounds."""

from __future__ import annotations

import numpy as np

from quantscore._base.types import (
    Clip,
    Crossing,
    Floats,
    Numbers,
    Transform,
)
from quantscore._input import options, refusals, shapes
from quantscore._input.scaling import read_scaling
from quantscore.reference import _formulas
from quantscore.reference._common import quiet, settled
from quantscore.reference._scaling import refuse_first, rescaled


@quiet
def interval_score(
    y: Numbers,
    lower: Numbers,
    upper: Numbers,
    coverage: float,
    *,
    crossing: Crossing = "keep",
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> Floats:
    """The twin of `quantscore.interval_score`."""
    penalty = options.miss_penalty("coverage", coverage)
    batch = shapes.intervals(y, lower, upper, crossing, scaling=read_scaling(clip, transform))
    y, bounds, failed = rescaled(batch)
    crossed = _formulas.is_crossed(bounds) if crossing == "raise" else False
    refuse_first(failed, crossed, batch, refusals.interval)
    lower, upper = (_formulas.in_order(bounds) if crossing == "sort" else bounds).T
    miss = np.maximum(lower - y, 0) + np.maximum(y - upper, 0)
    return batch.shaped(settled(upper - lower + penalty * miss, y, bounds))
