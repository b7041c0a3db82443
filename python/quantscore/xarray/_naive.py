"""The scale of each series of a labelled array, from its past."""

from __future__ import annotations

from collections.abc import Hashable
from typing import cast

import numpy as np
import pandas as pd
import xarray as xr

import quantscore
from quantscore._base.errors import warn
from quantscore.xarray._datasets import Labelled, takes_datasets
from quantscore.xarray._grid import Grid, checked
from quantscore.xarray._labels import holds_dates


def _in_order_of_time(history: xr.DataArray, dim: Hashable) -> xr.DataArray:
    """Sort `history` by the times of `dim`, and drop the values that have no time."""
    times = history.indexes.get(dim)
    if times is None:
        return history
    if times.inferred_type == "string":
        times = pd.to_datetime(times, format="ISO8601", errors="coerce", utc=True)
        if times.hasnans:
            return history  # Other text, such as the names of months, does not state an order.
    if not (times.dtype.kind in "fium" or holds_dates(times) or isinstance(times, pd.PeriodIndex)):
        return history
    if (repeats := times[times.duplicated() & times.notna()]).size:
        warn(
            f"history has {repeats[0]} more than once along {dim!r}, and each counts as a step; "
            f"keep one with drop_duplicates({dim!r})"
        )
    if times.is_monotonic_increasing:
        return history
    dated = np.flatnonzero(times.notna())
    return history.isel({dim: dated[times[dated].argsort(kind="stable")]})


@takes_datasets
def naive_scale(history: Labelled, dim: Hashable = "time", *, season: int = 1) -> Labelled:
    """The mean absolute error of the seasonal naive forecast, which is a `scale` to summarize by.

    Parameters
    ----------
    history : DataArray or Dataset
        The past values of each series.
    dim : hashable
        The dimension of time. Its coordinate, if it holds dates or numbers, puts them in order.
    season
        As in `quantscore.naive_scale`.

    Returns
    -------
    DataArray or Dataset
        A scale per series.
    """
    return cast(
        Labelled,
        Grid(
            {"history": _in_order_of_time(checked(history, "history", [dim]), dim)}, history=[dim]
        ).score(quantscore.naive_scale, season=season),
    )
