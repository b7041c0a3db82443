"""Opens Arrow tables, and Parquet and Arrow files, so that each type keeps its meaning.

Left to itself, Polars would forget the order of ordered categories, lose a pandas index that is
stored only as a range, and fail on times whose offset is not a whole hour.
"""

from __future__ import annotations

import base64
import json
import re
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from quantscore._base.errors import TableError
from quantscore._base.extras import needs_extra
from quantscore.tables._io import hashing

PARQUET, _FILE, _STREAM = b"PAR1", b"ARROW1", b"\xff\xff\xff\xff"
FAILURES = (pl.exceptions.PolarsError, pl.exceptions.PanicException)
_ODD_OFFSET = r"([+-])(\d\d):(?!00)(\d\d)"
# Arrow stores a text as its length, its bytes and a zero.
_STORED_ODD_OFFSET = re.compile(rf"\x06\0\0\0{_ODD_OFFSET}\0".encode())


class Scan(NamedTuple):
    """A typed table, and those of its columns whose order could not be read."""

    frame: pl.LazyFrame
    unordered: tuple[str, ...] = ()


def _odd_offset(kind: Any) -> re.Match[str] | None:
    return re.fullmatch(_ODD_OFFSET, getattr(kind, "tz", None) or "")


def _is_ordered(kind: Any) -> bool:
    return bool(getattr(kind, "ordered", False))


def is_plain(types: list[Any]) -> bool:
    """Return True if Polars keeps the meaning of each of these Arrow types."""
    return not any(_odd_offset(kind) or _is_ordered(kind) for kind in types)


def _enum(column: Any) -> pl.Enum | None:
    """Return the Enum of an ordered dictionary, or None if its values' own order will do."""
    chunks = column.unify_dictionaries().chunks
    values = pl.Series(chunks[0].dictionary) if chunks else pl.Series(dtype=pl.String)
    is_ascending = values.dtype != pl.String and values.is_sorted()
    return None if is_ascending else pl.Enum(values.cast(pl.String).drop_nulls())


def _column(name: str, column: Any) -> pl.Series:
    import pyarrow as pa  # type: ignore[import-untyped]

    if offset := _odd_offset(column.type):
        utc = pl.Series(column.cast(pa.timestamp(column.type.unit)))
        local = utc.dt.offset_by(f"{offset[1].strip('+')}{offset[2]}h{offset[3]}m")
        return local.dt.to_string(f"%Y-%m-%d %H:%M:%S%.f{offset[0]}").alias(name)
    try:
        values = pl.Series(name, column)
    except FAILURES:
        raise TableError(
            "column {name!r} has the type {kind}, which is not read; drop it, or cast it to text",
            name=name,
            kind=str(column.type),
        ) from None
    enum = _enum(column) if _is_ordered(column.type) else None
    return values.cast(pl.String).cast(enum) if enum else values


def _range_indexes(metadata: bytes, names: list[str]) -> list[pl.Expr]:
    """Return the named indexes that pandas has stored as a start and a step, and not as columns."""
    found = re.findall(rb'\{"kind": "range", "name": "(?:[^"\\]|\\.)+", [^{}]*\}', metadata)
    rows = pl.int_range(pl.len(), dtype=pl.Int64)
    indexes = (x for x in map(json.loads, dict.fromkeys(found)) if x["name"] not in names)
    return [(x["start"] + x["step"] * rows).alias(x["name"]) for x in indexes]


def from_table(table: Any) -> pl.LazyFrame:
    """Convert an Arrow table. Times with an odd offset become ISO text, which names the offset."""
    frame = pl.DataFrame(list(map(_column, table.column_names, table.columns))).lazy()
    metadata = (table.schema.metadata or {}).get(b"pandas", b"")
    # A table that was filtered or sliced still has the metadata of the whole.
    ranges = re.findall(rb'"start": (-?\d+), "stop": (-?\d+), "step": (-?\d+)', metadata)
    is_whole = all(len(range(*map(int, each))) == table.num_rows for each in ranges)
    return frame.with_columns(_range_indexes(metadata, table.column_names)) if is_whole else frame


def from_object(given: Any) -> pl.LazyFrame | None:
    """Convert any of pyarrow's tables, datasets and open files. Return None for anything else."""
    import pyarrow as pa

    if hasattr(given, "scanner"):
        metadata = (given.schema.metadata or {}).get(b"pandas", b"")
        is_lazy = is_plain(given.schema.types) and not _range_indexes(metadata, [])
        return pl.scan_pyarrow_dataset(given) if is_lazy else from_table(given.to_table())
    for method in ("read_all", "read", "to_table"):
        if hasattr(given, method) and hasattr(given, "schema"):
            return from_table(getattr(given, method)())
    return from_table(pa.table(given)) if hasattr(given, "column_names") else None


