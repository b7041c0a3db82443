"""Reads whatever a user passes as real numbers, without copying it whole."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from numbers import Complex, Number, Real
from typing import Any, NamedTuple, Protocol

import numpy as np

from quantscore._base.types import Array, Floats, Numbers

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

    def part(self, rows: slice) -> Any:
        return getattr(self.series, "iloc", self.series)[rows]

    def __getitem__(self, rows: slice, /) -> Array:
        return to_numpy(self.part(rows))


class _NullableBlocks(SeriesBlocks):
    def __getitem__(self, rows: slice, /) -> Array:
        return np.asarray(self.series.iloc[rows].to_numpy(dtype=np.float64, na_value=np.nan))


class _CastBlocks(SeriesBlocks):
    def __getitem__(self, rows: slice, /) -> Array:
        return np.asarray(self.part(rows).cast(float))


def library_of(data: object) -> str | None:
    """Which frame library `data` belongs to, if any. Imports none of them."""
    for base in type(data).__mro__:
        package = base.__module__.partition(".")[0]
        if package in _FRAME_LIBRARIES:
            return package
    return None


def to_numpy(series: Any) -> Array:
    """A pandas, Polars or Arrow column as an array, with NaN or None for each null."""
    library = library_of(series)
    if library == "pyarrow" and hasattr(series.type, "index_type"):
        # Arrow's own conversion of a dictionary gives a null one of the values.
        series = series.cast(series.type.value_type)
    elif library == "polars" and _is_int128(series):
        return np.array(series.to_list(), dtype=object)
    return np.asarray(series)


def _is_int128(series: Any) -> bool:
    """Whether a Polars column has integers that NumPy has no type for."""
    return str(series.dtype) in ("Int128", "UInt128")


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
        return _checked(_from_other(data, name), name)
    if hasattr(data, "collect_schema") and not hasattr(data, "shape"):
        raise TypeError(f"{name} is a lazy frame; collect it, or use quantscore.tables")
    if _is_vector(data):
        if len(data) and not _holds_scalars(data):
            return _checked(_from_sequence(_rows_of(data), name), name)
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
    head = SeriesBlocks(series)[:1]
    first = head[0]
    if head.dtype.kind == "O" and _is_absent(first):
        first = next((item for item in to_numpy(series) if not _is_absent(item)), None)
    return not isinstance(first, (list, np.ndarray))


def _is_absent(item: object) -> bool:
    return is_null(item) or (isinstance(item, float) and item != item)


def _rows_of(series: Any) -> list[Any]:
    """The lists in a column of them, with a row of NaN for each null."""
    rows = list(to_numpy(series))
    missing = np.full(np.shape(next(row for row in rows if not _is_absent(row))), np.nan)
    return [missing if _is_absent(row) else row for row in rows]


def _from_other(data: Any, name: str) -> Array:
    """An array of whatever is no array, list or frame: a scalar, a tensor or a DataArray."""
    if isinstance(data, Mapping):
        raise TypeError(
            f"{name} is a {type(data).__name__}, but must be an array; if it maps each level to "
            f"its predictions, pass list({name}.values()) with levels=list({name}) and axis=0"
        )
    return np.asarray(_detached(data))


def _detached(data: Any) -> Any:
    """Return a tensor, or nested lists of them, in a form that NumPy can read."""
    if isinstance(data, (list, tuple)):
        return [_detached(item) for item in data]
    if hasattr(data, "requires_grad"):
        # PyTorch hands NumPy neither a tensor that needs gradients nor bfloat16.
        data = data.detach()
        return data.float() if str(data.dtype).endswith("bfloat16") else data
    return data


def _series_of(frame: Any, library: str) -> list[Any]:
    if library == "pandas":
        return [series for _, series in frame.items()]
    return list(frame.get_columns() if library == "polars" else frame.columns)


def _column(series: Any, name: str) -> Sliceable:
    library = library_of(series)
    if library is None:
        is_masked = isinstance(series, np.ndarray) and hasattr(series, "mask")
        return _checked(series if is_masked else _from_other(series, name), name)
    if library == "pandas":
        if isinstance(series.dtype, np.dtype) or not hasattr(series, "iloc"):
            return _checked(np.asarray(series), name)
        if series.dtype.kind in "biuf":
            return _NullableBlocks(series)
    elif library == "polars":
        if _is_int128(series):
            return _CastBlocks(series)
        is_number = series.dtype.is_float() or series.dtype.is_integer()
        if series.n_chunks() == 1 and is_number and not series.null_count():
            return np.asarray(series)
    elif getattr(series, "num_chunks", 1) == 1 and not series.null_count:
        return _checked(to_numpy(series), name)
    blocks = SeriesBlocks(series)
    if _checked(blocks[:1], name).ndim != 1:
        raise TypeError(f"{name} has a column of arrays; pass that column itself")
    return blocks


def _from_sequence(items: list[Any] | tuple[Any, ...], name: str) -> Array:
    # numpy.ma loads lazily, and until it has there is no mask that np.asarray could drop.
    if "numpy.ma" in sys.modules:
        items = _unmasked(items, name)
    try:
        try:
            return np.asarray(items)
        except (RuntimeError, TypeError):  # Looking for tensors first would slow every list.
            return np.asarray(_detached(items))
    except ValueError:
        raise ValueError(f"{name} has rows of different lengths; pad them with NaN") from None


def _unmasked(items: Any, name: str) -> Any:
    if isinstance(items, np.ma.MaskedArray):
        return to_kernel_type(_checked(items, name), name)
    if isinstance(items, (list, tuple)) and not {float, int}.issuperset(map(type, items)):
        return [_unmasked(item, name) for item in items]
    return items


def _checked(array: Array, name: str) -> Array:
    # NumPy files the types of other packages, such as bfloat16, with its records.
    is_foreign = array.dtype.kind == "V" and not array.dtype.names
    if array.dtype.kind not in "fiubO" and not (is_foreign and np.can_cast(array.dtype, float)):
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
    """Whether `part` is a plain array of float32 or float64."""
    return type(part) is np.ndarray and part.dtype in KERNEL_TYPES


def can_be_staged(part: object) -> bool:
    """Whether the kernels read `part` themselves, and convert it if they must."""
    if type(part) is not np.ndarray:
        return False
    dtype = part.dtype
    is_numpy_number = dtype.kind in "fiub" and dtype.char in "?bBhHiIlLqQefd"
    return is_numpy_number or dtype.name == "bfloat16"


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
