"""An `EnsembleSummary`, from what each forecast adds to its sums."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from quantscore._base.types import Array, Clip, Floats, Numbers, Transform
from quantscore._input import labels, shapes
from quantscore._input.ensembles import ENSEMBLE_NAN_POLICIES, EnsembleNanPolicy, explain_ensemble
from quantscore._input.scaling import read_scaling
from quantscore._summary.ensemble_summary import EnsembleSummary, ensemble_summary_of
from quantscore._summary.ensemble_sums import EnsembleSums
from quantscore.reference._common import quiet
from quantscore.reference._distributions import crps_ensemble
from quantscore.reference._scaling import refuse_first, rescaled


def _median(x: Floats, size: Array) -> Floats:
    middles = np.column_stack([(size - 1) // 2, size // 2])
    return np.asarray(np.take_along_axis(np.sort(x, axis=1), middles, axis=1).mean(axis=1))


def _rank_shares(below: Array, ties: Array, size: Array, members: int) -> Floats:
    """Spread each forecast evenly over the ranks that it could have, and those over M + 1 bins."""
    start, end = (below / (size + 1))[:, None], ((below + ties + 1) / (size + 1))[:, None]
    edges = np.arange(members + 2) / (members + 1)
    return np.asarray(np.diff(np.clip(edges, start, end), axis=1) / (end - start))


def _terms(y: Floats, x: Floats, fair: bool) -> dict[str, Array]:
    """Return what each forecast adds to the sums, on the members that it has."""
    size = (~np.isnan(x)).sum(axis=1)
    median, mean = _median(x, size), np.nansum(x, axis=1) / size
    is_bounded = ~np.isinf(x).any(axis=1)
    crps = partial(crps_ensemble, members=x, fair=fair, nan_policy="omit")
    dispersion = np.where(is_bounded, crps(median), np.inf)
    rest = np.where(is_bounded, crps(y) - dispersion, 0)
    below, ties = (x < y[:, None]).sum(axis=1), (x == y[:, None]).sum(axis=1)
    squares = np.where(is_bounded, np.nansum((x - mean[:, None]) ** 2, axis=1), np.inf)
    variance = np.where(size > 1, squares / (size - 1), np.nan)
    return {
        "weight": np.ones(len(y)),
        "abs_y": np.abs(y),
        "dispersion": dispersion,
        "overprediction": np.where(y < median, rest, 0),
        "underprediction": np.where(y > median, rest, 0),
        "bias": 1 - 2 * (below + ties / 2) / size,
        # Of a forecast that is scored, an error is NaN only where one infinity met another.
        "ae_median": np.nan_to_num(np.abs(median - y), nan=np.inf, posinf=np.inf),
        "se_mean": np.nan_to_num((mean - y) ** 2, nan=np.inf, posinf=np.inf),
        "variance": variance,
        "excess_variance": np.where(size < x.shape[1], variance * (1 / size - 1 / x.shape[1]), 0),
        "pit_mass": _rank_shares(below, ties, size, x.shape[1]),
    }


@quiet
def summarize_ensemble(
    y: Numbers,
    members: Numbers,
    *,
    fair: bool = False,
    weights: Numbers | None = None,
    by: Any = None,
    scale: Numbers | None = None,
    nan_policy: EnsembleNanPolicy = "propagate",
    axis: int = -1,
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> EnsembleSummary:
    """The twin of `quantscore.summarize_ensemble`."""
    scaling = read_scaling(clip, transform)
    batch = shapes.ensembles(y, members, axis, fair, nan_policy, scaling, ENSEMBLE_NAN_POLICIES)
    shapes.add_weights(batch, weights)
    shapes.add_scale(batch, scale)
    y, x, failed = rescaled(batch)
    weight = np.ones(len(y)) if batch.weights is None else batch.weights.block(slice(None))
    groups: list[Any] | None = None
    codes = np.zeros(len(y), dtype=int)
    if by is not None:
        groups, codes = labels.factorize(labels.read_labels(by, batch)[:])

    fewest = (2 if fair else 1) if nan_policy == "omit_members" else batch.width
    missing = np.isnan(y) | ((~np.isnan(x)).sum(axis=1) < fewest) | np.isnan(weight)
    missed = missing & (weight != 0)
    bad = (weight < 0) | np.isinf(weight) | (missed & (nan_policy == "raise"))
    refuse_first(failed, bad, batch, explain_ensemble)

    counts = ~missing & (weight > 0)
    terms = {
        name: np.where(counts, term.T * weight, 0).T for name, term in _terms(y, x, fair).items()
    }
    lines = range(1 if groups is None else len(groups))
    named = {
        name: [term[codes == line].sum(axis=0) for line in lines]
        for name, term in {"n": ~missing, "n_missing": missing, **terms}.items()
    }
    sums = EnsembleSums.of_named(batch.width, named, groups)
    if nan_policy == "propagate":
        sums["weight"][codes[missed]] = np.nan
    sums.warn_if_emptied(batch, nan_policy)
    return ensemble_summary_of(sums, bool(fair), batch.scaling)
