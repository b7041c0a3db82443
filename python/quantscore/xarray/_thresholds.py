"""The scores of whether y exceeds some thresholds, for labelled ensembles."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, cast

import numpy as np
import xarray as xr

import quantscore
from quantscore._base.messages import abridged
from quantscore._base.types import NanPolicy
from quantscore._input.numbers import to_float64
from quantscore.xarray._cautions import warn_of_misnamed_dimension
from quantscore.xarray._datasets import AnyLabelled, Labelled, takes_datasets
from quantscore.xarray._grid import Grid, checked

_THRESHOLD = "threshold"
# Stands for the dimension of the thresholds where each forecast has only one.
_ONLY_ONE = object()


def _grid(y: Any, members: Any, dim: Hashable, name: str, given: Any) -> tuple[Grid, xr.DataArray]:
    """Line up a call whose argument `name` has thresholds. Also return them, with theirs last."""
    forecasts = {"y": checked(y, "y", []), "members": checked(members, "members", [dim])}
    known = {each for array in forecasts.values() for each in array.dims}
    if not isinstance(given, xr.DataArray) and np.ndim(given) == 1:
        if _THRESHOLD in known:
            raise ValueError(f"the {name} need the name {_THRESHOLD!r}; rename that dimension")
        given = xr.DataArray(values := to_float64(given, name), {_THRESHOLD: values})
    thresholds = checked(given, name, [])
    own = [each for each in thresholds.dims if each not in known]
    if len(own) > 1:
        raise ValueError(
            f"{name} may have one dimension that the forecasts lack, but has "
            f"{abridged(tuple(own))}; use rename if the forecasts have one of them under another "
            "name"
        )
    if own:
        warn_of_misnamed_dimension(thresholds, name, own[0], forecasts["members"], dim)
    else:
        own, thresholds = [_ONLY_ONE], thresholds.expand_dims([_ONLY_ONE])
    grid = Grid(forecasts, {name: thresholds}, members=[dim], **{name: own})
    return grid, thresholds.transpose(..., *own)


@takes_datasets
def brier_ensemble(
    y: AnyLabelled,
    members: Labelled,
    thresholds: AnyLabelled | Sequence[float] | float,
    dim: Hashable = "member",
    *,
    fair: bool = False,
    nan_policy: NanPolicy = "propagate",
) -> Labelled:
    """The Brier score of ensembles for exceeding each threshold. Lower is better.

    Parameters
    ----------
    y : DataArray or Dataset
        The observations.
    members : DataArray or Dataset
        The ensembles.
    thresholds : DataArray, Dataset, sequence or float
        One or several. They may vary along dimensions of the forecasts, and several lie along one
        that the forecasts lack. A sequence makes the dimension "threshold".
    dim : hashable
        The dimension of the members.
    fair, nan_policy
        As in `quantscore.brier_ensemble`.

    Returns
    -------
    DataArray or Dataset
        A score per forecast and threshold.
    """
    grid, limits = _grid(y, members, dim, "thresholds", thresholds)
    scores = grid.results(quantscore.brier_ensemble, fair=fair, nan_policy=nan_policy)
    if (own := limits.dims[-1]) is _ONLY_ONE:
        return cast(Labelled, grid.labelled(scores[..., 0], "brier_ensemble"))
    labels = limits[own].variable if own in limits.coords else None
    return cast(Labelled, grid.labelled(scores, "brier_ensemble", {own: labels}))


@takes_datasets
def rps_ensemble(
    y: AnyLabelled,
    members: Labelled,
    edges: AnyLabelled | Sequence[float] | float,
    dim: Hashable = "member",
    *,
    fair: bool = False,
    nan_policy: NanPolicy = "propagate",
) -> Labelled:
    """The ranked probability score of ensembles. Lower is better.

    Parameters
    ----------
    y : DataArray or Dataset
        The observations.
    members : DataArray or Dataset
        The ensembles.
    edges : DataArray, Dataset, sequence or float
        The values between the classes, along one dimension that the forecasts lack. They may vary
        along others, as `y.quantile([1 / 3, 2 / 3], "time")` does.
    dim : hashable
        The dimension of the members.
    fair, nan_policy
        As in `quantscore.rps_ensemble`.

    Returns
    -------
    DataArray or Dataset
        A score per forecast.
    """
    grid, _ = _grid(y, members, dim, "edges", edges)
    return cast(Labelled, grid.score(quantscore.rps_ensemble, fair=fair, nan_policy=nan_policy))
