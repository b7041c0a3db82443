"""The scores of ensembles and of paths, for labelled arrays."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import partial, update_wrapper
from typing import Any, cast

import numpy as np
import xarray as xr

import quantscore
from quantscore._base.types import (
    Array,
    Clip,
    NanPolicy,
    Transform,
)
from quantscore.xarray._datasets import AnyLabelled, Labelled, dims_in, takes_datasets
from quantscore.xarray._grid import Grid


def _grid(y: Any, members: Any, dim: Hashable, steps: list[Hashable], member_weights: Any) -> Grid:
    if np.ndim(member_weights) == 1 and not isinstance(member_weights, xr.DataArray):
        # A pandas Series brings its labels along.
        member_weights = xr.DataArray(member_weights, dims=[dim])
    return Grid(
        {"y": y, "members": members},
        {"member_weights": member_weights},
        y=steps,
        members=[dim, *steps],
        member_weights=[dim],
    )


def _steps_on_one_axis(
    function: Callable[..., Array], step_axes: int, y: Array, members: Array, **options: Any
) -> Array:
    """Call `function` with the last `step_axes` axes of both arrays made into one."""
    steps = math.prod(y.shape[-step_axes:])
    y, members = (array.reshape(*array.shape[:-step_axes], steps) for array in (y, members))
    return function(y, members, **options)


def _of_paths(
    function: Callable[..., Array],
    y: AnyLabelled,
    members: Labelled,
    dim: Hashable,
    along: Hashable | Iterable[Hashable],
    member_weights: Any,
    **options: Any,
) -> Labelled:
    if not (steps := dims_in(along)):
        raise ValueError("along must name a dimension; use crps_ensemble for single values")
    grid = _grid(y, members, dim, steps, member_weights)
    flattened = update_wrapper(partial(_steps_on_one_axis, function, len(steps)), function)
    return cast(Labelled, grid.score(flattened, **options))


@takes_datasets
def crps_ensemble(
    y: AnyLabelled,
    members: Labelled,
    dim: Hashable = "member",
    *,
    fair: bool = False,
    member_weights: AnyLabelled | Sequence[float] | None = None,
    nan_policy: NanPolicy = "propagate",
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> Labelled:
    """The CRPS of ensembles. Lower is better.

    Parameters
    ----------
    y : DataArray or Dataset
        The observations.
    members : DataArray or Dataset
        The ensembles.
    dim : hashable
        The dimension of the members.
    member_weights : DataArray, Dataset or sequence, optional
        A weight of 0 or more per member. It may vary along other dimensions too.
    fair, nan_policy, clip, transform
        As in `quantscore.crps_ensemble`.

    Returns
    -------
    DataArray or Dataset
        A score per forecast.
    """
    grid = _grid(y, members, dim, [], member_weights)
    return cast(
        Labelled,
        grid.score(
            quantscore.crps_ensemble,
            fair=fair,
            nan_policy=nan_policy,
            clip=clip,
            transform=transform,
        ),
    )


@takes_datasets
def dawid_sebastiani(
    y: AnyLabelled,
    members: Labelled,
    dim: Hashable = "member",
    *,
    nan_policy: NanPolicy = "propagate",
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> Labelled:
    """The Dawid–Sebastiani score, which judges the members' mean and variance. Lower is better.

    Parameters
    ----------
    y : DataArray or Dataset
        The observations.
    members : DataArray or Dataset
        The ensembles.
    dim : hashable
        The dimension of the members.
    nan_policy, clip, transform
        As in `quantscore.dawid_sebastiani`.

    Returns
    -------
    DataArray or Dataset
        A score per forecast.
    """
    grid = Grid({"y": y, "members": members}, members=[dim])
    return cast(
        Labelled,
        grid.score(
            quantscore.dawid_sebastiani, nan_policy=nan_policy, clip=clip, transform=transform
        ),
    )


@takes_datasets
def energy_score(
    y: AnyLabelled,
    members: Labelled,
    dim: Hashable = "member",
    *,
    along: Hashable | Iterable[Hashable],
    fair: bool = False,
    member_weights: AnyLabelled | Sequence[float] | None = None,
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> Labelled:
    """The energy score, which is the CRPS of paths. Lower is better.

    Parameters
    ----------
    y : DataArray or Dataset
        The observed paths.
    members : DataArray or Dataset
        The ensembles of paths.
    dim : hashable
        The dimension of the members.
    along : hashable, or several
        The dimensions of the steps of a path, which both have. With several, a path is a field.
    member_weights : DataArray, Dataset or sequence, optional
        A weight of 0 or more per member. It may vary along other dimensions too.
    fair, clip, transform
        As in `quantscore.energy_score`.

    Returns
    -------
    DataArray or Dataset
        A score per path.
    """
    return _of_paths(
        quantscore.energy_score,
        y,
        members,
        dim,
        along,
        member_weights,
        fair=fair,
        clip=clip,
        transform=transform,
    )


@takes_datasets
def variogram_score(
    y: AnyLabelled,
    members: Labelled,
    dim: Hashable = "member",
    *,
    along: Hashable | Iterable[Hashable],
    power: float = 0.5,
    member_weights: AnyLabelled | Sequence[float] | None = None,
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> Labelled:
    """The variogram score, which judges how the steps of a path move together. Lower is better.

    Parameters
    ----------
    y : DataArray or Dataset
        The observed paths.
    members : DataArray or Dataset
        The ensembles of paths.
    dim : hashable
        The dimension of the members.
    along : hashable, or several
        The dimensions of the steps of a path, which both have. With several, a path is a field.
    member_weights : DataArray, Dataset or sequence, optional
        A weight of 0 or more per member. It may vary along other dimensions too.
    power, clip, transform
        As in `quantscore.variogram_score`.

    Returns
    -------
    DataArray or Dataset
        A score per path.
    """
    return _of_paths(
        quantscore.variogram_score,
        y,
        members,
        dim,
        along,
        member_weights,
        power=power,
        clip=clip,
        transform=transform,
    )
