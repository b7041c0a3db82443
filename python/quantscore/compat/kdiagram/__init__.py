"""Replaces the probabilistic scores and plots of k-diagram 1.4.3, with its numbers."""

from quantscore._base.public import publish as _publish
from quantscore.compat.kdiagram._plots import (
    plot_calibration_sharpness,
    plot_credibility_bands,
    plot_crps_comparison,
    plot_pit_histogram,
    plot_polar_sharpness,
)
from quantscore.compat.kdiagram._scores import (
    build_cdf_interpolator,
    calculate_calibration_error,
    calculate_probabilistic_scores,
    compute_coverage_score,
    compute_crps,
    compute_pinball_loss,
    compute_pit,
    compute_winkler_score,
)

__all__ = [
    "build_cdf_interpolator",
    "calculate_calibration_error",
    "calculate_probabilistic_scores",
    "compute_coverage_score",
    "compute_crps",
    "compute_pinball_loss",
    "compute_pit",
    "compute_winkler_score",
    "plot_calibration_sharpness",
    "plot_credibility_bands",
    "plot_crps_comparison",
    "plot_pit_histogram",
    "plot_polar_sharpness",
]
_publish(globals())
