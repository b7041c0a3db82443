"""Relative skill: the geometric mean of a model's ratios against all models, and its interval."""

from __future__ import annotations

import numpy as np

from quantscore._base.types import Array, Floats
from quantscore._scores import inference
from quantscore.tables._leaderboard.contest import Contest

# The chance that `could_be_best` rules out the model that is in truth the best.
_RISK = 0.05


class Skill:
    """The skill of each model in a contest, before it is divided by a baseline's.

    A model whose mean score is 0 or infinite has that as its skill, and is left out of the others'.
    So is a pair in which one model alone scores 0. A model that meets no other has NaN.
    """

    def __init__(self, contest: Contest) -> None:
        self._contest = contest
        own, ratios = contest.totals.diagonal(), contest.ratios()
        self.is_ordinary = (own > 0) & np.isfinite(own)
        self._counted = (
            np.outer(self.is_ordinary, self.is_ordinary) & (ratios > 0) & np.isfinite(ratios)
        )
        with np.errstate(invalid="ignore"):
            logs = np.log(np.where(self._counted, ratios, 1)).sum(axis=1) / self._counted.sum(
                axis=1
            )
        meets_another = ((contest.shared > 0).sum(axis=1) > 1) | (contest.count == 1)
        self.values: Floats = np.where(self.is_ordinary, np.exp(logs), own)
        self.values[~meets_another] = np.nan
        self.is_ordinary &= meets_another

    def relative_to(self, baseline: int | None) -> Floats:
        return self.values if baseline is None else self.values / self.values[baseline]

    def _shares(self) -> tuple[Floats, Floats]:
        """For each model and period: how its share of the score differs from its rivals', and the
        mean of the two shares, both averaged over the rivals."""
        contest = self._contest
        has_share = self._counted & (contest.totals > 0)
        inverse = np.where(has_share, 1 / np.where(has_share, contest.totals, 1), 0)
        own, rivals = np.zeros((2, contest.period_count, contest.count))
        for block in contest.blocks():
            own[block.periods] += block.by_period(block.losses * (block.made @ inverse.T))
            rivals[block.periods] += block.by_period(block.made * (block.losses @ inverse))
        u = (own - rivals) / np.maximum(self._counted.sum(axis=1), 1)
        return u.T, ((own + rivals) / (2 * np.maximum(has_share.sum(axis=1), 1))).T

    def intervals(self, baseline: int | None, *, serial: bool) -> tuple[Floats, Floats, Array]:
        """The ends of each skill's interval, and 1 or 0 for whether the model could be the best."""
        (u, w), logs = self._shares(), np.log(np.where(self.is_ordinary, self.values, np.nan))

        def against(rival: int) -> inference.Intervals:
            differences = logs - logs[rival], u - u[rival], (w + w[rival]) / 2
            return inference.intervals(*differences, serial=serial)

        interval = (
            inference.intervals(logs, u, w, serial=serial)
            if baseline is None
            else against(baseline)
        )
        level = _RISK / max(1, int(np.count_nonzero(~np.isnan(self.values))) - 1)
        is_beaten = np.isinf(self.values) & np.isfinite(self.values).any()
        for rival in np.flatnonzero(self.is_ordinary).tolist():
            is_beaten |= (logs > logs[rival]) & (against(rival).p_value / 2 < level)
        return interval.low, interval.high, np.where(np.isnan(self.values), np.nan, ~is_beaten)
