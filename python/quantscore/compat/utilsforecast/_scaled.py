"""The losses that are divided by a figure of each series' past, which `train_df` holds."""

from quantscore._base.types import Array
from quantscore.compat.utilsforecast._backtest import Backtest
from quantscore.compat.utilsforecast._frame import loss_function
from quantscore.compat.utilsforecast._history import Past
from quantscore.compat.utilsforecast._libraries import DataFrame
from quantscore.compat.utilsforecast._quantiles import (
    ColumnByModel,
    ColumnsByModel,
    mean_pinball,
    names_of,
)


@loss_function
def spis(
    df: DataFrame,
    models: list[str],
    train_df: DataFrame,
    id_col: str = "unique_id",
    target_col: str = "y",
    cutoff_col: str = "cutoff",
    time_col: str = "ds",
) -> DataFrame:
    """`pis` divided by the mean of each series' past."""
    backtest = Backtest(df, id_col, target_col, cutoff_col)
    past = Past.of(backtest, train_df, time_col)
    scale = past.mean()
    return backtest.table(
        models, lambda model: backtest.total("absolute", model).over(scale), past.groups
    )


@loss_function
def mase(
    df: DataFrame,
    models: list[str],
    seasonality: int,
    train_df: DataFrame,
    id_col: str = "unique_id",
    target_col: str = "y",
    cutoff_col: str = "cutoff",
    time_col: str = "ds",
) -> DataFrame:
    """`mae` divided by that of the seasonal naive forecast in each series' past."""
    backtest = Backtest(df, id_col, target_col, cutoff_col)
    past = Past.of(backtest, train_df, time_col)
    scale = past.naive_error(seasonality)
    return backtest.table(
        models, lambda model: backtest.mean("absolute", model).over(scale), past.groups
    )


@loss_function
def msse(
    df: DataFrame,
    models: list[str],
    seasonality: int,
    train_df: DataFrame,
    id_col: str = "unique_id",
    target_col: str = "y",
    cutoff_col: str = "cutoff",
    time_col: str = "ds",
) -> DataFrame:
    """`mse` divided by that of the seasonal naive forecast in each series' past."""
    backtest = Backtest(df, id_col, target_col, cutoff_col)
    past = Past.of(backtest, train_df, time_col)
    scale = past.naive_error(seasonality, squared=True)
    return backtest.table(
        models, lambda model: backtest.mean("squared", model).over(scale), past.groups
    )


@loss_function
def rmsse(
    df: DataFrame,
    models: list[str],
    seasonality: int,
    train_df: DataFrame,
    id_col: str = "unique_id",
    target_col: str = "y",
    cutoff_col: str = "cutoff",
    time_col: str = "ds",
) -> DataFrame:
    """The root of `msse`."""
    backtest = Backtest(df, id_col, target_col, cutoff_col)
    past = Past.of(backtest, train_df, time_col)
    scale = past.naive_error(seasonality, squared=True)
    return backtest.table(
        models, lambda model: backtest.mean("squared", model).over(scale).root(), past.groups
    )


@loss_function
def scaled_quantile_loss(
    df: DataFrame,
    models: ColumnByModel,
    seasonality: int,
    train_df: DataFrame,
    q: float = 0.5,
    id_col: str = "unique_id",
    target_col: str = "y",
    cutoff_col: str = "cutoff",
    time_col: str = "ds",
) -> DataFrame:
    """`quantile_loss` divided by the seasonal naive forecast's mean absolute error in the past."""
    backtest = Backtest(df, id_col, target_col, cutoff_col)
    past = Past.of(backtest, train_df, time_col)
    scale = past.naive_error(seasonality)
    return backtest.table(
        names_of(models),
        lambda model: backtest.mean("pinball", models[model], q).over(scale),
        past.groups,
    )


@loss_function
def scaled_mqloss(
    df: DataFrame,
    models: ColumnsByModel,
    quantiles: Array,
    seasonality: int,
    train_df: DataFrame,
    id_col: str = "unique_id",
    target_col: str = "y",
    cutoff_col: str = "cutoff",
    time_col: str = "ds",
) -> DataFrame:
    """`mqloss` divided by the seasonal naive forecast's mean absolute error in the past."""
    backtest = Backtest(df, id_col, target_col, cutoff_col)
    past = Past.of(backtest, train_df, time_col)
    scale = past.naive_error(seasonality)
    return backtest.table(
        names_of(models),
        lambda model: mean_pinball(backtest, models[model], quantiles).over(scale),
        past.groups,
    )
