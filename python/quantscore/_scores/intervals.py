"""The score of an interval that is given by its bounds."""

from __future__ import annotations

from quantscore._base.types import Clip, Crossing, Floats, Numbers, Transform
from quantscore._core import Kernel
from quantscore._engine import calling
from quantscore._input import options, refusals, shapes
from quantscore._input.scaling import read_scaling


def interval_score(
    y: Numbers,
    lower: Numbers,
    upper: Numbers,
    coverage: float,
    *,
    crossing: Crossing = "keep",
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> Floats:
    """The interval's width, plus 2/(1 − coverage) per unit by which it misses. Lower is better.

    Parameters
    ----------
    y : array_like
        The observations, one per forecast.
    lower, upper : array_like
        The bounds: scalars, or in the shape of `y`, or column vectors of it.
    coverage : float
        The nominal coverage, such as 0.9. It must be below 1.
    crossing : {"keep", "sort", "raise"}
        Whether a lower bound above the upper is scored as given, swapped or refused.
    clip : (low, high), optional
        Clip y and the forecast to this range first. Either end may be None.
    transform : {"log1p", "log", "sqrt"}, optional
        Then score on this scale. A value outside its domain is an error.

    Returns
    -------
    ndarray
        A score per forecast, in the shape of `y`.

    Examples
    --------
    >>> interval_score([2, 10], 1, 4, 0.5)
    array([ 3., 27.])
    """
    kernel = Kernel.interval_score(options.miss_penalty("coverage", coverage))
    batch = shapes.intervals(y, lower, upper, crossing, read_scaling(clip, transform))
    return calling.per_forecast(kernel, batch, refusals.interval, crossing)
