"""The scale of a series, from its past."""

from __future__ import annotations

from quantscore._base.types import Floats, Numbers
from quantscore._core import Kernel
from quantscore._engine import calling
from quantscore._input.history import read_history


def naive_scale(history: Numbers, *, season: int = 1, axis: int = -1) -> Floats:
    """The mean absolute error of the seasonal naive forecast: mean|xₜ − xₜ₋season| per series.

    It is the denominator of the MASE, and goes to `summarize` as `scale`. Pairs with a missing
    value are skipped, so series of different lengths can be padded with NaN.

    Parameters
    ----------
    history : array_like
        The past values of each series, evenly spaced in time along `axis`. If that axis is
        labelled with times, the values are taken in their order, and a skipped time is a gap.
    season : int
        How many steps back the naive forecast looks, such as 12 for monthly data.
    axis : int
        The axis of time. It is 0 for a frame with a column per series.

    Returns
    -------
    ndarray
        A scale per series, in the shape of `history` without `axis`; NaN if it has no pair.

    Examples
    --------
    >>> naive_scale([[1, 3, 2, 6], [5, 5, None, 9]], season=2)
    array([2., 4.])
    """
    batch, season = read_history(history, season, axis)
    return calling.per_forecast(Kernel.naive_scale(season), batch)
