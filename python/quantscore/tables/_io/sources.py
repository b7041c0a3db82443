"""Finds the tables behind frames, paths, globs and folders."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote

import polars as pl

from quantscore._base.files import identity
from quantscore._base.messages import listed
from quantscore.tables._diagnostics.findings import Findings
from quantscore.tables._io import frames

_TABLES = (".csv", ".tsv", ".parquet", ".pq", ".arrow", ".arrows", ".feather")
_COMPRESSED = (".gz", ".bz2", ".xz")
# Files that may well hold tables, in formats that are not read.
_UNREAD = (".xlsx", ".xls", ".ods", ".zip", ".zst", ".rds", ".rda", ".orc")
# Files that describe a folder, and so are skipped without a note.
_DESCRIPTION = re.compile(r"(readme|licen[cs]e|metadata|thumbs\.db|desktop\.ini).*|.*\.(md|ya?ml)")
_GRIDS = (".nc", ".nc4", ".h5", ".grib", ".grib2", ".grb", ".zarr")
_ZARR_MARKS = ("zarr.json", ".zgroup", ".zarray")
# The constants that are columns only if an option names them.
PATH_COLUMNS = ("file", "folder")


class Source(NamedTuple):
    """One file or frame. `constants` are the columns that a file's path supplies, with their
    values.
    """

    name: str
    data: Path | pl.LazyFrame
    constants: dict[str, str]
    origin: frames.Origin | None = None


def is_table(name: str) -> bool:
    stem, suffix = os.path.splitext(name.lower())
    return (os.path.splitext(stem)[1] if suffix in _COMPRESSED else suffix) in _TABLES


def _is_hidden(name: str) -> bool:
    """Return True for hidden files, and for the names under which Spark keeps unfinished work."""
    return name.startswith((".", "~$", "__")) or (name.startswith("_") and "=" not in name)


def _walk(folder: str, visited: set[str], skipped: list[str]) -> Iterator[str]:
    """Yield the files in and below `folder`. Links are followed, but no folder is entered twice."""
    if (real := os.path.realpath(folder)) in visited:
        return
    visited.add(real)
    for entry in sorted(os.scandir(folder), key=lambda entry: entry.name):
        path = entry.name if folder == "." else entry.path
        if _is_hidden(entry.name):
            if entry.name.startswith("_") and (is_table(entry.name) or os.path.isdir(path)):
                skipped.append(path)
        elif os.path.isdir(path):
            yield from _walk(path, visited, skipped)
        else:
            yield path


def _note_hidden(skipped: list[str], findings: Findings) -> None:
    if skipped:
        findings.note("skipped names that start with _: {names}", names=listed(skipped, 2))


def _tables_in(folder: Path, findings: Findings) -> list[str]:
    """Return the files of tables in and below `folder`, and tell the user of any that are
    skipped.
    """
    if any(os.path.exists(folder / mark) for mark in _ZARR_MARKS):
        raise frames.not_a_table("a Zarr store").within(str(folder))
    skipped: list[str] = []
    files = list(_walk(str(folder), set(), skipped))
    tables = [file for file in files if is_table(file) and os.path.isfile(file)]
    if not tables:
        if grids := [x for x in files if any(y.lower().endswith(_GRIDS) for y in Path(x).parts)]:
            raise frames.not_a_table("gridded data").within(grids[0])
        raise FileNotFoundError(f"{folder} holds no CSV, TSV, Parquet or Arrow file")
    _note_hidden(skipped, findings)
    others = (x for x in files if not (is_table(x) or x.lower().endswith(_UNREAD)))
    if unknown := [x for x in others if not _DESCRIPTION.fullmatch(Path(x).name.lower())]:
        findings.note(
            "skipped {names}, as only names that end in .csv, .tsv, .parquet or .arrow are read "
            "from a folder; give any other table by its own name",
            names=listed(unknown, 2),
        )
    if unread := [file for file in files if file.lower().endswith(_UNREAD)]:
        findings.warn(
            "skipped {names}; save any that hold forecasts as CSV or Parquet, and move the others "
            "out of the folder",
            names=listed(unread, 2),
        )
    if broken := [file for file in files if is_table(file) and not os.path.exists(file)]:
        findings.warn("skipped links that lead nowhere: {names}", names=listed(broken, 2))
    return tables


def _expanded(pattern: str) -> list[str]:
    """Return the matches of a glob. Python's own ** would follow a loop of links for ever."""
    parts = Path(pattern).parts
    if "**" not in parts:
        return glob.glob(pattern)
    place = parts.index("**")
    tops = glob.glob(os.path.join(*parts[:place], "")) if place else ["."]
    if place == len(parts) - 1:
        return tops
    files = [file for top in tops for file in _walk(top, set(), [])]
    folders = {
        *tops,
        *(str(x) for y in {*map(os.path.dirname, files)} for x in (y, *Path(y).parents)),
    }
    below = [x for x in folders if any(Path(x).is_relative_to(top) for top in tops)]
    return [x for y in below for x in _expanded(os.path.join(glob.escape(y), *parts[place + 1 :]))]


