"""Turns a block of group labels into numbers, quickly.

The kernel finds the first row of each distinct label. Only those few labels are then read, checked
and sorted, by the plain code that the reference uses for all of them.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from quantscore._base.types import Array
from quantscore._core import number_labels, number_objects, renumber
from quantscore._input import labels
from quantscore._input.batch import view_of
from quantscore._input.numbers import SeriesBlocks, Sliceable, library_of, to_numpy


def numbered(by: Sliceable, rows: slice, name: str = "by") -> tuple[list[Any], Array]:
    """The distinct labels of `rows` in order, and each row's position among them as uint32."""
    if isinstance(by, SeriesBlocks):
        series = by.part(rows)
        codes, first_rows = number_keys(comparable_keys(series), name)
        distinct = to_numpy(take_rows(series, first_rows))
    else:
        block = view_of(by, rows).reshape(-1)
        labels.refuse_masked(block, name)
        codes, first_rows = number_keys(np.asarray(block), name)
        distinct = block[first_rows]
    groups, positions = labels.factorize(distinct, name)
    if (positions != np.arange(len(positions))).any():
        renumber(codes, positions)
    return groups, codes


def number_keys(keys: Array, name: str) -> tuple[Array, Array]:
    """A number per row, which only equal keys share, and the first row that has each."""
    if keys.ndim != 1:
        raise labels.not_labels(name, "got a column of arrays")
    codes = np.empty(len(keys), np.uint32)
    if keys.dtype.hasobject or keys.dtype.kind == "T":
        try:
            first_rows = number_objects(np.ascontiguousarray(keys, object), codes)
        except TypeError as error:
            raise labels.not_labels(name, str(error)) from None
    else:
        raw = np.ascontiguousarray(keys).view(np.uint8)
        first_rows = number_labels(raw, keys.itemsize, codes)
    return codes, first_rows.astype(np.intp)


def comparable_keys(series: Any) -> Array:
    """Something equal only for equal labels, for which no Python object has to be made."""
    library = library_of(series)
    if library == "pandas":
        values = getattr(series, "array", series) if series.dtype != object else series
        if series.dtype.name == "category":
            return np.asarray(values.codes)
        if (
            not isinstance(series.dtype, np.dtype)
            and getattr(series.dtype, "storage", "") != "python"
        ):
            return np.asarray(values.factorize()[0])
    elif library == "polars":
        import polars as pl

        if series.dtype == pl.String:
            series = series.cast(pl.Categorical(pl.Categories.random()))
        if isinstance(series.dtype, (pl.Categorical, pl.Enum)):
            series = series.to_physical()
    elif hasattr(series.type, "index_type") or "string" in str(series.type):
        encoded = series.dictionary_encode()
        series = (encoded.combine_chunks() if hasattr(encoded, "chunks") else encoded).indices
    return to_numpy(series)


def take_rows(series: Any, rows: Array) -> Any:
    if library_of(series) == "polars":
        return series.gather(rows)
    if str(getattr(series, "type", "")).endswith("_view"):
        series = series.cast("large_" + str(series.type).removesuffix("_view"))  # No `take` yet.
    return series.take(rows)
