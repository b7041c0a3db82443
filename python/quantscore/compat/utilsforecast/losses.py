"""The losses of utilsforecast 0.2.17.

Each takes a frame `df` with a row per series and time, and returns a frame of the same library with
a row per series and a column for each of the `models`. `id_col` names the column of the series and
`target_col` that of the observations. If `df` has the column `cutoff_col`, each cutoff of a series
gets a row of its own, and its past ends at the cutoff. `train_df` must be in order of time.
"""

from typing import Any as _Any

from quantscore._base.public import publish as _publish
from quantscore.compat._original import original_attribute as _original_attribute
from quantscore.compat.utilsforecast._points import (
    bias,
    cfe,
    linex,
    mae,
    mape,
    mse,
    nd,
    pis,
    rmae,
    rmse,
    smape,
    tweedie_deviance,
    wape,
)
from quantscore.compat.utilsforecast._quantiles import (
    calibration,
    coverage,
    mqloss,
    quantile_loss,
    scaled_crps,
    winkler_score,
)
from quantscore.compat.utilsforecast._scaled import (
    mase,
    msse,
    rmsse,
    scaled_mqloss,
    scaled_quantile_loss,
    spis,
)

__all__ = [
    "bias",
    "calibration",
    "cfe",
    "coverage",
    "linex",
    "mae",
    "mape",
    "mase",
    "mqloss",
    "mse",
    "msse",
    "nd",
    "pis",
    "quantile_loss",
    "rmae",
    "rmse",
    "rmsse",
    "scaled_crps",
    "scaled_mqloss",
    "scaled_quantile_loss",
    "smape",
    "spis",
    "tweedie_deviance",
    "wape",
    "winkler_score",
]


def __getattr__(name: str) -> _Any:
    return _original_attribute("utilsforecast.losses", name)


_publish(globals())
