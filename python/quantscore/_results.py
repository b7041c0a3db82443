"""The results of comparisons and decompositions, which the fast API and the reference share."""

from typing import NamedTuple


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


# Pickles name a class by its module, and only the public one is sure to stay.
Comparison.__module__ = DieboldMariano.__module__ = CrpsDecomposition.__module__ = "quantscore"
