"""The array API in plain NumPy, written to read like the formulas.

It shares the input checks with `quantscore` and runs no Rust kernel. It copies its input and
makes temporaries freely: use it to check a number, not to score a large batch.
"""

from quantscore.reference._distributions import crps_ensemble, crps_normal
from quantscore.reference._probabilities import (
    brier,
    brier_decomposition,
    expected_calibration_error,
)
from quantscore.reference._quantiles import (
    bias,
    crps,
    interval_score,
    pinball,
    pit,
    score,
    sharpness,
    wis,
)
from quantscore.reference._summarize import summarize

__all__ = [
    "bias",
    "brier",
    "brier_decomposition",
    "crps",
    "crps_ensemble",
    "crps_normal",
    "expected_calibration_error",
    "interval_score",
    "pinball",
    "pit",
    "score",
    "sharpness",
    "summarize",
    "wis",
]
