"""The named tuples that scores return. The fast API and the reference share them."""

from typing import NamedTuple

from quantscore._base.types import Floats


class Scores(NamedTuple):
    """What `score` returns: one value per forecast in each field."""

    crps: Floats
    pit: Floats
    sharpness: Floats


class WisParts(NamedTuple):
    """What `wis` returns: the score, and the three parts that add up to it."""

    wis: Floats
    overprediction: Floats
    underprediction: Floats
    dispersion: Floats


class BrierDecomposition(NamedTuple):
    """score = reliability − resolution + uncertainty + remainder."""

    score: float
    reliability: float
    resolution: float
    uncertainty: float
    remainder: float


class Comparison(NamedTuple):
    """What `compare` returns.

    Attributes
    ----------
    ratio : float
        The total score of `a` over that of `b`. Below 1, `a` did better.
    low, high : float
        The confidence interval of the ratio; NaN if there is none.
    p_value : float
        Two-sided, for the hypothesis that the true ratio is 1.
    n : int
        How many forecasts have both scores and a weight.
    periods : int
        How many periods have a score above 0.
    dof : int
        The degrees of freedom of the interval; 0 if there is none.
    """

    ratio: float
    low: float
    high: float
    p_value: float
    n: int
    periods: int
    dof: int


class DieboldMariano(NamedTuple):
    """What `diebold_mariano` returns. A negative statistic means that `a` did better."""

    statistic: float
    p_value: float


class CrpsDecomposition(NamedTuple):
    """score = miscalibration − discrimination + uncertainty."""

    score: float
    miscalibration: float
    discrimination: float
    uncertainty: float
