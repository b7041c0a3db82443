"""Converts other libraries' tables to Polars frames, and results back to pandas."""

from __future__ import annotations

from contextlib import suppress
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import polars as pl

from quantscore._base.errors import TableError
from quantscore._input.numbers import library_of
from quantscore._options import column_key
from quantscore.tables._io import arrow

# The column that an index with no name becomes.
INDEX = "index"
Indexes: TypeAlias = Literal["times", "times and labels", "all"]


class Origin(NamedTuple):
    """What it takes to give a pandas table's columns their own types back.

    `stand_ins` covers the columns that Polars has to hold as text: it maps each text to the value
    behind it. `periods` has the frequency of each column of periods, and `series` names the
    column that a pandas Series became.
    """

    dtypes: dict[str, Any]
    stand_ins: dict[str, dict[str, Any]]
    periods: dict[str, str]
    series: str | None = None


def _has_sktime_columns(frame: Any) -> bool:
    columns = getattr(frame, "columns", None)
    return getattr(columns, "nlevels", 1) in (2, 3) and columns.levels[1].dtype.kind == "f"  # type: ignore[union-attr]


def telling_indexes(forecasts: Any, truth: Any) -> Indexes:
    """Decide which unnamed pandas indexes identify rows, and so become columns.

    An index of times always does. Any other does only if the join with the truth needs it.
    """
    if not library_of(forecasts) == library_of(truth) == "pandas" or forecasts.ndim < 2:
        return "times"
    if _has_sktime_columns(forecasts):
        return "all"
    if any(truth.index.names) or _holds_times(truth.index):
        return "times"
    if truth.ndim == 1:
        return "all"
    shared = {*map(column_key, forecasts.columns)} & {*map(column_key, truth.columns)}
    return "times and labels" if truth.index.has_duplicates or not shared else "times"


def _holds_times(index: Any) -> bool:
    return bool(index.inferred_type.startswith(("date", "period", "time")))


def _sktime_name(column: tuple[Any, ...]) -> str:
    """Turn sktime's (variable, level) or (variable, coverage, side) into a wide table's name."""
    variable, rate, *side = column
    if side:
        return f"{variable}_{side[0]}_{rate:.12f}".rstrip("0").rstrip(".")
    return f"{variable}_q{rate:.12f}".rstrip("0").replace("q0.", "q0.0", rate == 0)


def _index_columns(frame: Any, indexes: Indexes) -> dict[str, Any]:
    """Return the levels of a pandas index that are to become columns, by their names."""
    columns, index = {}, frame.index
    for place, name in enumerate(index.names):
        values = index.get_level_values(place)
        is_label = values.dtype.kind not in "iu" and indexes != "times"
        if not name and (_holds_times(values) or is_label or indexes == "all"):
            name = INDEX if place == index.nlevels - 1 else f"level_{place}"
        if name and name not in frame.columns:
            columns[str(name)] = values.to_series()
    return columns


def _stood_in(
    name: str, codes: Any, distinct: Any, origin: Origin, *, is_ordered: bool
) -> pl.Series:
    """Make a column of text from `codes` into the values `distinct`, where −1 is missing."""
    texts = [str(value) for value in distinct]
    origin.stand_ins[name] = dict(zip(texts, distinct, strict=True))
    dtype = pl.Enum(texts) if is_ordered else pl.String
    return pl.Series(name, [*texts, None], dtype).gather(codes)


def _from_pandas_column(name: str, values: Any, origin: Origin) -> pl.Series:
    """Convert one column, and record in `origin` how to convert it back."""
    import pandas as pd

    if isinstance(values.dtype, np.dtype) and not values.dtype.isnative:
        values = pd.Series(values.to_numpy().astype(values.dtype.newbyteorder("=")))
    dtype = origin.dtypes[name] = values.dtype
    if isinstance(dtype, pd.ArrowDtype) and not arrow.is_plain([dtype.pyarrow_dtype]):
        import pyarrow as pa  # type: ignore[import-untyped]

        return arrow.from_table(pa.table({name: values.array})).collect().to_series()
    held = dtype.categories.dtype if dtype == "category" else dtype
    if isinstance(held, pd.PeriodDtype):
        origin.periods[name] = held.name.removeprefix("period[")[:-1]
    if dtype == "category" and dtype.ordered:
        has_own_order = held.kind in "iufbmM" or name in origin.periods
        if not (has_own_order and dtype.categories.is_monotonic_increasing):
            origin.periods.pop(name, None)
            return _stood_in(
                name, values.cat.codes.to_numpy(), dtype.categories, origin, is_ordered=True
            )
    zone = getattr(held, "tz", None)
    # Polars holds a fixed offset only if it is a whole number of hours.
    is_odd = zone is not None and bool(getattr(zone.utcoffset(None), "seconds", 0) % 3600)
    if not (is_odd or isinstance(held, (pd.PeriodDtype, pd.IntervalDtype))):
        # It fails for objects of several types, or of one that Arrow or Polars lacks.
        with suppress(ValueError, TypeError, NotImplementedError, OverflowError, *arrow.FAILURES):
            return pl.from_pandas(values.rename(None)).alias(name)  # type: ignore[no-any-return]
    is_interval = isinstance(held, pd.IntervalDtype)
    try:
        codes, distinct = pd.factorize(values, sort=is_interval)
    except TypeError:
        raise TableError(
            "column {name!r} mixes lists, dicts or the like; drop it, or make it text", name=name
        ) from None
    return _stood_in(name, codes, distinct, origin, is_ordered=is_interval)


