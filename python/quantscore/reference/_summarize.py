"""A `Summary`, from what each forecast adds to its sums."""

from __future__ import annotations

from typing import Any

import numpy as np

from quantscore._base.types import (
    Array,
    Clip,
    Crossing,
    CrpsMethod,
    Floats,
    NanPolicy,
    Numbers,
    Transform,
)
from quantscore._input import labels, options, refusals, shapes
from quantscore._input.levels import Levels
from quantscore._input.scaling import read_scaling
from quantscore._summary.summary import Summary, summary_of
from quantscore._summary.sums import Sums
from quantscore.reference import _formulas, _interpolated
from quantscore.reference._common import is_missing, quiet
from quantscore.reference._scaling import refuse_first, rescaled


def _pit_mass(y: Floats, q: Floats, tau: Floats) -> Floats:
    """Each cell's share of each forecast's PIT interval."""
    first, last = (cell[:, None] for cell in _formulas.pit_cells(y, q))
    cells = np.arange(len(tau) + 1)
    inside = (first <= cells) & (cells <= last)
    lengths = inside * np.diff(tau, prepend=0, append=1)
    return np.where(first == last, inside, lengths / lengths.sum(axis=1, keepdims=True))


def _terms(y: Floats, q: Floats, levels: Levels, z: Floats | None) -> dict[str, Array]:
    tau, zeros = levels.values, np.zeros(len(y))
    lower, upper = (q[:, ends] for ends in np.array(levels.intervals(), dtype=int).reshape(-1, 2).T)
    has_median = levels.has_median()
    return {
        "weight": np.ones(len(y)),
        "abs_y": np.abs(y),
        "sharpness": _formulas.sharpness(q),
        "bias": _formulas.bias(y, q, tau, levels.index(0.5, "bias")) if has_median else zeros,
        "interpolated_crps": zeros if z is None else _interpolated.crps(y, q, z),
        "over": np.maximum(-_formulas.error(y, q), 0),
        "under": np.maximum(_formulas.error(y, q), 0),
        "at_or_above": y[:, None] <= q,
        "pit_mass": _pit_mass(y, q, tau),
        "covered": (lower <= y[:, None]) & (y[:, None] <= upper),
        "width": upper - lower,
    }


@quiet
def summarize(
    y: Numbers,
    q: Numbers,
    levels: Numbers,
    *,
    method: CrpsMethod = "mean",
    weights: Numbers | None = None,
    by: Any = None,
    nan_policy: NanPolicy = "propagate",
    axis: int = -1,
    crossing: Crossing = "keep",
    scale: Numbers | None = None,
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> Summary:
    """The twin of `quantscore.summarize`."""
    options.check_choice("method", method, options.CRPS_METHODS)
    options.check_choice("nan_policy", nan_policy, options.NAN_POLICIES)
    batch, grid = shapes.quantiles(
        y, q, levels, axis, crossing, row_major=True, scaling=read_scaling(clip, transform)
    )
    shapes.add_weights(batch, weights)
    shapes.add_scale(batch, scale)
    z = np.array(grid.normal_scores()) if method == "interpolated" else None
    y, q, failed = rescaled(batch)
    q = q[:, grid.order or slice(None)]
    weight = np.ones(len(y)) if batch.weights is None else batch.weights.block(slice(None))
    groups, codes = None, np.zeros(len(y), dtype=int)
    if by is not None:
        given = labels.read_labels(by, batch)[:]
        groups, codes = labels.factorize(given) if len(given) else ([], codes)

    missing, crossed = is_missing(y, q) | np.isnan(weight), _formulas.is_crossed(q)
    bad = (weight < 0) | np.isinf(weight)
    bad |= ((missing & (nan_policy == "raise")) | (crossed & (crossing == "raise"))) & (weight != 0)
    refuse_first(
        failed, bad, batch, lambda _, row: refusals.quantiles(batch, row, grid, nan_policy)
    )

    def total(term: Array, rows: Array) -> Floats:
        sums = np.zeros((1 if groups is None else len(groups), *term.shape[1:]))
        np.add.at(sums, codes[rows], term[rows])
        return sums

    counts = {"n": ~missing, "n_missing": missing, "n_crossed": crossed & ~missing}
    named = {name: total(np.ones(len(y)), rows) for name, rows in counts.items()}
    terms = _terms(y, _formulas.in_order(q) if crossing == "sort" else q, grid, z)
    for name, term in terms.items():
        named[name] = total((term.T.astype(float) * weight).T, ~missing & (weight > 0))
    sums = Sums.from_named(grid, named, groups)
    if nan_policy == "propagate":
        sums["weight"][codes[missing & (weight != 0)]] = np.nan
    sums.warn_if_emptied(batch, nan_policy, grid)
    return summary_of(sums, method, batch.scaling)
