"""Finds the tables behind frames, paths, globs, folders and hubs."""

from __future__ import annotations

import glob
import os
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote

import polars as pl

from quantscore._input.numbers import library_of

_SUFFIXES = (".csv", ".tsv", ".parquet", ".pq", ".arrow", ".feather")
_COMPRESSED = (".gz", ".bz2", ".xz")
_MODEL_OUTPUT = "model-output"


class Source(NamedTuple):
    """`constants` are the columns that a file's path stands for."""

    name: str
    data: Path | pl.LazyFrame
    constants: dict[str, str]


def _is_table(path: Path) -> bool:
    plain = path.with_suffix("") if path.suffix.lower() in _COMPRESSED else path
    return plain.suffix.lower() in _SUFFIXES and path.is_file()


def _tables_in(folder: Path) -> list[Path]:
    if (folder / _MODEL_OUTPUT).is_dir():
        folder /= _MODEL_OUTPUT
    found = []
    for parent, folders, names in os.walk(folder, onerror=_fail, followlinks=True):
        folders[:] = [name for name in folders if not name.startswith((".", "__"))]
        found += [Path(parent, name) for name in names if not name.startswith((".", "~$"))]
    if found := sorted(filter(_is_table, found)):
        return found
    raise FileNotFoundError(f"{folder} holds no CSV, TSV, Parquet or Arrow file")


def _fail(error: OSError) -> None:
    raise error


def _files(pattern: str | os.PathLike[str]) -> list[Path]:
    path = Path(pattern).expanduser()
    matches = [path] if path.exists() else sorted(map(Path, glob.glob(str(path), recursive=True)))
    if not matches:
        raise FileNotFoundError(f"no file or folder matches {str(pattern)!r}; check the path")
    for match in matches:
        if not (match.is_dir() or match.is_file()):
            raise ValueError(f"{match} is not a regular file; save its contents to one first")
    return [
        file for match in matches for file in (_tables_in(match) if match.is_dir() else [match])
    ]


def hub_of(source: Source) -> Path | None:
    if not isinstance(source.data, Path):
        return None
    return next((x.parent for x in source.data.parents[1:] if x.name == _MODEL_OUTPUT), None)


def _from_file(path: Path) -> Source:
    source = Source(str(path), Path(os.path.abspath(path)), {"file": str(path)})
    partitions = [part.partition("=") for part in path.parent.parts if "=" in part]
    source.constants.update({name: unquote(value) for name, _, value in partitions})
    if hub := hub_of(source):
        folder = Path(os.path.abspath(path)).relative_to(hub).parts[1]
        source.constants.setdefault("model_id", folder)
    return source


def _from_frame(frame: Any, name: str) -> Source:
    library = library_of(frame)
    if library == "pandas" and hasattr(frame, "columns"):
        named = [level for level in frame.index.names if level and level not in frame.columns]
        frame = pl.from_pandas((frame.reset_index(named) if named else frame).rename(columns=str))
    elif library == "pyarrow":
        frame = pl.from_arrow(frame)
    if not isinstance(frame, (pl.DataFrame, pl.LazyFrame)):
        raise TypeError(
            f"{name} must be a Polars, pandas or Arrow table, a path, a glob or a list of these; "
            f"got {type(frame).__name__}"
        )
    return Source(name, frame.lazy(), {})


def find(given: Any, name: str) -> list[Source]:
    """A file that is named twice counts once."""
    items = given if isinstance(given, (list, tuple)) else [given]
    if not items:
        raise ValueError(f"{name} is an empty list; pass a table or a path")
    found: dict[object, Source] = {}
    for index, item in enumerate(items):
        if isinstance(item, (str, os.PathLike)):
            for path in _files(item):
                found.setdefault(path.resolve(), _from_file(path))
        else:
            found[index] = _from_frame(item, name if len(items) == 1 else f"{name}[{index}]")
    return list(found.values())


def hub_truth(sources: list[Source]) -> list[Source]:
    """The oracle output of the hub that holds these forecasts, if there is one."""
    hubs = {hub_of(source) for source in sources}
    hub = hubs.pop() if len(hubs) == 1 else None
    found = sorted(hub.glob("target-data/oracle-output*")) if hub else []
    return find(found[0], "truth") if found else []
