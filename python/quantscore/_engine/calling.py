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
    explain: Explain,
    *,
    order: list[int] | None = None,
    out_order: list[int] | None = None,
    crossing: str = "keep",
    draws: np.random.Generator | None = None,
) -> None:
    """Writes a row of `outputs` per forecast. `draws` gives each one a uniform number."""
    scaling, start = batch.scaling[:2], 0
    try:
        # Cutting into blocks would be most of the cost of a small call.
        if draws is None and (arrays := batch.at_once()):
            kernel.run(arrays[0], arrays[1:], outputs, None, order, out_order, crossing, scaling)
            return
        for rows in batch.view_rows() if draws is None else batch.view_rows(_MOST_DRAWS):
            y, values, *_ = batch.view(rows)
            extra = None if draws is None else draws.random(y.size)
            start, results = rows.start, [output[rows] for output in outputs]
            kernel.run(y, values, results, extra, order, out_order, crossing, scaling)
    except RefusedRow as refused:
        raise refusal(batch, start + refused.args[0], explain) from None


def refusal(batch: Batch, row: int, explain: Explain) -> Exception:
    """Why `row` was refused: it could not be scaled, or else the kernel's reason, by `explain`."""
    return refusals.unscalable(batch, row) or explain(batch, row)


def per_forecast(kernel: Kernel, batch: Batch, explain: Explain, crossing: str = "keep") -> Floats:
    """The result of a kernel that has one, in the shape of the forecasts."""
    # NumPy allocates because it asks for huge pages; small ones cost as much as the scoring.
    result = np.empty(batch.size)
    fill(kernel, batch, [result], explain, crossing=crossing)
    return batch.shaped(result)
