"""The scores for xarray's DataArrays and Datasets, paired by dimensions and coordinates.

The observation comes first. Results keep the coordinates, and stay lazy on Dask. Datasets
are scored variable by variable.
"""

from quantscore._base.extras import needs_extra as _needs_extra
from quantscore._base.public import publish as _publish

with _needs_extra("xarray"):
    from quantscore.xarray._ensembles import (
        crps_ensemble,
        dawid_sebastiani,
        energy_score,
        variogram_score,
    )
    from quantscore.xarray._naive import naive_scale
    from quantscore.xarray._parametric import crps_normal, interval_score
    from quantscore.xarray._probabilities import brier, log_score, rps
    from quantscore.xarray._quantiles import bias, crps, pinball, pit, score, sharpness, wis
    from quantscore.xarray._summarize import summarize
    from quantscore.xarray._summarize_ensemble import summarize_ensemble
    from quantscore.xarray._thresholds import brier_ensemble, rps_ensemble
    from quantscore.xarray._valid_time import at_valid_time

__all__ = [
    "at_valid_time",
    "bias",
    "brier",
    "brier_ensemble",
    "crps",
    "crps_ensemble",
    "crps_normal",
    "dawid_sebastiani",
    "energy_score",
    "interval_score",
    "log_score",
    "naive_scale",
    "pinball",
    "pit",
    "rps",
    "rps_ensemble",
    "score",
    "sharpness",
    "summarize",
    "summarize_ensemble",
    "variogram_score",
    "wis",
]
_publish(globals())
