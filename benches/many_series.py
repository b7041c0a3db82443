"""Backtests of many series: the drop-in for utilsforecast against the original."""

from __future__ import annotations

from statistics import NormalDist

import numpy as np
import polars as pl

M5_SERIES = 30_490
MODELS = ["ets", "arima", "naive"]
LEVELS = [50, 67, 95, 99]
_HORIZON, _HISTORY = 28, 200


def m5_frames(series: int = M5_SERIES) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return made-up forecasts of the M5 competition's size in Nixtla's layout, and their history.

    Both are sorted by `unique_id`, which is text, and by `ds`. The forecasts have 28 days, with a
    point and four intervals for each of three models. The history has the 200 days before them.
    """
    rng = np.random.default_rng(0)
    names = pl.Series([f"FOODS_{n // 10:05d}_CA_{n % 10}_evaluation" for n in range(series)])
    rates = rng.gamma(2, 2, series) + 0.5

    def sales(first_day: int, days: int) -> pl.DataFrame:
        dates = np.datetime64("2015-10-08", "ns") + np.arange(
            first_day, first_day + days, 1, "m8[D]"
        )
        return pl.DataFrame(
            {
                "unique_id": names.gather(np.repeat(np.arange(series), days)),
                "ds": np.tile(dates, series),
                "y": rng.poisson(np.repeat(rates, days)).astype(float),
            }
        )

    columns = {}
    for index, model in enumerate(MODELS):
        point = np.repeat(rates, _HORIZON) * rng.lognormal(0, 0.1 * (index + 1), series * _HORIZON)
        columns[model] = point
        for level in LEVELS:
            half_width = NormalDist().inv_cdf(0.5 + level / 200) * np.sqrt(point)
            columns[f"{model}-lo-{level}"] = point - half_width
            columns[f"{model}-hi-{level}"] = point + half_width
    return sales(_HISTORY, _HORIZON).with_columns(**columns), sales(0, _HISTORY)
