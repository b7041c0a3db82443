"""The figures of a `Summary`, as a Dataset."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from functools import partial

import numpy as np
import xarray as xr

import quantscore
from quantscore._base.types import Clip, Crossing, CrpsMethod, NanPolicy, Transform
from quantscore._input.levels import read_levels
from quantscore.xarray._datasets import AnyLabelled, takes_datasets
from quantscore.xarray._grid import levels_of
from quantscore.xarray._reducing import Figure, dataset_of

_PIT_BINS = 10


def _figures(summary: quantscore.Summary, dim: Hashable) -> dict[str, Figure]:
    """Every figure that the levels allow."""
    levels = read_levels(summary.levels)
    names = ["n", "n_missing", "n_crossed", "crps", "scaled_crps", "sharpness", "calibration_error"]
    if levels.is_symmetric():
        names += ["wis", "overprediction", "underprediction", "dispersion"]
    if levels.has_median():
        names += ["bias", "ae_median"]
    figures = {name: Figure(np.asarray(getattr(summary, name))) for name in names}
    for name in ("pinball", "quantile_coverage"):
        figures[name] = Figure(getattr(summary, name), xr.Variable([dim], summary.levels))
    if (rates := summary.rates).size:
        # The interval from level 0 to level 1 has no score.
        no_score = np.full(np.shape(summary.n), np.nan)
        per_rate = {
            "coverage": [summary.coverage(rate) for rate in rates],
            "width": [summary.width(rate) for rate in rates],
            "interval_score": [summary.interval_score(x) if x < 1 else no_score for x in rates],
        }
        for name, columns in per_rate.items():
            figures[name] = Figure(np.stack(columns, axis=-1), xr.Variable("rate", rates))
    middles = xr.Variable("pit", (np.arange(_PIT_BINS) + 0.5) / _PIT_BINS)
    return figures | {"pit_histogram": Figure(summary.pit_histogram(_PIT_BINS), middles)}


@takes_datasets
def summarize(
    y: AnyLabelled,
    q: AnyLabelled,
    dim: Hashable = "quantile",
    *,
    keep: Hashable | Iterable[Hashable] = (),
    weights: AnyLabelled | None = None,
    scale: AnyLabelled | float | None = None,
    method: CrpsMethod = "mean",
    nan_policy: NanPolicy = "propagate",
    crossing: Crossing = "keep",
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> xr.Dataset:
    """Mean scores, coverage and calibration over all dimensions but those in `keep`.

    Parameters
    ----------
    y : DataArray or Dataset
        The observations.
    q : DataArray or Dataset
        The forecast quantiles.
    dim : hashable
        The dimension of `q` whose coordinate holds the levels.
    keep : hashable, or several
        The dimensions that the result keeps.
    weights : DataArray or Dataset, optional
        Weights of 0 or more, on some of the dimensions, such as the cosine of the latitude.
    scale : DataArray, Dataset or float, optional
        Divide each forecast and its y by this, as in `quantscore.summarize`.
    method, nan_policy, crossing, clip, transform
        As in `quantscore.summarize`.

    Returns
    -------
    Dataset
        Every figure of a `Summary` that the levels allow. Those per level lie along `dim`, those
        per interval along "rate", and ten bins of the PIT along "pit".

    Examples
    --------
    >>> y = xr.DataArray([2, 5], dims="day")
    >>> q = xr.DataArray([1, 3], {"quantile": [0.25, 0.75]})
    >>> summarize(y, q, keep="day").crps.values
    array([0.5, 2.5])
    """
    options = {
        "method": method,
        "nan_policy": nan_policy,
        "crossing": crossing,
        "clip": clip,
        "transform": transform,
        "levels": levels_of(q, dim),
        "weights": weights,
        "scale": scale,
    }
    figures_of = partial(_figures, dim=dim)
    return dataset_of(
        quantscore.summarize, figures_of, {"y": y, "q": q}, {"q": [dim]}, keep, options
    )
