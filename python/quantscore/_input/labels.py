"""Group labels: turns each block of `by` into its sorted labels and a number per row.

`name` is that of the argument, for errors: the periods of `compare` are read in the same way.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from quantscore._base.types import Array
from quantscore._input.alignment import check_rows, row_labels
from quantscore._input.batch import Batch, flattened
from quantscore._input.numbers import SeriesBlocks, Sliceable, is_null, library_of
from quantscore._input.shapes import one_per_forecast


def read_labels(by: Any, batch: Batch, name: str = "by") -> Sliceable:
    check_rows(batch.labels, row_labels(by, name))
    is_series = library_of(by) and not hasattr(by, "columns")
    if is_series and (len(by),) == batch.shape:
        return SeriesBlocks(by)
    if isinstance(by, (list, tuple)) and len(batch.shape) == 1 and list not in map(type, by):
        # NumPy would turn 1 into "1" beside text, and tuples into rows.
        labels = np.fromiter(by, dtype=object, count=len(by))
    else:
        labels = by if isinstance(by, np.ma.MaskedArray) else np.asarray(by)
    if not one_per_forecast(labels.shape, batch.shape):
        raise ValueError(
            f"{name} has shape {labels.shape}, but needs shape {batch.shape}, one label per "
            "forecast"
        )
    return flattened(labels.reshape(batch.shape), batch.shape, batch.order)


def sorted_labels(labels: Iterable[Any], name: str = "group") -> list[Any]:
    labels = list(labels)
    try:
        return sorted(labels)
    except TypeError:
        kinds = " and ".join(sorted({type(label).__name__ for label in labels}))
        raise TypeError(f"{name} labels of {kinds} cannot be sorted; use one type") from None


def factorize(labels: Array, name: str = "by") -> tuple[list[Any], Array]:
    """The distinct labels in order, and each row's position among them as uint32."""
    refuse_masked(labels, name)
    labels = np.asarray(labels)
    if labels.dtype.kind == "O":
        return _factorize_objects(labels.tolist(), name)
    if labels.dtype.kind in "iuM" and (labels[:-1] < labels[1:]).all():
        distinct, codes = labels, np.arange(len(labels))
    else:
        distinct, codes = np.unique(labels, return_inverse=True)
    if (distinct != distinct).any():
        raise _missing_label(name)
    if distinct.dtype.kind in "Mm":
        return list(distinct), codes.astype(np.uint32)
    return distinct.tolist(), codes.astype(np.uint32)


def _factorize_objects(labels: list[Any], name: str) -> tuple[list[Any], Array]:
    try:
        distinct = set(labels)
    except TypeError as error:
        raise not_labels(name, str(error)) from None
    if any(map(_is_missing, distinct)):
        raise _missing_label(name)
    ordered = sorted_labels(distinct, "group" if name == "by" else name)
    position = {label: index for index, label in enumerate(ordered)}
    return ordered, np.fromiter(map(position.__getitem__, labels), np.uint32, len(labels))


def _is_missing(label: Any) -> bool:
    if isinstance(label, tuple):
        return any(map(_is_missing, label))
    return is_null(label) or bool(label != label)


def refuse_masked(labels: Array, name: str) -> None:
    if hasattr(labels, "mask") and np.ma.is_masked(labels):
        raise _missing_label(name)


def not_labels(name: str, found: str) -> TypeError:
    return TypeError(f"{name} must hold text, numbers, dates or tuples of them; {found}")


def _missing_label(name: str) -> ValueError:
    return ValueError(
        f"{name} has a missing label; give those forecasts a label, or leave them out"
    )
