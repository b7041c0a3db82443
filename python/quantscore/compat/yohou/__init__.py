"""Replaces the interval scorers of yohou 0.1.0a13, with its numbers. They need only Polars."""

from quantscore._base.public import publish as _publish
from quantscore.compat.yohou._scorers import (
    CalibrationError,
    ContinuousRankedProbabilityScore,
    EmpiricalCoverage,
    IntervalScore,
    MeanIntervalWidth,
    PinballLoss,
)

__all__ = [
    "CalibrationError",
    "ContinuousRankedProbabilityScore",
    "EmpiricalCoverage",
    "IntervalScore",
    "MeanIntervalWidth",
    "PinballLoss",
]
_publish(globals())
