"""Scores of ensembles of paths."""

from __future__ import annotations

import numpy as np

from quantscore._base.types import Clip, Floats, Numbers, Transform
from quantscore._input import refusals
from quantscore._input.batch import Batch, Part
from quantscore._input.ensembles import read_member_weights
from quantscore._input.paths import read_paths, read_power
from quantscore._input.scaling import read_scaling
from quantscore.reference._common import quiet, settled, shares_of_members
from quantscore.reference._scaling import refuse_first, rescaled


def _paths(batch: Batch) -> tuple[Floats, Floats]:
    """Each forecast's observed path, and its members' paths, on the batch's scale."""
    _, y, (x,), _ = batch.block(slice(None))
    steps = batch.y.width
    side_by_side = Part(
        "paths", np.hstack([y, x.reshape(len(y), batch.width)]), steps + batch.width
    )
    rows = Batch(Part("y", y[:, 0], 1), [side_by_side], (len(y),), "C")
    rows.scaling = batch.scaling
    _, values, failed = rescaled(rows)
    refuse_first(failed, False, batch, refusals.missing)
    return values[:, :steps], values[:, steps:].reshape(x.shape)


def _weighted_paths(
    batch: Batch, members: Numbers, member_weights: Numbers | None
) -> tuple[Floats, Floats, Floats]:
    """Return y, the members and their weights. A member without weight is set to y."""
    weights = np.ones((batch.size, batch.width // batch.y.width))
    if member_weights is not None:
        weights *= read_member_weights(member_weights, members, batch, -1).block(slice(None))
    y, x = _paths(batch)
    return y, np.where(weights[..., None] == 0, y[:, None], x), weights


def _settled(score: Floats, y: Floats, x: Floats, divisor: Floats) -> Floats:
    """NaN where a value is missing or `divisor` is not above 0; else infinite where a value is."""
    largest = np.abs(y).max(axis=1), np.abs(x).max(axis=(1, 2))[:, None]
    is_infinite = np.isinf(np.column_stack(largest)).any(axis=1)
    return np.where(divisor > 0, settled(np.where(is_infinite, np.inf, score), *largest), np.nan)


@quiet
def energy_score(
    y: Numbers,
    members: Numbers,
    *,
    member_weights: Numbers | None = None,
    fair: bool = False,
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> Floats:
    """The twin of `quantscore.energy_score`."""
    batch = read_paths(y, members, read_scaling(clip, transform), fair)
    y, x, weights = _weighted_paths(batch, members, member_weights)
    w, divisor = shares_of_members(weights, fair)

    def mean_distance_from(path: Floats) -> Floats:
        return np.asarray((w * np.hypot.reduce(np.abs(x - path[:, None]), axis=2)).sum(axis=1))

    spread = sum(w[:, member] * mean_distance_from(x[:, member]) for member in range(w.shape[1]))
    return batch.shaped(_settled(mean_distance_from(y) - spread / (2 * divisor), y, x, divisor))


@quiet
def variogram_score(
    y: Numbers,
    members: Numbers,
    *,
    member_weights: Numbers | None = None,
    power: float = 0.5,
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> Floats:
    """The twin of `quantscore.variogram_score`."""
    power = read_power(power)
    batch = read_paths(y, members, read_scaling(clip, transform))
    y, x, weights = _weighted_paths(batch, members, member_weights)
    w, divisor = shares_of_members(weights, fair=False)
    score = np.zeros(len(y))
    for step in range(y.shape[1]):
        observed = np.abs(y - y[:, [step]]) ** power
        expected = np.sum(w[..., None] * np.abs(x - x[:, :, [step]]) ** power, axis=1)
        score += np.sum((observed - expected) ** 2, axis=1)
    return batch.shaped(_settled(score, y, x, divisor))
