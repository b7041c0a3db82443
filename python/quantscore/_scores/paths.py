"""Scores of ensembles whose members are paths, or any other vectors."""

from __future__ import annotations

from functools import partial

from quantscore._base.types import Clip, Floats, Numbers, Transform
from quantscore._core import energy_score as energy_score_kernel
from quantscore._core import variogram_score as variogram_score_kernel
from quantscore._core import weighted_path_score
from quantscore._engine.paths import path_scores
from quantscore._input.ensembles import read_member_weights
from quantscore._input.paths import read_paths, read_power
from quantscore._input.scaling import read_scaling


def energy_score(
    y: Numbers,
    members: Numbers,
    *,
    member_weights: Numbers | None = None,
    fair: bool = False,
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> Floats:
    """The energy score, mean‖x − y‖ − ΣΣ‖x − x′‖/(2M²), which is the CRPS of paths.

    Lower is better. A forecast with a missing value scores NaN, and one with an infinite value ∞.

    Parameters
    ----------
    y : array_like, shape (..., D)
        The observed path of each forecast.
    members : array_like, shape (..., M, D)
        The M paths of each ensemble.
    member_weights : array_like, optional
        A weight of 0 or more per member, with shape (M,) or (..., M). They are scaled to sum to 1.
    fair : bool
        Whether to divide by 2M(M − 1) instead, which removes the penalty for a small ensemble.
    clip : (low, high), optional
        Clip y and the members to this range first. Either end may be None.
    transform : {"log1p", "log", "sqrt"}, optional
        Then score on this scale. A value outside its domain is an error.

    Returns
    -------
    ndarray
        A score per forecast, in the shape of `y` without its last axis.

    Examples
    --------
    >>> energy_score([[0, 0]], [[[3, 4], [-3, -4]]])
    array([2.5])
    """
    batch = read_paths(y, members, read_scaling(clip, transform), fair)
    size = batch.width // batch.y.width
    if member_weights is None:
        return path_scores(lambda y, x: energy_score_kernel(y, x, bool(fair)), batch, size)
    kernel = partial(weighted_path_score, estimator="fair" if fair else "plain")
    return path_scores(kernel, batch, size, read_member_weights(member_weights, members, batch, -1))


def variogram_score(
    y: Numbers,
    members: Numbers,
    *,
    member_weights: Numbers | None = None,
    power: float = 0.5,
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> Floats:
    """The variogram score, Σᵢⱼ (|yᵢ − yⱼ|ᵖ − mean|xᵢ − xⱼ|ᵖ)², over all ordered pairs of steps.

    Lower is better. It judges how the steps move together, and is blind to a shift of the whole
    path. A forecast with a missing value scores NaN, and one with an infinite value ∞.

    Parameters
    ----------
    y : array_like, shape (..., D)
        The observed path of each forecast.
    members : array_like, shape (..., M, D)
        The M paths of each ensemble.
    member_weights : array_like, optional
        A weight of 0 or more per member, with shape (M,) or (..., M). They are scaled to sum to 1.
    power : float
        The order p, above 0. The usual 0.5, 1 and 2 are much quicker than others.
    clip : (low, high), optional
        Clip y and the members to this range first. Either end may be None.
    transform : {"log1p", "log", "sqrt"}, optional
        Then score on this scale. A value outside its domain is an error.

    Returns
    -------
    ndarray
        A score per forecast, in the shape of `y` without its last axis.

    Examples
    --------
    >>> variogram_score([[0, 9]], [[[1, 2], [5, 6]]])
    array([8.])
    """
    power = read_power(power)
    batch = read_paths(y, members, read_scaling(clip, transform))
    steps = batch.y.width
    if member_weights is None:
        return path_scores(lambda y, x: variogram_score_kernel(y, x, power), batch, steps)
    kernel = partial(weighted_path_score, estimator="plain", power=power)
    return path_scores(
        kernel, batch, steps, read_member_weights(member_weights, members, batch, -1)
    )
