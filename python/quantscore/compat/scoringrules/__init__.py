"""A drop-in replacement for scoringrules 0.10 and 0.11.

The names below run on quantscore's kernels. Any other is looked up in scoringrules itself.
"""

from functools import partial as _partial

from quantscore._base.public import publish as _publish
from quantscore.compat._original import original_attribute as _original_attribute
from quantscore.compat.scoringrules._ensembles import crps_ensemble, dssuv_ensemble, twcrps_ensemble
from quantscore.compat.scoringrules._paths import es_ensemble, vs_ensemble
from quantscore.compat.scoringrules._probabilities import (
    brier_score,
    crps_normal,
    log_score,
    rps_score,
)
from quantscore.compat.scoringrules._quantiles import (
    crps_quantile,
    interval_score,
    quantile_score,
    weighted_interval_score,
)

__all__ = [
    "brier_score",
    "crps_ensemble",
    "crps_normal",
    "crps_quantile",
    "dssuv_ensemble",
    "es_ensemble",
    "interval_score",
    "log_score",
    "quantile_score",
    "rps_score",
    "twcrps_ensemble",
    "vs_ensemble",
    "weighted_interval_score",
]
__getattr__ = _partial(_original_attribute, "scoringrules")
_publish(globals())
