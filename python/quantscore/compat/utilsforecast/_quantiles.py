"""The losses of quantiles and intervals that need no history."""

import typing
from collections.abc import Callable, Mapping

import numpy as np

from quantscore._base.messages import quoted
from quantscore._base.types import Array
from quantscore._engine.series import Sums
from quantscore.compat.utilsforecast._backtest import Backtest, Figure, column_of
from quantscore.compat.utilsforecast._frame import loss_function
from quantscore.compat.utilsforecast._libraries import Column, DataFrame

# `evaluate`, ours and the original, learns from these exact annotations what `models` must be.
ColumnByModel = typing.Dict[str, str]  # noqa: UP006
ColumnsByModel = typing.Dict[str, typing.List[str]]  # noqa: UP006


def names_of(models: Mapping[str, object]) -> list[str]:
    """Return the keys of `models`, which must be a dict."""
    if not hasattr(models, "items"):
        raise AttributeError(
            "`models` must be a dict from each model to its quantiles' columns, "
            f"but is {quoted(models)}"
        )
    return list(models)


def mean_pinball(backtest: Backtest, names: list[str], quantiles: Array) -> Figure:
    """Average each quantile's mean pinball loss over the quantiles that a group has."""
    levels = np.asarray(quantiles, float).tolist()
    if len(names) < len(levels):
        raise IndexError(f"there are {len(levels)} quantiles, but only the columns {names}")
    if not levels:
        raise ValueError("`quantiles` is empty; give the level of each column")
    names = list(names[: len(levels)])

    def work_out() -> Figure:
        sums = backtest.loss_sums("pinball", names, levels)
        if (sums.counts < backtest.segments.lengths[:, None]).any():
            for index, name in enumerate(names):
                settled = backtest.settled(column_of(sums, index), backtest.target_col, name)
                sums.totals[:, index], sums.counts[:, index] = settled
        present = sums.counts > 0
        of_means = Sums(sums.means.sum(axis=1, where=present), present.sum(axis=1))
        return Figure.mean(of_means, backtest.like(*names))

    return backtest.remembered(("mean pinball", *names, *levels), work_out)


def _share(backtest: Backtest, loss: str, names: list[str], holds: Callable[..., Column]) -> Figure:
    """Return the share of each group's rows for which the comparison `loss` is true.

    Each library has its own rules for comparing a missing value: the answer may be true, false or
    unknown. So if there is one, the library is asked, by calling `holds` with y and the columns.
    """
    sums = column_of(backtest.loss_sums(loss, names))
    if (sums.counts < backtest.segments.lengths).any():
        answers = holds(*(backtest.frame[name] for name in (backtest.target_col, *names)))
        sums = backtest.sums(backtest.library.as_floats(answers))
    return backtest.widened(Figure.mean(sums, backtest.like(*names)))


def _bounds(model: str, level: float) -> list[str]:
    return [f"{model}-lo-{level}", f"{model}-hi-{level}"]


@loss_function
def quantile_loss(
    df: DataFrame,
    models: ColumnByModel,
    q: float = 0.5,
    id_col: str = "unique_id",
    target_col: str = "y",
    cutoff_col: str = "cutoff",
) -> DataFrame:
    """The mean pinball loss of each series. `models` names each model's column of quantile `q`."""
    backtest = Backtest(df, id_col, target_col, cutoff_col)
    return backtest.table(
        names_of(models), lambda model: backtest.mean("pinball", models[model], q)
    )


@loss_function
def mqloss(
    df: DataFrame,
    models: ColumnsByModel,
    quantiles: Array,
    id_col: str = "unique_id",
    target_col: str = "y",
    cutoff_col: str = "cutoff",
) -> DataFrame:
    """The pinball loss of each series, averaged over the `quantiles` and their columns."""
    backtest = Backtest(df, id_col, target_col, cutoff_col)
    return backtest.joined_table(
        names_of(models), lambda model: mean_pinball(backtest, models[model], quantiles)
    )


@loss_function
def scaled_crps(
    df: DataFrame,
    models: ColumnsByModel,
    quantiles: Array,
    id_col: str = "unique_id",
    target_col: str = "y",
    cutoff_col: str = "cutoff",
) -> DataFrame:
    """Twice `mqloss`, divided by the mean of |y| in each series."""
    backtest = Backtest(df, id_col, target_col, cutoff_col)
    size = backtest.target_total(absolute=True)
    half_mean = (size.values + np.finfo(float).eps) / (2 * backtest.segments.lengths)
    scale = backtest.widened(size._replace(values=half_mean))
    return backtest.joined_table(
        names_of(models), lambda model: mean_pinball(backtest, models[model], quantiles).over(scale)
    )


@loss_function
def calibration(
    df: DataFrame,
    models: ColumnByModel,
    id_col: str = "unique_id",
    target_col: str = "y",
    cutoff_col: str = "cutoff",
) -> DataFrame:
    """The share of each series' observations that are at most the column that `models` names."""
    backtest = Backtest(df, id_col, target_col, cutoff_col)
    return backtest.table(
        names_of(models),
        lambda model: _share(backtest, "at_or_below", [models[model]], lambda y, x: y <= x),
    )


@loss_function
def coverage(
    df: DataFrame,
    models: list[str],
    level: int,
    id_col: str = "unique_id",
    target_col: str = "y",
    cutoff_col: str = "cutoff",
) -> DataFrame:
    """The share of each series' observations from `{model}-lo-{level}` to `{model}-hi-{level}`."""
    backtest = Backtest(df, id_col, target_col, cutoff_col)

    def covered(model: str) -> Figure:
        names = _bounds(model, level)
        return _share(backtest, "within", names, lambda y, low, high: (low <= y) & (y <= high))

    return backtest.table(models, covered)


@loss_function
def winkler_score(
    df: DataFrame,
    models: list[str],
    level: int,
    id_col: str = "unique_id",
    target_col: str = "y",
    cutoff_col: str = "cutoff",
) -> DataFrame:
    """The mean of an interval's width, plus 2 / (1 − level / 100) for each unit of a miss."""
    if level <= 0 or level >= 100:
        raise ValueError(f"`level` is a percentage with 0 < level < 100, but is {level}")
    backtest = Backtest(df, id_col, target_col, cutoff_col)

    def score(model: str) -> Figure:
        names = _bounds(model, level)
        sums = column_of(backtest.loss_sums("winkler", names, [200 / (100 - level)]))
        # The kernel takes NaN for a missing observation, which to Polars it is not.
        is_nan = np.isnan(backtest.y) & ~backtest.frame.nulls(target_col)
        if is_nan.any():
            spoiled = backtest.sums(is_nan + backtest.frame.presence(*names)).totals > 0
            sums = Sums(np.where(spoiled, np.nan, sums.totals), sums.counts)
        return Figure.mean(backtest.settled(sums, *names), backtest.like(*names))

    return backtest.table(models, score)
