"""What the six scorers share: their arguments, `fit` and the course of `score`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import numpy as np

from quantscore._base.extras import needs_extra
from quantscore._base.messages import quoted
from quantscore._base.types import Floats
from quantscore.compat.yohou._estimator import Estimator, invalid_parameter, not_fitted

if TYPE_CHECKING:
    import polars as pl

    from quantscore.compat.yohou._inputs import Forecasts

Names: TypeAlias = "list[str] | dict[str, float] | None"
Result: TypeAlias = "float | pl.DataFrame"
_Self = TypeVar("_Self", bound="IntervalScorer")

WAYS = ("stepwise", "vintagewise", "componentwise", "groupwise", "coveragewise")


class IntervalScorer(Estimator):
    """`aggregation_method` names the dimensions to average over. `coverage_rates`, `groups` and
    `components` choose what is scored, and weigh it if they are dicts. A weighter is an object
    with `compute_weights(key, group_name)`."""

    _metric_name: str
    _fewest_rates = 1

    def __init__(
        self,
        aggregation_method: list[str] | str = "all",
        coverage_rates: list[float] | dict[float, float] | None = None,
        groups: Names = None,
        components: Names = None,
        time_weighter: Any = None,
        step_weighter: Any = None,
        vintage_weighter: Any = None,
    ) -> None:
        self.aggregation_method = list(WAYS) if aggregation_method == "all" else aggregation_method
        self.coverage_rates, self.groups, self.components = coverage_rates, groups, components
        self.time_weighter, self.step_weighter = time_weighter, step_weighter
        self.vintage_weighter = vintage_weighter

    def _ways(self) -> set[str]:
        given = self.aggregation_method
        return set(WAYS if given == "all" else [given] if isinstance(given, str) else given)

    def _check_parameters(self) -> None:
        given = self.aggregation_method
        valid = isinstance(given, (str, list)) and all(isinstance(way, str) for way in given)
        if not (valid and given and self._ways() <= set(WAYS)):
            message = (
                f"aggregation_method must be 'all', or one or a list of {WAYS}; got {quoted(given)}"
            )
            raise ValueError(message) if isinstance(given, list) else invalid_parameter(message)
        kinds = {"coverage_rates": (int, float), "groups": (str,), "components": (str,)}
        for name, kind in kinds.items():
            if (chosen := getattr(self, name)) is None:
                continue
            if not isinstance(chosen, (list, dict)):
                raise invalid_parameter(
                    f"{name} must be a list, a dict or None; got {quoted(chosen)}"
                )
            if not chosen or not all(isinstance(item, kind) for item in chosen):
                raise ValueError(
                    f"{name} must hold one {kind[-1].__name__} or more; got {quoted(chosen)}"
                )
        if not all(0 <= rate <= 1 for rate in self.coverage_rates or ()):
            raise ValueError(f"coverage_rates must be between 0 and 1; got {self.coverage_rates}")
        for name in ("time_weighter", "step_weighter", "vintage_weighter"):
            if (found := getattr(self, name)) is not None and not hasattr(found, "compute_weights"):
                raise invalid_parameter(
                    f"{name} must have compute_weights, or be None; got {quoted(found)}"
                )

    def fit(self: _Self, y_train: pl.DataFrame, *, forecaster: Any = None, **params: Any) -> _Self:
        """Checks the arguments, and learns the spacing of the times, which gives the steps."""
        with needs_extra("tables"):
            from quantscore.compat.yohou import _inputs, _time

        self._check_parameters()
        if y_train is None:
            raise ValueError("y_train must be a Polars frame; got None")
        groups = _inputs.panel(y_train.columns)
        _inputs.require_all("components", self.components, _inputs.components_in(y_train))
        _inputs.require_all("groups", self.groups, groups)
        _time.check_times(y_train, "y_train")
        self.groups_ = list(groups) or None
        if forecaster is None:
            self.interval_ = _time.spacing(y_train["time"]) if y_train.height > 1 else None
        elif hasattr(forecaster, "fit_forecasting_horizon_"):
            self.interval_ = forecaster.interval_
            self.forecaster_horizon_ = forecaster.fit_forecasting_horizon_
        else:
            raise not_fitted("the forecaster is not fitted; call its fit first")
        self._is_fitted = True
        return self

    def score(self, y_truth: pl.DataFrame, y_pred: pl.DataFrame, /, **params: Any) -> Result:
        """A number if every dimension is averaged over, or else a frame."""
        with needs_extra("tables"):
            from quantscore.compat.yohou import _inputs

        name = type(self).__name__
        if self._fewest_rates > 1 and len({key[2] for key in _inputs.bound_columns(y_pred)}) < 2:
            raise ValueError(f"{name} requires at least 2 coverage rates; predict more of them")
        if not hasattr(self, "_is_fitted"):
            raise not_fitted(f"this {name} is not fitted; call fit(y_train) first")
        return self._result(_inputs.line_up(self, y_truth, y_pred), self._ways())

    def __call__(self, y_truth: pl.DataFrame, y_pred: pl.DataFrame, **params: Any) -> Result:
        return self.score(y_truth, y_pred, **params)

    def _score_rate(self, rate: float, y: pl.Series, lower: pl.Series, upper: pl.Series) -> Floats:
        raise NotImplementedError

    def _null_where(self, y: pl.Series, lower: pl.Series, upper: pl.Series) -> list[pl.Series]:
        """The inputs whose nulls make the score null. Any other null makes it NaN."""
        return [y, lower, upper]

    def _scores_by_rate(self, forecasts: Forecasts) -> pl.DataFrame:
        import polars as pl

        frames = []
        for rate in forecasts.rates:
            columns = []
            for target in forecasts.targets:
                interval = forecasts.interval(target, rate)
                scores = self._score_rate(rate, *interval) * forecasts.factors.get(target, 1)
                columns.append(with_nulls(pl.Series(target, scores), self._null_where(*interval)))
            frames.append(pl.DataFrame(columns).with_columns(coverage_rate=pl.lit(rate)))
        return pl.concat(frames)

    def _rate_weights(self) -> dict[float, float] | None:
        return self.coverage_rates if isinstance(self.coverage_rates, dict) else None

    def _averaged(self, scores: pl.DataFrame, forecasts: Forecasts, ways: set[str]) -> Result:
        from quantscore.compat.yohou import _averages

        scores = _averages.over_columns(_averages.over_rows(scores, forecasts, ways), self, ways)
        result = _averages.presented(
            _averages.over_vintages(scores, forecasts, ways), forecasts, ways
        )
        if isinstance(result, float):
            return result
        generic = [name for name in result.columns if name == "score" or name.endswith("__score")]
        return result.rename(
            {name: name.removesuffix("score") + self._metric_name for name in generic}
        )

    def _result(self, forecasts: Forecasts, ways: set[str]) -> Result:
        from quantscore.compat.yohou import _averages

        scores = self._scores_by_rate(forecasts)
        if "coveragewise" in ways:
            scores = _averages.over_rates(scores, self._rate_weights())
        return self._averaged(scores, forecasts, ways)


def with_nulls(scores: pl.Series, inputs: list[pl.Series]) -> pl.Series:
    for column in inputs:
        if column.null_count():
            scores = scores.scatter(np.flatnonzero(column.is_null().to_numpy()), None)
    return scores
