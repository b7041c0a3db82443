"""The scale of each series of a labelled array, from its past."""

from __future__ import annotations

from collections.abc import Hashable

import xarray as xr

import quantscore
from quantscore.xarray._grid import Grid
from quantscore.xarray._keywords import refuses_array_keywords


@refuses_array_keywords
def naive_scale(history: xr.DataArray, dim: Hashable = "time", *, season: int = 1) -> xr.DataArray:
    """The mean absolute error of the seasonal naive forecast, which is a `scale` to summarize by.

    Parameters
    ----------
    history : DataArray
        The past values of each series.
    dim : hashable
        The dimension of time, along which they are evenly spaced and in order.
    season
        As in `quantscore.naive_scale`.

    Returns
    -------
    DataArray
        A scale per series.
    """
    return Grid({"history": history}, history=[dim]).score(quantscore.naive_scale, season=season)
