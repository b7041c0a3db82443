"""Tells from the labels of an axis whether its values stand in order of time."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from quantscore._base.types import Array

_ISO_DATE = re.compile(r"\d{4}-\d\d(-\d\d([ T][\d:.]+)?)?")


def are_times(labels: Any) -> bool:
    """Return True if `labels` are dates, periods or durations, or dates as text in ISO form."""
    if labels is None or not len(labels):
        return False
    first = labels[0]
    if isinstance(first, str):
        return all(isinstance(label, str) and _ISO_DATE.fullmatch(label) for label in labels)
    return hasattr(first, "year") or hasattr(first, "total_seconds")


def order_of(labels: Any) -> Array | None:
    """Return the positions that sort `labels`, or None if they only rise or only fall."""
    if not hasattr(labels, "argsort"):
        labels = np.array(labels)
    elif labels.is_monotonic_increasing or labels.is_monotonic_decreasing:
        return None
    order = np.asarray(labels.argsort(kind="stable"))
    return None if (np.diff(order) > 0).all() else order