def _matches(pattern: str, findings: Findings) -> list[str]:
    """Return the files and folders that a path or glob names, or refuse it if there are none."""
    for literal in (pattern, os.path.expanduser(pattern)):
        if os.path.exists(literal):
            return [literal]
    found = _expanded(os.path.expanduser(pattern))
    if not any(_is_hidden(x) and re.search(r"[*?[]", x) for x in Path(pattern).parts):
        given = Path(os.path.expanduser(pattern)).parts
        hidden = {x for x in found if any(map(_is_hidden, {*Path(x).parts} - {*given}))}
        _note_hidden(sorted(x for x in hidden if is_table(x) and Path(x).name[0] == "_"), findings)
        found = [x for x in found if x not in hidden]
    if not found:
        raise FileNotFoundError(f"no file or folder matches {pattern!r}; check the path")
    return sorted(found, key=Path)


def _files(pattern: str, narrow: Callable[[Path], Path], findings: Findings) -> Iterator[str]:
    for match in map(Path, _matches(pattern, findings)):
        if match.is_dir():
            yield from _tables_in(narrow(match), findings)
        elif match.is_file():
            yield str(match)
        else:
            raise ValueError(f"{match} is not a regular file; save its contents to one first")


def _from_file(name: str) -> Source:
    """Make the source for a file. Folders named column=value become constant columns."""
    path = os.path.abspath(name)
    constants = {"file": name, "folder": os.path.basename(os.path.dirname(path))}
    for folder in Path(name).parent.parts if "=" in name else ():
        column, equals, value = folder.partition("=")
        if equals:
            constants[column] = "" if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value)
    return Source(name, Path(path), constants)


def find(
    given: Any,
    role: str,
    findings: Findings,
    *,
    narrow: Callable[[Path], Path] = lambda folder: folder,
    indexes: frames.Indexes = "times",
) -> list[Source]:
    """Return the sources that `given` stands for, in order. A file that is named twice counts once.

    `role` names the argument in messages. `narrow` picks the part of a folder to look in, and
    `indexes` says which pandas indexes become columns.
    """
    items = given if isinstance(given, (list, tuple)) else [given]
    if not items:
        raise ValueError(f"{role} is an empty list; pass a table or a path")
    sources: dict[object, Source] = {}
    real_folders: dict[str, str] = {}
    for index, item in enumerate(items):
        if not isinstance(item, (str, os.PathLike)):
            name = role if len(items) == 1 else f"{role}[{index}]"
            frame, origin = frames.convert(item, name, indexes)
            sources[index] = Source(name, frame, {}, origin)
            continue
        for file in _files(os.fspath(item), narrow, findings):
            folder, base = os.path.split(os.path.realpath(file) if os.path.islink(file) else file)
            if folder not in real_folders:
                real_folders[folder] = os.path.realpath(folder)
            sources.setdefault(identity(os.path.join(real_folders[folder], base)), _from_file(file))
    return list(sources.values())


def names_of(sources: list[Source]) -> str:
    """Name the first few sources, for a message."""
    more = f" and {len(sources) - 2:,} more" if len(sources) > 2 else ""
    return ", ".join(source.name for source in sources[:2]) + more


def paths_of(sources: list[Source]) -> list[Path]:
    return [source.data for source in sources if isinstance(source.data, Path)]


def without(sources: list[Source], others: list[Source]) -> list[Source]:
    """Return the sources that are not also among `others`, under any path."""
    paths = paths_of(others)
    names = {path.name.casefold() for path in paths}
    files = {identity(os.path.realpath(path)) for path in paths}

    def is_other(data: object) -> bool:
        if not (isinstance(data, Path) and data.name.casefold() in names):
            return False
        return identity(os.path.realpath(data)) in files

    return [source for source in sources if not is_other(source.data)]
