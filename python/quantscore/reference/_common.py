"""What the reference formulas share: missing values, infinities and the normal distribution."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

import numpy as np

from quantscore._base.types import Array, Floats
from quantscore._input.batch import Batch

_P = ParamSpec("_P")
_R = TypeVar("_R")


def quiet(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """NaN and infinity are results here, not accidents, so NumPy need not warn of them."""

    @wraps(function)
    def quietly(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return quietly


def is_missing(y: Floats, values: Floats) -> Array:
    return np.asarray(np.isnan(y) | np.isnan(values).any(axis=1))


def unless_missing(result: Array, y: Floats, values: Floats) -> Floats:
    return np.where(is_missing(y, values), np.nan, result)


def settled(loss: Floats, y: Floats, values: Floats) -> Floats:
    """A loss is NaN only if an input is missing: ∞ − ∞ is an infinite loss."""
    return unless_missing(np.where(np.isnan(loss), np.inf, loss), y, values)


def shares_of_members(weights: Floats, fair: bool) -> tuple[Floats, Floats]:
    """Return the weights scaled to sum to 1, and what divides the spread: 1 − Σw² if `fair`."""
    w = weights / weights.sum(axis=1, keepdims=True)
    return w, 1 - (w**2).sum(axis=1) if fair else w.sum(axis=1)


def refuse(bad: Array, batch: Batch, explain: Callable[[Batch, int], Exception]) -> None:
    if bad.any():
        raise explain(batch, int(np.argmax(bad)))


def normal_cdf(z: Floats) -> Floats:
    return np.asarray(np.vectorize(math.erfc, otypes=[float])(-z / math.sqrt(2)) / 2)


def normal_pdf(z: Floats) -> Floats:
    return np.asarray(np.exp(-z * z / 2) / math.sqrt(2 * math.pi))
