"""An `EnsembleSummary`, from what each forecast adds to its sums."""

from __future__ import annotations

from typing import Any

import numpy as np

from quantscore._base.types import Array, Clip, Floats, NanPolicy, Numbers, Transform
from quantscore._input import labels, shapes
from quantscore._input.ensembles import explain_ensemble
from quantscore._input.scaling import read_scaling
from quantscore._summary.ensemble_summary import EnsembleSummary, ensemble_summary_of
from quantscore._summary.ensemble_sums import EnsembleSums
from quantscore.reference._common import is_missing, quiet, settled
from quantscore.reference._distributions import crps_ensemble
from quantscore.reference._scaling import refuse_first, rescaled


def _terms(y: Floats, x: Floats, fair: bool) -> dict[str, Array]:
    size, median, mean = x.shape[1], np.median(x, axis=1), x.mean(axis=1)
    is_bounded = np.isfinite(x).all(axis=1)
    dispersion = np.where(is_bounded, crps_ensemble(median, x, fair=fair), np.inf)
    rest = np.where(is_bounded, crps_ensemble(y, x, fair=fair) - dispersion, 0)
    below, ties = (x < y[:, None]).sum(axis=1), (x == y[:, None]).sum(axis=1)
    ranks = np.arange(size + 1)[:, None]
    squares = settled(np.sum((x - mean[:, None]) ** 2, axis=1), y, x)
    return {
        "weight": np.ones(len(y)),
        "abs_y": np.abs(y),
        "dispersion": dispersion,
        "overprediction": np.where(y < median, rest, 0),
        "underprediction": np.where(y > median, rest, 0),
        "bias": 1 - 2 * (below + ties / 2) / size,
        "ae_median": settled(np.abs(median - y), y, x),
        "se_mean": settled((mean - y) ** 2, y, x),
        "variance": squares / (size - 1) if size > 1 else np.full(len(y), np.nan),
        "pit_mass": (((below <= ranks) & (ranks <= below + ties)) / (ties + 1)).T,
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
    nan_policy: NanPolicy = "propagate",
    axis: int = -1,
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> EnsembleSummary:
    """The twin of `quantscore.summarize_ensemble`."""
    batch = shapes.ensembles(y, members, axis, fair, nan_policy, read_scaling(clip, transform))
    shapes.add_weights(batch, weights)
    shapes.add_scale(batch, scale)
    y, x, failed = rescaled(batch)
    weight = np.ones(len(y)) if batch.weights is None else batch.weights.block(slice(None))
    groups: list[Any] | None = None
    codes = np.zeros(len(y), dtype=int)
    if by is not None:
        groups, codes = labels.factorize(labels.read_labels(by, batch)[:])

    missing = is_missing(y, x) | np.isnan(weight)
    bad = (weight < 0) | np.isinf(weight) | (missing & (nan_policy == "raise"))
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
        sums.propagate_missing()
    return ensemble_summary_of(sums, bool(fair), batch.scaling)
