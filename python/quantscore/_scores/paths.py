"""Scores of ensembles whose members are paths, or any other vectors."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from quantscore import _core
from quantscore._base.types import Clip, Floats, Numbers, Transform
from quantscore._engine import calling
from quantscore._engine.rescaling import DomainError, rescaled
from quantscore._input import refusals
from quantscore._input.batch import Batch
from quantscore._input.paths import read_paths, read_power
from quantscore._input.scaling import AS_GIVEN, read_scaling

# Per thread: a block that must be converted takes a few megabytes, and Python sees Ctrl-C after a
# fraction of a second.
_VALUES_PER_BLOCK = 1 << 20
_DIFFERENCES_PER_BLOCK = 1 << 29


def _block(batch: Batch, rows: slice) -> list[Floats]:
    """Return y and the members of `rows`, as float64 in C order and on the batch's scale."""
    _, y, (members,), _ = batch.block(rows)
    arrays, refused = [], []
    for array in (y, members):
        try:
            scaled = array if batch.scaling == AS_GIVEN else rescaled(array, batch.scaling)
            arrays.append(np.require(scaled, np.float64, ["C", "A"]))
        except DomainError as error:
            refused.append(error.row)
    if refused:
        raise calling.refusal(batch, rows.start + min(refused), refusals.missing)
    return arrays


def _scores(kernel: Callable[[Floats, Floats], Floats], batch: Batch, partners: int) -> Floats:
    """`partners` is how many other values each value of a forecast is compared with."""
    per_thread = min(_VALUES_PER_BLOCK, _DIFFERENCES_PER_BLOCK // partners) // batch.width
    step = _core.threads() * max(1, per_thread)
    scores = np.empty(batch.size)
    for start in range(0, batch.size, step):
        rows = slice(start, min(start + step, batch.size))
        scores[rows] = kernel(*_block(batch, rows))
    return batch.shaped(scores)


def energy_score(
    y: Numbers,
    members: Numbers,
    *,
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
    return _scores(lambda y, x: _core.energy_score(y, x, bool(fair)), batch, size)


def variogram_score(
    y: Numbers,
    members: Numbers,
    *,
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
    return _scores(lambda y, x: _core.variogram_score(y, x, power), batch, batch.y.width)
