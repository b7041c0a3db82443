"""Fast, trustworthy scores for probabilistic forecasts.

`y` holds observations, `q` their forecast quantiles with the levels along `axis`, and `levels`
the quantile levels, in any order. A missing value gives NaN, never a score.
"""

from quantscore import _core
from quantscore._base.errors import InputWarning, RowError, TableError, WriteError
from quantscore._base.public import publish as _publish
from quantscore._base.results import (
    BrierDecomposition,
    Comparison,
    CrpsDecomposition,
    DieboldMariano,
    Scores,
    WisParts,
)
from quantscore._engine.threads import get_num_threads, set_num_threads, show_config
from quantscore._scores.decomposition import crps_decomposition
from quantscore._scores.distributions import crps_ensemble, crps_normal, dawid_sebastiani
from quantscore._scores.ensembles import summarize_ensemble
from quantscore._scores.inference import compare, diebold_mariano
from quantscore._scores.intervals import interval_score
from quantscore._scores.naive import naive_scale
from quantscore._scores.paths import energy_score, variogram_score
from quantscore._scores.probabilities import (
    brier,
    brier_decomposition,
    expected_calibration_error,
    log_score,
    rps,
)
from quantscore._scores.quantiles import bias, crps, pinball, pit, score, sharpness, wis
from quantscore._scores.summarize import summarize
from quantscore._scores.thresholds import brier_ensemble, rps_ensemble
from quantscore._summary.ensemble_summary import EnsembleSummary
from quantscore._summary.summary import Summary

__version__: str = _core.VERSION

__all__ = [
    "BrierDecomposition",
    "Comparison",
    "CrpsDecomposition",
    "DieboldMariano",
    "EnsembleSummary",
    "InputWarning",
    "RowError",
    "Scores",
    "Summary",
    "TableError",
    "WisParts",
    "WriteError",
    "__version__",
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
    "get_num_threads",
    "interval_score",
    "log_score",
    "naive_scale",
    "pinball",
    "pit",
    "rps",
    "rps_ensemble",
    "score",
    "set_num_threads",
    "sharpness",
    "show_config",
    "summarize",
    "summarize_ensemble",
    "variogram_score",
    "wis",
]
_publish(globals())
