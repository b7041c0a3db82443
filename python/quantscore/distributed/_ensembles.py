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
from quantscore._input.ensembles import EnsembleNanPolicy
from quantscore.distributed._reading import read_blocks


def crps_ensemble(
    y: Numbers,
    members: Numbers,
    *,
    fair: bool = False,
    member_weights: Numbers | None = None,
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
    fair, member_weights, nan_policy, axis, clip, transform
        As in `quantscore.crps_ensemble`.

    Returns
    -------
    dask.array.Array
        A score per forecast.
    """
    within = {} if member_weights is None else {"member_weights": member_weights}
    blocks = read_blocks(members, "members", axis, within, y=y)
    return blocks.scores(
        quantscore.crps_ensemble, fair=fair, nan_policy=nan_policy, clip=clip, transform=transform
    )[..., 0]


def brier_ensemble(
    y: Numbers,
    members: Numbers,
    thresholds: Numbers,
    *,
    fair: bool = False,
    nan_policy: NanPolicy = "propagate",
    axis: int = -1,
) -> Any:
    """The Brier score of ensembles for exceeding each threshold, lazily.

    Parameters
    ----------
    y : array_like
        The observations, one per forecast.
    members : array_like
        The ensembles, with their members along `axis`.
    thresholds : array_like
        One number, or several along a last axis. Any other axes broadcast against `y`.
    fair, nan_policy, axis
        As in `quantscore.brier_ensemble`.

    Returns
    -------
    dask.array.Array
        The scores in the shape of `y`, with a last axis for the thresholds unless it is one number.
    """
    blocks = read_blocks(members, "members", axis, {"thresholds": thresholds}, y=y)
    scores = blocks.scores(quantscore.brier_ensemble, fair=fair, nan_policy=nan_policy)
    is_one_number = "thresholds" in blocks.shared and not blocks.shared["thresholds"].ndim
    return scores[..., 0] if is_one_number else scores


def rps_ensemble(
    y: Numbers,
    members: Numbers,
    edges: Numbers,
    *,
    fair: bool = False,
    nan_policy: NanPolicy = "propagate",
    axis: int = -1,
) -> Any:
    """The ranked probability score of ensembles, lazily.

    Parameters
    ----------
    y : array_like
        The observations, one per forecast.
    members : array_like
        The ensembles, with their members along `axis`.
    edges : array_like
        The values between the classes, along a last axis. Any other axes broadcast against `y`.
    fair, nan_policy, axis
        As in `quantscore.rps_ensemble`.

    Returns
    -------
    dask.array.Array
        A score per forecast.
    """
    blocks = read_blocks(members, "members", axis, {"edges": edges}, y=y)
    return blocks.scores(quantscore.rps_ensemble, fair=fair, nan_policy=nan_policy)[..., 0]


def dawid_sebastiani(
    y: Numbers,
    members: Numbers,
    *,
    nan_policy: NanPolicy = "propagate",
    axis: int = -1,
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> Any:
    """The Dawid–Sebastiani score of ensembles, lazily.

    Parameters
    ----------
    y : array_like
        The observations, one per forecast.
    members : array_like
        The ensembles, with their members along `axis`.
    nan_policy, axis, clip, transform
        As in `quantscore.dawid_sebastiani`.

    Returns
    -------
    dask.array.Array
        A score per forecast.
    """
    blocks = read_blocks(members, "members", axis, y=y)
    return blocks.scores(
        quantscore.dawid_sebastiani, nan_policy=nan_policy, clip=clip, transform=transform
    )[..., 0]


def summarize_ensemble(
    y: Numbers,
    members: Numbers,
    *,
    fair: bool = False,
    weights: Numbers | None = None,
    by: Any = None,
    scale: Numbers | None = None,
    nan_policy: EnsembleNanPolicy = "propagate",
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
    summary: quantscore.EnsembleSummary = merged.compute().whole()
    return summary
