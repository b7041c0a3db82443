"""Runs a kernel without the checks of levels, which the replaced packages do not share."""

from __future__ import annotations

import numpy as np

from quantscore import _engine
from quantscore._core import Kernel
from quantscore._input import refusals, shapes
from quantscore._types import Floats, Numbers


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
    _engine.fill(kernel, batch, outputs, refusals.probabilities, order=order, crossing=crossing)
    return outputs


def on_columns(kernel: Kernel, y: Numbers, **columns: Numbers) -> Floats:
    """The one result, for forecasts given as arrays in the shape of `y`."""
    return _engine.per_forecast(kernel, shapes.elementwise(y, columns), refusals.probabilities)
