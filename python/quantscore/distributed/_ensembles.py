"""The summary of ensembles in Dask arrays and data frames."""

from __future__ import annotations

from typing import Any

import quantscore
from quantscore._base.types import Numbers
from quantscore.distributed._reading import read_blocks


def summarize_ensemble(y: Numbers, members: Numbers, **options: Any) -> quantscore.EnsembleSummary:
    """The summaries of all blocks of ensembles, merged in a fixed order. This one computes.

    `weights`, `by` and `scale` may be Dask arrays or columns too.

    Parameters
    ----------
    y : array_like
        The observations, one per forecast.
    members : array_like
        The ensembles, with their members along `axis`.
    **options
        The keywords of `quantscore.summarize_ensemble`.

    Returns
    -------
    EnsembleSummary
        The figures of all the forecasts.
    """
    beside = {name: options.pop(name, None) for name in ("weights", "by", "scale")}
    blocks = read_blocks(members, "members", options.pop("axis", -1), y=y, **beside)
    merged = blocks.summary(quantscore.summarize_ensemble, **options)
    summary: quantscore.EnsembleSummary = merged.compute()
    return summary
