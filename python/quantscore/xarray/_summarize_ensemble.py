"""The figures of an `EnsembleSummary`, as a Dataset."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from functools import partial

import numpy as np
import xarray as xr

import quantscore
from quantscore._base.types import (
    Clip,
    Floats,
    Numbers,
    Transform,
)
from quantscore._input.ensembles import EnsembleNanPolicy
from quantscore._input.numbers import to_float64
from quantscore.xarray._datasets import AnyLabelled, takes_datasets
from quantscore.xarray._reducing import Figure, dataset_of

_PIT_BINS = 10
_ONE_PER_GROUP = (
    "n",
    "n_missing",
    "crps",
    "scaled_crps",
    "dispersion",
    "overprediction",
    "underprediction",
    "bias",
    "ae_median",
    "rmse",
    "spread",
    "spread_skill",
    "calibration_error",
)


def _figures(summary: quantscore.EnsembleSummary, rates: Floats) -> dict[str, Figure]:
    figures = {name: Figure(np.asarray(getattr(summary, name))) for name in _ONE_PER_GROUP}
    if rates.size:
        coverage = np.stack([summary.coverage(rate) for rate in rates], axis=-1)
        figures["coverage"] = Figure(coverage, xr.Variable("rate", rates))
    ranks = xr.Variable("rank", np.arange(summary.members + 1) + 1)
    middles = xr.Variable("pit", (np.arange(_PIT_BINS) + 0.5) / _PIT_BINS)
    return figures | {
        "rank_histogram": Figure(summary.rank_histogram, ranks),
        "pit_histogram": Figure(summary.pit_histogram(_PIT_BINS), middles),
    }


@takes_datasets
def summarize_ensemble(
    y: AnyLabelled,
    members: AnyLabelled,
    dim: Hashable = "member",
    *,
    keep: Hashable | Iterable[Hashable] = (),
    weights: AnyLabelled | None = None,
    scale: AnyLabelled | float | None = None,
    rates: Numbers = (0.5, 0.9),
    fair: bool = False,
    nan_policy: EnsembleNanPolicy = "propagate",
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> xr.Dataset:
    """The CRPS of ensembles with its parts, spread and ranks, over all dimensions not in `keep`.

    Parameters
    ----------
    y : DataArray or Dataset
        The observations.
    members : DataArray or Dataset
        The ensembles.
    dim : hashable
        The dimension of the members.
    keep : hashable, or several
        The dimensions that the result keeps.
    weights : DataArray or Dataset, optional
        Weights of 0 or more, on some of the dimensions, such as the cosine of the latitude.
    scale : DataArray, Dataset or float, optional
        Divide each ensemble and its y by this, as in `quantscore.summarize_ensemble`.
    rates : array_like
        The nominal coverage of each central interval whose `coverage` is wanted.
    fair, nan_policy, clip, transform
        As in `quantscore.summarize_ensemble`.

    Returns
    -------
    Dataset
        Every figure of an `EnsembleSummary`. The coverage lies along "rate", the rank histogram
        along "rank", from 1, and ten bins of the PIT along "pit".

    Examples
    --------
    >>> y, members = xr.DataArray([2, 5], dims="day"), xr.DataArray([1, 3], dims="member")
    >>> summarize_ensemble(y, members).rank_histogram.values
    array([0. , 0.5, 0.5])
    """
    options = {
        "fair": fair,
        "nan_policy": nan_policy,
        "clip": clip,
        "transform": transform,
        "weights": weights,
        "scale": scale,
    }
    figures_of = partial(_figures, rates=to_float64(rates, "rates").ravel())
    forecasts, own = {"y": y, "members": members}, {"members": [dim]}
    return dataset_of(quantscore.summarize_ensemble, figures_of, forecasts, own, keep, options)
