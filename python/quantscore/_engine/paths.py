"""Runs a kernel of paths over a batch. Such a kernel reads whole blocks of float64 in C order."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from quantscore._base.types import Floats
from quantscore._core import threads
from quantscore._engine.rescaling import rescaled_rows
from quantscore._input.batch import Batch, Part
from quantscore._input.limits import check_comparisons

# Per thread: a block that must be converted takes a few megabytes, and Python sees Ctrl-C after a
# fraction of a second.
_VALUES_PER_BLOCK = 1 << 20
_DIFFERENCES_PER_BLOCK = 1 << 29


def path_scores(
    kernel: Callable[..., Floats], batch: Batch, partners: int, *beside: Part
) -> Floats:
    """Call `kernel` on each block's y, its members and its rows of `beside`, such as weights.

    `partners` is how many other values each value of a forecast is compared with.
    """
    check_comparisons(partners * batch.width, "use fewer members or steps")
    width = batch.width + sum(part.width for part in beside)
    per_thread = min(_VALUES_PER_BLOCK // width, _DIFFERENCES_PER_BLOCK // partners // batch.width)
    step = threads() * max(1, per_thread)
    scores = np.empty(batch.size)
    for start in range(0, batch.size, step):
        rows = slice(start, min(start + step, batch.size))
        paths = rescaled_rows(batch, [batch.y.block(rows), batch.values[0].block(rows)], start)
        arrays = [*paths, *(part.block(rows) for part in beside)]
        scores[rows] = kernel(*(np.require(array, np.float64, ["C", "A"]) for array in arrays))
    return batch.shaped(scores)
