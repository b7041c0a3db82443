"""Runs a per-forecast kernel over a batch."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from quantscore._base.types import Floats
from quantscore._core import Kernel, RefusedRow
from quantscore._input import refusals
from quantscore._input.batch import Batch

Explain = Callable[[Batch, int], Exception]

_MOST_DRAWS = 1 << 19


def fill(
    kernel: Kernel,
    batch: Batch,
    outputs: list[Floats],
    explain: Explain = refusals.missing,
    *,
    order: list[int] | None = None,
    out_order: list[int] | None = None,
    crossing: str = "keep",
    draws: np.random.Generator | None = None,
) -> None:
    """Run `kernel` on every forecast of `batch`, and write its results to that row of `outputs`.

    `explain` makes the error for a row that the kernel refuses. `order` picks the columns that the
    kernel sees, and `out_order` those that it writes. `draws` gives each forecast a uniform number.
    """
    start = 0
    try:
        # Cutting into blocks would be most of the cost of a small call.
        if draws is None and (whole := batch.whole_view(order)):
            kernel.run(whole, outputs, out_order, crossing)
            return
        for rows in batch.view_rows() if draws is None else batch.view_rows(_MOST_DRAWS):
            start, view = rows.start, batch.view(rows, order)
            if draws is not None:
                view = view._replace(extra=draws.random(view.y.size))
            kernel.run(view, [output[rows] for output in outputs], out_order, crossing)
    except RefusedRow as refused:
        raise refusal(batch, start + refused.args[0], explain) from None


def refusal(batch: Batch, row: int, explain: Explain) -> Exception:
    """Say why `row` was refused: it could not be scaled, or else for the reason of `explain`."""
    return refusals.unscalable(batch, row) or explain(batch, row)


def per_forecast(
    kernel: Kernel, batch: Batch, explain: Explain = refusals.missing, crossing: str = "keep"
) -> Floats:
    """Run a kernel that has one result, and return that in the shape of the forecasts."""
    # NumPy allocates because it asks for huge pages; small ones cost as much as the scoring.
    result = np.empty(batch.size)
    fill(kernel, batch, [result], explain, crossing=crossing)
    return batch.shaped(result)


def result_rows(
    kernel: Kernel, batch: Batch, count: int, explain: Explain = refusals.missing
) -> Floats:
    """Run a kernel that has `count` results. Returns a row for each, with a column per forecast."""
    results = np.empty((count, batch.size))
    fill(kernel, batch, [results.T], explain)
    return results
