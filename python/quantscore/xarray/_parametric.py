"""The scores of intervals and of normal forecasts, for labelled arrays."""

from __future__ import annotations

from typing import cast

import quantscore
from quantscore._base.types import (
    Clip,
    Crossing,
    Transform,
)
from quantscore.xarray._datasets import AnyLabelled, Labelled, takes_datasets
from quantscore.xarray._grid import Grid


@takes_datasets
def interval_score(
    y: Labelled,
    lower: AnyLabelled | float,
    upper: AnyLabelled | float,
    coverage: float,
    *,
    crossing: Crossing = "keep",
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> Labelled:
    """The interval's width, plus 2/(1 − coverage) per unit by which it misses. Lower is better.

    Parameters
    ----------
    y : DataArray or Dataset
        The observations.
    lower, upper : DataArray, Dataset or float
        The bounds.
    coverage : float
        The nominal coverage, such as 0.9.
    crossing, clip, transform
        As in `quantscore.interval_score`.

    Returns
    -------
    DataArray or Dataset
        A score per forecast.
    """
    grid = Grid({"y": y, "lower": lower, "upper": upper})
    return cast(
        Labelled,
        grid.score(
            quantscore.interval_score,
            coverage=coverage,
            crossing=crossing,
            clip=clip,
            transform=transform,
        ),
    )


@takes_datasets
def crps_normal(y: Labelled, mean: AnyLabelled | float, sd: AnyLabelled | float) -> Labelled:
    """The CRPS of normal forecasts. Lower is better.

    Parameters
    ----------
    y : DataArray or Dataset
        The observations.
    mean, sd : DataArray, Dataset or float
        The mean and standard deviation of each forecast.

    Returns
    -------
    DataArray or Dataset
        A score per forecast.
    """
    return cast(Labelled, Grid({"y": y, "mean": mean, "sd": sd}).score(quantscore.crps_normal))
