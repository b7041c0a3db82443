"""Puts forecasts on the scale that they are scored on."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from quantscore._base.types import Array, Floats
from quantscore._input import refusals
from quantscore._input.batch import Batch
from quantscore._input.scaling import DOMAINS, is_bad_scale

_TRANSFORMS = {"log1p": np.log1p, "log": np.log, "sqrt": np.sqrt}


def rescaled(batch: Batch) -> tuple[Floats, Floats, Array]:
    """y and the forecasts, clipped, transformed and divided, and the rows for which that fails."""
    batch.mend()
    values = np.column_stack(batch.dense())
    clip, transform, _ = batch.scaling
    failed = np.zeros(len(values), bool)
    if clip is not None:
        values = np.clip(values, *clip)
    if transform is not None:
        failed |= DOMAINS[transform].excludes(values).any(axis=1)
        values = _TRANSFORMS[transform](values)
    if batch.scale is not None:
        scale = batch.scale.block(slice(None))
        failed |= is_bad_scale(scale)
        values = values / np.where(scale == 0, np.nan, scale)[:, None]
    return values[:, 0], values[:, 1:], failed


def refuse_first(
    failed: Array, bad: Array | bool, batch: Batch, explain: Callable[[Batch, int], Exception]
) -> None:
    """Refuses the first row that `rescaled` failed on, or that is `bad` as `explain` tells."""
    if (failed | bad).any():
        row = int(np.argmax(failed | bad))
        raise refusals.unscalable(batch, row) or explain(batch, row)
