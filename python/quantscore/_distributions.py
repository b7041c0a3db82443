"""The CRPS of ensembles and of normal forecasts."""

from __future__ import annotations

from functools import lru_cache

from quantscore import _engine
from quantscore._core import Kernel
from quantscore._input import refusals, shapes
from quantscore._types import Floats, NanPolicy, Numbers

# Planning the sort costs more than scoring a few ensembles.
_ensemble_kernel = lru_cache(maxsize=16)(Kernel.ensemble_crps)


def crps_ensemble(
    y: Numbers,
    members: Numbers,
    *,
    fair: bool = False,
    nan_policy: NanPolicy = "propagate",
    axis: int = -1,
) -> Floats:
    """mean|x − y| − ΣΣ|x − x′|/(2M²) over the M members along `axis`. Lower is better.

    `fair` divides by 2M(M − 1) instead, which removes the penalty for a small ensemble.
    `nan_policy="omit"` drops missing members; with too few left the score is NaN.

    >>> crps_ensemble([2], [[1, 3]])
    array([0.5])
    """
    batch = shapes.ensembles(y, members, axis, fair, nan_policy)
    kernel = _ensemble_kernel(batch.width, bool(fair), nan_policy)
    return _engine.per_forecast(kernel, batch, refusals.missing)


def crps_normal(y: Numbers, mean: Numbers, sd: Numbers) -> Floats:
    """sd × (z(2Φ(z) − 1) + 2φ(z) − 1/√π), with z = (y − mean)/sd. Lower is better.

    An `sd` of 0 gives |y − mean|.

    >>> crps_normal([0, 3], 0, [1, 0]).round(4)
    array([0.2337, 3.    ])
    """
    batch = shapes.elementwise(y, {"mean": mean, "sd": sd})
    return _engine.per_forecast(Kernel.normal_crps(), batch, refusals.normal)
