"""Scores of a whole distribution, given as an ensemble or by its mean and standard deviation."""

from __future__ import annotations

from functools import lru_cache

from quantscore._base.types import Clip, Floats, NanPolicy, Numbers, Transform
from quantscore._core import Kernel
from quantscore._engine import calling
from quantscore._engine.rescaling import with_unscaled_columns
from quantscore._input import refusals, shapes
from quantscore._input.ensembles import read_member_weights, read_moments
from quantscore._input.scaling import read_scaling

# Planning the sort costs more than scoring a few ensembles.
_ensemble_kernel = lru_cache(maxsize=16)(Kernel.ensemble_crps)


def crps_ensemble(
    y: Numbers,
    members: Numbers,
    *,
    member_weights: Numbers | None = None,
    fair: bool = False,
    nan_policy: NanPolicy = "propagate",
    axis: int = -1,
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> Floats:
    """mean|x − y| − ΣΣ|x − x′|/(2M²) over the M members along `axis`. Lower is better.

    `fair` divides by 2M(M − 1) instead, which removes the penalty for a small ensemble.
    `nan_policy="omit"` drops missing members; with too few left the score is NaN.

    Parameters
    ----------
    y : array_like
        The observations, one per forecast.
    members : array_like
        The ensembles, with their members along `axis`.
    member_weights : array_like, optional
        A weight of 0 or more per member, or in the shape of `members`. They are scaled to sum to
        1, and the score is Σwᵢ|xᵢ − y| − ΣΣwᵢwⱼ|xᵢ − xⱼ|/2, where `fair` divides the second term
        by 1 − Σw². A member of weight 0 is not there, even if it is missing.
    fair : bool
        Whether to score the distribution that the members were drawn from.
    nan_policy : {"propagate", "omit", "raise"}
        Whether a missing member makes the score NaN, is left out or is refused.
    axis : int
        The axis of `members` that holds the members.
    clip : (low, high), optional
        Clip y and the forecast to this range first. Either end may be None. That gives the
        threshold-weighted CRPS.
    transform : {"log1p", "log", "sqrt"}, optional
        Then score on this scale. A value outside its domain is an error.

    Returns
    -------
    ndarray
        A score per forecast, in the shape of `y`.

    Examples
    --------
    >>> crps_ensemble([2], [[1, 3]])
    array([0.5])
    """
    batch = shapes.ensembles(y, members, axis, fair, nan_policy, read_scaling(clip, transform))
    if member_weights is None:
        return calling.per_forecast(_ensemble_kernel(batch.width, bool(fair), nan_policy), batch)
    weights = read_member_weights(member_weights, members, batch, axis, nan_policy)
    kernel = Kernel.weighted_crps("fair" if fair else "plain", 0, nan_policy)
    return calling.per_forecast(kernel, with_unscaled_columns(batch, weights))


def dawid_sebastiani(
    y: Numbers,
    members: Numbers,
    *,
    nan_policy: NanPolicy = "propagate",
    axis: int = -1,
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> Floats:
    """The Dawid–Sebastiani score, ((y − mean)/s)² + 2 ln s, of the members along `axis`.

    Lower is better. It judges only their mean and their variance s², which divides by M − 1. If
    all members are equal it takes its limit: −∞ if y equals them, and else ∞.

    Parameters
    ----------
    y : array_like
        The observations, one per forecast.
    members : array_like
        The ensembles, with two members or more along `axis`.
    nan_policy : {"propagate", "omit", "raise"}
        Whether a missing member makes the score NaN, is left out or is refused.
    axis : int
        The axis of `members` that holds the members.
    clip : (low, high), optional
        Clip y and the members to this range first. Either end may be None.
    transform : {"log1p", "log", "sqrt"}, optional
        Then score on this scale. A value outside its domain is an error.

    Returns
    -------
    ndarray
        A score per forecast, in the shape of `y`.

    Examples
    --------
    >>> dawid_sebastiani([2, 5], [[1, 2, 3], [1, 2, 3]])
    array([0., 9.])
    """
    batch = read_moments(y, members, axis, nan_policy, read_scaling(clip, transform))
    return calling.per_forecast(Kernel.dawid_sebastiani(True, nan_policy), batch)


def crps_normal(y: Numbers, mean: Numbers, sd: Numbers) -> Floats:
    """sd × (z(2Φ(z) − 1) + 2φ(z) − 1/√π), with z = (y − mean)/sd. Lower is better.

    An `sd` of 0 gives |y − mean|.

    Parameters
    ----------
    y : array_like
        The observations, one per forecast.
    mean, sd : array_like
        The mean and standard deviation of each forecast: scalars, or in the shape of `y`.

    Returns
    -------
    ndarray
        A score per forecast, in the shape of `y`.

    Examples
    --------
    >>> crps_normal([0, 3], 0, [1, 0]).round(4)
    array([0.2337, 3.    ])
    """
    batch = shapes.elementwise(y, {"mean": mean, "sd": sd})
    return calling.per_forecast(Kernel.normal_crps(), batch, refusals.normal)
