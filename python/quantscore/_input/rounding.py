"""How far numbers may be off by rounding alone, which depends on the type that they came in."""

from __future__ import annotations

from typing import Any

import numpy as np

from quantscore._base.types import Numbers

# Four units in the last place allow for a few operations. In bfloat16 that would be 3%, so less.
_DOUBLE, _SINGLE, _HALF, _BRAIN = 4 * 2.0**-52, 4 * 2.0**-23, 4 * 2.0**-10, 0.01
# By the last word of a type's name in NumPy, pandas, Polars, Arrow and PyTorch.
_OF_TYPE = {"float32": _SINGLE, "float": _SINGLE, "float16": _HALF, "halffloat": _HALF}
_OF_TYPE["bfloat16"] = _BRAIN


def rounding_of(data: Numbers) -> float:
    """Return the relative error that rounding may have left in `data`, as the user gave it."""
    if type(data) is np.ndarray and data.dtype.kind == "f":  # A type's name is slow to get.
        return {2: _HALF, 4: _SINGLE}.get(data.itemsize, _DOUBLE)
    if isinstance(data, (list, tuple)):
        return rounding_of(data[0]) if data else _DOUBLE
    return max(map(_of_type, _types(data)), default=_DOUBLE)


def _types(data: Any) -> Any:
    if hasattr(type(data), "columns"):
        return data.dtypes if hasattr(data, "dtypes") else data.schema.types
    return [data.dtype if hasattr(data, "dtype") else getattr(data, "type", None)]


def _of_type(dtype: Any) -> float:
    while (inner := getattr(dtype, "inner", getattr(dtype, "value_type", None))) is not None:
        dtype = inner  # A column of lists.
    name = str(getattr(dtype, "name", dtype)).lower()
    return _OF_TYPE.get(name.removesuffix("[pyarrow]").rpartition(".")[2], _DOUBLE)
