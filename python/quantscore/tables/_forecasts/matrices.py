"""Makes a matrix of values that lie end to end, as the rows of a long table do."""

from __future__ import annotations

import numpy as np

from quantscore._base.types import Array


def gathered(values: Array, starts: Array, length: int) -> Array:
    """Return the `length` values from each of `starts` on, along a new last axis."""
    return np.asarray(np.lib.stride_tricks.sliding_window_view(values, length)[starts])