def _description(path: Path, magic: bytes) -> bytes:
    """Return a file's Arrow schema as it is stored, with whatever pandas has added."""
    if magic.startswith(PARQUET):
        metadata = pl.read_parquet_metadata(path)
        return (
            base64.b64decode(metadata.get("ARROW:schema", "")) + metadata.get("pandas", "").encode()
        )
    with path.open("rb") as file:
        start = file.read(128)
        file.seek(place := start.find(_STREAM) + len(_STREAM))
        return file.read(
            4 + max(0, int.from_bytes(start[place : place + 4], "little", signed=True))
        )


def _read(path: Path, magic: bytes, columns: list[str] | None = None) -> Any:
    """Read a file with pyarrow."""
    from pyarrow import ipc, parquet

    if magic.startswith(PARQUET):
        with parquet.ParquetFile(path) as file:
            return file.read(columns)
    with (ipc.open_file if magic.startswith(_FILE) else ipc.open_stream)(str(path)) as file:
        return file.read_all()


def _may_be_ordered(path: Path, magic: bytes, schema: pl.Schema, description: bytes) -> list[str]:
    """Return the columns of a file that are ordered categories, or may be for all we can tell."""
    names = [name for name, dtype in schema.items() if dtype == pl.Categorical]
    is_from_pandas = b'"pandas_type"' in description
    if b"_PL_CATEGORICAL" in description or (
        is_from_pandas and b'"ordered": true' not in description
    ):
        return []
    if names and magic.startswith(PARQUET) and find_spec("pyarrow"):
        from pyarrow import parquet

        stored = parquet.read_schema(path)
        return [name for name in names if _is_ordered(stored.field(name).type)]
    return names


def needs_pyarrow(path: Path) -> bool:
    """Return True if a Parquet file has a type whose meaning only pyarrow can read."""
    description = _description(path, PARQUET)
    if _STORED_ODD_OFFSET.search(description):
        return True
    schema = pl.Schema(pl.read_parquet_schema(path))
    return bool(_may_be_ordered(path, PARQUET, schema, description))


def shared_schema(path: Path) -> pl.Schema | None:
    """Return the schema of a Parquet file, or None if the file must be read by itself."""
    description = _description(path, PARQUET)
    if _STORED_ODD_OFFSET.search(description) or _range_indexes(description, []):
        return None
    schema = pl.Schema(pl.read_parquet_schema(path))
    return None if _may_be_ordered(path, PARQUET, schema, description) else schema


def scan(path: Path, magic: bytes) -> Scan | None:
    """Scan a file that starts with the bytes `magic`, or return None if that means it is text."""
    if not magic.startswith((PARQUET, _FILE, _STREAM)):
        return None
    description = _description(path, magic)
    if offset := _STORED_ODD_OFFSET.search(description):
        if not find_spec("pyarrow"):
            raise TableError(
                "it has times with the offset {offset}, which only pyarrow can read; install that, "
                "or save the times with a named zone",
                offset=offset[0][4:-1].decode(),
            )
        return Scan(from_table(_read(path, magic)))
    if magic.startswith(PARQUET):
        frame = pl.scan_parquet(path, glob=False, hive_partitioning=False)
    elif magic.startswith(_FILE):
        frame = pl.scan_ipc(path, glob=False, hive_partitioning=False)
    else:
        frame = pl.read_ipc_stream(path).lazy()
    schema = frame.collect_schema()
    if indexes := _range_indexes(description, schema.names()):
        frame = frame.with_columns(indexes)
    if not (
        (ordered := _may_be_ordered(path, magic, schema, description)) and find_spec("pyarrow")
    ):
        return Scan(frame, tuple(ordered))
    stored = _read(path, magic, ordered)
    enums = {x: _enum(stored[x]) for x in ordered if _is_ordered(stored[x].type)}
    places = {name: pl.nth(place) for place, name in enumerate(schema)}
    return Scan(
        frame.with_columns(places[x].cast(pl.String).cast(y) for x, y in enums.items() if y)
    )


def extension_name(dtype: pl.DataType) -> str | None:
    return dtype.ext_name() if isinstance(dtype, pl.Extension) else None


def extension_settings(dtype: Any) -> dict[str, str]:
    return dict(json.loads(dtype.ext_metadata()))


def from_extension(column: pl.Series) -> pl.Series:
    """Unwrap a column of an extension type. pandas' periods and intervals become their text."""
    stored, name = column.ext.storage(), extension_name(column.dtype)
    if name not in ("pandas.period", "pandas.interval"):
        return stored
    with needs_extra("all"):
        import pandas as pd

    settings, distinct = extension_settings(column.dtype), stored.unique().drop_nulls()
    if name == "pandas.period":
        texts = [str(pd.Period(ordinal=x, freq=settings["freq"])) for x in distinct]
    else:
        sides = (side.to_pandas() for side in distinct.struct.unnest())
        intervals = pd.IntervalIndex.from_arrays(*sides, closed=settings["closed"])  # type: ignore[call-overload]
        texts = list(map(str, intervals))
    places = hashing.Lookup(hashing.of(distinct))(hashing.of(stored))
    return pl.Series(column.name, [*texts, None], pl.String).gather(places)  # A null is at −1.
