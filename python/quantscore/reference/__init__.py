"""The array API in plain NumPy, written to read like the formulas.

It shares the input checks with `quantscore` and runs no Rust kernel. It copies its input and
makes temporaries freely: use it to check a number, not to score a large batch.
"""

from quantscore._base.public import publish as _publish
from quantscore.reference._decomposition import crps_decomposition
from quantscore.reference._distributions import crps_ensemble, crps_normal, dawid_sebastiani
from quantscore.reference._ensembles import summarize_ensemble
from quantscore.reference._inference import compare, diebold_mariano
from quantscore.reference._intervals import interval_score
from quantscore.reference._naive import naive_scale
from quantscore.reference._paths import energy_score, variogram_score
from quantscore.reference._probabilities import (
    brier,
    brier_decomposition,
    expected_calibration_error,
    log_score,
    rps,
)
from quantscore.reference._quantiles import (
    bias,
    crps,
    pinball,
    pit,
    score,
    sharpness,
    wis,
)
from quantscore.reference._summarize import summarize
from quantscore.reference._thresholds import brier_ensemble, rps_ensemble

__all__ = [
    "bias",
    "brier",
    "brier_decomposition",
    "brier_ensemble",
    "compare",
    "crps",
    "crps_decomposition",
    "crps_ensemble",
    "crps_normal",
    "dawid_sebastiani",
    "diebold_mariano",
    "energy_score",
    "expected_calibration_error",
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
