"""Says what is wrong with a row that a kernel or the reference has refused."""

from __future__ import annotations

import numpy as np

from quantscore._base.errors import RowError
from quantscore._input.batch import Batch, Part
from quantscore._input.levels import Levels
from quantscore._input.scaling import DOMAINS


def at(batch: Batch, row: int, problem: str, remedy: str = "") -> RowError:
    """The refusal of `row` of `batch`."""
    if batch.order == "F" and len(batch.shape) > 1:
        index = np.unravel_index(row, batch.shape, order="F")
        return RowError(
            problem, int(np.ravel_multi_index(index, batch.shape)), batch.place(row), remedy
        )
    return RowError(problem, row, batch.place(row), remedy)


def _row(batch: Batch, row: int) -> tuple[float, list[float]]:
    y, values = batch.dense(slice(row, row + 1))
    return float(y[0]), values[0].tolist()


def _of_row(part: Part | None, row: int) -> float:
    """A forecast's weight or scale, which is 1 if the batch has none."""
    return 1.0 if part is None else float(part.block(slice(row, row + 1))[0])


def unscalable(batch: Batch, row: int) -> RowError | None:
    """The refusal of a row that cannot be put on the batch's scale; None if it can."""
    clip, transform, _ = batch.scaling
    if transform is not None:
        domain = DOMAINS[transform]
        for part in [*batch.values, batch.y]:
            given = part.block(slice(row, row + 1)).astype(np.float64).ravel()
            scored = given if clip is None else np.clip(given, *clip)
            if (outside := scored[domain.excludes(scored)]).size:
                found = (
                    f"{part.name} is {outside[0]}"
                    if clip is None
                    else f"{part.name} is {outside[0]} after the clip"
                )
                problem = f"transform={transform!r} needs values {domain}, but {found}"
                return at(batch, row, problem, f"; {domain.remedy}")
    if (scale := _of_row(batch.scale, row)) < 0 or np.isinf(scale):
        return at(batch, row, f"scale must be finite and 0 or more; got {scale}")
    return None


def quantiles(batch: Batch, row: int, levels: Levels, nan_policy: str = "propagate") -> RowError:
    y, q = _row(batch, row)
    weight, scale = _of_row(batch.weights, row), _of_row(batch.scale, row)
    if weight < 0 or np.isinf(weight):
        return at(batch, row, f"weights must be finite and 0 or more; got {weight}")
    if nan_policy == "raise" and (scale == 0 or np.isnan([y, weight, scale, *q]).any()):
        return missing(batch, row)
    ordered = np.array(q)[levels.order or slice(None)]
    low = int(np.argmax(ordered < np.fmax.accumulate(ordered)))
    high = int(np.nanargmax(ordered[:low]))
    remedy = (
        f": {ordered[high]} at level {levels.values[high]:g} is above {ordered[low]} at level "
        f"{levels.values[low]:g}; pass crossing='keep' to score them as given, or crossing='sort'"
    )
    return at(batch, row, "quantiles cross", remedy)


def interval(batch: Batch, row: int) -> RowError:
    _, (lower, upper) = _row(batch, row)
    remedy = (
        f": lower {lower} is above upper {upper}; "
        "pass crossing='keep' to score them as given, or crossing='sort'"
    )
    return at(batch, row, "the bounds cross", remedy)


def missing(batch: Batch, row: int) -> RowError:
    parts = [part for part in (batch.y, *batch.values, batch.weights) if part]
    rows = slice(row, row + 1)
    name = next((part.name for part in parts if np.isnan(part.block(rows)).any()), "scale")
    problem = "scale is 0 or missing" if name == "scale" else f"{name} has a missing value"
    remedy = "; pass nan_policy='omit' to leave it out, or nan_policy='propagate' to get NaN"
    return at(batch, row, problem, remedy)


def normal(batch: Batch, row: int) -> RowError:
    _, (_, sd) = _row(batch, row)
    return at(batch, row, f"sd must be 0 or more; got {sd}")


def probabilities(batch: Batch, row: int) -> RowError:
    y, p = _row(batch, row)
    for value in p:
        if value < 0 or value > 1:
            hint = "; divide percentages by 100" if 2 <= value <= 100 else ""
            return at(batch, row, f"p must be from 0 to 1; got {value}", hint)
    if not np.isnan(y) and y not in range(max(len(p), 2)):
        accepted = "0 or 1" if len(p) == 1 else f"a class number from 0 to {len(p) - 1}"
        return at(batch, row, f"y must be {accepted}; got {y}")
    problem = f"p must sum to 1 over the classes (to within {batch.sum_tolerance:g}); got {sum(p)}"
    return at(batch, row, problem, "; divide each forecast by its sum if that is only rounding")
