"""The figures that follow from a summary's sums."""

from __future__ import annotations

from typing import Any

import numpy as np

from quantscore._base.types import Floats
from quantscore._input import options
from quantscore._input.levels import Levels
from quantscore._input.scaling import AS_GIVEN, Scaling
from quantscore._summary import spread_pit
from quantscore._summary.base import BaseSummary, PerGroup
from quantscore._summary.sums import Sums


def _times(factor: Floats, means: Floats) -> Floats:
    """The product, in which a factor of 0 cancels an infinite mean but not a missing one."""
    return factor * np.where((factor == 0) & np.isinf(means), 0.0, means)


class Summary(BaseSummary[Sums]):
    """What `summarize` keeps of any number of quantile forecasts.

    It is small and can be pickled, and `a + b` is the summary of both batches. Figures are
    weighted means. With `by`, each has a leading axis that follows `groups`. A figure that the
    levels do not allow raises a ValueError naming the level it lacks.
    """

    _STATE_VERSION = 2
    _FIGURES_SHOWN = ("n", "n_missing", "n_crossed", "crps", "sharpness", "calibration_error")

    _method: str

    def __init__(self) -> None:
        raise TypeError("a Summary comes from quantscore.summarize")

    @property
    def levels(self) -> Floats:
        """The levels in ascending order, which is also that of every figure per level."""
        return self._sums.levels.values

    @property
    def rates(self) -> Floats:
        """The nominal coverage of each central interval that the levels form, ascending."""
        ends = reversed(self._sums.levels.intervals())
        return np.array([1 - 2 * self.levels[low] for low, high in ends if low < high]).round(12)

    @property
    def method(self) -> str:
        """How `crps` is computed."""
        return self._method

    @property
    def n_crossed(self) -> PerGroup:
        """How many of those scored came with crossed quantiles."""
        return self._count("n_crossed")

    def _pinball(self) -> Floats:
        over, under = self._sums.mean("over"), self._sums.mean("under")
        return _times(self.levels, under) + _times(1 - self.levels, over)

    def _crps(self) -> Floats:
        if self._method == "interpolated":
            return self._sums.mean("interpolated_crps")
        return np.asarray(2 * (self._pinball() * self._sums.levels.weights(self._method)).sum(1))

    @property
    def pinball(self) -> Floats:
        """The pinball loss at each level."""
        losses: Floats = self._shaped(self._pinball())
        return losses

    @property
    def quantile_coverage(self) -> Floats:
        """The share of y ≤ q at each level, which is the level itself when calibrated."""
        shares: Floats = self._mean("at_or_above")
        return shares

    @property
    def crps(self) -> PerGroup:
        """The CRPS, by `method`."""
        return self._shaped(self._crps())

    @property
    def sharpness(self) -> PerGroup:
        """The quantile at the highest level minus that at the lowest."""
        return self._mean("sharpness")

    def _wis_parts(self, needed_by: str) -> tuple[Floats, Floats, Floats]:
        self._sums.levels.require_symmetry(needed_by)
        size = len(self.levels)
        pairs, outer = size // 2, (size + 1) // 2
        weights = np.where(np.arange(outer) < pairs, 2.0, 1.0)
        over = (self._sums.mean("over")[:, :outer] * weights).sum(1)
        under = (self._sums.mean("under")[:, ::-1][:, :outer] * weights).sum(1)
        # Level 0 adds no dispersion even at infinity; a NaN weight must still show.
        kept = np.flatnonzero(self.levels[:pairs])
        with np.errstate(invalid="ignore"):
            dispersion = (2 * self.levels[kept] * self._sums.mean("width")[:, kept]).sum(1)
        return over / size, under / size, np.where(np.isnan(over), np.nan, dispersion) / size

    @property
    def wis(self) -> PerGroup:
        """The weighted interval score, which is the sum of the next three."""
        over, under, dispersion = self._wis_parts("wis")
        return self._shaped(over + under + np.where(np.isinf(over + under), 0, dispersion))

    @property
    def overprediction(self) -> PerGroup:
        """The part of the WIS from forecasts that were too high."""
        return self._shaped(self._wis_parts("overprediction")[0])

    @property
    def underprediction(self) -> PerGroup:
        """The part of the WIS from forecasts that were too low."""
        return self._shaped(self._wis_parts("underprediction")[1])

    @property
    def dispersion(self) -> PerGroup:
        """The part of the WIS from the width of the intervals."""
        return self._shaped(self._wis_parts("dispersion")[2])

    @property
    def bias(self) -> PerGroup:
        """From −1 to 1; positive when the forecasts are too high."""
        self._sums.levels.index(0.5, "bias")
        return self._mean("bias")

    @property
    def ae_median(self) -> PerGroup:
        """The absolute error of the median."""
        median = self._sums.levels.index(0.5, "ae_median")
        return self._shaped(self._sums.mean("over", median) + self._sums.mean("under", median))

    def _interval(self, rate: float, figure: str) -> tuple[int, int, int]:
        """The interval's place among the intervals, and those of its ends among the levels."""
        rate = options.rate("rate", rate)
        levels, needed_by = self._sums.levels, f"{figure}({rate:g})"
        low, high = levels.index((1 - rate) / 2, needed_by), levels.index((1 + rate) / 2, needed_by)
        if (low, high) not in levels.interval_numbers:
            raise ValueError(f"{needed_by} needs level {1 - self.levels[low]:.9g}")
        return levels.interval_numbers[low, high], low, high

    def coverage(self, rate: float) -> PerGroup:
        """The share of observations inside the central interval, both bounds included.

        Parameters
        ----------
        rate : float
            The interval's nominal coverage, such as 0.9. Both its ends must be among the levels.

        Returns
        -------
        float, or an array with one per group

        Examples
        --------
        >>> from quantscore import summarize
        >>> summarize([2, 5], [[1, 3], [1, 3]], [0.25, 0.75]).coverage(0.5)
        0.5
        """
        return self._shaped(self._sums.mean("covered", self._interval(rate, "coverage")[0]))

    def width(self, rate: float) -> PerGroup:
        """The width of the central interval.

        Parameters
        ----------
        rate : float
            The interval's nominal coverage, such as 0.9. Both its ends must be among the levels.

        Returns
        -------
        float, or an array with one per group

        Examples
        --------
        >>> from quantscore import summarize
        >>> summarize([2, 5], [[1, 3], [1, 3]], [0.25, 0.75]).width(0.5)
        2.0
        """
        return self._shaped(self._sums.mean("width", self._interval(rate, "width")[0]))

    def interval_score(self, rate: float) -> PerGroup:
        """The interval score of the central interval.

        Parameters
        ----------
        rate : float
            The interval's nominal coverage, such as 0.9. Both its ends must be among the levels.

        Returns
        -------
        float, or an array with one per group

        Examples
        --------
        >>> from quantscore import summarize
        >>> summarize([2, 5], [[1, 3], [1, 3]], [0.25, 0.75]).interval_score(0.5)
        6.0
        """
        penalty = options.miss_penalty("rate", rate)
        return self._shaped(self._interval_scores(*self._interval(rate, "interval_score"), penalty))

    def _interval_scores(self, interval: Any, low: Any, high: Any, penalty: Any) -> Floats:
        """Of one interval, or of several if the arguments are arrays."""
        miss = self._sums.mean("over", low) + self._sums.mean("under", high)
        width = np.where(np.isinf(miss), 0, self._sums.mean("width", interval))
        return np.asarray(width + penalty * miss)

    def pit_histogram(self, bins: int = 10) -> Floats:
        """The share of the PIT in each equal bin, flat for a calibrated forecast on any levels.

        Each forecast spreads its weight evenly between the levels on either side of y.

        Parameters
        ----------
        bins : int
            How many equal bins [0, 1] is cut into.

        Returns
        -------
        ndarray
            Shares that add up to 1, with a row per group if there are groups.

        Examples
        --------
        >>> from quantscore import summarize
        >>> summarize([2, 5], [[1, 3], [1, 3]], [0.25, 0.75]).pit_histogram(4)
        array([0.  , 0.25, 0.25, 0.5 ])
        """
        mass, bins = self._sums.mean("pit_mass"), options.count("bins", bins)
        shares: Floats = self._shaped(spread_pit.histogram(self.levels, mass, bins))
        return shares

    def _require_same_settings(self, other: Summary) -> None:
        ours, theirs = self._sums, other._sums
        if not ours.levels.matches(theirs.levels) or ours.table.shape[1] != theirs.table.shape[1]:
            raise ValueError(
                f"cannot add summaries of different levels ({ours.levels} and {theirs.levels}); "
                "summarize the levels that they share"
            )
        if self._method != other._method:
            raise ValueError(
                f"cannot add summaries of methods {self._method!r} and {other._method!r}; use one"
            )

    def _describe_settings(self) -> str:
        return f"{len(self.levels)} levels, method={self._method!r}"

    def _settings(self) -> dict[str, Any]:
        return {"levels": self.levels.tolist(), "method": self._method}

    def _restore(self, state: dict[str, Any]) -> None:
        levels = Levels(np.array(state["levels"]))
        self._sums = Sums.from_named(levels, state["sums"], state["groups"])
        self._method = state["method"]


def summary_of(sums: Sums, method: str, scaling: Scaling = AS_GIVEN) -> Summary:
    """Return the summary that has these sums."""
    summary = object.__new__(Summary)
    summary._sums, summary._method, summary._scaling = sums, method, scaling
    return summary


def interval_figures(summary: Summary) -> list[tuple[float, Floats, Floats | None]]:
    """Each of `rates` with its coverage and interval score per group, in one pass over the sums."""
    rates, intervals = summary.rates, summary._sums.levels.intervals()
    places = np.array([x for x, (low, high) in enumerate(intervals) if low < high][::-1], np.intp)
    low, high = np.array(intervals, np.intp).reshape(-1, 2)[places].T
    with np.errstate(divide="ignore", invalid="ignore"):
        scores = summary._interval_scores(places, low, high, 2 / (1 - rates))
    figures = zip(rates.tolist(), summary._sums.mean("covered").T[places], scores.T, strict=True)
    return [(rate, coverage, score if rate < 1 else None) for rate, coverage, score in figures]
