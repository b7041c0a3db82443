"""The scores and the summary of quantile forecasts in Dask arrays and data frames."""

from __future__ import annotations

from typing import Any

import dask.array as da
import numpy as np

import quantscore
from quantscore._base.results import Scores, WisParts
from quantscore._base.types import (
    Clip,
    Crossing,
    CrpsMethod,
    Floats,
    NanPolicy,
    Numbers,
    PitMethod,
    Seed,
    Transform,
)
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


def pinball(
    y: Numbers,
    q: Numbers,
    levels: Numbers,
    *,
    axis: int = -1,
    crossing: Crossing = "keep",
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> Any:
    """The pinball loss, lazily.

    Parameters
    ----------
    y : array_like
        The observations, one per forecast.
    q : array_like
        The forecast quantiles: a Dask array, a Dask frame, or a list of columns with `axis=0`.
    levels : array_like
        The level of each quantile, from 0 to 1, in the order of `q`.
    axis, crossing, clip, transform
        As in `quantscore.pinball`.

    Returns
    -------
    dask.array.Array
        A loss per quantile, in the shape of `q`.
    """
    blocks, flat_levels = _quantiles(q, levels, axis, y=y)
    losses = blocks.scores(
        quantscore.pinball, levels=flat_levels, crossing=crossing, clip=clip, transform=transform
    )
    return losses[..., 0] if read_levels(levels).is_scalar else da.moveaxis(losses, -1, axis)


def crps(
    y: Numbers,
    q: Numbers,
    levels: Numbers,
    *,
    method: CrpsMethod = "mean",
    axis: int = -1,
    crossing: Crossing = "keep",
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> Any:
    """The CRPS of quantile forecasts, lazily.

    Parameters
    ----------
    y : array_like
        The observations, one per forecast.
    q : array_like
        The forecast quantiles: a Dask array, a Dask frame, or a list of columns with `axis=0`.
    levels : array_like
        The level of each quantile, from 0 to 1, in the order of `q`.
    method, axis, crossing, clip, transform
        As in `quantscore.crps`.

    Returns
    -------
    dask.array.Array
        A score per forecast.
    """
    blocks, flat_levels = _quantiles(q, levels, axis, y=y)
    return blocks.scores(
        quantscore.crps,
        levels=flat_levels,
        method=method,
        crossing=crossing,
        clip=clip,
        transform=transform,
    )[..., 0]


def pit(
    y: Numbers,
    q: Numbers,
    levels: Numbers,
    *,
    method: PitMethod = "count",
    seed: Seed = None,
    axis: int = -1,
    crossing: Crossing = "keep",
) -> Any:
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
    method, seed, axis, crossing
        As in `quantscore.pit`.

    Returns
    -------
    dask.array.Array
        A number from 0 to 1 per forecast.
    """
    blocks, flat_levels = _quantiles(q, levels, axis, y=y)
    seed = int(generator(seed).integers(2**63))
    return blocks.scores(
        quantscore.pit, levels=flat_levels, method=method, seed=seed, crossing=crossing
    )[..., 0]


def sharpness(
    q: Numbers,
    levels: Numbers,
    *,
    axis: int = -1,
    crossing: Crossing = "keep",
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> Any:
    """The quantile at the highest level minus that at the lowest, lazily.

    Parameters
    ----------
    q : array_like
        The forecast quantiles: a Dask array, a Dask frame, or a list of columns with `axis=0`.
    levels : array_like
        The level of each quantile, from 0 to 1, in the order of `q`.
    axis, crossing, clip, transform
        As in `quantscore.sharpness`.

    Returns
    -------
    dask.array.Array
        A width per forecast.
    """
    blocks, flat_levels = _quantiles(q, levels, axis)
    return blocks.scores(
        quantscore.sharpness, levels=flat_levels, crossing=crossing, clip=clip, transform=transform
    )[..., 0]


def bias(
    y: Numbers, q: Numbers, levels: Numbers, *, axis: int = -1, crossing: Crossing = "keep"
) -> Any:
    """How far each forecast is too high or too low, from −1 to 1, lazily.

    Parameters
    ----------
    y : array_like
        The observations, one per forecast.
    q : array_like
        The forecast quantiles: a Dask array, a Dask frame, or a list of columns with `axis=0`.
    levels : array_like
        The level of each quantile, from 0 to 1, in the order of `q`.
    axis, crossing
        As in `quantscore.bias`.

    Returns
    -------
    dask.array.Array
        A bias per forecast.
    """
    blocks, flat_levels = _quantiles(q, levels, axis, y=y)
    return blocks.scores(quantscore.bias, levels=flat_levels, crossing=crossing)[..., 0]


def score(
    y: Numbers,
    q: Numbers,
    levels: Numbers,
    *,
    axis: int = -1,
    crossing: Crossing = "keep",
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> Scores:
    """The CRPS, the PIT and the sharpness from one pass, lazily.

    Parameters
    ----------
    y : array_like
        The observations, one per forecast.
    q : array_like
        The forecast quantiles: a Dask array, a Dask frame, or a list of columns with `axis=0`.
    levels : array_like
        The level of each quantile, from 0 to 1, in the order of `q`.
    axis, crossing, clip, transform
        As in `quantscore.score`.

    Returns
    -------
    Scores
        A Dask array in each field.
    """
    blocks, flat_levels = _quantiles(q, levels, axis, y=y)
    results = blocks.scores(
        quantscore.score, levels=flat_levels, crossing=crossing, clip=clip, transform=transform
    )
    return Scores(*(results[..., index] for index in range(3)))


def wis(
    y: Numbers,
    q: Numbers,
    levels: Numbers,
    *,
    axis: int = -1,
    crossing: Crossing = "keep",
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> WisParts:
    """The weighted interval score and its three parts, lazily.

    Parameters
    ----------
    y : array_like
        The observations, one per forecast.
    q : array_like
        The forecast quantiles: a Dask array, a Dask frame, or a list of columns with `axis=0`.
    levels : array_like
        The level of each quantile, from 0 to 1, in the order of `q`.
    axis, crossing, clip, transform
        As in `quantscore.wis`.

    Returns
    -------
    WisParts
        A Dask array in each field.
    """
    blocks, flat_levels = _quantiles(q, levels, axis, y=y)
    results = blocks.scores(
        quantscore.wis, levels=flat_levels, crossing=crossing, clip=clip, transform=transform
    )
    return WisParts(*(results[..., index] for index in range(4)))


def summarize(
    y: Numbers,
    q: Numbers,
    levels: Numbers,
    *,
    method: CrpsMethod = "mean",
    weights: Numbers | None = None,
    by: Any = None,
    nan_policy: NanPolicy = "propagate",
    axis: int = -1,
    crossing: Crossing = "keep",
    scale: Numbers | None = None,
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> quantscore.Summary:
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
    method, weights, by, nan_policy, axis, crossing, scale, clip, transform
        As in `quantscore.summarize`.

    Returns
    -------
    Summary
        The figures of all the forecasts.
    """
    blocks, levels = _quantiles(q, levels, axis, y=y, weights=weights, by=by, scale=scale)
    summary: quantscore.Summary = (
        blocks.summary(
            quantscore.summarize,
            levels=levels,
            method=method,
            nan_policy=nan_policy,
            crossing=crossing,
            clip=clip,
            transform=transform,
        )
        .compute()
        .whole()
    )
    return summary
