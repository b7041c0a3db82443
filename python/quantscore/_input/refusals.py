"""Says what is wrong with a row that a kernel or the reference has refused."""

from __future__ import annotations

import numpy as np

from quantscore._input.batch import Batch
from quantscore._input.levels import Levels

# Lets through float32 and probabilities rounded to six places, but not a forgotten class.
SUM_TOLERANCE = 1e-4


def _row(batch: Batch, row: int) -> tuple[float, list[float]]:
    y, values = batch.dense(slice(row, row + 1))
    return float(y[0]), values[0].tolist()


def quantiles(batch: Batch, row: int, levels: Levels, nan_policy: str = "propagate") -> ValueError:
    y, q = _row(batch, row)
    weight = 1.0 if batch.weights is None else batch.weights.block(slice(row, row + 1))[0]
    if weight < 0 or np.isinf(weight):
        return ValueError(
            f"weights must be finite and 0 or more; got {weight} at {batch.place(row)}"
        )
    if nan_policy == "raise" and np.isnan([y, weight, *q]).any():
        return missing(batch, row)
    ordered = np.array(q)[levels.order or slice(None)]
    low = int(np.argmax(ordered < np.fmax.accumulate(ordered)))
    high = int(np.nanargmax(ordered[:low]))
    return ValueError(
        f"quantiles cross at {batch.place(row)}: {ordered[high]} at level {levels.values[high]:g} "
        f"is above {ordered[low]} at level {levels.values[low]:g}; pass crossing='keep' to score "
        "them as given, or crossing='sort'"
    )


def interval(batch: Batch, row: int) -> ValueError:
    _, (lower, upper) = _row(batch, row)
    return ValueError(
        f"the bounds cross at {batch.place(row)}: lower {lower} is above upper {upper}; "
        "pass crossing='keep' to score them as given, or crossing='sort'"
    )


def missing(batch: Batch, row: int) -> ValueError:
    y, values = _row(batch, row)
    name = "y" if np.isnan(y) else batch.values[0].name if np.isnan(values).any() else "weights"
    return ValueError(
        f"{name} has a missing value at {batch.place(row)}; pass nan_policy='omit' to leave it "
        "out, or nan_policy='propagate' to get NaN"
    )


def normal(batch: Batch, row: int) -> ValueError:
    _, (_, sd) = _row(batch, row)
    return ValueError(f"sd must be 0 or more; got {sd} at {batch.place(row)}")


def probabilities(batch: Batch, row: int) -> ValueError:
    y, p = _row(batch, row)
    place = batch.place(row)
    for value in p:
        if value < 0 or value > 1:
            hint = "; divide percentages by 100" if 2 <= value <= 100 else ""
            return ValueError(f"p must be from 0 to 1; got {value} at {place}{hint}")
    if not np.isnan(y) and y not in range(max(len(p), 2)):
        accepted = "0 or 1" if len(p) == 1 else f"a class number from 0 to {len(p) - 1}"
        return ValueError(f"y must be {accepted}; got {y} at {place}")
    return ValueError(
        f"p must sum to 1 over the classes (to within {SUM_TOLERANCE:g}); got {sum(p)} at "
        f"{place}; divide each forecast by its sum if that is only rounding"
    )
