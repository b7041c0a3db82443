"""The arguments of `naive_scale`."""

from __future__ import annotations

from typing import Any

import numpy as np

from quantscore._base.errors import warn
from quantscore._base.messages import quoted
from quantscore._base.types import Array, Numbers
from quantscore._input import options, shapes, times
from quantscore._input.alignment import axis_labels, is_data_array
from quantscore._input.batch import Batch, Derived, Part, side_by_side
from quantscore._input.gaps import steps_with_gaps


def read_history(history: Numbers, season: int, axis: int) -> tuple[Batch, int]:
    """Return a batch with a row per series, in order of time, and the season."""
    season = options.count("season", season)
    batch = shapes.matrix(shapes.NO_OBSERVATIONS, history, "history", axis, None, False)
    labels = axis_labels(history, int(axis) % (len(batch.shape) + 1))
    if (steps := steps_in_time(labels, season, is_coordinate=is_data_array(history))) is not None:
        parts = batch.values
        evenly = Derived(
            lambda rows: np.where(steps < 0, np.nan, side_by_side(parts, rows)[:, steps])
        )
        batch.values, batch.width = [Part("history", evenly, len(steps))], len(steps)
    return batch, season


def steps_in_time(labels: Any, season: int, *, is_coordinate: bool) -> Array | None:
    """Return the position of the value for each step in time, or −1 where the `labels` skip one.

    The result is None if the history can stay as it is.
    """
    order = order_in_time(labels, is_coordinate=is_coordinate)
    if not hasattr(labels, "nlevels") or not (is_coordinate or times.are_times(labels)):
        return order
    steps = steps_with_gaps(labels, season)
    return order if steps is None else steps


def order_in_time(labels: Any, *, is_coordinate: bool) -> Array | None:
    """Return the positions that put a history in order of time, or None if it stays as it is.

    Times are sorted, and so are the numbers of a coordinate. Numbers in a pandas index may be only
    those of the rows before some sort, so they get a warning if they have a name, and else nothing.
    """
    are_numbers = getattr(getattr(labels, "dtype", None), "kind", "O") in "iuf"
    is_stated = times.are_times(labels) or (are_numbers and is_coordinate)
    if not is_stated and not (are_numbers and labels.name is not None):
        return None
    if getattr(labels, "hasnans", False) or not getattr(labels, "is_unique", True):
        warn(
            "history has a time that is repeated or missing, and is taken in the order given as "
            "one series; give each series a column of its own, with a value per time"
        )
    elif (order := times.order_of(labels)) is not None:
        if is_stated:
            return order
        warn(
            f"the labels {quoted(labels.name)} of history are out of order, and it is taken in the "
            "order given; sort it by time, or pass to_numpy() if that order is right"
        )
    return None
