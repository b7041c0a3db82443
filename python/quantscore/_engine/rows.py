"""Runs the per-forecast kernels that are plain functions of a `View` and the outputs."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from quantscore._base.types import Floats
from quantscore._core import RefusedRow
from quantscore._engine.calling import Explain, refusal
from quantscore._input import refusals
from quantscore._input.batch import Batch, View


def results_of(
    kernel: Callable[[View, list[Floats]], None],
    batch: Batch,
    count: int,
    explain: Explain = refusals.missing,
) -> Floats:
    """A row for each of the kernel's `count` results, with a column per forecast."""
    results = np.empty((count, batch.size))
    for rows in batch.view_rows():
        try:
            kernel(batch.view(rows), [results[:, rows].T])
        except RefusedRow as refused:
            raise refusal(batch, rows.start + refused.args[0], explain) from None
    return results
