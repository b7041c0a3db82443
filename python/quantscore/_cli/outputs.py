"""The command's results as files: which names will do, and how tables are written."""

from __future__ import annotations

import io
import json
import math
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import IO

import polars as pl

from quantscore._base.errors import TableError
from quantscore._base.extras import needs_extra
from quantscore._base.files import StagedFiles, place_of, to_stdout
from quantscore._base.messages import named
from quantscore._base.text import printable
from quantscore._base.urls import is_url, shown

_TABLES = (".csv", ".parquet", ".json")
_SUFFIXES = {"plot": (".png", ".svg", ".pdf"), "report": (".html", ".htm")}
# A spreadsheet would run such a cell, unless it is a plain number like a horizon of -1.
_FORMULA, _NUMBER = r"^\s*[=+\-@]|^[\t\r]", r"^[+-]?\d+(\.\d+)?$"


def _problem(name: str, suffixes: tuple[str, ...]) -> str | None:
    path = Path(name)
    if path.suffix.lower() not in suffixes:
        return "{option} must end in " + ", ".join(suffixes) + "; got {name!r}"
    if is_url(name):
        return None
    if path.exists() and not path.is_file():
        return "{option} is {name!r}, which is not a regular file; choose another name"
    if not path.resolve().parent.is_dir():
        return "{option} is {name!r}, whose folder does not exist; create it first"
    return None


def check(wanted: dict[str, str]) -> None:
    """Refuses before the work what would fail after it."""
    places = [name if name == "-" else place_of(name) for name in wanted.values()]
    if len(set(places)) < len(places):
        names = shown(", ".join(wanted.values()))
        raise ValueError(f"two results would go to one place ({names}); give each its own")
    for option, name in wanted.items():
        is_stdout = name == "-" and option not in _SUFFIXES
        if not is_stdout and (problem := _problem(name, _SUFFIXES.get(option, _TABLES))):
            raise TableError(problem, option=named(option), name=shown(name))


def prepare_to_draw() -> None:
    with needs_extra("plot"):
        import matplotlib
    matplotlib.use("agg")


def _inert(text: pl.Series) -> pl.Series:
    return ("'" + text).zip_with(text.str.contains(_FORMULA) & ~text.str.contains(_NUMBER), text)


def _as_cells(column: pl.Series) -> pl.Series:
    name, column = _inert(pl.Series([column.name]))[0], column.alias("")
    if column.dtype in (pl.String, pl.Categorical, pl.Enum):
        column = _inert(column.cast(pl.String))
    elif column.dtype == pl.Duration:
        column = column.dt.to_string()
    return column.alias(name)


def _batches(table: pl.LazyFrame | pl.DataFrame) -> Iterable[pl.DataFrame]:
    return [table] if isinstance(table, pl.DataFrame) else table.collect_batches()


def _write_csv(table: pl.LazyFrame | pl.DataFrame, file: IO[str]) -> None:
    for index, batch in enumerate(_batches(table)):
        lines = pl.DataFrame(list(map(_as_cells, batch))).write_csv(include_header=index == 0)
        file.write("\n".join(map(printable, lines.split("\n"))) if file.isatty() else lines)


def _json(value: object) -> str:
    if isinstance(value, float) and not math.isfinite(value):
        # JSON has no infinity, but parsers read a number this large as one.
        return "null" if math.isnan(value) else "1e999" if value > 0 else "-1e999"
    return json.dumps(value, default=str)


def _write_json(table: pl.LazyFrame | pl.DataFrame, file: IO[str]) -> None:
    names, opening = list(map(json.dumps, table.collect_schema())), "["
    for batch in _batches(table):
        for row in batch.iter_rows():
            pairs = ", ".join(f"{name}: {_json(x)}" for name, x in zip(names, row, strict=True))
            file.write(f"{opening}\n{{{pairs}}}")
            opening = ","
    file.write("[]\n" if opening == "[" else "\n]\n")


def write(table: pl.LazyFrame | pl.DataFrame, name: str, files: StagedFiles) -> None:
    suffix = Path(name).suffix.lower()
    if name == "-":
        if isinstance(sys.stdout, io.TextIOWrapper):
            # Whatever the locale and the system, as in a file.
            sys.stdout.reconfigure(encoding="utf-8", newline="")
        with to_stdout():
            _write_csv(table, sys.stdout)
        return
    with files.writing(name) as path:
        if suffix == ".parquet":
            table.lazy().sink_parquet(path)
        else:
            with path.open("w", encoding="utf-8", newline="") as file:
                (_write_csv if suffix == ".csv" else _write_json)(table, file)
