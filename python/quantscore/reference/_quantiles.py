"""The functions on quantiles: check the input, then apply a formula."""

from __future__ import annotations

import numpy as np

from quantscore._base.results import Scores, WisParts
from quantscore._base.types import (
    Clip,
    Crossing,
    CrpsMethod,
    Floats,
    Numbers,
    PitMethod,
    Seed,
    Transform,
)
from quantscore._input import options, refusals, shapes
from quantscore._input.batch import Batch
from quantscore._input.levels import Levels
from quantscore._input.scaling import read_scaling
from quantscore.reference import _formulas, _interpolated
from quantscore.reference._common import quiet
from quantscore.reference._scaling import refuse_first, rescaled


def _matrices(batch: Batch, levels: Levels, crossing: str) -> tuple[Floats, Floats]:
    """The observations, and the quantiles in ascending order of level."""
    y, q, failed = rescaled(batch)
    q = q[:, levels.order or slice(None)]
    crossed = _formulas.is_crossed(q) if crossing == "raise" else False
    refuse_first(failed, crossed, batch, lambda _, row: refusals.quantiles(batch, row, levels))
    return y, _formulas.in_order(q) if crossing == "sort" else q


@quiet
def pinball(
    y: Numbers,
    q: Numbers,
    levels: Numbers,
    *,
    axis: int = -1,
    crossing: Crossing = "keep",
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> Floats:
    """The twin of `quantscore.pinball`."""
    batch, grid = shapes.quantiles(
        y, q, levels, axis, crossing, scaling=read_scaling(clip, transform)
    )
    losses = np.empty((batch.size, grid.size))
    losses[:, grid.order or slice(None)] = _formulas.pinball(
        *_matrices(batch, grid, crossing), grid.values
    )
    return batch.shaped(losses[:, 0]) if grid.is_scalar else batch.shaped_per_value(losses, axis)


@quiet
def crps(
    y: Numbers,
    q: Numbers,
    levels: Numbers,
    *,
    method: CrpsMethod = "mean",
    axis: int = -1,
    crossing: Crossing = "keep",
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> Floats:
    """The twin of `quantscore.crps`."""
    options.check_choice("method", method, options.CRPS_METHODS)
    batch, grid = shapes.quantiles(
        y, q, levels, axis, crossing, scaling=read_scaling(clip, transform)
    )
    if method == "interpolated":
        z = np.array(grid.normal_scores())
        return batch.shaped(_interpolated.crps(*_matrices(batch, grid, crossing), z))
    formula = _formulas.mean_crps if method == "mean" else _formulas.trapezoid_crps
    return batch.shaped(formula(*_matrices(batch, grid, crossing), grid.values))


@quiet
def pit(
    y: Numbers,
    q: Numbers,
    levels: Numbers,
    *,
    method: PitMethod = "count",
    seed: Seed = None,
    axis: int = -1,
    crossing: Crossing = "keep",
) -> Floats:
    """The twin of `quantscore.pit`."""
    options.check_choice("method", method, options.PIT_METHODS)
    batch, grid = shapes.quantiles(y, q, levels, axis, crossing, row_major=method == "randomized")
    if method == "interpolated":
        z = np.array(grid.normal_scores())
        return batch.shaped(_interpolated.pit(*_matrices(batch, grid, crossing), z))
    y, q = _matrices(batch, grid, crossing)
    if method == "count":
        return batch.shaped(_formulas.count_pit(y, q))
    uniform = options.generator(seed).random(batch.size)
    return batch.shaped(_formulas.randomized_pit(y, q, grid.values, uniform))


@quiet
def sharpness(
    q: Numbers,
    levels: Numbers,
    *,
    axis: int = -1,
    crossing: Crossing = "keep",
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> Floats:
    """The twin of `quantscore.sharpness`."""
    batch, grid = shapes.quantiles(
        shapes.NO_OBSERVATIONS, q, levels, axis, crossing, scaling=read_scaling(clip, transform)
    )
    return batch.shaped(_formulas.sharpness(_matrices(batch, grid, crossing)[1]))


@quiet
def score(
    y: Numbers,
    q: Numbers,
    levels: Numbers,
    *,
    axis: int = -1,
    crossing: Crossing = "keep",
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> Scores:
    """The twin of `quantscore.score`."""
    batch, grid = shapes.quantiles(
        y, q, levels, axis, crossing, scaling=read_scaling(clip, transform)
    )
    y, q = _matrices(batch, grid, crossing)
    results = (
        _formulas.mean_crps(y, q, grid.values),
        _formulas.count_pit(y, q),
        _formulas.sharpness(q),
    )
    return Scores(*map(batch.shaped, results))


@quiet
def wis(
    y: Numbers,
    q: Numbers,
    levels: Numbers,
    *,
    axis: int = -1,
    crossing: Crossing = "keep",
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> WisParts:
    """The twin of `quantscore.wis`."""
    batch, grid = shapes.quantiles(
        y, q, levels, axis, crossing, scaling=read_scaling(clip, transform)
    )
    grid.require_symmetry("wis")
    return WisParts(
        *map(batch.shaped, _formulas.wis(*_matrices(batch, grid, crossing), grid.values))
    )


@quiet
def bias(
    y: Numbers, q: Numbers, levels: Numbers, *, axis: int = -1, crossing: Crossing = "keep"
) -> Floats:
    """The twin of `quantscore.bias`."""
    batch, grid = shapes.quantiles(y, q, levels, axis, crossing)
    median = grid.index(0.5, "bias")
    return batch.shaped(_formulas.bias(*_matrices(batch, grid, crossing), grid.values, median))
