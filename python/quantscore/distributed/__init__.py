"""Scores and summaries of Dask arrays and data frames. Each task uses one kernel thread.

The scores take the arguments of their namesakes in `quantscore`, and stay lazy.
"""

from quantscore._base.extras import needs_extra as _needs_extra
from quantscore._base.public import publish as _publish

with _needs_extra("dask"):
    from quantscore.distributed._ensembles import crps_ensemble, summarize_ensemble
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
    "crps",
    "crps_ensemble",
    "naive_scale",
    "pinball",
    "pit",
    "score",
    "sharpness",
    "summarize",
    "summarize_ensemble",
    "wis",
]
_publish(globals())
