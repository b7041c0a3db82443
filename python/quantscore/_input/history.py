"""The arguments of `naive_scale`."""

from __future__ import annotations

from typing import Any

from quantscore._base.errors import warn
from quantscore._base.types import Array, Numbers
from quantscore._input import options, shapes, times
from quantscore._input.alignment import axis_labels, is_data_array
from quantscore._input.batch import Batch, Derived, Part, side_by_side


def read_history(history: Numbers, season: int, axis: int) -> tuple[Batch, int]:
    """Return a batch with a row per series, in order of time, and the season."""
    season = options.count("season", season)
    batch = shapes.matrix(shapes.NO_OBSERVATIONS, history, "history", axis, None, False)
    labels = axis_labels(history, int(axis) % (len(batch.shape) + 1))
    if (order := order_in_time(labels, is_coordinate=is_data_array(history))) is not None:
        parts = batch.values
        in_order = Derived(lambda rows: side_by_side(parts, rows)[:, order])
        batch.values = [Part("history", in_order, batch.width)]
    return batch, season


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
            f"the labels {labels.name!r} of history are out of order, and it is taken in the order "
            "given; sort it by time, or pass to_numpy() if that order is right"
        )
    return None
