"""Compares each two models of a contest, as `quantscore.compare` would on what they share."""

from __future__ import annotations

import numpy as np

from quantscore._base.types import Array, Floats
from quantscore._scores.inference import Intervals
from quantscore.tables._leaderboard.contest import ContestStack, transposed
from quantscore.tables._leaderboard.skill import tested


def holm(p_values: Floats) -> Floats:
    """Apply Holm's correction within each row of `p_values`, over those that are not NaN."""
    order = np.argsort(p_values, axis=1)
    tests_left = np.count_nonzero(~np.isnan(p_values), axis=1, keepdims=True) - np.arange(
        order.shape[1]
    )
    steps = np.take_along_axis(p_values, order, axis=1) * tests_left
    corrected = np.empty_like(p_values)
    np.put_along_axis(corrected, order, np.maximum.accumulate(steps, axis=1).clip(max=1), axis=1)
    return corrected


def _against_later(contests: ContestStack, model: int, ratios: Floats, serial: bool) -> Intervals:
    """Test one model of each contest against all that come after it, which have these `ratios`."""
    own, later = np.s_[..., model : model + 1], np.s_[..., model + 1 :]
    ours, theirs = np.zeros((2, contests.count, contests.period_count, ratios.shape[1]))
    for grid in contests.grids():
        grid.add_by_period(grid.losses[own] * grid.made[later], ours)
        grid.add_by_period(grid.made[own] * grid.losses[later], theirs)
    with np.errstate(all="ignore"):
        ours, theirs = (transposed(x / x.sum(axis=1, keepdims=True)) for x in (ours, theirs))
        return tested(np.log(ratios), ours - theirs, (ours + theirs) / 2, serial=serial)


def as_columns(rows: Array, matrices: dict[str, Array]) -> dict[str, Array]:
    """Flatten stacks of matrices to a value per ordered pair, beside its two `rows` of
    the board.
    """
    ours, theirs = np.nonzero(~np.eye(rows.shape[1], dtype=bool))
    pairs = {"model": rows[:, ours].ravel(), "against": rows[:, theirs].ravel()}
    return pairs | {name: values[:, ours, theirs].ravel() for name, values in matrices.items()}


def comparisons(contests: ContestStack, *, serial: bool | None) -> dict[str, Array]:
    """Return the columns of the table of pairs.

    `serial` is True for periods of time, False for independent ones, and None if there are none.
    """
    count, ratios = contests.model_count, contests.ratios()
    matrices = {"n": contests.shared.astype(np.int64), "ratio": ratios}
    if serial is not None:
        low, high, p_value, p_holm = np.full((4, *ratios.shape), np.nan)
        for model in range(count - 1):
            row, column = np.s_[:, model, model + 1 :], np.s_[:, model + 1 :, model]
            interval = _against_later(contests, model, ratios[row], serial)
            low[row], high[row] = interval.low, interval.high
            with np.errstate(divide="ignore"):
                low[column], high[column] = 1 / interval.high, 1 / interval.low
            p_value[row] = p_value[column] = interval.p_value
        p_value[(contests.totals == 0) & (ratios == 1)] = 1
        first, second = np.triu_indices(count, 1)
        p_holm[:, first, second] = p_holm[:, second, first] = holm(p_value[:, first, second])
        matrices |= {"low": low, "high": high, "p_value": p_value, "p_holm": p_holm}
    return as_columns(contests.rows, matrices)
