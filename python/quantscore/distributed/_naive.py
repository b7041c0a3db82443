"""The scale of each series of a Dask array or data frame, from its past."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

import quantscore
from quantscore._base.types import (
    Numbers,
)
from quantscore._input.alignment import axis_labels, is_data_array
from quantscore._input.history import steps_in_time
from quantscore._input.options import count
from quantscore.distributed._reading import is_frame, read_blocks


def naive_scale(history: Numbers, *, season: int = 1, axis: int = -1) -> Any:
    """The mean absolute error of the seasonal naive forecast, lazily.

    Parameters
    ----------
    history : array_like
        The past values of each series, evenly spaced in time along `axis`.
    season, axis
        As in `quantscore.naive_scale`.

    Returns
    -------
    dask.array.Array
        A scale per series.
    """
    if is_frame(history) and (history.ndim == 1 or axis in (0, -2)):
        raise ValueError(
            "a series must lie in one block, but these run through the partitions of a frame; "
            "pass history.to_dask_array(lengths=True)"
        )
    blocks = read_blocks(history, "history", axis)
    values = blocks.arrays["history"]
    labels = axis_labels(history._meta if is_frame(history) else history, axis % values.ndim)
    steps = steps_in_time(labels, count("season", season), is_coordinate=is_data_array(history))
    if steps is not None:
        evenly = np.where(steps < 0, np.nan, values[..., steps])
        blocks = replace(blocks, arrays={"history": evenly})
    return blocks.scores(quantscore.naive_scale, season=season)[..., 0]
