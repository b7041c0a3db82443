"""The array API for Dask arrays and data frames."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import dask.array as da
import numpy as np

import quantscore
from quantscore._base.results import Scores, WisParts
from quantscore._base.types import Floats, Numbers
from quantscore._input.alignment import check_levels
from quantscore._input.levels import read_levels
from quantscore._input.numbers import to_float64
from quantscore._input.options import generator
from quantscore.distributed._blocks import Blocks
from quantscore.distributed._reading import is_frame, read_blocks


def _quantiles(q: Numbers, levels: Numbers, axis: int, **beside: Any) -> tuple[Blocks, Floats]:
    grid = read_levels(levels)
    blocks = read_blocks(q, "q", None if grid.is_scalar else axis, **beside)
    if not grid.is_scalar and blocks.arrays["q"].shape[-1] == grid.size:
        check_levels(q._meta if is_frame(q) else q, axis % blocks.arrays["q"].ndim, grid)
    return blocks, np.atleast_1d(to_float64(levels, "levels"))


def _lazily(
    function: Callable[..., Any], q: Numbers, levels: Numbers, options: dict[str, Any], **y: Any
) -> Any:
    """The results along the last axis."""
    blocks, levels = _quantiles(q, levels, options.pop("axis", -1), **y)
    return blocks.scores(function, levels, **options)


def pinball(y: Numbers, q: Numbers, levels: Numbers, **options: Any) -> Any:
    """The pinball loss, lazily.

    Parameters
    ----------
    y : array_like
        The observations, one per forecast.
    q : array_like
        The forecast quantiles: a Dask array, a Dask frame, or a list of columns with `axis=0`.
    levels : array_like
        The level of each quantile, from 0 to 1, in the order of `q`.
    **options
        The keywords of `quantscore.pinball`.

    Returns
    -------
    dask.array.Array
        A loss per quantile, in the shape of `q`.
    """
    axis = options.get("axis", -1)
    losses = _lazily(quantscore.pinball, q, levels, options, y=y)
    return losses[..., 0] if read_levels(levels).is_scalar else da.moveaxis(losses, -1, axis)


def crps(y: Numbers, q: Numbers, levels: Numbers, **options: Any) -> Any:
    """The CRPS of quantile forecasts, lazily.

    Parameters
    ----------
    y : array_like
        The observations, one per forecast.
    q : array_like
        The forecast quantiles: a Dask array, a Dask frame, or a list of columns with `axis=0`.
    levels : array_like
        The level of each quantile, from 0 to 1, in the order of `q`.
    **options
        The keywords of `quantscore.crps`.

    Returns
    -------
    dask.array.Array
        A score per forecast.
    """
    return _lazily(quantscore.crps, q, levels, options, y=y)[..., 0]


def pit(y: Numbers, q: Numbers, levels: Numbers, **options: Any) -> Any:
    """The probability integral transform, lazily.

    Random draws repeat for the same seed and chunks.

    Parameters
    ----------
    y : array_like
        The observations, one per forecast.
    q : array_like
        The forecast quantiles: a Dask array, a Dask frame, or a list of columns with `axis=0`.
    levels : array_like
        The level of each quantile, from 0 to 1, in the order of `q`.
    **options
        The keywords of `quantscore.pit`.

    Returns
    -------
    dask.array.Array
        A number from 0 to 1 per forecast.
    """
    options["seed"] = int(generator(options.get("seed")).integers(2**63))
    return _lazily(quantscore.pit, q, levels, options, y=y)[..., 0]


def sharpness(q: Numbers, levels: Numbers, **options: Any) -> Any:
    """The quantile at the highest level minus that at the lowest, lazily.

    Parameters
    ----------
    q : array_like
        The forecast quantiles: a Dask array, a Dask frame, or a list of columns with `axis=0`.
    levels : array_like
        The level of each quantile, from 0 to 1, in the order of `q`.
    **options
        The keywords of `quantscore.sharpness`.

    Returns
    -------
    dask.array.Array
        A width per forecast.
    """
    return _lazily(quantscore.sharpness, q, levels, options)[..., 0]


def bias(y: Numbers, q: Numbers, levels: Numbers, **options: Any) -> Any:
    """How far each forecast is too high or too low, from −1 to 1, lazily.

    Parameters
    ----------
    y : array_like
        The observations, one per forecast.
    q : array_like
        The forecast quantiles: a Dask array, a Dask frame, or a list of columns with `axis=0`.
    levels : array_like
        The level of each quantile, from 0 to 1, in the order of `q`.
    **options
        The keywords of `quantscore.bias`.

    Returns
    -------
    dask.array.Array
        A bias per forecast.
    """
    return _lazily(quantscore.bias, q, levels, options, y=y)[..., 0]


def crps_ensemble(y: Numbers, members: Numbers, **options: Any) -> Any:
    """The CRPS of ensembles, lazily.

    Parameters
    ----------
    y : array_like
        The observations, one per forecast.
    members : array_like
        The ensembles, with their members along `axis`.
    **options
        The keywords of `quantscore.crps_ensemble`.

    Returns
    -------
    dask.array.Array
        A score per forecast.
    """
    blocks = read_blocks(members, "members", options.pop("axis", -1), y=y)
    return blocks.scores(quantscore.crps_ensemble, **options)[..., 0]


def naive_scale(history: Numbers, **options: Any) -> Any:
    """The mean absolute error of the seasonal naive forecast, lazily.

    Parameters
    ----------
    history : array_like
        The past values of each series, evenly spaced in time along `axis`.
    **options
        The keywords of `quantscore.naive_scale`.

    Returns
    -------
    dask.array.Array
        A scale per series.
    """
    axis = options.pop("axis", -1)
    if is_frame(history) and (history.ndim == 1 or axis in (0, -2)):
        raise ValueError(
            "a series must lie in one block, but these run through the partitions of a frame; "
            "pass history.to_dask_array(lengths=True)"
        )
    return read_blocks(history, "history", axis).scores(quantscore.naive_scale, **options)[..., 0]


def score(y: Numbers, q: Numbers, levels: Numbers, **options: Any) -> Scores:
    """The CRPS, the PIT and the sharpness from one pass, lazily.

    Parameters
    ----------
    y : array_like
        The observations, one per forecast.
    q : array_like
        The forecast quantiles: a Dask array, a Dask frame, or a list of columns with `axis=0`.
    levels : array_like
        The level of each quantile, from 0 to 1, in the order of `q`.
    **options
        The keywords of `quantscore.score`.

    Returns
    -------
    Scores
        A Dask array in each field.
    """
    results = _lazily(quantscore.score, q, levels, options, y=y)
    return Scores(*(results[..., index] for index in range(3)))


def wis(y: Numbers, q: Numbers, levels: Numbers, **options: Any) -> WisParts:
    """The weighted interval score and its three parts, lazily.

    Parameters
    ----------
    y : array_like
        The observations, one per forecast.
    q : array_like
        The forecast quantiles: a Dask array, a Dask frame, or a list of columns with `axis=0`.
    levels : array_like
        The level of each quantile, from 0 to 1, in the order of `q`.
    **options
        The keywords of `quantscore.wis`.

    Returns
    -------
    WisParts
        A Dask array in each field.
    """
    results = _lazily(quantscore.wis, q, levels, options, y=y)
    return WisParts(*(results[..., index] for index in range(4)))


def summarize(y: Numbers, q: Numbers, levels: Numbers, **options: Any) -> quantscore.Summary:
    """The summaries of all blocks, merged in a fixed order. This one computes.

    `weights`, `by` and `scale` may be Dask arrays or columns too.

    Parameters
    ----------
    y : array_like
        The observations, one per forecast.
    q : array_like
        The forecast quantiles: a Dask array, a Dask frame, or a list of columns with `axis=0`.
    levels : array_like
        The level of each quantile, from 0 to 1, in the order of `q`.
    **options
        The keywords of `quantscore.summarize`.

    Returns
    -------
    Summary
        The figures of all the forecasts.
    """
    beside = {name: options.pop(name, None) for name in ("weights", "by", "scale")}
    blocks, levels = _quantiles(q, levels, options.pop("axis", -1), y=y, **beside)
    summary: quantscore.Summary = blocks.summary(
        quantscore.summarize, levels=levels, **options
    ).compute()
    return summary
