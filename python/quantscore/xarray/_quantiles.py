"""The scores of quantile forecasts, for labelled arrays."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any, cast

import quantscore
from quantscore._base.results import Scores, WisParts
from quantscore._base.types import (
    Clip,
    Crossing,
    CrpsMethod,
    PitMethod,
    Seed,
    Transform,
)
from quantscore._input.options import generator
from quantscore.xarray._datasets import AnyLabelled, Labelled, takes_datasets
from quantscore.xarray._grid import Grid, levels_of


def _one(
    function: Callable[..., Any],
    y: AnyLabelled,
    q: Labelled,
    dim: Hashable,
    **options: Any,
) -> Labelled:
    return cast(
        Labelled,
        Grid({"y": y, "q": q}, q=[dim]).score(function, levels=levels_of(q, dim), **options),
    )


@takes_datasets
def pinball(
    y: AnyLabelled,
    q: Labelled,
    dim: Hashable = "quantile",
    *,
    crossing: Crossing = "keep",
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> Labelled:
    """The pinball loss of each quantile. Lower is better.

    Parameters
    ----------
    y : DataArray or Dataset
        The observations.
    q : DataArray or Dataset
        The forecast quantiles.
    dim : hashable
        The dimension of `q` whose coordinate holds the levels.
    crossing, clip, transform
        As in `quantscore.pinball`.

    Returns
    -------
    DataArray or Dataset
        A loss per forecast and level.
    """
    grid = Grid({"y": y, "q": q}, q=[dim])
    losses = grid.results(
        quantscore.pinball,
        levels=levels_of(q, dim),
        crossing=crossing,
        clip=clip,
        transform=transform,
    )
    return cast(Labelled, grid.labelled(losses, "pinball", {dim: q[dim].variable}))


@takes_datasets
def crps(
    y: AnyLabelled,
    q: Labelled,
    dim: Hashable = "quantile",
    *,
    method: CrpsMethod = "mean",
    crossing: Crossing = "keep",
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> Labelled:
    """The continuous ranked probability score of quantile forecasts. Lower is better.

    Parameters
    ----------
    y : DataArray or Dataset
        The observations.
    q : DataArray or Dataset
        The forecast quantiles.
    dim : hashable
        The dimension of `q` whose coordinate holds the levels.
    method, crossing, clip, transform
        As in `quantscore.crps`.

    Returns
    -------
    DataArray or Dataset
        A score per forecast.

    Examples
    --------
    >>> y = xr.DataArray([5, 2], {"store": ["a", "b"]})
    >>> q = xr.DataArray([[2, 2], [2, 2]], {"quantile": [0.25, 0.75], "store": ["b", "a"]})
    >>> crps(y, q).sel(store=["a", "b"]).values
    array([3., 0.])
    """
    return _one(
        quantscore.crps, y, q, dim, method=method, crossing=crossing, clip=clip, transform=transform
    )


@takes_datasets
def pit(
    y: AnyLabelled,
    q: Labelled,
    dim: Hashable = "quantile",
    *,
    method: PitMethod = "count",
    seed: Seed = None,
    crossing: Crossing = "keep",
) -> Labelled:
    """The probability integral transform: where in [0, 1] each observation fell.

    Random draws repeat for the same seed, order of dimensions and chunks.

    Parameters
    ----------
    y : DataArray or Dataset
        The observations.
    q : DataArray or Dataset
        The forecast quantiles.
    dim : hashable
        The dimension of `q` whose coordinate holds the levels.
    method, seed, crossing
        As in `quantscore.pit`.

    Returns
    -------
    DataArray or Dataset
        A number from 0 to 1 per forecast.
    """
    seed = int(generator(seed).integers(2**63))
    return _one(quantscore.pit, y, q, dim, method=method, seed=seed, crossing=crossing)


@takes_datasets
def sharpness(
    q: Labelled,
    dim: Hashable = "quantile",
    *,
    crossing: Crossing = "keep",
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> Labelled:
    """The quantile at the highest level minus that at the lowest. Lower is sharper.

    Parameters
    ----------
    q : DataArray or Dataset
        The forecast quantiles.
    dim : hashable
        The dimension of `q` whose coordinate holds the levels.
    crossing, clip, transform
        As in `quantscore.sharpness`.

    Returns
    -------
    DataArray or Dataset
        A width per forecast.
    """
    return cast(
        Labelled,
        Grid({"q": q}, q=[dim]).score(
            quantscore.sharpness,
            levels=levels_of(q, dim),
            crossing=crossing,
            clip=clip,
            transform=transform,
        ),
    )


@takes_datasets
def bias(
    y: AnyLabelled, q: Labelled, dim: Hashable = "quantile", *, crossing: Crossing = "keep"
) -> Labelled:
    """From −1 (every quantile is below y) to 1 (every one is above); 0 is best.

    Parameters
    ----------
    y : DataArray or Dataset
        The observations.
    q : DataArray or Dataset
        The forecast quantiles.
    dim : hashable
        The dimension of `q` whose coordinate holds the levels.
    crossing
        As in `quantscore.bias`.

    Returns
    -------
    DataArray or Dataset
        A bias per forecast.
    """
    return _one(quantscore.bias, y, q, dim, crossing=crossing)


@takes_datasets
def score(
    y: AnyLabelled,
    q: AnyLabelled,
    dim: Hashable = "quantile",
    *,
    crossing: Crossing = "keep",
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> Scores:
    """The "mean" CRPS, the "count" PIT and the sharpness, from one pass over `q`.

    Parameters
    ----------
    y : DataArray or Dataset
        The observations.
    q : DataArray or Dataset
        The forecast quantiles.
    dim : hashable
        The dimension of `q` whose coordinate holds the levels.
    crossing, clip, transform
        As in `quantscore.score`.

    Returns
    -------
    Scores
        A DataArray or Dataset in each field.
    """
    grid = Grid({"y": y, "q": q}, q=[dim])
    return Scores(
        *grid.scores(
            Scores._fields,
            quantscore.score,
            levels=levels_of(q, dim),
            crossing=crossing,
            clip=clip,
            transform=transform,
        )
    )


@takes_datasets
def wis(
    y: AnyLabelled,
    q: AnyLabelled,
    dim: Hashable = "quantile",
    *,
    crossing: Crossing = "keep",
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> WisParts:
    """The weighted interval score and its three parts. Lower is better.

    Parameters
    ----------
    y : DataArray or Dataset
        The observations.
    q : DataArray or Dataset
        The forecast quantiles.
    dim : hashable
        The dimension of `q` whose coordinate holds the levels.
    crossing, clip, transform
        As in `quantscore.wis`.

    Returns
    -------
    WisParts
        A DataArray or Dataset in each field.
    """
    grid = Grid({"y": y, "q": q}, q=[dim])
    return WisParts(
        *grid.scores(
            WisParts._fields,
            quantscore.wis,
            levels=levels_of(q, dim),
            crossing=crossing,
            clip=clip,
            transform=transform,
        )
    )
