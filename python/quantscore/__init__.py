"""Fast, trustworthy scores for probabilistic forecasts.

`y` holds observations, `q` their forecast quantiles with the levels along `axis`, and `levels`
the quantile levels, in any order. A missing value gives NaN, never a score.
"""

from quantscore import _core
from quantscore._distributions import crps_ensemble, crps_normal
from quantscore._probabilities import brier, brier_decomposition, expected_calibration_error
from quantscore._quantiles import bias, crps, interval_score, pinball, pit, score, sharpness, wis
from quantscore._runtime import get_num_threads, set_num_threads, show_config
from quantscore._summarize import summarize
from quantscore._summary.summary import Summary
from quantscore._types import BrierDecomposition, Scores, WisParts

__version__: str = _core.VERSION

__all__ = [
    "BrierDecomposition",
    "Scores",
    "Summary",
    "WisParts",
    "__version__",
    "bias",
    "brier",
    "brier_decomposition",
    "crps",
    "crps_ensemble",
    "crps_normal",
    "expected_calibration_error",
    "get_num_threads",
    "interval_score",
    "pinball",
    "pit",
    "score",
    "set_num_threads",
    "sharpness",
    "show_config",
    "summarize",
    "wis",
]
