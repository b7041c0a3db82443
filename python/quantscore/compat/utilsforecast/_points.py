"""The losses of point forecasts that need no history."""

import numpy as np

from quantscore._base.messages import quoted
from quantscore.compat.utilsforecast._backtest import Backtest, Figure
from quantscore.compat.utilsforecast._frame import loss_function
from quantscore.compat.utilsforecast._libraries import DataFrame


@loss_function
def mae(
    df: DataFrame,
    models: list[str],
    id_col: str = "unique_id",
    target_col: str = "y",
    cutoff_col: str = "cutoff",
) -> DataFrame:
    """The mean absolute error of each series."""
    backtest = Backtest(df, id_col, target_col, cutoff_col)
    return backtest.table(models, lambda model: backtest.mean("absolute", model))


@loss_function
def mse(
    df: DataFrame,
    models: list[str],
    id_col: str = "unique_id",
    target_col: str = "y",
    cutoff_col: str = "cutoff",
) -> DataFrame:
    """The mean squared error of each series."""
    backtest = Backtest(df, id_col, target_col, cutoff_col)
    return backtest.table(models, lambda model: backtest.mean("squared", model))


@loss_function
def rmse(
    df: DataFrame,
    models: list[str],
    id_col: str = "unique_id",
    target_col: str = "y",
    cutoff_col: str = "cutoff",
) -> DataFrame:
    """The root of the mean squared error of each series."""
    backtest = Backtest(df, id_col, target_col, cutoff_col)
    return backtest.table(models, lambda model: backtest.mean("squared", model).root())


@loss_function
def bias(
    df: DataFrame,
    models: list[str],
    id_col: str = "unique_id",
    target_col: str = "y",
    cutoff_col: str = "cutoff",
) -> DataFrame:
    """The mean of forecast − observation in each series."""
    backtest = Backtest(df, id_col, target_col, cutoff_col)
    return backtest.table(models, lambda model: backtest.mean("error", model))


@loss_function
def cfe(
    df: DataFrame,
    models: list[str],
    id_col: str = "unique_id",
    target_col: str = "y",
    cutoff_col: str = "cutoff",
) -> DataFrame:
    """The cumulative forecast error: the sum of forecast − observation in each series."""
    backtest = Backtest(df, id_col, target_col, cutoff_col)
    return backtest.table(models, lambda model: backtest.total("error", model))


@loss_function
def pis(
    df: DataFrame,
    models: list[str],
    id_col: str = "unique_id",
    target_col: str = "y",
    cutoff_col: str = "cutoff",
) -> DataFrame:
    """The absolute periods in stock: the sum of the absolute errors of each series."""
    backtest = Backtest(df, id_col, target_col, cutoff_col)
    return backtest.table(models, lambda model: backtest.total("absolute", model))


@loss_function
def mape(
    df: DataFrame,
    models: list[str],
    id_col: str = "unique_id",
    target_col: str = "y",
    cutoff_col: str = "cutoff",
) -> DataFrame:
    """The mean of |error| / |y| in each series. A term is NaN where y is 0."""
    backtest = Backtest(df, id_col, target_col, cutoff_col)

    def relative_error(model: str) -> Figure:
        like = backtest.like(model) / (backtest.like() / 1)  # Integer divisors become float64.
        return backtest.as_ratio(backtest.mean("relative", model)._replace(like=like))

    return backtest.table(models, relative_error)


@loss_function
def smape(
    df: DataFrame,
    models: list[str],
    id_col: str = "unique_id",
    target_col: str = "y",
    cutoff_col: str = "cutoff",
) -> DataFrame:
    """The mean of |error| / (|y| + |forecast|) in each series. A term is 0 where both are 0."""
    backtest = Backtest(df, id_col, target_col, cutoff_col)
    return backtest.table(
        models, lambda model: backtest.as_ratio(backtest.mean("symmetric", model))
    )


def _normalized_deviation(backtest: Backtest, models: list[str]) -> DataFrame:
    size = backtest.as_ratio(backtest.target_total(absolute=True).nan_at_zero())
    return backtest.table(models, lambda model: backtest.total("absolute", model).over(size))


@loss_function
def nd(
    df: DataFrame,
    models: list[str],
    id_col: str = "unique_id",
    target_col: str = "y",
    cutoff_col: str = "cutoff",
) -> DataFrame:
    """The normalized deviation Σ|error| / Σ|y| of each series, or NaN if y is always 0."""
    return _normalized_deviation(Backtest(df, id_col, target_col, cutoff_col), models)


@loss_function
def wape(
    df: DataFrame,
    models: list[str],
    id_col: str = "unique_id",
    target_col: str = "y",
    cutoff_col: str = "cutoff",
) -> DataFrame:
    """The weighted absolute percentage error, which is another name for `nd`."""
    return _normalized_deviation(Backtest(df, id_col, target_col, cutoff_col), models)


@loss_function
def rmae(
    df: DataFrame,
    models: list[str],
    baseline: str,
    id_col: str = "unique_id",
    target_col: str = "y",
    cutoff_col: str = "cutoff",
) -> DataFrame:
    """The mean absolute error of each series, divided by that of the column `baseline`."""
    backtest = Backtest(df, id_col, target_col, cutoff_col)
    backtest.frame.require(baseline)
    if backtest.frame.nulls(baseline).any():
        raise ValueError(
            f"the baseline {quoted(baseline)} contains NaNs or nulls; fill or drop those rows"
        )
    scale = backtest.as_ratio(backtest.mean("absolute", baseline).nan_at_zero())
    return backtest.joined_table(models, lambda model: backtest.mean("absolute", model).over(scale))


@loss_function
def tweedie_deviance(
    df: DataFrame,
    models: list[str],
    power: float = 1.5,
    id_col: str = "unique_id",
    target_col: str = "y",
    cutoff_col: str = "cutoff",
) -> DataFrame:
    """The mean Tweedie deviance of each series: `power` 0 is normal, 1 Poisson and 2 gamma."""
    if power < 0:
        raise ValueError(f"`power` must be non-negative, but is {power}")
    backtest = Backtest(df, id_col, target_col, cutoff_col)
    positive = [target_col, *models] if power >= 2 else models
    for name in positive:
        backtest.frame.require(name)
        if (backtest.frame.numbers(name) <= 0).any():
            raise ValueError(
                f"the Tweedie deviance of power {power} needs strictly positive values in "
                f"{quoted(name)}"
            )
    return backtest.table(models, lambda model: backtest.mean("tweedie", model, power))


@loss_function
def linex(
    df: DataFrame,
    models: list[str],
    id_col: str = "unique_id",
    target_col: str = "y",
    cutoff_col: str = "cutoff",
    a: float = 1.0,
) -> DataFrame:
    """The mean of exp(d) − d − 1 in each series, where d = a · (y − forecast)."""
    if np.isclose(a, 0):
        raise ValueError(f"the asymmetry `a` must be non-zero, but is {a}")
    backtest = Backtest(df, id_col, target_col, cutoff_col)
    return backtest.table(models, lambda model: backtest.mean("linex", model, a))
