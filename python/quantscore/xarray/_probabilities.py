"""The scores of probabilities of events and classes, for labelled arrays."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import partial, update_wrapper
from typing import Any, cast

import quantscore
from quantscore._base.types import (
    Array,
)
from quantscore._input.classes import check_class_labels
from quantscore.xarray._datasets import AnyLabelled, Labelled, takes_datasets
from quantscore.xarray._grid import Grid, checked


def _flat(function: Callable[[Array, Array], Array], y: Array, p: Array) -> Array:
    """With one axis of forecasts, the shape of `p` leaves no doubt whether it has classes."""
    return function(y.reshape(y.size), p.reshape(y.size, *p.shape[y.ndim :])).reshape(y.shape)


def _of_probabilities(
    function: Callable[..., Any], y: AnyLabelled, p: Labelled, dim: Hashable | None
) -> Labelled:
    grid = Grid({"y": y, "p": p}, p=[] if dim is None else [dim])
    if dim in p.indexes:
        outcomes = checked(y, "y", [])
        known = outcomes.values.ravel() if outcomes.chunks is None else None
        check_class_labels(p.indexes[dim], known, is_ordered=function is quantscore.rps)
    return cast(Labelled, grid.score(update_wrapper(partial(_flat, function), function)))


@takes_datasets
def brier(y: AnyLabelled, p: Labelled, dim: Hashable | None = None) -> Labelled:
    """The Brier score of each forecast. Lower is better.

    Parameters
    ----------
    y : DataArray or Dataset
        What happened: the position of the class along `dim`, from 0, or 0 or 1 for an event.
    p : DataArray or Dataset
        The probability of each class, or that y is 1.
    dim : hashable, optional
        The dimension of the classes, if there are any.

    Returns
    -------
    DataArray or Dataset
        A score per forecast.
    """
    return _of_probabilities(quantscore.brier, y, p, dim)


@takes_datasets
def rps(y: AnyLabelled, p: Labelled, dim: Hashable) -> Labelled:
    """The ranked probability score of each forecast. Lower is better.

    Parameters
    ----------
    y : DataArray or Dataset
        What happened: the position of the class along `dim`, from 0.
    p : DataArray or Dataset
        The probability of each class.
    dim : hashable
        The dimension of the classes, which are in order.

    Returns
    -------
    DataArray or Dataset
        A score per forecast.
    """
    return _of_probabilities(quantscore.rps, y, p, dim)


@takes_datasets
def log_score(y: AnyLabelled, p: Labelled, dim: Hashable | None = None) -> Labelled:
    """The logarithmic score of each forecast. Lower is better.

    Parameters
    ----------
    y : DataArray or Dataset
        What happened: the position of the class along `dim`, from 0, or 0 or 1 for an event.
    p : DataArray or Dataset
        The probability of each class, or that y is 1.
    dim : hashable, optional
        The dimension of the classes, if there are any.

    Returns
    -------
    DataArray or Dataset
        A score per forecast.
    """
    return _of_probabilities(quantscore.log_score, y, p, dim)
