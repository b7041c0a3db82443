"""The per-forecast scores, for DataArrays."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import partial, update_wrapper
from typing import Any

import xarray as xr

import quantscore
from quantscore._base.results import Scores, WisParts
from quantscore._base.types import Array
from quantscore._input.options import generator
from quantscore.xarray._grid import Grid, levels_of


def _one(
    function: Callable[..., Any],
    y: xr.DataArray,
    q: xr.DataArray,
    dim: Hashable,
    options: dict[str, Any],
) -> xr.DataArray:
    return Grid({"y": y, "q": q}, q=[dim]).score(function, levels_of(q, dim), **options)


def _flat(function: Callable[[Array, Array], Array], y: Array, p: Array) -> Array:
    """With one axis of forecasts, the shape of `p` leaves no doubt whether it has classes."""
    return function(y.reshape(y.size), p.reshape(y.size, *p.shape[y.ndim :])).reshape(y.shape)


def _of_probabilities(
    function: Callable[..., Any], y: xr.DataArray, p: xr.DataArray, dim: Hashable | None
) -> xr.DataArray:
    grid = Grid({"y": y, "p": p}, p=[] if dim is None else [dim])
    return grid.score(update_wrapper(partial(_flat, function), function))


def pinball(
    y: xr.DataArray, q: xr.DataArray, dim: Hashable = "quantile", **options: Any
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
    **options
        The keywords of `quantscore.pinball`, except `axis`.

    Returns
    -------
    DataArray
        A loss per forecast and level.
    """
    grid = Grid({"y": y, "q": q}, q=[dim])
    losses = grid.results(quantscore.pinball, levels_of(q, dim), **options)
    return grid.labelled(losses, "pinball", {dim: q[dim].variable})


