"""The arguments of the scores of probabilities: of one event, or of each of several classes."""

from __future__ import annotations

import re
from functools import partial
from typing import Any

import numpy as np

from quantscore._base.errors import RowError, warn
from quantscore._base.messages import quoted
from quantscore._base.types import Array, Floats, Numbers
from quantscore._input import refusals, shapes
from quantscore._input.alignment import as_numbers, axis_labels
from quantscore._input.batch import (
    SUM_TOLERANCE,
    Batch,
    Derived,
    Part,
    broadcast_part,
    side_by_side,
)
from quantscore._input.numbers import read, to_float64
from quantscore._input.rounding import rounding_of

_NUMBERED = re.compile(r"(\D*)(\d+)")


def read_probabilities(y: Numbers, p: Numbers, *, is_ordered: bool = False) -> Batch:
    """Line up outcomes and probabilities. `is_ordered` says that the order of classes matters."""
    batch = shapes.probabilities(y, p)
    batch.mends.append(partial(_drop_rounding, p))
    if batch.width > 1 and (labels := axis_labels(p, len(batch.shape))) is not None:
        check_class_labels(labels, batch.y.rows, is_ordered=is_ordered)
    return batch


def read_classes(y: Numbers, p: Numbers, *, is_ordered: bool = False) -> Batch:
    """As `read_probabilities`, but one forecast's classes are not taken for as many events."""
    batch = read_probabilities(y, p, is_ordered=is_ordered)
    if batch.size > 1 and batch.width == 1 and not read(y, "y").ndim:
        total = sum(float(block.values[0].sum(dtype=float)) for block in batch.blocks())
        if abs(total - 1) <= max(SUM_TOLERANCE, rounding_of(p)):
            raise ValueError(
                f"y is one number and p has {batch.size:,} that sum to 1; pass [y] and [p] if "
                "those are the classes of one forecast, or a y for each if they are separate events"
            )
    return batch


def check_class_labels(labels: Any, y: Any = None, *, is_ordered: bool = False) -> None:
    """Warn if the `labels` of the classes are numbers that contradict their positions.

    Labels such as 1, 2, 3 may be only names. They pass if the outcomes `y` hold a position that is
    no label, which shows that positions are meant.
    """
    positions, numbers = np.arange(len(labels)), as_numbers(labels)
    if numbers is None:
        numbers = _numbers_after_one_prefix(labels)
        if numbers is None:
            return
        numbers -= numbers.min()  # Names such as p1, p2, p3 tell no more than an order.
    misplaced = np.isin(numbers, positions) & (numbers != positions)
    if misplaced.any() and not _has_unlabelled_position(y, np.setdiff1d(positions, numbers)):
        place = int(np.argmax(misplaced))
        warn(
            f"p has the label {quoted(str(list(labels)[place]))} on its class number {place}, but "
            "y is taken as the position of a class, counted from 0; sort the classes and count y "
            "from 0, or pass to_numpy() if the positions are right"
        )
    elif is_ordered and (np.diff(numbers) > 0).any() and (np.diff(numbers) < 0).any():
        warn(
            "the labels of the classes of p are numbers that are out of order, but the score takes "
            "the classes in the order given; sort them, or pass to_numpy() if that order is right"
        )


def _numbers_after_one_prefix(labels: Any) -> Floats | None:
    matches = [match for label in labels if (match := _NUMBERED.fullmatch(str(label)))]
    if len(matches) < len(labels) or len({match[1] for match in matches}) > 1:
        return None
    numbers = np.array([float(match[2]) for match in matches])
    return numbers if np.ptp(numbers) == len(numbers) - 1 else None


def _has_unlabelled_position(y: Any, unlabelled: Array) -> bool:
    if y is None or not unlabelled.size:
        return False
    return bool(np.isin(Part("y", y, 1).block(slice(None)), unlabelled).any())


def _into_unit_range(p: Floats, rounding: float) -> Floats:
    inside = p.clip(0, 1)
    return np.where(np.abs(p - inside) <= rounding, inside, p)


def _drop_rounding(given: Numbers, batch: Batch) -> None:
    """Bring probabilities into [0, 1], and to a sum of 1, where only rounding keeps them out."""
    parts, rounding = batch.values, rounding_of(given)

    def compute(rows: slice) -> Array:
        p = _into_unit_range(side_by_side(parts, rows), rounding)
        if batch.width == 1:
            return p[:, 0]
        with np.errstate(invalid="ignore"):
            total = p.sum(axis=1, keepdims=True)
        off = np.abs(total - 1)
        return p / np.where((off > SUM_TOLERANCE) & (off <= rounding), total, 1)

    batch.values = [Part("p", Derived(compute), batch.width)]
    batch.sum_tolerance = max(SUM_TOLERANCE, rounding)


def read_cdf(y: Numbers, cdf: Numbers, thresholds: Numbers) -> Batch:
    """Line up the values of each forecast's CDF, followed by its thresholds."""
    batch, limits = (
        shapes.matrix(y, cdf, "cdf", -1, None, True),
        to_float64(thresholds, "thresholds"),
    )
    if limits.shape not in ((batch.width,), (*batch.shape, batch.width)):
        raise ValueError(f"thresholds has shape {limits.shape}, but needs one per value of cdf")
    batch = batch.extended(broadcast_part(limits, "thresholds", batch))
    batch.mends.append(partial(_drop_rounding_of_cdf, cdf))
    return batch


def _drop_rounding_of_cdf(given: Numbers, batch: Batch) -> None:
    (*parts, thresholds), rounding = batch.values, rounding_of(given)
    inside = Derived(lambda rows: _into_unit_range(side_by_side(parts, rows), rounding))
    batch.values = [Part("cdf", inside, thresholds.width), thresholds]


def explain_cdf(batch: Batch, row: int) -> RowError:
    """Name the value of a CDF that is no probability."""
    cdf = side_by_side(batch.values[:-1], slice(row, row + 1))
    return refusals.at(
        batch, row, f"a CDF must be from 0 to 1; got {cdf[(cdf < 0) | (cdf > 1)][0]}"
    )