def _from_pandas(table: Any, indexes: Indexes) -> tuple[pl.DataFrame, Origin]:
    origin = Origin({}, {}, {})
    if table.ndim == 1:
        origin = origin._replace(series="observed" if table.name is None else str(table.name))
        table = table.to_frame(origin.series)
    names = map(_sktime_name if _has_sktime_columns(table) else str, table.columns)
    columns = _index_columns(table, indexes)
    for place, name in enumerate(names):
        if name in columns:
            raise TableError("two columns are named {name!r}; rename one", name=name)
        columns[name] = table.iloc[:, place]
    return pl.DataFrame([_from_pandas_column(*item, origin) for item in columns.items()]), origin


def not_a_table(what: str) -> TableError:
    return TableError(
        "this is {what}, and not a table; open it with xarray, and score it in Python with "
        "quantscore.xarray",
        what=what,
    )


def convert(table: Any, name: str, indexes: Indexes) -> tuple[pl.LazyFrame, Origin | None]:
    """Return `table` as a Polars frame and, for pandas, what it takes to convert results back."""
    if isinstance(table, (pl.DataFrame, pl.LazyFrame)):
        return table.lazy(), None
    try:
        if library_of(table) == "pandas" and hasattr(table, "index"):
            frame, origin = _from_pandas(table, indexes)
            return frame.lazy(), origin
        if "duckdb" in type(table).__module__ and hasattr(table, "pl"):
            return table.pl().lazy(), None
        if library_of(table) == "pyarrow" and (scanned := arrow.from_object(table)) is not None:
            return scanned, None
    except TableError as error:
        raise error.within(name) from None
    except arrow.FAILURES as error:
        cause = str(error).strip().splitlines()[0]
        raise TableError("cannot be read: {cause}", cause=cause).within(name) from None
    if hasattr(table, "__dask_graph__") and library_of(table) != "xarray":
        raise TypeError(
            f"{name} is a Dask collection; pass its .compute(), or save it with to_parquet and "
            "pass that folder, or score its columns with quantscore.distributed"
        )
    if library_of(table) == "xarray":
        raise TypeError(f"{name} is an xarray object, and not a table; use quantscore.xarray")
    raise TypeError(
        f"{name} must be a Polars, pandas or Arrow table, a DuckDB relation, a path, a glob or a "
        f"list of these; got {library_of(table)}.{type(table).__name__}".replace("builtins.", "")
    )


def _to_pandas_column(column: pl.Series, origin: Origin | None) -> Any:
    import pandas as pd

    if origin is None or column.name not in origin.dtypes:
        return column.to_numpy(writable=True)
    dtype = origin.dtypes[column.name]
    if (stand_ins := origin.stand_ins.get(column.name)) is not None:
        return pd.Series([stand_ins.get(text) for text in column], dtype=dtype)
    if getattr(dtype, "tz", None):
        return pd.Series(column.to_numpy()).dt.tz_localize("UTC").astype(dtype)
    if isinstance(dtype, pd.api.extensions.ExtensionDtype) or dtype.kind == "O":
        return pd.Series(column.to_list(), dtype=dtype)
    return pd.Series(column.to_numpy(writable=True)).astype(dtype)


def to_pandas(frame: pl.DataFrame, identifiers: list[str], origin: Origin | None) -> Any:
    """Convert `frame` to pandas, giving its `identifiers` the types that they had in `origin`."""
    import pandas as pd

    return pd.DataFrame(
        {x.name: _to_pandas_column(x, origin if x.name in identifiers else None) for x in frame}
    )
