"""A drop-in for xskillscore 0.0.29: `import quantscore.compat.xskillscore as xs`.

The six functions in `__all__` run on quantscore's kernels. Any other name is the original's.
"""

from typing import Any as _Any

from quantscore._base.extras import needs_extra as _needs_extra
from quantscore._base.public import publish as _publish
from quantscore.compat._original import original_attribute as _original_attribute

with _needs_extra("xarray"):
    from quantscore.compat.xskillscore._brier import brier_score, threshold_brier_score
    from quantscore.compat.xskillscore._crps import crps_ensemble, crps_gaussian
    from quantscore.compat.xskillscore._ranks import rank_histogram
    from quantscore.compat.xskillscore._rps import rps

__all__ = [
    "brier_score",
    "crps_ensemble",
    "crps_gaussian",
    "rank_histogram",
    "rps",
    "threshold_brier_score",
]
_publish(globals())


def __getattr__(name: str) -> _Any:
    return _original_attribute("xskillscore", name)
