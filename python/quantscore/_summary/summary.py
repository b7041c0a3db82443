"""The figures that follow from a summary's sums."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np

from quantscore._base.types import Array, Clip, Floats, Transform
from quantscore._input import options
from quantscore._input.levels import Levels
from quantscore._input.scaling import AS_GIVEN, Scaling
from quantscore._summary import spread_pit
from quantscore._summary.sums import Sums

# A number, or an array with one per group: only the call to `summarize` tells which.
PerGroup: TypeAlias = Any

_STATE_VERSION = 2
_GROUPS_SHOWN = 10


def _times(factor: Floats, means: Floats) -> Floats:
    """The product, in which a factor of 0 cancels an infinite mean but not a missing one."""
    return factor * np.where((factor == 0) & np.isinf(means), 0.0, means)


class Summary:
    """What `summarize` keeps of any number of quantile forecasts.

    It is small and can be pickled, and `a + b` is the summary of both batches. Figures are
    weighted means. With `by`, each has a leading axis that follows `groups`. A figure that the
    levels do not allow raises a ValueError naming the level it lacks.
    """

    _sums: Sums
    _method: str
    _scaling: Scaling

    def __init__(self) -> None:
        raise TypeError("a Summary comes from quantscore.summarize")

    def _shaped(self, per_group: Array) -> PerGroup:
        if self._sums.groups is not None:
            return per_group
        return per_group[0] if per_group.ndim > 1 else per_group.item()

    def _count(self, name: str) -> PerGroup:
        return self._shaped(self._sums[name].astype(np.int64))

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
    def clip(self) -> Clip | None:
        """The lowest and highest value that y and the quantiles were clipped to, or None."""
        return self._scaling.clip

    @property
    def transform(self) -> Transform | None:
        """The transform whose scale the figures are on, or None."""
        return self._scaling.transform

    @property
    def groups(self) -> list[Any] | None:
        """The sorted labels of `by`, or None."""
        return None if self._sums.groups is None else list(self._sums.groups)

    @property
    def n(self) -> PerGroup:
        """How many forecasts were scored."""
        return self._count("n")

    @property
    def n_missing(self) -> PerGroup:
        """How many were not, because y, a quantile, the weight or the scale is missing."""
        return self._count("n_missing")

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
        shares: Floats = self._shaped(self._sums.mean("at_or_above"))
        return shares

    @property
    def crps(self) -> PerGroup:
        """The CRPS, by `method`."""
        return self._shaped(self._crps())

    @property
    def scaled_crps(self) -> PerGroup:
        """Σ CRPS / Σ|y|, the mean weighted quantile loss; NaN when Σ|y| is 0."""
        scale = self._sums.mean("abs_y")
        with np.errstate(invalid="ignore", over="ignore"):
            return self._shaped(self._crps() / np.where(scale == 0, np.nan, scale))

    @property
    def sharpness(self) -> PerGroup:
        """The quantile at the highest level minus that at the lowest."""
        return self._shaped(self._sums.mean("sharpness"))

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
        return self._shaped(self._sums.mean("bias"))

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

    @property
    def calibration_error(self) -> PerGroup:
        """The Kolmogorov–Smirnov distance of that spread PIT from the uniform; 0 is best."""
        mass = self._sums.mean("pit_mass")
        return self._shaped(spread_pit.distance_from_uniform([(self.levels, mass)]))

    def __add__(self, other: Summary) -> Summary:
        if not isinstance(other, Summary):
            return NotImplemented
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
        self._scaling.require_same(other._scaling)
        if (ours.groups is None) != (theirs.groups is None):
            raise ValueError("cannot add summaries with and without groups; pass `by` to both")
        return summary_of(ours.merged(theirs), self._method, self._scaling)

    def __radd__(self, other: int) -> Summary:
        """Lets `sum` start from 0."""
        return self if isinstance(other, int) and other == 0 else NotImplemented

    def __getstate__(self) -> dict[str, Any]:
        # Lists, not arrays, whose pickles do not open under every version of NumPy.
        sums = {name: values.tolist() for name, values in self._sums.named().items()}
        state = {"levels": self.levels.tolist(), "method": self._method, "groups": self.groups}
        return {"version": _STATE_VERSION, **state, **self._scaling._asdict(), "sums": sums}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state.get("version") not in range(1, _STATE_VERSION + 1):
            raise ValueError(
                f"this Summary was stored in format {state.get('version')}, and this release "
                f"reads formats 1 to {_STATE_VERSION}; upgrade quantscore"
            )
        levels = Levels(np.array(state["levels"]))
        self._sums = Sums.from_named(levels, state["sums"], state["groups"])
        self._method = state["method"]
        if state["version"] == 1:
            self._scaling = AS_GIVEN
        else:
            self._scaling = Scaling(state["clip"], state["transform"], state["divided"])

    def __repr__(self) -> str:
        names = ("n", "n_missing", "n_crossed", "crps", "sharpness", "calibration_error")
        columns = [np.atleast_1d(getattr(self, name))[:_GROUPS_SHOWN].tolist() for name in names]
        lines = [
            ", ".join(
                f"{name}={value:.4g}" if isinstance(value, float) else f"{name}={value}"
                for name, value in zip(names, line, strict=True)
            )
            for line in zip(*columns, strict=True)
        ]
        head = f"{len(self.levels)} levels, method={self._method!r}"
        if self._scaling != AS_GIVEN:
            head += f", {self._scaling}"
        groups = self._sums.groups
        if groups is None:
            return f"Summary({head}, {lines[0]})"
        body = [f"\n  {label!r}: {line}" for label, line in zip(groups, lines, strict=False)]
        more = ["\n  ..."] if len(groups) > _GROUPS_SHOWN else []
        return f"Summary({head}, {len(groups)} groups{''.join(body + more)})"


def summary_of(sums: Sums, method: str, scaling: Scaling = AS_GIVEN) -> Summary:
    """The summary that has these sums. With `sums_of`, the package's one way in and out."""
    summary = object.__new__(Summary)
    summary._sums, summary._method, summary._scaling = sums, method, scaling
    return summary


def sums_of(summary: Summary) -> Sums:
    """The sums behind `summary`, for code that pools or regroups them."""
    return summary._sums


def interval_figures(summary: Summary) -> list[tuple[float, Floats, Floats | None]]:
    """Each of `rates` with its coverage and interval score per group, in one pass over the sums."""
    rates, intervals = summary.rates, summary._sums.levels.intervals()
    places = np.array([x for x, (low, high) in enumerate(intervals) if low < high][::-1], np.intp)
    low, high = np.array(intervals, np.intp).reshape(-1, 2)[places].T
    with np.errstate(divide="ignore", invalid="ignore"):
        scores = summary._interval_scores(places, low, high, 2 / (1 - rates))
    figures = zip(rates.tolist(), summary._sums.mean("covered").T[places], scores.T, strict=True)
    return [(rate, coverage, score if rate < 1 else None) for rate, coverage, score in figures]
