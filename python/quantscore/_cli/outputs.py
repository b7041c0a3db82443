"""Result files, which appear whole or not at all and never replace an input."""

from __future__ import annotations

import io
import json
import math
import os
import shutil
import sys
import uuid
from pathlib import Path
from typing import IO

import polars as pl

from quantscore._extras import needs_extra
from quantscore._text import printable

_TABLES, _PICTURES = (".csv", ".parquet", ".json"), (".png", ".svg", ".pdf")
# A spreadsheet would run such a cell, unless it is a plain number like a horizon of -1.
_FORMULA, _NUMBER = r"^\s*[=+\-@]|^[\t\r]", r"^[+-]?\d+(\.\d+)?$"


def check(wanted: dict[str, str], inputs: list[Path]) -> None:
    """Refuses before the work what would fail after it."""
    places = [name if name == "-" else os.path.realpath(name) for name in wanted.values()]
    if len(set(places)) < len(places):
        raise ValueError(
            f"two results would go to one place ({', '.join(wanted.values())}); give each its own"
        )
    for option, name in wanted.items():
        path, suffixes = Path(name), _PICTURES if option == "plot" else _TABLES
        if name == "-" and option != "plot":
            continue
        if path.suffix.lower() not in suffixes:
            raise ValueError(f"`{option}` must end in {', '.join(suffixes)}; got {name!r}")
        if path.exists() and not path.is_file():
            raise ValueError(
                f"`{option}` is {name!r}, which is not a regular file; choose another name"
            )
        if not path.resolve().parent.is_dir():
            raise ValueError(
                f"`{option}` is {name!r}, whose folder does not exist; create it first"
            )
        if path.exists() and any(map(path.samefile, inputs)):
            raise ValueError(
                f"`{option}` is {name!r}, which is an input of this run; write it elsewhere"
            )


def prepare_to_draw() -> None:
    with needs_extra("plot"):
        import matplotlib
    matplotlib.use("agg")


def _inert(text: pl.Series) -> pl.Series:
    return ("'" + text).zip_with(text.str.contains(_FORMULA) & ~text.str.contains(_NUMBER), text)


def _write_csv(table: pl.LazyFrame, file: IO[str]) -> None:
    schema = table.collect_schema()
    text = [name for name, dtype in schema.items() if dtype in (pl.String, pl.Categorical, pl.Enum)]
    header = dict(zip(schema, _inert(pl.Series(schema.names())), strict=True))
    for index, batch in enumerate(table.collect_batches()):
        batch = batch.with_columns(_inert(batch[name].cast(pl.String)).alias(name) for name in text)
        lines = batch.rename(header).write_csv(include_header=index == 0)
        file.write("\n".join(map(printable, lines.split("\n"))) if file.isatty() else lines)


def _json(value: object) -> str:
    if isinstance(value, float) and not math.isfinite(value):
        # JSON has no infinity, but parsers read a number this large as one.
        return "null" if math.isnan(value) else "1e999" if value > 0 else "-1e999"
    return json.dumps(value, default=str)


def _write_json(table: pl.LazyFrame, file: IO[str]) -> None:
    names, opening = list(map(json.dumps, table.collect_schema())), "["
    for batch in table.collect_batches():
        for row in batch.iter_rows():
            pairs = ", ".join(f"{name}: {_json(x)}" for name, x in zip(names, row, strict=True))
            file.write(f"{opening}\n{{{pairs}}}")
            opening = ","
    file.write("\n]\n")


class Together:
    """Files are written beside their places, and moved there once all are complete."""

    def __init__(self) -> None:
        self._staged: dict[Path, Path] = {}

    def __enter__(self) -> Together:
        return self

    def stage(self, name: str) -> Path:
        path = Path(name).resolve()
        self._staged[path] = path.with_name(f".quantscore-{uuid.uuid4().hex}")
        try:
            self._staged[path].touch()
        except OSError as error:
            raise OSError(f"cannot write {name!r}: {error.strerror}") from None
        if path.exists():
            shutil.copymode(path, self._staged[path])
        return self._staged[path]

    def write(self, table: pl.LazyFrame, name: str) -> None:
        suffix = Path(name).suffix.lower()
        if name == "-":
            if isinstance(sys.stdout, io.TextIOWrapper):
                sys.stdout.reconfigure(encoding="utf-8")  # Whatever the locale, as in a file.
            _write_csv(table, sys.stdout)
        elif suffix == ".parquet":
            table.sink_parquet(self.stage(name))
        else:
            with self.stage(name).open("w", encoding="utf-8", newline="") as file:
                (_write_csv if suffix == ".csv" else _write_json)(table, file)

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        try:
            for path, staged in self._staged.items() if error is None else ():
                staged.replace(path)
        finally:
            for staged in self._staged.values():
                staged.unlink(missing_ok=True)
