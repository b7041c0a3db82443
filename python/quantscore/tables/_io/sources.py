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
from quantscore._base.messages import listed, quoted
from quantscore._base.urls import is_url
from quantscore.tables._diagnostics.findings import Findings
from quantscore.tables._io import frames
from quantscore.tables._io.fetching import Copy
from quantscore.tables._io.remote import Catalogue, Place, Remote, Version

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


# Picks the part of a folder to look in.
Narrow = Callable[[Any], Any]


class Source(NamedTuple):
    """One file or frame. `constants` are the columns that a file's path supplies, with their
    values.

    A remote file is read as a source whose data is its local `copy`. If it `is_kept`, that copy
    lasts for the whole run.
    """

    name: str
    data: Place | pl.LazyFrame
    constants: dict[str, str]
    origin: frames.Origin | None = None
    is_kept: bool = False
    copy: Copy | None = None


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
    _account_for_folder(folder, files, bool(tables), skipped, findings)
    if broken := [file for file in files if is_table(file) and not os.path.exists(file)]:
        findings.warn("skipped links that lead nowhere: {names}", names=listed(broken, 2))
    return tables


def _account_for_folder(
    folder: Place, files: list[str], has_tables: bool, skipped: list[str], findings: Findings
) -> None:
    """Refuse a folder with no table, and tell the user of those `files` that are not read."""
    if not has_tables:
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
        raise FileNotFoundError(f"no file or folder matches {quoted(pattern)}; check the path")
    return sorted(found, key=Path)


def _files(pattern: str, narrow: Narrow, findings: Findings) -> Iterator[str]:
    for match in map(Path, _matches(pattern, findings)):
        if match.is_dir():
            yield from _tables_in(narrow(match), findings)
        elif match.is_file():
            yield str(match)
        else:
            raise ValueError(f"{match} is not a regular file; save its contents to one first")


def _remote_tables_in(folder: Remote, findings: Findings) -> list[Remote]:
    files, skipped, depth = [], dict[str, None](), len(folder.parts)
    for file in folder.catalogue.files_below(folder):
        below = file.parts[depth:]
        hidden = next((place for place, part in enumerate(below) if _is_hidden(part)), None)
        if hidden is None:
            files.append(file)
        elif below[hidden].startswith("_") and (is_table(file.name) or below[hidden + 1 :]):
            skipped[str(folder.child("/".join(below[: hidden + 1])))] = None
    tables = [file for file in files if is_table(file.name)]
    _account_for_folder(folder, list(map(str, files)), bool(tables), list(skipped), findings)
    return tables


def _remote_files(given: Remote, narrow: Narrow, findings: Findings) -> Iterator[Remote]:
    """Yield the files that a URL names, which may be a file, a folder or a glob."""
    catalogue, parts = given.catalogue, given.parts
    wild = next((x for x in range(1, len(parts)) if re.search(r"[*?[]", parts[x])), None)
    matches = [given] if catalogue.entry(given) else []
    if wild and not matches and catalogue.entry(top := Remote(parts[:wild], catalogue)):
        found = top.glob("/".join(parts[wild:]))
        is_asked = any(map(_is_hidden, parts[wild:]))
        matches = [x for x in found if is_asked or not any(map(_is_hidden, x.parts[wild:]))]
    if not matches:
        raise FileNotFoundError(f"no file or folder matches {quoted(str(given))}; check the URL")
    for match in matches:
        if isinstance(version := catalogue.entry(match), Version):
            yield match.at(version)
        else:
            yield from _remote_tables_in(narrow(match), findings)


def _from_file(name: str, place: Place) -> Source:
    """Make the source for a file. Folders named column=value become constant columns."""
    constants = {"file": name, "folder": place.parent.name}
    for folder in Path(name).parent.parts if "=" in name else ():
        column, equals, value = folder.partition("=")
        if equals:
            constants[column] = "" if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value)
    return Source(name, place, constants)


def find(
    given: Any,
    role: str,
    findings: Findings,
    *,
    narrow: Narrow = lambda folder: folder,
    catalogue: Catalogue | None = None,
    indexes: frames.Indexes = "times",
) -> list[Source]:
    """Return the sources that `given` stands for, in order. A file that is named twice counts once.

    `role` names the argument in messages. `narrow` picks the part of a folder to look in, and
    `indexes` says which pandas indexes become columns. URLs are looked up in `catalogue`.
    """
    items = given if isinstance(given, (list, tuple)) else [given]
    if not items:
        raise ValueError(f"{role} is an empty list; pass a table or a path")
    sources: dict[object, Source] = {}
    real_folders: dict[str, str] = {}
    for index, item in enumerate(items):
        if is_url(item) or isinstance(item, Remote):
            top = Remote.of(item, catalogue or Catalogue()) if isinstance(item, str) else item
            for remote in _remote_files(top, narrow, findings):
                source = _from_file(str(remote), remote)._replace(is_kept=role != "forecasts")
                sources.setdefault(remote, source)
            continue
        if not isinstance(item, (str, os.PathLike)):
            name = role if len(items) == 1 else f"{role}[{index}]"
            frame, origin = frames.convert(item, name, indexes)
            sources[index] = Source(name, frame, {}, origin)
            continue
        for file in _files(os.fspath(item), narrow, findings):
            folder, base = os.path.split(os.path.realpath(file) if os.path.islink(file) else file)
            if folder not in real_folders:
                real_folders[folder] = os.path.realpath(folder)
            source = _from_file(file, Path(os.path.abspath(file)))
            sources.setdefault(identity(os.path.join(real_folders[folder], base)), source)
    return list(sources.values())


def names_of(sources: list[Source]) -> str:
    """Name the first few sources, for a message."""
    more = f" and {len(sources) - 2:,} more" if len(sources) > 2 else ""
    return ", ".join(source.name for source in sources[:2]) + more


def paths_of(sources: list[Source]) -> list[Path]:
    return [source.data for source in sources if isinstance(source.data, Path)]


def remotes_of(sources: list[Source]) -> list[Remote]:
    return [source.data for source in sources if isinstance(source.data, Remote)]


def without(sources: list[Source], others: list[Source]) -> list[Source]:
    """Return the sources that are not also among `others`, under any path."""
    paths, remotes = paths_of(others), set(remotes_of(others))
    names = {path.name.casefold() for path in paths}
    files = {identity(os.path.realpath(path)) for path in paths}

    def is_other(data: object) -> bool:
        if not (isinstance(data, Path) and data.name.casefold() in names):
            return isinstance(data, Remote) and data in remotes
        return identity(os.path.realpath(data)) in files

    return [source for source in sources if not is_other(source.data)]
