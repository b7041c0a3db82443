"""Diagnostic plots, drawn from summaries.

Each takes `ax=` and returns the Axes, and none shows or saves. `models` maps names to summaries;
a summary with groups will do too. `span` is "full", "half", "quarter" or "eighth".
"""

from quantscore._base.extras import needs_extra as _needs_extra
from quantscore._base.public import publish as _publish

with _needs_extra("plot"):
    from quantscore.plot._bands import credibility_bands
    from quantscore.plot._calibration import coverage, pit_histogram, rank_histogram
    from quantscore.plot._comparison import calibration_sharpness, crps_comparison, sharpness
    from quantscore.plot._overview import overview
    from quantscore.plot._reliability import quantile_reliability, reliability
    from quantscore.plot._skill import pairwise, skill

__all__ = [
    "calibration_sharpness",
    "coverage",
    "credibility_bands",
    "crps_comparison",
    "overview",
    "pairwise",
    "pit_histogram",
    "quantile_reliability",
    "rank_histogram",
    "reliability",
    "sharpness",
    "skill",
]
_publish(globals())
