"""The step before scoring: clip, transform, and divide by each forecast's scale."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from quantscore._base.errors import TableError
from quantscore._base.types import Array
from quantscore._input.scaling import DOMAINS
from quantscore._options import Options
from quantscore.tables._diagnostics.findings import Findings
from quantscore.tables._forecasts.batch import Batch


def describe(options: Options) -> str | None:
    """The scale that a run's scores are on, unless it is that of the observations."""
    steps = []
    if options.clip is not None:
        low, high = options.clip
        limits = [
            f"{side} at {x:g}" for side, x in (("below", low), ("above", high)) if x is not None
        ]
        steps.append(f"clipped {' and '.join(limits)}")
    if options.transform is not None:
        steps.append(
            "as " + {"log1p": "log(1 + x)"}.get(options.transform, f"{options.transform}(x)")
        )
    if options.scale is not None:
        steps.append(f"divided by {options.scale!r}")
    if options.history is not None:
        steps.append(f"divided by the naive error of their history at lag {options.season or 1}")
    return ", then ".join(steps) or None


def transformed(values: Array, options: Options, place: Callable[[int], str]) -> Array:
    """`values` clipped and transformed. `place` describes a row, for an error."""
    values = values.astype(np.float64, copy=False)
    if options.clip is not None:
        values = np.clip(values, *options.clip)
    if options.transform is None:
        return values
    domain = DOMAINS[options.transform]
    if (outside := np.argwhere(domain.excludes(values))).size:
        raise TableError(
            "`transform` {name} needs values {domain}, but there is {value} for {place}; set a "
            "lower limit with `clip`",
            name=options.transform,
            domain=str(domain),
            value=values[tuple(outside[0])],
            place=place(int(outside[0][0])),
        )
    return np.asarray(getattr(np, options.transform)(values))


def rescale(batch: Batch, options: Options, findings: Findings) -> None:
    """Puts the parts of `batch` on the scale that `options` ask for."""
    y, _, scales = batch.observations
    if scales is not None:
        is_observed = ~np.isnan(y)
        findings.leave_out(
            np.count_nonzero(is_observed & (scales == 0)), "forecasts whose scale is 0"
        )
        if options.scale:
            lacking = np.count_nonzero(is_observed & np.isnan(scales))
            findings.leave_out(lacking, "forecasts whose scale is missing")
        scales = np.where(scales == 0, np.nan, scales)
    for index, part in enumerate(batch.parts):
        place = partial(batch.describe, part)
        y, values = (transformed(x, options, place) for x in (part.y, part.matrix()))
        if scales is not None:
            y, values = y / scales[part.rows], values / scales[part.rows][:, None]
        batch.parts[index] = part._replace(y=y, values=values)
