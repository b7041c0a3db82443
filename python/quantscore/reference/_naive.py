"""The scale of a series, from its past."""

from __future__ import annotations

import numpy as np

from quantscore._base.types import Floats, Numbers
from quantscore._input.history import read_history
from quantscore.reference._common import quiet


@quiet
def naive_scale(history: Numbers, *, season: int = 1, axis: int = -1) -> Floats:
    """The twin of `quantscore.naive_scale`."""
    batch, season = read_history(history, season, axis)
    _, x = batch.dense()
    earlier, later = x[:, :-season], x[:, season:]
    present = ~np.isnan(earlier) & ~np.isnan(later)
    errors = np.where(np.isinf(earlier) | np.isinf(later), np.inf, np.abs(later - earlier))
    return batch.shaped(np.sum(errors, axis=1, where=present) / present.sum(axis=1))
