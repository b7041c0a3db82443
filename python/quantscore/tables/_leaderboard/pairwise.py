"""Each two models of a contest compared, as `quantscore.compare` would on what they share."""

from __future__ import annotations

import numpy as np

from quantscore._base.types import Array, Floats
from quantscore._scores import inference
from quantscore.tables._leaderboard.contest import Contest


def holm(p_values: Floats) -> Floats:
    """Holm's correction over those of `p_values` that are not NaN."""
    order = np.argsort(p_values)[: np.count_nonzero(~np.isnan(p_values))]
    corrected = np.full(len(p_values), np.nan)
    steps = p_values[order] * np.arange(len(order), 0, -1)
    corrected[order] = np.minimum(np.maximum.accumulate(steps), 1)
    return corrected


def _against_later(
    contest: Contest, model: int, ratios: Floats, serial: bool
) -> inference.Intervals:
    later = slice(model + 1, None)
    ours, theirs = np.zeros((2, contest.period_count, len(ratios)))
    for block in contest.blocks():
        ours[block.periods] += block.by_period(block.losses[:, [model]] * block.made[:, later])
        theirs[block.periods] += block.by_period(block.made[:, [model]] * block.losses[:, later])
    with np.errstate(all="ignore"):
        ours, theirs = (ours / ours.sum(axis=0)).T, (theirs / theirs.sum(axis=0)).T
        return inference.intervals(
            np.log(ratios), ours - theirs, (ours + theirs) / 2, serial=serial
        )


def comparisons(contest: Contest, *, serial: bool | None) -> dict[str, Array]:
    """The columns for each ordered pair, with models as numbers. With no `serial`, no test."""
    count, ratios = contest.count, contest.ratios()
    matrices = {"n": contest.shared.astype(np.int64), "ratio": ratios}
    if serial is not None:
        low, high, p_value, p_holm = np.full((4, count, count), np.nan)
        for model in range(count - 1):
            later = slice(model + 1, None)
            interval = _against_later(contest, model, ratios[model, later], serial)
            low[model, later], high[model, later] = interval.low, interval.high
            with np.errstate(divide="ignore"):
                low[later, model], high[later, model] = 1 / interval.high, 1 / interval.low
            p_value[model, later] = p_value[later, model] = interval.p_value
        p_value[(contest.totals == 0) & (ratios == 1)] = 1
        upper = np.triu_indices(count, 1)
        p_holm[upper] = p_holm[upper[::-1]] = holm(p_value[upper])
        matrices |= {"low": low, "high": high, "p_value": p_value, "p_holm": p_holm}
    pairs = np.nonzero(~np.eye(count, dtype=bool))
    return {"model": pairs[0], "against": pairs[1]} | {x: y[pairs] for x, y in matrices.items()}
