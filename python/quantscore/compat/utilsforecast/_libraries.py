"""All that differs between pandas and Polars frames, behind one interface.

The original lets each library decide what is missing and what type a result has, so this does too.
Types are worked out by doing the same arithmetic on empty columns; such a column is called `like`.
"""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from quantscore._base.types import Array, Floats
from quantscore.compat.utilsforecast._errors import LeftToOriginal, narwhals_error

# The libraries are optional, so their frames and columns have no type that we could name.
DataFrame: TypeAlias = Any
Column: TypeAlias = Any

_LEFT, _RIGHT = "__quantscore_left", "__quantscore_right"


class Pandas:
    """pandas, to which NaN means a missing value."""

    skips_nan = True
    # The original's guard against dividing by zero turns float32 into float64.
    widens_ratios = True
    missing_column_error: type[Exception] = KeyError

    def __init__(self) -> None:
        self._pd = sys.modules["pandas"]

    def numbers(self, column: Column) -> Array | None:
        """Return the column with NaN where it is missing, or None if it does not hold numbers."""
        plain = getattr(column.dtype, "numpy_dtype", column.dtype)
        if not isinstance(plain, np.dtype) or plain.char not in "bBhHiIlLqQfd":
            return None
        if plain is column.dtype:
            return np.asarray(column)
        return np.asarray(column.to_numpy(np.float64, na_value=np.nan))

    def as_floats(self, column: Column) -> Floats:
        """Return true as 1, false as 0 and unknown as NaN."""
        return np.asarray(column.to_numpy(np.float64, na_value=np.nan))

    def nulls(self, column: Column) -> Array:
        return np.asarray(column.isna())

    def times(self, column: Column) -> tuple[Array, bool]:
        """Return the column as an array, in UTC if it has a time zone, and whether it has one."""
        if getattr(column.dtype, "tz", None):
            return np.asarray(column.dt.tz_convert(None)), True
        return np.asarray(column), False

    def empty(self, column: Column) -> Column:
        return self._pd.Series([], dtype=column.dtype)

    def widened(self, like: Column) -> Column:
        return like + self._pd.Series([], dtype=np.float64)

    def column(self, values: Floats, absent: Array, like: Column) -> Any:
        """Return `values` in the type of `like`, or as int64 if they are integers beyond it."""
        plain = getattr(like.dtype, "numpy_dtype", like.dtype)
        with np.errstate(all="ignore"):
            narrowed = values.astype(plain)
        if plain.kind in "iu" and (narrowed != values).any():
            return values.astype(np.int64)
        return narrowed if plain is like.dtype else self._pd.array(narrowed, like.dtype)

    def keys_at(self, frame: DataFrame, names: Sequence[str], rows: Array) -> DataFrame:
        columns = {name: frame[name].take(rows).reset_index(drop=True) for name in names}
        return self._pd.DataFrame(columns).infer_objects()  # As grouping does.

    def sorted_keys(self, keys: DataFrame) -> tuple[DataFrame, Array]:
        """Return the sorted keys, and the row that each came from."""
        result = keys.sort_values(list(keys.columns))
        return result, np.asarray(result.index)

    def sorted_by(self, frame: DataFrame, names: Sequence[str]) -> DataFrame:
        return frame.sort_values(list(names), ignore_index=True)

    def renumbered(self, frame: DataFrame) -> DataFrame:
        return frame.reset_index(drop=True)

    def matches(self, left: DataFrame, right: DataFrame) -> tuple[DataFrame, Array, Array]:
        """Join on the columns of `right`. Return the keys, and each match's row on either side."""
        numbered = right.assign(**{_RIGHT: np.arange(len(right))})
        both = left.assign(**{_LEFT: np.arange(len(left))}).merge(numbered, on=list(right.columns))
        return both[list(left.columns)], np.asarray(both[_LEFT]), np.asarray(both[_RIGHT])

    def with_columns(self, frame: DataFrame, columns: Mapping[str, Any]) -> DataFrame:
        return self._pd.concat([frame, self._pd.DataFrame(columns, frame.index)], axis=1)

    def with_text(self, frame: DataFrame, name: str, text: str) -> DataFrame:
        return frame.assign(**{name: text})

    def stacked(self, frames: Sequence[DataFrame]) -> DataFrame:
        return self._pd.concat(frames, ignore_index=True)

    def aggregated(
        self, frame: DataFrame, by: list[str], names: list[str], statistic: str
    ) -> DataFrame:
        groups = frame.groupby(by, observed=True, sort=False)
        return groups.agg(dict.fromkeys(names, statistic)).reset_index()


