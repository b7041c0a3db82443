"""Reads whatever a user passes as real numbers, without copying it whole."""

from __future__ import annotations

import sys
from numbers import Complex, Number, Real
from typing import Any, NamedTuple, Protocol

import numpy as np

from quantscore._types import Array, Floats, Numbers

KERNEL_TYPES = (np.dtype(np.float64), np.dtype(np.float32))
_KINDS = {"U": "text", "T": "text", "S": "bytes", "M": "dates", "m": "durations"}
_KINDS |= {"c": "complex numbers", "V": "records"}
_FRAME_LIBRARIES = ("pandas", "polars", "pyarrow")


class Sliceable(Protocol):
    """Rows that can be fetched a block at a time."""

    def __getitem__(self, rows: slice, /) -> Array: ...


class Columns(NamedTuple):
    """A series, or a matrix kept as separate columns that lie along `axis`."""

    columns: list[Sliceable]
    shape: tuple[int, ...]
    axis: int

    @property
    def ndim(self) -> int:
        return len(self.shape)


class SeriesBlocks:
    """A pandas, Polars or Arrow column that NumPy could read whole only by copying it."""

    def __init__(self, series: Any) -> None:
        self.series = series

    def __getitem__(self, rows: slice, /) -> Array:
        return np.asarray(getattr(self.series, "iloc", self.series)[rows])


class _NullableBlocks(SeriesBlocks):
    def __getitem__(self, rows: slice, /) -> Array:
        return np.asarray(self.series.iloc[rows].to_numpy(dtype=np.float64, na_value=np.nan))


def library_of(data: object) -> str | None:
    """Which frame library `data` belongs to, if any. Imports none of them."""
    for base in type(data).__mro__:
        package = base.__module__.partition(".")[0]
        if package in _FRAME_LIBRARIES:
            return package
    return None


def read(data: Numbers, name: str, *, columns_first: bool = False) -> Array | Columns:
    """`data` with its type checked but not yet converted.

    With `columns_first`, a list of vectors stays as it is instead of being stacked.
    """
    if isinstance(data, np.ndarray):
        return _checked(data if hasattr(data, "mask") else np.asarray(data), name)
    if isinstance(data, Columns):
        return data
    if isinstance(data, (list, tuple)):
        if columns_first and all(map(_is_vector, data)) and len(set(map(len, data))) == 1:
            return Columns([_column(item, name) for item in data], (len(data), len(data[0])), 0)
        return _checked(_from_sequence(data, name), name)
    library = library_of(data)
    if library is None:
        return _checked(np.asarray(data), name)
    if hasattr(data, "collect_schema") and not hasattr(data, "shape"):
        raise TypeError(f"{name} is a lazy frame; collect it, or use quantscore.tables")
    if _is_vector(data):
        if len(data) and not _holds_scalars(data):
            return _checked(_from_sequence(list(np.asarray(data)), name), name)
        return Columns([_column(data, name)], (len(data),), 1)
    if hasattr(data, "columns"):
        columns = [_column(series, name) for series in _series_of(data, library)]
        return Columns(columns, (len(data), len(columns)), 1)
    return _checked(np.asarray(data), name)


def _is_vector(data: Any) -> bool:
    if library_of(data) == "pyarrow":
        return hasattr(data, "null_count")
    return len(getattr(data, "shape", ())) == 1


def _holds_scalars(series: Any) -> bool:
    first = SeriesBlocks(series)[:1][0]
    return not isinstance(first, (list, np.ndarray))


def _series_of(frame: Any, library: str) -> list[Any]:
    if library == "pandas":
        return [series for _, series in frame.items()]
    return list(frame.get_columns() if library == "polars" else frame.columns)


def _column(series: Any, name: str) -> Sliceable:
    library = library_of(series)
    if library is None:
        return _checked(series if hasattr(series, "mask") else np.asarray(series), name)
    if library == "pandas":
        if isinstance(series.dtype, np.dtype) or not hasattr(series, "iloc"):
            return _checked(np.asarray(series), name)
        if series.dtype.kind in "biuf":
            return _NullableBlocks(series)
    elif library == "polars":
        if series.n_chunks() == 1 and series.dtype.is_float() and not series.null_count():
            return np.asarray(series)
    elif getattr(series, "num_chunks", 1) == 1 and not series.null_count:
        return _checked(np.asarray(series), name)
    blocks = SeriesBlocks(series)
    if _checked(blocks[:1], name).ndim != 1:
        raise TypeError(f"{name} has a column of arrays; pass that column itself")
    return blocks


def _from_sequence(items: list[Any] | tuple[Any, ...], name: str) -> Array:
    # numpy.ma loads lazily, and until it has there is no mask that np.asarray could drop.
    if "numpy.ma" in sys.modules:
        items = _unmasked(items, name)
    try:
        return np.asarray(items)
    except ValueError:
        raise ValueError(f"{name} has rows of different lengths; pad them with NaN") from None


def _unmasked(items: Any, name: str) -> Any:
    if isinstance(items, np.ma.MaskedArray):
        return to_kernel_type(_checked(items, name), name)
    if isinstance(items, (list, tuple)) and not {float, int}.issuperset(map(type, items)):
        return [_unmasked(item, name) for item in items]
    return items


def _checked(array: Array, name: str) -> Array:
    if array.dtype.kind not in "fiubO":
        raise _not_numbers(name, f"{_KINDS.get(array.dtype.kind, 'values')} ({array.dtype})")
    return array


def _not_numbers(name: str, found: str) -> TypeError:
    return TypeError(f"{name} must hold real numbers, with NaN where one is missing; got {found}")


def is_null(item: object) -> bool:
    """Whether `item` is None, `pd.NA` or NumPy's masked constant."""
    return item is None or type(item).__name__ in ("NAType", "MaskedConstant")


def _to_float(item: Any, name: str) -> float:
    if is_null(item):
        return np.nan
    is_complex = isinstance(item, Complex) and not isinstance(item, Real)
    if is_complex or isinstance(item, np.timedelta64) or not isinstance(item, (Number, np.bool_)):
        raise _not_numbers(name, f"{type(item).__name__} {item!r:.40}")
    try:
        return float(item)  # type: ignore[arg-type]
    except OverflowError:
        raise ValueError(f"{name} holds a number too large for float64; rescale it") from None


def is_kernel_type(part: object) -> bool:
    """Whether the kernels read `part` in place."""
    return type(part) is np.ndarray and part.dtype in KERNEL_TYPES


def to_kernel_type(block: Array, name: str) -> Array:
    """`block` as plain float32 or float64, with NaN for whatever is missing."""
    if is_kernel_type(block):
        return block
    if hasattr(block, "mask"):
        result = np.full(block.shape, np.nan)
        present = ~np.ma.getmaskarray(block)
        result[present] = to_kernel_type(np.asarray(block)[present], name)
        return result
    if _checked(block, name).dtype.kind == "O":
        return np.array([_to_float(item, name) for item in block.flat]).reshape(block.shape)
    return np.asarray(block, dtype=np.float64)


def stacked(data: Array | Columns, name: str) -> Array:
    """One array, copied together if `data` is separate columns."""
    if not isinstance(data, Columns):
        return data
    columns = [to_kernel_type(column[:], name) for column in data.columns]
    if data.ndim == 1:
        return columns[0]
    return np.stack(columns, axis=data.axis) if columns else np.empty(data.shape)


def to_float64(data: Numbers, name: str) -> Floats:
    """All of `data` as float64."""
    return np.asarray(to_kernel_type(stacked(read(data, name), name), name), dtype=np.float64)
