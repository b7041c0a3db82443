"""The step before scoring: clip, transform, and divide by each forecast's scale."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from quantscore._base.errors import TableError
from quantscore._base.messages import quoted
from quantscore._base.types import Array
from quantscore._engine.rescaling import DomainError, rescaled
from quantscore._input.scaling import DOMAINS, Scaling
from quantscore._options import Options
from quantscore.tables._diagnostics.findings import Findings
from quantscore.tables._forecasts.batch import Batch, Forecasts


def describe(options: Options) -> str | None:
    """Say what is done to the values before they are scored, or return None if nothing is."""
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
        steps.append(f"divided by {quoted(options.scale)}")
    if options.history is not None:
        steps.append(f"divided by the naive error of their history at lag {options.season or 1}")
    return ", then ".join(steps) or None


def transformed(values: Array, options: Options, place: Callable[[int], str]) -> Array:
    """Clip and transform `values` as the options ask. `place` describes a row, for an error."""
    if options.clip is None and options.transform is None:
        return values.astype(np.float64, copy=False)
    try:
        return rescaled(values, Scaling(options.clip, options.transform))
    except DomainError as error:
        raise TableError(
            "`transform` {name} needs values {domain}, but there is {value} for {place}; set a "
            "lower limit with `clip`",
            name=options.transform,
            domain=str(DOMAINS[options.transform or ""]),
            value=error.value,
            place=place(error.row),
        ) from None


def _transformed_part(
    part: Forecasts, options: Options, place: Callable[[int], str]
) -> list[Array]:
    """Return y and then the values of `part`, as one matrix or as its columns, transformed."""
    given = part.y, *(part.values if isinstance(part.values, list) else [part.values])
    return [transformed(x, options, place) for x in given]


def rescale(batch: Batch, options: Options, findings: Findings, *, keeps_divisors: bool) -> None:
    """Put the parts of `batch` on the scale that `options` ask for.

    With `keeps_divisors`, the division is left to the kind.
    """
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
        try:
            y, *values = _transformed_part(part, options, place)
        except TableError:
            if part.weights is None:
                raise
            y, *values = _transformed_part(part := part.without_weightless(), options, place)
        divisors = None if scales is None else scales[part.rows]
        part = part._replace(y=y, values=values[0] if part.axis else values, divisors=divisors)
        batch.parts[index] = part if keeps_divisors else part.divided()
