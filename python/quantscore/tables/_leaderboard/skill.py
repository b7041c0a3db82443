"""Relative skill: the geometric mean of a model's ratios against all models, and its interval."""

from __future__ import annotations

import numpy as np

from quantscore._base.types import Array, Floats
from quantscore._scores import inference
from quantscore.tables._leaderboard.contest import ContestStack, transposed

FEWEST_PERIODS = 3
# The chance that `could_be_best` rules out the model that is in truth the best.
_RISK = 0.05


def tested(
    log_ratios: Floats, gaps: Floats, shares: Floats, *, serial: bool
) -> inference.Intervals:
    """Call `inference.intervals` on ratios of any shape. The others have periods on a last axis."""
    flat = (x.reshape(log_ratios.size, gaps.shape[-1]) for x in (gaps, shares))
    found = inference.intervals(log_ratios.ravel(), *flat, serial=serial)
    return inference.Intervals(*(x.reshape(log_ratios.shape) for x in found))


class Skill:
    """The skill of each model in a stack of contests, before it is divided by a baseline's.

    `values` has a row per contest. A model whose mean score is 0 or infinite has that as its skill,
    and is left out of the others' means, as is a pair in which just one scores 0. A model that
    shares no forecast with another has NaN. `is_ordinary` marks the models that are none of these.
    """

    def __init__(self, contests: ContestStack) -> None:
        self._contests = contests
        own, ratios = contests.totals.diagonal(axis1=1, axis2=2), contests.ratios()
        is_ordinary = (own > 0) & np.isfinite(own)
        are_ordinary = is_ordinary[:, :, None] & is_ordinary[:, None, :]
        self._counted = are_ordinary & (ratios > 0) & np.isfinite(ratios)
        with np.errstate(invalid="ignore"):
            logs = np.log(np.where(self._counted, ratios, 1)).sum(2) / self._counted.sum(2)
        has_rival = ((contests.shared > 0).sum(2) > 1) | (contests.model_count == 1)
        self.values: Floats = np.where(has_rival, np.where(is_ordinary, np.exp(logs), own), np.nan)
        self.is_ordinary = is_ordinary & has_rival

    def _shares(self) -> tuple[Floats, Floats]:
        """Return the gaps and shares for `inference.intervals`, by contest, model and period.

        The manual calls them u and w. Against one rival, a gap is the period's share of the model's
        total score minus its share of the rival's, and a share is the mean of those two. Both are
        averaged over the rivals.
        """
        contests = self._contests
        has_share = self._counted & (contests.totals > 0)
        inverse = np.where(has_share, 1 / np.where(has_share, contests.totals, 1), 0)
        own, rivals = np.zeros((2, contests.count, contests.period_count, contests.model_count))
        for grid in contests.grids():
            grid.add_by_period(grid.losses * (grid.made @ transposed(inverse)), own)
            grid.add_by_period(grid.made * (grid.losses @ inverse), rivals)
        gaps = transposed(own - rivals) / self._counted.sum(2, keepdims=True).clip(1)
        return gaps, transposed(own + rivals) / (2 * has_share.sum(2, keepdims=True).clip(1))

    def intervals(self, baselines: Array, *, serial: bool) -> tuple[Floats, Floats, Floats]:
        """Return the ends of each skill's interval, and 1 or 0 for whether it could be the best.

        `baselines` has the place of each contest's baseline, or −1. A model with too few periods
        for a test gets NaN for all three, and rules no other model out.
        """
        is_testable = self._contests.periods_forecast() >= FEWEST_PERIODS
        logs = np.log(np.where(self.is_ordinary & is_testable, self.values, np.nan))
        (gaps, shares), each = self._shares(), np.arange(len(logs))

        def against(rivals: Array) -> inference.Intervals:
            theirs = each, rivals, None
            differences = logs - logs[theirs], gaps - gaps[theirs], (shares + shares[theirs]) / 2
            return tested(*differences, serial=serial)

        low, high = against(baselines)[:2]
        if (lacks_baseline := baselines < 0).any():
            undivided = tested(
                logs[lacks_baseline], gaps[lacks_baseline], shares[lacks_baseline], serial=serial
            )
            low[lacks_baseline], high[lacks_baseline] = undivided.low, undivided.high
        level = _RISK / (np.count_nonzero(~np.isnan(self.values), axis=1, keepdims=True) - 1).clip(
            1
        )
        is_beaten = np.isinf(self.values) & np.isfinite(self.values).any(axis=1, keepdims=True)
        for rival in range(self._contests.model_count):
            p_values = against(np.full(len(logs), rival)).p_value
            is_beaten |= (logs > logs[:, [rival]]) & (p_values / 2 < level)
        return low, high, np.where(np.isnan(self.values) | ~is_testable, np.nan, ~is_beaten)