def crps(
    y: xr.DataArray, q: xr.DataArray, dim: Hashable = "quantile", **options: Any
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
    **options
        The keywords of `quantscore.crps`, except `axis`.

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
    return _one(quantscore.crps, y, q, dim, options)


def pit(
    y: xr.DataArray, q: xr.DataArray, dim: Hashable = "quantile", **options: Any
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
    **options
        The keywords of `quantscore.pit`, except `axis`.

    Returns
    -------
    DataArray
        A number from 0 to 1 per forecast.
    """
    options["seed"] = int(generator(options.get("seed")).integers(2**63))
    return _one(quantscore.pit, y, q, dim, options)


def sharpness(q: xr.DataArray, dim: Hashable = "quantile", **options: Any) -> xr.DataArray:
    """The quantile at the highest level minus that at the lowest. Lower is sharper.

    Parameters
    ----------
    q : DataArray
        The forecast quantiles.
    dim : hashable
        The dimension of `q` whose coordinate holds the levels.
    **options
        The keywords of `quantscore.sharpness`, except `axis`.

    Returns
    -------
    DataArray
        A width per forecast.
    """
    return Grid({"q": q}, q=[dim]).score(quantscore.sharpness, levels_of(q, dim), **options)


def bias(
    y: xr.DataArray, q: xr.DataArray, dim: Hashable = "quantile", **options: Any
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
    **options
        The keywords of `quantscore.bias`, except `axis`.

    Returns
    -------
    DataArray
        A bias per forecast.
    """
    return _one(quantscore.bias, y, q, dim, options)


def score(y: xr.DataArray, q: xr.DataArray, dim: Hashable = "quantile", **options: Any) -> Scores:
    """The "mean" CRPS, the "count" PIT and the sharpness, from one pass over `q`.

    Parameters
    ----------
    y : DataArray
        The observations.
    q : DataArray
        The forecast quantiles.
    dim : hashable
        The dimension of `q` whose coordinate holds the levels.
    **options
        The keywords of `quantscore.score`, except `axis`.

    Returns
    -------
    Scores
        A DataArray in each field.
    """
    grid = Grid({"y": y, "q": q}, q=[dim])
    return Scores(*grid.scores(Scores._fields, quantscore.score, levels_of(q, dim), **options))


def wis(y: xr.DataArray, q: xr.DataArray, dim: Hashable = "quantile", **options: Any) -> WisParts:
    """The weighted interval score and its three parts. Lower is better.

    Parameters
    ----------
    y : DataArray
        The observations.
    q : DataArray
        The forecast quantiles.
    dim : hashable
        The dimension of `q` whose coordinate holds the levels.
    **options
        The keywords of `quantscore.wis`, except `axis`.

    Returns
    -------
    WisParts
        A DataArray in each field.
    """
    grid = Grid({"y": y, "q": q}, q=[dim])
    return WisParts(*grid.scores(WisParts._fields, quantscore.wis, levels_of(q, dim), **options))


def interval_score(
    y: xr.DataArray,
    lower: xr.DataArray | float,
    upper: xr.DataArray | float,
    coverage: float,
    **options: Any,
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
    **options
        The keywords of `quantscore.interval_score`, except `axis`.

    Returns
    -------
    DataArray
        A score per forecast.
    """
    grid = Grid({"y": y, "lower": lower, "upper": upper})
    return grid.score(quantscore.interval_score, coverage, **options)


def crps_ensemble(
    y: xr.DataArray, members: xr.DataArray, dim: Hashable = "member", **options: Any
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
    **options
        The keywords of `quantscore.crps_ensemble`, except `axis`.

    Returns
    -------
    DataArray
        A score per forecast.
    """
    grid = Grid({"y": y, "members": members}, members=[dim])
    return grid.score(quantscore.crps_ensemble, **options)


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


def brier(y: xr.DataArray, p: xr.DataArray, dim: Hashable | None = None) -> xr.DataArray:
    """The Brier score of each forecast. Lower is better.

    Parameters
    ----------
    y : DataArray
        What happened: the position of the class along `dim`, from 0, or 0 or 1 for an event.
    p : DataArray
        The probability of each class, or that y is 1.
    dim : hashable, optional
        The dimension of the classes, if there are any.

    Returns
    -------
    DataArray
        A score per forecast.
    """
    return _of_probabilities(quantscore.brier, y, p, dim)


def rps(y: xr.DataArray, p: xr.DataArray, dim: Hashable) -> xr.DataArray:
    """The ranked probability score of each forecast. Lower is better.

    Parameters
    ----------
    y : DataArray
        What happened: the position of the class along `dim`, from 0.
    p : DataArray
        The probability of each class.
    dim : hashable
        The dimension of the classes, which are in order.

    Returns
    -------
    DataArray
        A score per forecast.
    """
    return _of_probabilities(quantscore.rps, y, p, dim)


def log_score(y: xr.DataArray, p: xr.DataArray, dim: Hashable | None = None) -> xr.DataArray:
    """The logarithmic score of each forecast. Lower is better.

    Parameters
    ----------
    y : DataArray
        What happened: the position of the class along `dim`, from 0, or 0 or 1 for an event.
    p : DataArray
        The probability of each class, or that y is 1.
    dim : hashable, optional
        The dimension of the classes, if there are any.

    Returns
    -------
    DataArray
        A score per forecast.
    """
    return _of_probabilities(quantscore.log_score, y, p, dim)


def energy_score(
    y: xr.DataArray,
    members: xr.DataArray,
    dim: Hashable = "member",
    *,
    along: Hashable,
    **options: Any,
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
    **options
        The keywords of `quantscore.energy_score`, except `axis`.

    Returns
    -------
    DataArray
        A score per path.
    """
    grid = Grid({"y": y, "members": members}, y=[along], members=[dim, along])
    return grid.score(quantscore.energy_score, **options)


def variogram_score(
    y: xr.DataArray,
    members: xr.DataArray,
    dim: Hashable = "member",
    *,
    along: Hashable,
    **options: Any,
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
    **options
        The keywords of `quantscore.variogram_score`, except `axis`.

    Returns
    -------
    DataArray
        A score per path.
    """
    grid = Grid({"y": y, "members": members}, y=[along], members=[dim, along])
    return grid.score(quantscore.variogram_score, **options)


def naive_scale(history: xr.DataArray, dim: Hashable = "time", **options: Any) -> xr.DataArray:
    """The mean absolute error of the seasonal naive forecast, which is a `scale` to summarize by.

    Parameters
    ----------
    history : DataArray
        The past values of each series.
    dim : hashable
        The dimension of time, along which they are evenly spaced and in order.
    **options
        The keywords of `quantscore.naive_scale`, except `axis`.

    Returns
    -------
    DataArray
        A scale per series.
    """
    return Grid({"history": history}, history=[dim]).score(quantscore.naive_scale, **options)
