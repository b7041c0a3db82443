"""Scores of ensembles of paths."""

from __future__ import annotations

import numpy as np

from quantscore._base.types import Clip, Floats, Numbers, Transform
from quantscore._input import refusals
from quantscore._input.batch import Batch, Part
from quantscore._input.paths import read_paths, read_power
from quantscore._input.scaling import read_scaling
from quantscore.reference._common import quiet, settled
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


def _settled(score: Floats, y: Floats, x: Floats) -> Floats:
    """NaN where a value is missing, and else infinite where one is."""
    largest = np.abs(y).max(axis=1), np.abs(x).max(axis=(1, 2))[:, None]
    is_infinite = np.isinf(np.column_stack(largest)).any(axis=1)
    return settled(np.where(is_infinite, np.inf, score), *largest)


@quiet
def energy_score(
    y: Numbers,
    members: Numbers,
    *,
    fair: bool = False,
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> Floats:
    """The twin of `quantscore.energy_score`."""
    batch = read_paths(y, members, read_scaling(clip, transform), fair)
    y, x = _paths(batch)
    size = x.shape[1]

    def distances_from(path: Floats) -> Floats:
        return np.asarray(np.hypot.reduce(np.abs(x - path[:, None]), axis=2).sum(axis=1))

    pairs = size * (size - 1) if fair else size**2
    spread = sum(distances_from(x[:, member]) for member in range(size)) / (2 * pairs)
    return batch.shaped(_settled(distances_from(y) / size - spread, y, x))


@quiet
def variogram_score(
    y: Numbers,
    members: Numbers,
    *,
    power: float = 0.5,
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> Floats:
    """The twin of `quantscore.variogram_score`."""
    power = read_power(power)
    batch = read_paths(y, members, read_scaling(clip, transform))
    y, x = _paths(batch)
    score = np.zeros(len(y))
    for step in range(y.shape[1]):
        observed = np.abs(y - y[:, [step]]) ** power
        expected = np.mean(np.abs(x - x[:, :, [step]]) ** power, axis=1)
        score += np.sum((observed - expected) ** 2, axis=1)
    return batch.shaped(_settled(score, y, x))
