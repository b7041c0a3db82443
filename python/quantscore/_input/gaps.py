"""Finds the steps that the labels of a history skip."""

from __future__ import annotations

from typing import Any

import numpy as np

from quantscore._base.types import Array
from quantscore._input import times
from quantscore._input.calendars import calendar_positions


def _plain_times(labels: Any) -> Array:
    """Return a pandas index of times as datetime64 or as numbers."""
    if getattr(labels, "tz", None) is not None:
        # Days are counted on the local clock, and shorter steps run on through its changes.
        is_daily = len(set(labels.time)) == 1
        return np.asarray(labels.tz_localize(None) if is_daily else labels.tz_convert(None))
    if labels.dtype.kind in "fiuM":
        return np.asarray(labels)
    if isinstance(labels[0], str) or not hasattr(labels[0], "calendar"):
        counts = getattr(labels, "asi8", None)  # Periods and durations have these.
        return np.array(list(labels), "M8[us]") if counts is None else np.asarray(counts)
    return np.array([(label - labels[0]).total_seconds() for label in labels])


def steps_with_gaps(labels: Any, season: int) -> Array | None:
    """Return the position of each step's value among `labels`, or −1 where they skip that step.

    `labels` is a pandas index that rises or falls. The result is None if it skips nothing, or does
    not hold distinct times or numbers. A gap longer than `season` is cut to that length, which
    changes no pair of values that lie a season apart.
    """
    is_usable = labels is not None and len(labels) > 2 and labels.nlevels == 1
    if not is_usable or not (labels.dtype.kind in "fiu" or times.are_times(labels)):
        return None
    if labels.hasnans or not labels.is_unique:
        return None
    plain = _plain_times(labels)
    order = np.argsort(plain)
    positions = calendar_positions(plain[order], np.array([0, len(plain)]))
    if positions is None or (np.diff(positions) == 1).all():
        return None
    steps = np.cumsum(np.diff(positions, prepend=positions[0]).clip(max=season + 1))
    found = np.full(steps[-1] + 1, -1)
    found[steps] = order
    return found
