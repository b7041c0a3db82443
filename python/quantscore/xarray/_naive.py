"""The scale of each series of a labelled array, from its past."""

from __future__ import annotations

from collections.abc import Hashable
from typing import cast

import xarray as xr

import quantscore
from quantscore._input.history import steps_in_time
from quantscore._input.options import count
from quantscore.xarray._datasets import Labelled, takes_datasets
from quantscore.xarray._grid import Grid, checked


@takes_datasets
def naive_scale(history: Labelled, dim: Hashable = "time", *, season: int = 1) -> Labelled:
    """The mean absolute error of the seasonal naive forecast, which is a `scale` to summarize by.

    Parameters
    ----------
    history : DataArray or Dataset
        The past values of each series.
    dim : hashable
        The dimension of time. Its coordinate, if it holds dates or numbers, puts them in order,
        and a time that it skips is a gap.
    season
        As in `quantscore.naive_scale`.

    Returns
    -------
    DataArray or Dataset
        A scale per series.
    """
    series = checked(history, "history", [dim])
    steps = steps_in_time(series.indexes.get(dim), count("season", season), is_coordinate=True)
    if steps is not None:
        series = series.isel({dim: steps}).astype(float).where(xr.Variable([dim], steps >= 0))
    grid = Grid({"history": series}, history=[dim])
    return cast(Labelled, grid.score(quantscore.naive_scale, season=season))