class Polars:
    """Polars, to which only a null is missing. A NaN is a value, and spoils a mean."""

    skips_nan = False
    widens_ratios = False

    def __init__(self) -> None:
        self._pl = sys.modules["polars"]
        self.missing_column_error: type[Exception] = self._pl.exceptions.ColumnNotFoundError

    def numbers(self, column: Column) -> Array | None:
        name = str(column.dtype)
        is_number = column.dtype.is_integer() or name in ("Float32", "Float64")
        return np.asarray(column) if is_number and not name.endswith("128") else None

    def as_floats(self, column: Column) -> Floats:
        return np.asarray(column.cast(float))

    def nulls(self, column: Column) -> Array:
        return np.asarray(column.is_null()) if column.has_nulls() else np.zeros(len(column), bool)

    def times(self, column: Column) -> tuple[Array, bool]:
        return np.asarray(column), bool(getattr(column.dtype, "time_zone", None))

    def empty(self, column: Column) -> Column:
        return column.clear()

    def widened(self, like: Column) -> Column:
        return like.cast(float)

    def column(self, values: Floats, absent: Array, like: Column) -> Any:
        dtype = like.dtype
        # Polars sums smaller integers as Int64, and differences of unsigned ones need a sign.
        if dtype.is_integer() and (dtype != self._pl.Int32 or np.abs(values).max() >= 2**31):
            dtype = self._pl.Int64
        column = self._pl.Series(values).cast(dtype)
        return column.scatter(np.flatnonzero(absent), None) if absent.any() else column

    def keys_at(self, frame: DataFrame, names: Sequence[str], rows: Array) -> DataFrame:
        return self._pl.DataFrame([frame[name].gather(rows) for name in names])

    def sorted_keys(self, keys: DataFrame) -> tuple[DataFrame, Array]:
        result = keys.with_row_index(_LEFT).sort(keys.columns)
        return result.drop(_LEFT), np.asarray(result[_LEFT])

    def sorted_by(self, frame: DataFrame, names: Sequence[str]) -> DataFrame:
        return frame.sort(names, maintain_order=True)

    def renumbered(self, frame: DataFrame) -> DataFrame:
        return frame

    def matches(self, left: DataFrame, right: DataFrame) -> tuple[DataFrame, Array, Array]:
        numbered = right.with_row_index(_RIGHT)
        try:
            both = left.with_row_index(_LEFT).join(numbered, right.columns, maintain_order="left")
        except self._pl.exceptions.SchemaError:
            raise narwhals_error("NarwhalsError", ValueError)(
                f"the keys are {dict(left.schema)} in `df` but {dict(right.schema)} in the other "
                "frame; cast them to one type"
            ) from None
        return both[left.columns], np.asarray(both[_LEFT]), np.asarray(both[_RIGHT])

    def with_columns(self, frame: DataFrame, columns: Mapping[str, Any]) -> DataFrame:
        return frame.hstack([column.alias(name) for name, column in columns.items()])

    def with_text(self, frame: DataFrame, name: str, text: str) -> DataFrame:
        return frame.with_columns(self._pl.lit(text).alias(name))

    def stacked(self, frames: Sequence[DataFrame]) -> DataFrame:
        return self._pl.concat(frames, how="diagonal_relaxed")

    def aggregated(
        self, frame: DataFrame, by: list[str], names: list[str], statistic: str
    ) -> DataFrame:
        statistics = [getattr(self._pl.col(name), statistic)() for name in names]
        return frame.group_by(by, maintain_order=True).agg(statistics)


Library: TypeAlias = Pandas | Polars


def library_for(frame: DataFrame) -> Library:
    """Return the adapter for an eager pandas or Polars frame. Imports neither library."""
    if isinstance(frame, getattr(sys.modules.get("pandas"), "DataFrame", ())):
        return Pandas()
    if isinstance(frame, getattr(sys.modules.get("polars"), "DataFrame", ())):
        return Polars()
    package = type(frame).__module__.partition(".")[0]
    raise LeftToOriginal(f"a {type(frame).__name__} of {package}")
