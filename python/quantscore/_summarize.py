"""One pass from quantile forecasts to a `Summary`."""

from __future__ import annotations

from typing import Any

import numpy as np

from quantscore._core import RefusedRow, Summarizer
from quantscore._input import labels, options, refusals, shapes
from quantscore._summary.summary import Summary, summary_of
from quantscore._summary.sums import Sums, line_length
from quantscore._types import Crossing, CrpsMethod, NanPolicy, Numbers

# Bounds the memory that sorting out the labels takes.
_MOST_LABELS = 1 << 20


def summarize(
    y: Numbers,
    q: Numbers,
    levels: Numbers,
    *,
    method: CrpsMethod = "mean",
    weights: Numbers | None = None,
    by: Any = None,
    nan_policy: NanPolicy = "propagate",
    axis: int = -1,
    crossing: Crossing = "keep",
) -> Summary:
    """Mean scores, coverage and calibration, in one pass and in memory that rows do not grow.

    `method` is that of `crps`. `weights` and `by` hold a weight and a group label per forecast.
    A forecast with a missing value makes its group's figures NaN ("propagate"), is left out
    ("omit") or is an error ("raise").

    >>> summary = summarize([2, 5], [[1, 3], [1, 3]], [0.25, 0.75])
    >>> summary.crps, summary.coverage(0.5)
    (1.5, 0.5)
    """
    options.check_choice("method", method, options.CRPS_METHODS)
    options.check_choice("nan_policy", nan_policy, options.NAN_POLICIES)
    refuse_missing = nan_policy == "raise"
    batch, grid = shapes.quantiles(y, q, levels, axis, crossing, row_major=refuse_missing)
    shapes.add_weights(batch, weights)
    by = None if by is None else labels.read_labels(by, batch)
    z = grid.normal_scores() if method == "interpolated" else None
    kernel = Summarizer(grid.values, grid.intervals(), z, refuse_missing)

    total = None
    for block in batch.blocks() if by is None else batch.blocks(_MOST_LABELS):
        groups, coded = None, None
        if by is not None:
            groups, codes = labels.factorize(by[block.rows])
            coded = (codes, len(groups))
        try:
            table = kernel.run(block.y, block.values, block.weights, coded, grid.order, crossing)
        except RefusedRow as refused:
            row = block.rows.start + refused.args[0]
            raise refusals.quantiles(batch, row, grid, nan_policy) from None
        sums = Sums(grid, table, groups)
        total = sums if total is None else total.merged(sums)
    if total is None:
        empty = np.zeros((int(by is None), line_length(grid)))
        total = Sums(grid, empty, None if by is None else [])
    if nan_policy == "propagate":
        total.propagate_missing()
    return summary_of(total, method)
