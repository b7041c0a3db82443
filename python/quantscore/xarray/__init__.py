"""The scores for xarray's DataArrays, paired by the names of dimensions and by coordinates.

The observation comes first. Results keep the coordinates, and stay lazy on Dask.
"""

from quantscore._base.extras import needs_extra as _needs_extra
from quantscore._base.public import publish as _publish

with _needs_extra("xarray"):
    from quantscore.xarray._ensembles import summarize_ensemble
    from quantscore.xarray._scores import (
        bias,
        brier,
        crps,
        crps_ensemble,
        crps_normal,
        energy_score,
        interval_score,
        log_score,
        naive_scale,
        pinball,
        pit,
        rps,
        score,
        sharpness,
        variogram_score,
        wis,
    )
    from quantscore.xarray._summarize import summarize

__all__ = [
    "bias",
    "brier",
    "crps",
    "crps_ensemble",
    "crps_normal",
    "energy_score",
    "interval_score",
    "log_score",
    "naive_scale",
    "pinball",
    "pit",
    "rps",
    "score",
    "sharpness",
    "summarize",
    "summarize_ensemble",
    "variogram_score",
    "wis",
]
_publish(globals())
