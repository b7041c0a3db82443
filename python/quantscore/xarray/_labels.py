"""Pairs the labels of two coordinates, whatever the types that they are stored in."""

from __future__ import annotations

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from quantscore._base.messages import quoted
from quantscore._base.types import Array
from quantscore._input.rounding import rounding_of

# What float64 labels made by adding up thousands of steps may be off by, relative to the largest.
_LEAST_TOLERANCE = 1e-11
# Rounding never takes a label further than this share of the way to its neighbour.
_SHARE_OF_A_STEP = 0.01


def holds_dates(labels: Any) -> bool:
    """Return True if an index or a variable in memory holds dates of NumPy, pandas or cftime."""
    if labels.dtype.kind != "O":
        return bool(labels.dtype.kind == "M")
    return all(hasattr(label, "isoformat") for label in np.ravel(labels)[:1])


def _rounding_error(first: Any, second: Any) -> float:
    """Return how far apart rounding can put two copies of a label; 0 unless one is a float."""
    kinds = {first.dtype.kind, second.dtype.kind}
    if "f" not in kinds or not kinds <= set("fiu"):
        return 0.0
    sizes = np.abs(np.asarray(first, float))
    largest = float(sizes.max(initial=0, where=np.isfinite(sizes)))
    return max(rounding_of(first), rounding_of(second), _LEAST_TOLERANCE) * largest


def _nearest(wanted: Array, labels: Array, tolerance: float) -> Array:
    """Return the position of the label within `tolerance` of each wanted number, or −1."""
    order = np.flatnonzero(np.isfinite(labels))
    order = order[np.argsort(labels[order])]
    ascending = labels[order]
    nearest = np.searchsorted((ascending[1:] + ascending[:-1]) / 2, wanted)
    steps = np.diff(ascending, prepend=-np.inf, append=np.inf)
    allowed = np.minimum(tolerance, _SHARE_OF_A_STEP * np.minimum(steps[1:], steps[:-1]))
    return np.where(np.abs(ascending[nearest] - wanted) <= allowed[nearest], order[nearest], -1)


def positions_of(wanted: pd.Index[Any], labels: pd.Index[Any]) -> Array:
    """Return the position of each wanted label among the distinct `labels`, or −1.

    Numbers that differ only by rounding are one label. So is an instant in two zones or
    resolutions, and a date and time of day in two calendars.
    """
    has_objects = "O" in (wanted.dtype.kind, labels.dtype.kind)
    if has_objects and holds_dates(wanted) and holds_dates(labels):
        wanted, labels = (
            pd.Index(["NaT" if pd.isna(date) else date.isoformat() for date in dates])
            for dates in (wanted, labels)
        )
    positions: Array = labels.get_indexer(wanted)
    if (positions < 0).any() and (tolerance := _rounding_error(labels, wanted)):
        near = _nearest(np.asarray(wanted, float), np.asarray(labels, float), tolerance)
        return np.where(positions < 0, near, positions)
    return positions


def in_order_of(array: xr.DataArray, other: xr.DataArray, names: str) -> xr.DataArray:
    """Return `array` with the labels of each shared dimension in the order that `other` has."""
    for dim in (dim for dim in array.dims if dim in other.dims):
        ours, theirs = array.indexes.get(dim), other.indexes.get(dim)
        if array.sizes[dim] != other.sizes[dim]:
            found = f"have {array.sizes[dim]:,} and {other.sizes[dim]:,} values along {quoted(dim)}"
        elif ours is None or theirs is None:
            continue
        elif _are_equal(ours, theirs):
            array = _without_labels(array, dim)
            continue
        elif not (ours.is_unique and theirs.is_unique):
            found = f"have different coordinates of {quoted(dim)}, with repeated labels"
        elif ((positions := positions_of(theirs, ours)) < 0).any():
            lacking = theirs[positions < 0].tolist()[0]
            found = (
                f"have different coordinates of {quoted(dim)}: only the second has "
                f"{quoted(lacking)}"
            )
        else:
            is_in_order = (np.diff(positions) == 1).all()
            array = _without_labels(array if is_in_order else array.isel({dim: positions}), dim)
            continue
        raise ValueError(
            f"{names} {found}; keep the labels that they share with xarray.align(..., "
            "join='inner'), or use assign_coords if they mean the same"
        )
    return array


def _are_equal(first: pd.Index[Any], second: pd.Index[Any]) -> bool:
    try:
        return first.equals(second)
    except TypeError:  # cftime does not compare dates of two calendars.
        return False


def _without_labels(array: xr.DataArray, dim: Any) -> xr.DataArray:
    """Drop the labels of `dim`, so that their type cannot clash with that of the result's."""
    return array if array.indexes[dim].nlevels > 1 else array.drop_vars([dim])


def refuse_contradictions(arrays: dict[str, xr.DataArray]) -> None:
    """Raise if two arrays differ in a coordinate that is no index, as on a curved grid."""
    for (name, array), (other_name, other) in combinations(arrays.items(), 2):
        for key in set(array.coords) & set(other.coords) - set(array.dims):
            ours, theirs = array[key].variable, other[key].variable
            # A scalar only records a selection, and a lazy one would have to be computed.
            can_compare = ours.ndim and ours.chunks is None and theirs.chunks is None
            if can_compare and set(ours.dims) == set(theirs.dims) and not _agree(ours, theirs):
                raise ValueError(
                    f"{name} and {other_name} have different coordinates {quoted(key)}; make that "
                    "an index to pair them by it, or drop it if the positions are right"
                )


def _agree(first: xr.Variable, second: xr.Variable) -> bool:
    second = second.transpose(*first.dims)
    if tolerance := _rounding_error(first, second):
        return np.allclose(first.values, second.values, rtol=0, atol=tolerance, equal_nan=True)
    return bool(first.equals(second))  # type: ignore[no-untyped-call]
