"""One pass from ensembles to an `EnsembleSummary`, or to the figures of each forecast."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

from quantscore._base.types import Clip, Floats, Numbers, Transform
from quantscore._core import EnsembleSummarizer, Kernel, PartialSummarizer
from quantscore._engine import calling
from quantscore._engine.reduce import Reduction, group_sums
from quantscore._input import shapes
from quantscore._input.ensembles import ENSEMBLE_NAN_POLICIES, EnsembleNanPolicy, explain_ensemble
from quantscore._input.scaling import read_scaling
from quantscore._summary.ensemble_summary import EnsembleSummary, ensemble_summary_of
from quantscore._summary.ensemble_sums import FIGURES, EnsembleSums, line_length

# Planning the sort costs more than scoring a few ensembles.
_summarizer = lru_cache(maxsize=16)(EnsembleSummarizer)
_partial_summarizer = lru_cache(maxsize=16)(PartialSummarizer)
_figures_kernel = lru_cache(maxsize=16)(Kernel.ensemble_figures)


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
    """The CRPS of ensembles with its parts, their errors, spread and ranks, all from one sort.

    Parameters
    ----------
    y : array_like
        The observations, one per forecast.
    members : array_like
        The ensembles, with their members along `axis`.
    fair : bool
        Whether the CRPS is the fair one, as in `crps_ensemble`.
    weights : array_like, optional
        A weight of 0 or more per forecast.
    by : array_like, optional
        A group label per forecast. Each figure then has a value per group.
    scale : array_like, optional
        Divide each ensemble and its y by this, after `clip` and `transform`, as in `summarize`.
    nan_policy : {"propagate", "omit", "omit_members", "raise"}
        Whether a forecast with a missing value makes its group's figures NaN, is left out whole,
        is scored on the members that it has, or is refused. With "omit_members" its rank is spread
        over the M + 1 bins in proportion, and it is left out if it lacks y or every member.
    axis : int
        The axis of `members` that holds the members.
    clip : (low, high), optional
        Clip y and the members to this range first. Either end may be None.
    transform : {"log1p", "log", "sqrt"}, optional
        Then score on this scale. A value outside its domain is an error.

    Returns
    -------
    EnsembleSummary
        The figures, which can be added to those of other ensembles of the same size.

    Examples
    --------
    >>> summary = summarize_ensemble([2, 5], [[1, 3], [1, 3]])
    >>> summary.crps, summary.underprediction, summary.rank_histogram
    (1.5, 1.0, array([0. , 0.5, 0.5]))
    """
    scaling = read_scaling(clip, transform)
    batch = shapes.ensembles(y, members, axis, fair, nan_policy, scaling, ENSEMBLE_NAN_POLICIES)
    shapes.add_weights(batch, weights)
    shapes.add_scale(batch, scale)
    kernel: Reduction
    if nan_policy == "omit_members":
        kernel = _partial_summarizer(batch.width, bool(fair))
    else:
        kernel = _summarizer(batch.width, bool(fair), nan_policy)
    table, groups = group_sums(kernel, batch, line_length(batch.width), explain_ensemble, by=by)
    sums = EnsembleSums(batch.width, table, groups)
    sums.warn_if_emptied(batch, nan_policy)
    return ensemble_summary_of(sums, bool(fair), batch.scaling)


def ensemble_figures(
    y: Numbers,
    members: Numbers,
    *,
    fair: bool = False,
    scale: Numbers | None = None,
    axis: int = -1,
    clip: Clip | None = None,
    transform: Transform | None = None,
) -> dict[str, Floats]:
    """Each forecast's "crps" and `FIGURES`, whose means are those of `summarize_ensemble`.

    All are NaN for a forecast with a missing value.
    """
    batch = shapes.ensembles(y, members, axis, fair, "propagate", read_scaling(clip, transform))
    shapes.add_scale(batch, scale)
    results = calling.result_rows(_figures_kernel(batch.width, bool(fair)), batch, len(FIGURES))
    figures = {"crps": results[:3].sum(axis=0), **dict(zip(FIGURES, results, strict=True))}
    return {name: batch.shaped(values) for name, values in figures.items()}
