"""Scores and summaries of Dask arrays and data frames. Each task uses one kernel thread.

The scores take the arguments of their namesakes in `quantscore`, and stay lazy.
"""

from quantscore._base.extras import needs_extra as _needs_extra
from quantscore._base.public import publish as _publish

with _needs_extra("dask"):
    from quantscore.distributed._ensembles import (
        brier_ensemble,
        crps_ensemble,
        dawid_sebastiani,
        rps_ensemble,
        summarize_ensemble,
    )
    from quantscore.distributed._naive import naive_scale
    from quantscore.distributed._quantiles import (
        bias,
        crps,
        pinball,
        pit,
        score,
        sharpness,
        summarize,
        wis,
    )

__all__ = [
    "bias",
    "brier_ensemble",
    "crps",
    "crps_ensemble",
    "dawid_sebastiani",
    "naive_scale",
    "pinball",
    "pit",
    "rps_ensemble",
    "score",
    "sharpness",
    "summarize",
    "summarize_ensemble",
    "wis",
]
_publish(globals())
