"""The six scorers. A rate α stands for the levels (1 − α)/2 and (1 + α)/2."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from quantscore._base.messages import quoted
from quantscore._base.types import Floats
from quantscore._core import Kernel
from quantscore.compat._run import on_columns
from quantscore.compat.yohou._base import IntervalScorer, Names, Result
from quantscore.compat.yohou._estimator import invalid_parameter

if TYPE_CHECKING:
    import polars as pl

    from quantscore.compat.yohou._inputs import Forecasts


def _pinball_sum(weights: dict[float, float], y: pl.Series, bounds: list[pl.Series]) -> Floats:
    """Σ weight × (the loss of the lower bound + that of the upper), over the rates."""
    levels = [(1 + side * rate) / 2 for rate in weights for side in (-1, 1)]
    kernel = Kernel.crps(levels, np.repeat(list(weights.values()), 2) / 2)
    return on_columns(kernel, y, **{bound.name: bound for bound in bounds})


class EmpiricalCoverage(IntervalScorer):
    """The share of observations inside the interval, both bounds included."""

    _metric_name = "coverage"
    _lower_is_better = False

    def _score_rate(self, rate: float, y: pl.Series, lower: pl.Series, upper: pl.Series) -> Floats:
        return on_columns(Kernel.side("within"), y, lower=lower, upper=upper)


class MeanIntervalWidth(IntervalScorer):
    """The mean of |upper − lower|."""

    _metric_name = "width"

    def _score_rate(self, rate: float, y: pl.Series, lower: pl.Series, upper: pl.Series) -> Floats:
        return np.abs(on_columns(Kernel.sharpness(), 0, lower=lower, upper=upper))

    def _null_where(self, y: pl.Series, lower: pl.Series, upper: pl.Series) -> list[pl.Series]:
        return [lower, upper]


class IntervalScore(IntervalScorer):
    """The width, plus 2/rate per unit of a miss.

    The textbook's penalty is 2/(1 − rate), as in `quantscore.interval_score`.
    """

    _metric_name = "interval_score"

    def _score_rate(self, rate: float, y: pl.Series, lower: pl.Series, upper: pl.Series) -> Floats:
        if rate == 0:
            raise ValueError("IntervalScore divides by the rate, so leave coverage rate 0 out")
        return on_columns(
            Kernel.interval_score(2 / rate, absolute=True), y, lower=lower, upper=upper
        )

    def _null_where(self, y: pl.Series, lower: pl.Series, upper: pl.Series) -> list[pl.Series]:
        return [lower, upper]


class PinballLoss(IntervalScorer):
    """The pinball loss of the lower bound plus that of the upper; see `quantscore.pinball`."""

    _metric_name = "loss"

    def _score_rate(self, rate: float, y: pl.Series, lower: pl.Series, upper: pl.Series) -> Floats:
        return _pinball_sum({rate: 1.0}, y, [lower, upper])


class CalibrationError(IntervalScorer):
    """The mean of |coverage − rate| over two rates or more."""

    _metric_name = "calibration_error"
    _fewest_rates = 2
    _score_rate = EmpiricalCoverage._score_rate

    def _result(self, forecasts: Forecasts, ways: set[str]) -> Result:
        import polars as pl

        from quantscore.compat.yohou import _averages

        coverage = self._averaged(self._scores_by_rate(forecasts), forecasts, ways)
        if isinstance(coverage, float):
            return coverage
        errors = coverage.with_columns(
            (pl.col(_averages.values(coverage)) - pl.col(_averages.RATE)).abs()
        )
        if "coveragewise" not in ways:
            return errors
        errors = _averages.over_rates(errors, self._rate_weights())
        return float(errors.fill_null(np.nan).item()) if errors.shape == (1, 1) else errors


class ContinuousRankedProbabilityScore(IntervalScorer):
    """The mean pinball loss of all bounds, or with "trapezoidal" their weighted mean.

    That is half of `quantscore.crps`. It needs two rates or more, and always averages over them.
    Several vintages give a frame with a row for each.
    """

    _metric_name = "crps"
    _fewest_rates = 2

    def __init__(
        self,
        aggregation_method: list[str] | str = "all",
        integration: str = "mean",
        coverage_rates: list[float] | None = None,
        groups: Names = None,
        components: Names = None,
        time_weighter: Any = None,
        step_weighter: Any = None,
        vintage_weighter: Any = None,
    ) -> None:
        self.integration = integration
        weighters = time_weighter, step_weighter, vintage_weighter
        super().__init__(aggregation_method, coverage_rates, groups, components, *weighters)

    def _check_parameters(self) -> None:
        if self.integration not in ("mean", "trapezoidal"):
            message = f"integration must be 'mean' or 'trapezoidal'; got {quoted(self.integration)}"
            raise invalid_parameter(message)
        if isinstance(self.coverage_rates, dict):
            raise invalid_parameter("coverage_rates must be a list, as the CRPS sets their weights")
        super()._check_parameters()

    def _score_rate(self, rate: float, y: pl.Series, lower: pl.Series, upper: pl.Series) -> Floats:
        return _pinball_sum({rate: 0.5}, y, [lower, upper])

    def _shares(self, rates: list[float]) -> dict[float, float]:
        """Each rate's weight: for the trapezoid, the part of [0, 1] nearer to it than to others."""
        if self.integration == "mean":
            return dict.fromkeys(rates, 1 / len(rates))
        borders = np.add(rates[:-1], rates[1:]) / 2
        return dict(zip(rates, np.diff(borders, prepend=0, append=1).tolist(), strict=True))

    def _scores_by_row(self, forecasts: Forecasts) -> pl.DataFrame:
        import polars as pl

        from quantscore.compat.yohou import _averages

        shares = self._shares(forecasts.rates)
        if any(column.null_count() for column in forecasts.frame):
            weights = None if self.integration == "mean" else shares
            return _averages.over_rates(self._scores_by_rate(forecasts), weights)
        halves, columns = {rate: share / 2 for rate, share in shares.items()}, {}
        for target in forecasts.targets:
            bounds = [bound for rate in shares for bound in forecasts.interval(target, rate)[1:]]
            scores = _pinball_sum(halves, forecasts.frame[target], bounds)
            columns[target] = scores * forecasts.factors.get(target, 1)
        return pl.DataFrame(columns)

    def _result(self, forecasts: Forecasts, ways: set[str]) -> Result:
        from quantscore.compat.yohou import _averages

        scores = _averages.over_rows(self._scores_by_row(forecasts), forecasts, ways)
        return _averages.presented(_averages.over_columns(scores, self, ways), forecasts, ways)
