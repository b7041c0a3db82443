"""Runs a per-forecast kernel over a batch."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from quantscore._core import Kernel, RefusedRow
from quantscore._input.batch import Batch
from quantscore._types import Floats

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
    for rows, y, values, _ in batch.blocks() if draws is None else batch.blocks(_MOST_DRAWS):
        extra = None if draws is None else draws.random(len(y))
        try:
            kernel.run(y, values, [out[rows] for out in outputs], extra, order, out_order, crossing)
        except RefusedRow as refused:
            raise explain(batch, rows.start + refused.args[0]) from None


def per_forecast(kernel: Kernel, batch: Batch, explain: Explain, crossing: str = "keep") -> Floats:
    """The result of a kernel that has one, in the shape of the forecasts."""
    # NumPy allocates because it asks for huge pages; small ones cost as much as the scoring.
    result = np.empty(batch.size)
    fill(kernel, batch, [result], explain, crossing=crossing)
    return batch.shaped(result)
