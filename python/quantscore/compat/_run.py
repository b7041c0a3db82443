"""Runs a kernel without the checks of levels, which the replaced packages do not share."""

from __future__ import annotations

import numpy as np

from quantscore._base.types import Floats, Numbers
from quantscore._core import Kernel
from quantscore._engine import calling
from quantscore._input import refusals, shapes


def on_rows(
    kernel: Kernel,
    y: Numbers,
    rows: Numbers,
    *,
    results: int = 1,
    order: list[int] | None = None,
    crossing: str = "keep",
) -> list[Floats]:
    """The results, for a matrix with a row per forecast."""
    if crossing == "keep" and (outputs := kernel.try_small(y, rows, results, order)):
        return outputs
    batch = shapes.matrix(y, rows, "the forecast", -1, None, False)
    outputs = [np.empty(batch.size) for _ in range(results)]
    calling.fill(kernel, batch, outputs, refusals.probabilities, order=order, crossing=crossing)
    return outputs


def on_columns(kernel: Kernel, y: Numbers, **columns: Numbers) -> Floats:
    """The one result, for forecasts given as arrays in the shape of `y`."""
    return calling.per_forecast(kernel, shapes.elementwise(y, columns), refusals.probabilities)
