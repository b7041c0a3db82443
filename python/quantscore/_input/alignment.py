"""Rows pair up by position. This speaks up where their labels say that they should not."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from quantscore._base.errors import warn
from quantscore._base.messages import quoted
from quantscore._base.types import Floats
from quantscore._input.levels import TOLERANCE, Levels
from quantscore._input.numbers import library_of


class RowLabels(NamedTuple):
    """What the argument `name` calls its forecasts: a pandas index or None for each axis.

    `dims` names those axes if it is a DataArray.
    """

    name: str
    indexes: list[Any]
    dims: list[Any] | None = None


def is_data_array(data: object) -> bool:
    """Whether `data` is xarray's DataArray. Does not import xarray."""
    # Asking the type is quick, where a frame would search its columns.
    return all(hasattr(type(data), name) for name in ("dims", "indexes", "dtype"))


def row_labels(data: Any, name: str, axis: int | None = None) -> list[RowLabels]:
    """The labels of `data`, if it has any, without the `axis` that holds each forecast's values."""
    if type(data) is np.ndarray:
        return []
    if is_data_array(data):
        dims = [dim for index, dim in enumerate(data.dims) if index != axis]
        return [RowLabels(name, [data.indexes.get(dim) for dim in dims], dims)]
    if isinstance(data, (list, tuple)):
        if axis != 0 or not data or not hasattr(data[0], "shape"):
            return []
        return [
            labels
            for index, column in enumerate(data)
            for labels in row_labels(column, f"{name}[{index}]")
        ]
    if hasattr(data, "axes") and library_of(data) == "pandas":
        return [
            RowLabels(name, [labels for index, labels in enumerate(data.axes) if index != axis])
        ]
    return []


def check_rows(earlier: list[RowLabels], new: list[RowLabels]) -> None:
    """Checks each of `new` against all before it, and adds it to `earlier`."""
    for labels in new:
        for other in earlier:
            if labels.dims is not None and other.dims is not None:
                _refuse_mispaired(other, labels)
            elif any(map(_are_reordered, other.indexes, labels.indexes)):
                warn(
                    f"{other.name} and {labels.name} have the same labels in another order, but "
                    "rows pair up by position; sort or reindex one to match the other, or pass "
                    "to_numpy() if the positions are right"
                )
                break
        earlier.append(labels)


def _refuse_mispaired(first: RowLabels, second: RowLabels) -> None:
    ours, theirs = first.dims or [], second.dims or []
    remedy = "but these functions pair values by position; use quantscore.xarray"
    for position, dim in enumerate(ours):
        if dim not in theirs:
            continue
        if theirs.index(dim) != position:
            raise ValueError(
                f"{first.name} has its forecasts along {tuple(ours)} and {second.name} along "
                f"{tuple(theirs)}, {remedy}, which pairs them by name"
            )
        if _have_same_labels_reordered(first.indexes[position], second.indexes[position]):
            raise ValueError(
                f"{first.name} and {second.name} have the coordinates of {quoted(dim)} in another "
                f"order, {remedy}, which pairs them by label"
            )


def _are_reordered(first: Any, second: Any) -> bool:
    # The default index only counts rows, as that of any fresh prediction does.
    if _is_default(first) or _is_default(second):
        return False
    return _have_same_labels_reordered(first, second)


def _is_default(index: Any) -> bool:
    return type(index).__name__ == "RangeIndex" and (index.start, index.step) == (0, 1)


def _have_same_labels_reordered(first: Any, second: Any) -> bool:
    if first is None or second is None or first.nlevels != second.nlevels:
        return False
    if len(first) != len(second) or first.equals(second):
        return False
    first, second = first.to_flat_index(), second.to_flat_index()
    if (first.dtype.kind in "Mm") != (second.dtype.kind in "Mm"):
        return False
    is_same_set = first.isin(second).all() and second.isin(first).all()
    # `equals` also tells types apart, such as one instant in two time zones.
    return bool(is_same_set and first.tolist() != second.tolist())


def check_levels(q: Any, axis: int, levels: Levels) -> None:
    """Warns if the labels along `axis` (from 0) of `q` are numbers that name other levels."""
    if type(q) is np.ndarray or (labels := as_numbers(axis_labels(q, axis))) is None:
        return
    given = np.empty(levels.size)
    given[levels.order or slice(None)] = levels.values
    if np.abs(np.sort(labels) / 100 - levels.values).max() <= TOLERANCE:
        named = labels / 100
    elif ((labels >= 0) & (labels <= 1)).all() and (labels % 1).any():
        named = labels
    else:
        return  # Such as the numbers of the columns.
    # Labels are often rounded, as 0.33 for a third.
    rounded = [np.round(given, digits) for digits in (2, 3, 4, 5)]
    if all(np.abs(named - spelling).max() > TOLERANCE for spelling in [given, *rounded]):
        place = int(np.argmax(np.abs(named - given)))
        warn(
            f"q has the label {labels[place]:g} where levels has {given[place]:g}, and is scored "
            "by levels; give levels in the order of q's labels, or pass to_numpy() if the labels "
            "are not levels"
        )


def axis_labels(data: Any, axis: int) -> Any:
    """Return the labels along `axis` (from 0) of a frame, series or DataArray, or else None."""
    if type(data) is np.ndarray:
        return None
    library = library_of(data)
    if is_data_array(data):
        return data.indexes.get(data.dims[axis])
    if library == "pandas" and hasattr(data, "axes"):
        return data.axes[axis] if axis < data.ndim else None  # A column of lists has two axes.
    if library and hasattr(data, "columns") and axis == 1:
        return getattr(data, "column_names", None) or data.columns
    return None


def as_numbers(labels: Any) -> Floats | None:
    """Return `labels` as numbers, if there are any and each is a number or the text of one."""
    if labels is None:
        return None
    try:
        return np.array([float(label) for label in labels])
    except (TypeError, ValueError):
        return None
