"""The figures that follow from the sums of ensembles. Plain NumPy, shared with the reference."""

from __future__ import annotations

from typing import Any

import numpy as np

from quantscore._base.types import Floats
from quantscore._input import options
from quantscore._input.scaling import AS_GIVEN, Scaling
from quantscore._summary import spread_pit
from quantscore._summary.base import BaseSummary, PerGroup
from quantscore._summary.ensemble_sums import EnsembleSums


class EnsembleSummary(BaseSummary[EnsembleSums]):
    """What `summarize_ensemble` keeps of any number of ensembles of one size.

    It is small and can be pickled, and `a + b` is the summary of both batches. Figures are
    weighted means. With `by`, each has a leading axis that follows `groups`.
    """

    _STATE_VERSION = 1
    _FIGURES_SHOWN = ("n", "n_missing", "crps", "spread_skill", "calibration_error")

    _fair: bool

    def __init__(self) -> None:
        raise TypeError("an EnsembleSummary comes from quantscore.summarize_ensemble")

    @property
    def members(self) -> int:
        """The size M of each ensemble."""
        return self._sums.members

    @property
    def fair(self) -> bool:
        """Whether `crps` and `dispersion` are the fair ones."""
        return self._fair

    def _crps(self) -> Floats:
        mean = self._sums.mean
        return mean("dispersion") + mean("overprediction") + mean("underprediction")

    @property
    def crps(self) -> PerGroup:
        """The CRPS, which is the sum of `dispersion`, `overprediction` and `underprediction`."""
        return self._shaped(self._crps())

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
        """√((M + 1)/M) × spread / rmse: 1 when calibrated, and less when too narrow.

        A forecast that was scored on fewer members counts with its own M.
        """
        mean = self._sums.mean
        with np.errstate(all="ignore"):
            expected = (1 + 1 / self.members) * mean("variance") + mean("excess_variance")
            return self._shaped(np.sqrt(expected / mean("se_mean")))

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

    def _require_same_settings(self, other: EnsembleSummary) -> None:
        if self.members != other.members:
            raise ValueError(
                f"cannot add summaries of {self.members} and of {other.members} members, whose "
                "ranks differ; summarize the same number of members of each"
            )
        if self._fair != other._fair:
            raise ValueError("cannot add summaries with fair=True and fair=False; use one")

    def _describe_settings(self) -> str:
        return f"{self.members} members, fair={self._fair}"

    def _settings(self) -> dict[str, Any]:
        return {"members": self.members, "fair": self._fair}

    def _restore(self, state: dict[str, Any]) -> None:
        self._sums = EnsembleSums.of_named(state["members"], state["sums"], state["groups"])
        self._fair = state["fair"]


def ensemble_summary_of(
    sums: EnsembleSums, fair: bool, scaling: Scaling = AS_GIVEN
) -> EnsembleSummary:
    """Return the summary that has these sums."""
    summary = object.__new__(EnsembleSummary)
    summary._sums, summary._fair, summary._scaling = sums, fair, scaling
    return summary
