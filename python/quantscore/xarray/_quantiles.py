"""The scores of quantile forecasts, for labelled arrays."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any

import xarray as xr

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
from quantscore.xarray._grid import Grid, levels_of
from quantscore.xarray._keywords import refuses_array_keywords


def _one(
    function: Callable[..., Any],
    y: xr.DataArray,
    q: xr.DataArray,
    dim: Hashable,
    **options: Any,
) -> xr.DataArray:
    return Grid({"y": y, "q": q}, q=[dim]).score(function, levels_of(q, dim), **options)


@refuses_array_keywords
def pinball(
    y: xr.DataArray,
    q: xr.DataArray,
    dim: Hashable = "quantile",
    *,
    crossing: Crossing = "keep",
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> xr.DataArray:
    """The pinball loss of each quantile. Lower is better.

    Parameters
    ----------
    y : DataArray
        The observations.
    q : DataArray
        The forecast quantiles.
    dim : hashable
        The dimension of `q` whose coordinate holds the levels.
    crossing, clip, transform
        As in `quantscore.pinball`.

    Returns
    -------
    DataArray
        A loss per forecast and level.
    """
    grid = Grid({"y": y, "q": q}, q=[dim])
    losses = grid.results(
        quantscore.pinball, levels_of(q, dim), crossing=crossing, clip=clip, transform=transform
    )
    return grid.labelled(losses, "pinball", {dim: q[dim].variable})


@refuses_array_keywords
def crps(
    y: xr.DataArray,
    q: xr.DataArray,
    dim: Hashable = "quantile",
    *,
    method: CrpsMethod = "mean",
    crossing: Crossing = "keep",
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> xr.DataArray:
    """The continuous ranked probability score of quantile forecasts. Lower is better.

    Parameters
    ----------
    y : DataArray
        The observations.
    q : DataArray
        The forecast quantiles.
    dim : hashable
        The dimension of `q` whose coordinate holds the levels.
    method, crossing, clip, transform
        As in `quantscore.crps`.

    Returns
    -------
    DataArray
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


@refuses_array_keywords
def pit(
    y: xr.DataArray,
    q: xr.DataArray,
    dim: Hashable = "quantile",
    *,
    method: PitMethod = "count",
    seed: Seed = None,
    crossing: Crossing = "keep",
) -> xr.DataArray:
    """The probability integral transform: where in [0, 1] each observation fell.

    Random draws repeat for the same seed, order of dimensions and chunks.

    Parameters
    ----------
    y : DataArray
        The observations.
    q : DataArray
        The forecast quantiles.
    dim : hashable
        The dimension of `q` whose coordinate holds the levels.
    method, seed, crossing
        As in `quantscore.pit`.

    Returns
    -------
    DataArray
        A number from 0 to 1 per forecast.
    """
    seed = int(generator(seed).integers(2**63))
    return _one(quantscore.pit, y, q, dim, method=method, seed=seed, crossing=crossing)


@refuses_array_keywords
def sharpness(
    q: xr.DataArray,
    dim: Hashable = "quantile",
    *,
    crossing: Crossing = "keep",
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> xr.DataArray:
    """The quantile at the highest level minus that at the lowest. Lower is sharper.

    Parameters
    ----------
    q : DataArray
        The forecast quantiles.
    dim : hashable
        The dimension of `q` whose coordinate holds the levels.
    crossing, clip, transform
        As in `quantscore.sharpness`.

    Returns
    -------
    DataArray
        A width per forecast.
    """
    return Grid({"q": q}, q=[dim]).score(
        quantscore.sharpness, levels_of(q, dim), crossing=crossing, clip=clip, transform=transform
    )


@refuses_array_keywords
def bias(
    y: xr.DataArray, q: xr.DataArray, dim: Hashable = "quantile", *, crossing: Crossing = "keep"
) -> xr.DataArray:
    """From −1 (every quantile is below y) to 1 (every one is above); 0 is best.

    Parameters
    ----------
    y : DataArray
        The observations.
    q : DataArray
        The forecast quantiles.
    dim : hashable
        The dimension of `q` whose coordinate holds the levels.
    crossing
        As in `quantscore.bias`.

    Returns
    -------
    DataArray
        A bias per forecast.
    """
    return _one(quantscore.bias, y, q, dim, crossing=crossing)


@refuses_array_keywords
def score(
    y: xr.DataArray,
    q: xr.DataArray,
    dim: Hashable = "quantile",
    *,
    crossing: Crossing = "keep",
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> Scores:
    """The "mean" CRPS, the "count" PIT and the sharpness, from one pass over `q`.

    Parameters
    ----------
    y : DataArray
        The observations.
    q : DataArray
        The forecast quantiles.
    dim : hashable
        The dimension of `q` whose coordinate holds the levels.
    crossing, clip, transform
        As in `quantscore.score`.

    Returns
    -------
    Scores
        A DataArray in each field.
    """
    grid = Grid({"y": y, "q": q}, q=[dim])
    return Scores(
        *grid.scores(
            Scores._fields,
            quantscore.score,
            levels_of(q, dim),
            crossing=crossing,
            clip=clip,
            transform=transform,
        )
    )


@refuses_array_keywords
def wis(
    y: xr.DataArray,
    q: xr.DataArray,
    dim: Hashable = "quantile",
    *,
    crossing: Crossing = "keep",
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> WisParts:
    """The weighted interval score and its three parts. Lower is better.

    Parameters
    ----------
    y : DataArray
        The observations.
    q : DataArray
        The forecast quantiles.
    dim : hashable
        The dimension of `q` whose coordinate holds the levels.
    crossing, clip, transform
        As in `quantscore.wis`.

    Returns
    -------
    WisParts
        A DataArray in each field.
    """
    grid = Grid({"y": y, "q": q}, q=[dim])
    return WisParts(
        *grid.scores(
            WisParts._fields,
            quantscore.wis,
            levels_of(q, dim),
            crossing=crossing,
            clip=clip,
            transform=transform,
        )
    )
