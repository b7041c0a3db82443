"""The figures that follow from the sums of ensembles. Plain NumPy, shared with the reference."""

from __future__ import annotations

from typing import Any

import numpy as np

from quantscore._base.types import Array, Clip, Floats, Transform
from quantscore._input import options
from quantscore._input.scaling import AS_GIVEN, Scaling
from quantscore._summary import spread_pit
from quantscore._summary.ensemble_sums import EnsembleSums
from quantscore._summary.summary import PerGroup

_STATE_VERSION = 1
_GROUPS_SHOWN = 10


class EnsembleSummary:
    """What `summarize_ensemble` keeps of any number of ensembles of one size.

    It is small and can be pickled, and `a + b` is the summary of both batches. Figures are
    weighted means. With `by`, each has a leading axis that follows `groups`.
    """

    _sums: EnsembleSums
    _fair: bool
    _scaling: Scaling

    def __init__(self) -> None:
        raise TypeError("an EnsembleSummary comes from quantscore.summarize_ensemble")

    def _shaped(self, per_group: Array) -> PerGroup:
        if self._sums.groups is None:
            return per_group.item() if per_group.ndim == 1 else per_group[0]
        return per_group

    def _mean(self, name: str) -> PerGroup:
        return self._shaped(self._sums.mean(name))

    @property
    def members(self) -> int:
        """The size M of each ensemble."""
        return self._sums.members

    @property
    def fair(self) -> bool:
        """Whether `crps` and `dispersion` are the fair ones."""
        return self._fair

    @property
    def clip(self) -> Clip | None:
        """The lowest and highest value that y and the members were clipped to, or None."""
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
        return self._shaped(self._sums["n"].astype(np.int64))

    @property
    def n_missing(self) -> PerGroup:
        """How many were not, because y, a member, the weight or the scale is missing."""
        return self._shaped(self._sums["n_missing"].astype(np.int64))

    def _crps(self) -> Floats:
        mean = self._sums.mean
        return mean("dispersion") + mean("overprediction") + mean("underprediction")

    @property
    def crps(self) -> PerGroup:
        """The CRPS, which is the sum of `dispersion`, `overprediction` and `underprediction`."""
        return self._shaped(self._crps())

    @property
    def scaled_crps(self) -> PerGroup:
        """Σ CRPS / Σ|y|; NaN when Σ|y| is 0."""
        size = self._sums.mean("abs_y")
        with np.errstate(all="ignore"):
            return self._shaped(np.where(size == 0, np.nan, self._crps() / size))

    @property
    def dispersion(self) -> PerGroup:
        """The CRPS that the median of the members would get as the observation."""
        return self._mean("dispersion")

    @property
    def overprediction(self) -> PerGroup:
        """The rest of the CRPS, from forecasts whose median is above y."""
        return self._mean("overprediction")

    @property
    def underprediction(self) -> PerGroup:
        """The rest of the CRPS, from forecasts whose median is below y."""
        return self._mean("underprediction")

    @property
    def bias(self) -> PerGroup:
        """The share of members above y minus the share below; positive when they are too high."""
        return self._mean("bias")

    @property
    def ae_median(self) -> PerGroup:
        """The absolute error of the median of the members."""
        return self._mean("ae_median")

    @property
    def rmse(self) -> PerGroup:
        """The root mean squared error of the mean of the members."""
        return self._shaped(np.sqrt(self._sums.mean("se_mean")))

    @property
    def spread(self) -> PerGroup:
        """The root of the members' mean variance, which divides by M − 1; NaN for one member."""
        return self._shaped(np.sqrt(self._sums.mean("variance")))

    @property
    def spread_skill(self) -> PerGroup:
        """√((M + 1)/M) × spread / rmse: 1 when calibrated, and less when too narrow."""
        with np.errstate(all="ignore"):
            ratio = self._sums.mean("variance") / self._sums.mean("se_mean")
        return self._shaped(np.sqrt((1 + 1 / self.members) * ratio))

    @property
    def rank_histogram(self) -> Floats:
        """The share of y at each of the M + 1 ranks among the members, flat when calibrated.

        An observation that ties with members is spread evenly over the ranks that it could have.
        """
        shares: Floats = self._mean("pit_mass")
        return shares

    def pit_histogram(self, bins: int = 10) -> Floats:
        """The rank histogram in equal bins of [0, 1], of which each rank covers 1/(M + 1).

        Parameters
        ----------
        bins : int
            How many bins.

        Returns
        -------
        ndarray
            Shares that add up to 1, with a row per group if there are groups.

        Examples
        --------
        >>> from quantscore import summarize_ensemble
        >>> summarize_ensemble([0, 5], [[1, 2, 3], [4, 6, 7]]).pit_histogram(2)
        array([1., 0.])
        """
        bins = options.count("bins", bins)
        by_group = spread_pit.histogram(self._sums.levels.values, self._sums.mean("pit_mass"), bins)
        shares: Floats = self._shaped(by_group)
        return shares

    @property
    def calibration_error(self) -> PerGroup:
        """The Kolmogorov–Smirnov distance of that spread PIT from the uniform; 0 is best."""
        ranks = self._sums.levels.values, self._sums.mean("pit_mass")
        return self._shaped(spread_pit.distance_from_uniform([ranks]))

    def coverage(self, rate: float) -> PerGroup:
        """The share of that spread PIT in a central interval: `rate` when calibrated, at any size.

        Parameters
        ----------
        rate : float
            The interval's nominal coverage, such as 0.9. Above (M − 1)/(M + 1) the interval is
            wider than the ensemble, and a part of the observations outside it counts as covered.

        Returns
        -------
        float, or an array with one per group

        Examples
        --------
        >>> from quantscore import summarize_ensemble
        >>> summarize_ensemble([0, 5], [[1, 2, 3], [4, 6, 7]]).coverage(0.5)
        0.5
        """
        rate = options.rate("rate", rate)
        ends = np.array([1 - rate, 1 + rate]) / 2
        below = spread_pit.cdf(self._sums.levels.values, self._sums.mean("pit_mass"), ends)
        return self._shaped(below[:, 1] - below[:, 0])

    def __add__(self, other: EnsembleSummary) -> EnsembleSummary:
        if not isinstance(other, EnsembleSummary):
            return NotImplemented
        if self.members != other.members:
            raise ValueError(
                f"cannot add summaries of {self.members} and of {other.members} members, whose "
                "ranks differ; summarize the same number of members of each"
            )
        if self._fair != other._fair:
            raise ValueError("cannot add summaries with fair=True and fair=False; use one")
        self._scaling.require_same(other._scaling)
        if (self.groups is None) != (other.groups is None):
            raise ValueError("cannot add a summary with groups to one without; pass `by` to both")
        return ensemble_summary_of(self._sums.merged(other._sums), self._fair, self._scaling)

    def __radd__(self, other: int) -> EnsembleSummary:
        """Lets `sum` start from 0."""
        return self if isinstance(other, int) and other == 0 else NotImplemented

    def __getstate__(self) -> dict[str, Any]:
        return {
            "version": _STATE_VERSION,
            "members": self.members,
            "fair": self._fair,
            "groups": self.groups,
            **self._scaling._asdict(),
            # Lists, not arrays, whose pickles do not open under every version of NumPy.
            "sums": {name: sums.tolist() for name, sums in self._sums.named().items()},
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if (version := state.get("version")) != _STATE_VERSION:
            raise ValueError(
                f"this EnsembleSummary was stored in format {version}, and this release reads "
                f"format {_STATE_VERSION}; upgrade quantscore"
            )
        self._sums = EnsembleSums.of_named(state["members"], state["sums"], state["groups"])
        self._fair = state["fair"]
        self._scaling = Scaling(state["clip"], state["transform"], state["divided"])

    def __repr__(self) -> str:
        figures = self.n, self.n_missing, self.crps, self.spread_skill, self.calibration_error
        form = "n={}, n_missing={}, crps={:.4g}, spread_skill={:.4g}, calibration_error={:.4g}"
        head = f"EnsembleSummary({self.members} members, fair={self._fair}"
        if self._scaling != AS_GIVEN:
            head += f", {self._scaling}"
        if (groups := self.groups) is None:
            return f"{head}, {form.format(*figures)})"
        shown = zip(groups[:_GROUPS_SHOWN], *figures, strict=False)
        lines = [f"{label!r}: {form.format(*values)}" for label, *values in shown]
        if len(groups) > _GROUPS_SHOWN:
            lines.append("...")
        return "\n  ".join([f"{head}, {len(groups)} groups", *lines]) + ")"


def ensemble_summary_of(
    sums: EnsembleSums, fair: bool, scaling: Scaling = AS_GIVEN
) -> EnsembleSummary:
    """The summary that has these sums. With `ensemble_sums_of`, the one way in and out."""
    summary = object.__new__(EnsembleSummary)
    summary._sums, summary._fair, summary._scaling = sums, fair, scaling
    return summary


def ensemble_sums_of(summary: EnsembleSummary) -> EnsembleSums:
    """The sums behind `summary`, for code that pools or regroups them."""
    return summary._sums
