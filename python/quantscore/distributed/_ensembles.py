"""The scores and the summary of ensembles in Dask arrays and data frames."""

from __future__ import annotations

from typing import Any

import quantscore
from quantscore._base.types import (
    Clip,
    NanPolicy,
    Numbers,
    Transform,
)
from quantscore.distributed._reading import read_blocks


def crps_ensemble(
    y: Numbers,
    members: Numbers,
    *,
    fair: bool = False,
    nan_policy: NanPolicy = "propagate",
    axis: int = -1,
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> Any:
    """The CRPS of ensembles, lazily.

    Parameters
    ----------
    y : array_like
        The observations, one per forecast.
    members : array_like
        The ensembles, with their members along `axis`.
    fair, nan_policy, axis, clip, transform
        As in `quantscore.crps_ensemble`.

    Returns
    -------
    dask.array.Array
        A score per forecast.
    """
    blocks = read_blocks(members, "members", axis, y=y)
    return blocks.scores(
        quantscore.crps_ensemble, fair=fair, nan_policy=nan_policy, clip=clip, transform=transform
    )[..., 0]


def summarize_ensemble(
    y: Numbers,
    members: Numbers,
    *,
    fair: bool = False,
    weights: Numbers | None = None,
    by: Any = None,
    scale: Numbers | None = None,
    nan_policy: NanPolicy = "propagate",
    axis: int = -1,
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> quantscore.EnsembleSummary:
    """The summaries of all blocks of ensembles, merged in a fixed order. This one computes.

    `weights`, `by` and `scale` may be Dask arrays or columns too.

    Parameters
    ----------
    y : array_like
        The observations, one per forecast.
    members : array_like
        The ensembles, with their members along `axis`.
    fair, weights, by, scale, nan_policy, axis, clip, transform
        As in `quantscore.summarize_ensemble`.

    Returns
    -------
    EnsembleSummary
        The figures of all the forecasts.
    """
    blocks = read_blocks(members, "members", axis, y=y, weights=weights, by=by, scale=scale)
    merged = blocks.summary(
        quantscore.summarize_ensemble,
        fair=fair,
        nan_policy=nan_policy,
        clip=clip,
        transform=transform,
    )
    summary: quantscore.EnsembleSummary = merged.compute()
    return summary
