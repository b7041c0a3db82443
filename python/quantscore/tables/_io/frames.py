"""Converts other libraries' tables to Polars frames, and results back to pandas."""

from __future__ import annotations

from typing import Any, Literal, NamedTuple, TypeAlias

import polars as pl

from quantscore._base.errors import TableError
from quantscore._base.extras import needs_extra
from quantscore._input.numbers import library_of
from quantscore._options import column_key

# The column that an index with no name becomes.
INDEX = "index"
Indexes: TypeAlias = Literal["times", "times and labels", "all"]


class Origin(NamedTuple):
    """What it takes to give a pandas table's columns their own types back.

    `stand_ins` covers the columns that Polars has to hold as text: it maps each text to the value
    behind it. `series` names the column that a pandas Series became.
    """

    dtypes: dict[str, Any]
    stand_ins: dict[str, dict[str, Any]]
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


def from_extension(column: pl.Series) -> pl.Series:
    """Unwrap a column of an Arrow extension type. pandas' periods become their text."""
    stored = column.ext.storage()
    if not isinstance(column.dtype, pl.Extension) or column.dtype.ext_name() != "pandas.period":
        return stored
    with needs_extra("all"):
        import pandas as pd
    import json

    frequency, ordinals = (
        json.loads(column.dtype.ext_metadata() or "")["freq"],
        stored.unique().drop_nulls(),
    )
    texts = [str(pd.Period(ordinal=ordinal, freq=frequency)) for ordinal in ordinals]
    return stored.replace_strict(ordinals, texts, default=None, return_dtype=pl.String)


def _from_pandas_column(name: str, values: Any, origin: Origin) -> pl.Series:
    """Convert one column, and record in `origin` how to convert it back."""
    import pandas as pd

    origin.dtypes[name] = values.dtype
    held = values.dtype.categories.dtype if values.dtype == "category" else values.dtype
    if not isinstance(held, (pd.PeriodDtype, pd.IntervalDtype)):
        try:
            return pl.from_pandas(values.rename(None)).alias(name)  # type: ignore[no-any-return]
        except (ValueError, TypeError, NotImplementedError, OverflowError):
            pass  # Objects of several types, or of one that Arrow lacks.
    try:
        codes, distinct = pd.factorize(values)
    except TypeError:
        raise TableError(
            "column {name!r} mixes lists, dicts or the like; drop it, or make it text", name=name
        ) from None
    texts = [str(value) for value in distinct]
    origin.stand_ins[name] = dict(zip(texts, distinct, strict=True))
    return pl.Series([*texts, None], dtype=pl.String).gather(codes).alias(name)


def _from_pandas(table: Any, indexes: Indexes) -> tuple[pl.DataFrame, Origin]:
    origin = Origin({}, {})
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
    module = type(table).__module__
    if isinstance(table, (pl.DataFrame, pl.LazyFrame)):
        return table.lazy(), None
    if library_of(table) == "pandas" and hasattr(table, "index"):
        try:
            frame, origin = _from_pandas(table, indexes)
        except TableError as error:
            raise error.within(name) from None
        return frame.lazy(), origin
    if module.startswith("pyarrow") and hasattr(table, "scanner"):
        return pl.scan_pyarrow_dataset(table), None
    if "duckdb" in module and hasattr(table, "pl"):
        return table.pl().lazy(), None
    if library_of(table) == "pyarrow" and hasattr(table, "schema"):
        return pl.DataFrame(table).lazy(), None
    if library_of(table) == "xarray":
        raise TypeError(f"{name} is an xarray object, and not a table; use quantscore.xarray")
    raise TypeError(
        f"{name} must be a Polars, pandas or Arrow table, a DuckDB relation, a path, a glob or a "
        f"list of these; got {type(table).__name__}"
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
