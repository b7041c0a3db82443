"""The twins of the kernels for frames of many series, which take one series at a time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from quantscore._base.types import Array, Floats
from quantscore.reference import _borrowed, _formulas
from quantscore.reference._common import quiet, unless_missing


def rows_by_key(keys: Sequence[Sequence[Any]]) -> list[list[int]]:
    """Return the rows of each distinct combination of `keys`, in order of first appearance."""
    rows: dict[tuple[Any, ...], list[int]] = {}
    for row, key in enumerate(zip(*keys, strict=True)):
        rows.setdefault(key, []).append(row)
    return list(rows.values())


@quiet
def tally(terms: Floats) -> tuple[Floats, Array]:
    """Return the sums down the rows of the terms that are not NaN, and their number."""
    return np.nansum(terms, axis=0), np.sum(~np.isnan(terms), axis=0)


@quiet
def naive_errors(values: Floats, positions: Array, season: int) -> Floats:
    """Return |x(t) − x(t − season)| for each pair of one stretch; NaN if a value is missing."""
    later_rows, earlier_rows = np.nonzero(positions[:, None] - positions == season)
    later, earlier = values[later_rows], values[earlier_rows]
    return np.where(np.isinf(later) & (later == earlier), np.inf, np.abs(later - earlier))


@quiet
def losses(loss: str, y: Floats, x: Floats, parameters: Sequence[float] = ()) -> Floats:
    """Return the terms that `loss_sums` adds up, with a row for each row of the matrix `x`."""
    if loss == "pinball":
        return _formulas.pinball(y, x, np.asarray(parameters))
    if loss == "within":
        return _borrowed.side(y, x, "within")[:, None]
    if loss == "winkler":
        lower, upper = x.T
        miss = np.select([y < lower, y > upper], [lower - y, y - upper], 0.0)
        return np.asarray(upper - lower + parameters[0] * miss)[:, None]
    if loss == "at_or_below":
        return np.column_stack([unless_missing(y <= one, y, one[:, None]) for one in x.T])
    if loss == "tweedie":
        return _tweedie_deviance(y[:, None], x, parameters[0])
    error, size = x - y[:, None], np.abs(y[:, None])
    if loss == "linex":
        return np.asarray(np.exp(-parameters[0] * error) + parameters[0] * error - 1)
    by_name = {
        "error": error,
        "absolute": np.abs(error),
        "squared": error**2,
        "relative": np.where(size == 0, np.nan, np.abs(error) / size),
        "symmetric": np.where(np.abs(x) + size == 0, 0.0, np.abs(error) / (np.abs(x) + size)),
    }
    return np.asarray(by_name[loss])


def _tweedie_deviance(y: Floats, mean: Floats, power: float) -> Floats:
    if power == 0:
        return np.asarray((y - mean) ** 2)
    if power == 1:
        return np.asarray(2 * (np.where(y > 0, y * np.log(y / mean), 0.0) - y + mean))
    if power == 2:
        return np.asarray(2 * (y / mean - np.log(y / mean) - 1))
    of_y = np.maximum(y, 0) ** (2 - power) / ((1 - power) * (2 - power))
    of_both = y * mean ** (1 - power) / (1 - power)
    return np.asarray(2 * (of_y - of_both + mean ** (2 - power) / (2 - power)))
