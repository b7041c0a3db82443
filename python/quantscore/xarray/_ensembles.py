"""The scores of ensembles and of paths, for labelled arrays."""

from __future__ import annotations

from collections.abc import Hashable

import xarray as xr

import quantscore
from quantscore._base.types import (
    Clip,
    NanPolicy,
    Transform,
)
from quantscore.xarray._grid import Grid
from quantscore.xarray._keywords import refuses_array_keywords


@refuses_array_keywords
def crps_ensemble(
    y: xr.DataArray,
    members: xr.DataArray,
    dim: Hashable = "member",
    *,
    fair: bool = False,
    nan_policy: NanPolicy = "propagate",
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> xr.DataArray:
    """The CRPS of ensembles. Lower is better.

    Parameters
    ----------
    y : DataArray
        The observations.
    members : DataArray
        The ensembles.
    dim : hashable
        The dimension of the members.
    fair, nan_policy, clip, transform
        As in `quantscore.crps_ensemble`.

    Returns
    -------
    DataArray
        A score per forecast.
    """
    grid = Grid({"y": y, "members": members}, members=[dim])
    return grid.score(
        quantscore.crps_ensemble, fair=fair, nan_policy=nan_policy, clip=clip, transform=transform
    )


@refuses_array_keywords
def energy_score(
    y: xr.DataArray,
    members: xr.DataArray,
    dim: Hashable = "member",
    *,
    along: Hashable,
    fair: bool = False,
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> xr.DataArray:
    """The energy score, which is the CRPS of paths. Lower is better.

    Parameters
    ----------
    y : DataArray
        The observed paths.
    members : DataArray
        The ensembles of paths.
    dim : hashable
        The dimension of the members.
    along : hashable
        The dimension of the steps of a path, which both have.
    fair, clip, transform
        As in `quantscore.energy_score`.

    Returns
    -------
    DataArray
        A score per path.
    """
    grid = Grid({"y": y, "members": members}, y=[along], members=[dim, along])
    return grid.score(quantscore.energy_score, fair=fair, clip=clip, transform=transform)


@refuses_array_keywords
def variogram_score(
    y: xr.DataArray,
    members: xr.DataArray,
    dim: Hashable = "member",
    *,
    along: Hashable,
    power: float = 0.5,
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> xr.DataArray:
    """The variogram score, which judges how the steps of a path move together. Lower is better.

    Parameters
    ----------
    y : DataArray
        The observed paths.
    members : DataArray
        The ensembles of paths.
    dim : hashable
        The dimension of the members.
    along : hashable
        The dimension of the steps of a path, which both have.
    power, clip, transform
        As in `quantscore.variogram_score`.

    Returns
    -------
    DataArray
        A score per path.
    """
    grid = Grid({"y": y, "members": members}, y=[along], members=[dim, along])
    return grid.score(quantscore.variogram_score, power=power, clip=clip, transform=transform)
