"""The scores of intervals and of normal forecasts, for labelled arrays."""

from __future__ import annotations

import xarray as xr

import quantscore
from quantscore._base.types import (
    Clip,
    Crossing,
    Transform,
)
from quantscore.xarray._grid import Grid
from quantscore.xarray._keywords import refuses_array_keywords


@refuses_array_keywords
def interval_score(
    y: xr.DataArray,
    lower: xr.DataArray | float,
    upper: xr.DataArray | float,
    coverage: float,
    *,
    crossing: Crossing = "keep",
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> xr.DataArray:
    """The interval's width, plus 2/(1 − coverage) per unit by which it misses. Lower is better.

    Parameters
    ----------
    y : DataArray
        The observations.
    lower, upper : DataArray or float
        The bounds.
    coverage : float
        The nominal coverage, such as 0.9.
    crossing, clip, transform
        As in `quantscore.interval_score`.

    Returns
    -------
    DataArray
        A score per forecast.
    """
    grid = Grid({"y": y, "lower": lower, "upper": upper})
    return grid.score(
        quantscore.interval_score, coverage, crossing=crossing, clip=clip, transform=transform
    )


@refuses_array_keywords
def crps_normal(
    y: xr.DataArray, mean: xr.DataArray | float, sd: xr.DataArray | float
) -> xr.DataArray:
    """The CRPS of normal forecasts. Lower is better.

    Parameters
    ----------
    y : DataArray
        The observations.
    mean, sd : DataArray or float
        The mean and standard deviation of each forecast.

    Returns
    -------
    DataArray
        A score per forecast.
    """
    return Grid({"y": y, "mean": mean, "sd": sd}).score(quantscore.crps_normal)
