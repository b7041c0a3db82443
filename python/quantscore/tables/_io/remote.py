"""Paths in object stores, with as much of `pathlib.Path` as finding a hub's files takes."""

from __future__ import annotations

import os
import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from quantscore._base.errors import StorageError
from quantscore._base.storage import Call, Storage
from quantscore._base.urls import shown

# A listing takes a request for each thousand objects.
_LISTING_PATIENCE = 10
_VERSION_FIELDS = ("ETag", "etag", "generation", "mtime")


class Version(NamedTuple):
    """What tells one state of an object from the next. A server may not say the size."""

    size: int | None
    tag: str


def _version(info: dict[str, Any]) -> Version | None:
    if info["type"] != "file" or info["name"].endswith("/"):  # Some tools mark a folder so.
        return None
    return Version(info["size"], next((str(info[x]) for x in _VERSION_FIELDS if x in info), ""))


def changed(path: Remote) -> StorageError:
    return StorageError(f"{path} changed or vanished during the run; run it again")


class Catalogue(Storage):
    """The stores of a run, and what it has seen in them. Each folder is listed only once."""

    def __init__(self, options: dict[str, Any] | None = None) -> None:
        super().__init__(options)
        self._listings: dict[Remote, dict[Remote, Version]] = {}
        self._entries: dict[Remote, dict[str, Any] | None] = {}
        self._folders: set[Remote] = set()
        # Whatever `fetching` keeps for the length of the run.
        self.kept: dict[Remote, Any] = {}

    def _list(self, folder: Remote) -> dict[Remote, Version]:
        async def find(system: Any, path: str) -> dict[Remote, Version]:
            found = await system._find(path, detail=True)
            versions = {name[len(path) :]: _version(info) for name, info in found.items()}
            return {folder.child(x[1:]): y for x, y in versions.items() if y and x[:1] == "/"}

        (listing,) = self.request([Call(folder.url, find)], patience=_LISTING_PATIENCE)
        return dict(sorted(listing.items()))

    def _listing_around(self, path: Remote) -> dict[Remote, Version] | None:
        return next((y for x, y in self._listings.items() if path.is_relative_to(x)), None)

    def files_below(self, folder: Remote) -> list[Remote]:
        """Return the files in and below `folder`, in the order that a walk would give."""
        if (listing := self._listing_around(folder)) is None:
            listing = self._listings[folder] = self._list(folder)
            parents = {file.parent for file in listing}
            self._folders |= parents.union(*(parent.parents for parent in parents))
        return [x.at(y) for x, y in listing.items() if x.is_relative_to(folder)]

    def _look_up(self, path: Remote) -> dict[str, Any] | None:
        try:
            (info,) = self.request([Call(path.url, lambda system, name: system._info(name))])
        except StorageError as error:
            if error.is_absence:
                return None
            raise
        return dict(info)

    def entry(self, path: Remote) -> Version | bool:
        """Return the version of a file, True for a folder, and False if there is neither."""
        if (listing := self._listing_around(path)) is not None:
            return listing.get(path) or path in self._folders
        if path not in self._entries:
            self._entries[path] = self._look_up(path)
        info = self._entries[path]
        return info is not None and (_version(info) or True)

    def has_changed(self, file: Remote) -> bool:
        """Return True if the store says that `file` is no longer the version first seen."""
        try:
            info = self._look_up(file)
        except StorageError:
            return False
        return info is None or _version(info) != file.version

    def refuse_changes(self, files: list[Remote]) -> None:
        """Refuse a run if any of `files` is no longer the version that was first seen."""
        listings, self._listings, self._entries = self._listings, {}, {}
        for folder in listings:
            if any(file in listings[folder] for file in files):
                self._listings[folder] = self._list(folder)
        for file in files:
            if self.entry(file) != file.version:
                raise changed(file)


@dataclass(frozen=True, order=True)
class Remote:
    """A file or folder in a store. The first of its `parts` is the scheme with the bucket.

    A file that was found has the `version` that it then had.
    """

    parts: tuple[str, ...]
    catalogue: Catalogue = field(compare=False, repr=False)
    version: Version | None = field(default=None, compare=False)

    @classmethod
    def of(cls, url: str, catalogue: Catalogue) -> Remote:
        scheme, _, rest = url.partition("://")
        if scheme.startswith("http"):  # A link is one file, with no folders around it.
            return cls((url,), catalogue)
        bucket, *parts = rest.rstrip("/").split("/")
        return cls((f"{scheme}://{bucket}", *parts), catalogue)

    @property
    def url(self) -> str:
        """The whole URL, which may hold secrets. `str` leaves those out."""
        return "/".join(self.parts)

    def __str__(self) -> str:
        return shown(self.url)

    def __repr__(self) -> str:
        return f"Remote({str(self)!r})"

    @property
    def name(self) -> str:
        return str(self).rpartition("/")[2]

    @property
    def parent(self) -> Remote:
        return Remote(self.parts[:-1] or self.parts, self.catalogue)

    @property
    def parents(self) -> list[Remote]:
        return [Remote(self.parts[:x], self.catalogue) for x in range(len(self.parts) - 1, 0, -1)]

    def child(self, key: str) -> Remote:
        return Remote((*self.parts, *key.split("/")), self.catalogue)

    def __truediv__(self, name: str) -> Remote:
        return self.child(posixpath.normpath(name))

    def at(self, version: Version) -> Remote:
        return Remote(self.parts, self.catalogue, version)

    def is_relative_to(self, other: object) -> bool:
        return isinstance(other, Remote) and self.parts[: len(other.parts)] == other.parts

    def entry(self) -> Version | bool:
        """Return what `Catalogue.entry` does, or False if we may not look.

        Keys may reach only a part of a bucket, while a hub's root is looked for above that.
        """
        try:
            return self.catalogue.entry(self)
        except StorageError as error:
            if error.is_denial:
                return False
            raise

    def glob(self, pattern: str) -> Iterator[Remote]:
        """Yield the files and folders below this one that match `pattern`."""
        wanted = re.compile("".join(map(_as_regex, pattern.split("/"))))
        depth, found = len(self.parts), dict[Remote, None]()
        for file in self.catalogue.files_below(self):
            for path in (*reversed(file.parents[: len(file.parts) - depth - 1]), file):
                if wanted.fullmatch("".join(f"/{part}" for part in path.parts[depth:])):
                    found[path] = None
        return iter(found)

    def read_text(self, encoding: str) -> str:
        call = Call(self.url, lambda system, path: system._cat_file(path))
        return str(self.catalogue.request([call])[0], encoding)


def _as_regex(part: str) -> str:
    """Translate one part of a glob, with the slash before it."""
    if part == "**":
        return "(/[^/]+)*"
    wild = {"*": "[^/]*", "?": "[^/]"}
    pieces = re.findall(r"\[[^]]+\]|.", part)
    return "/" + "".join(
        re.sub(r"^\[!", "[^", x) if len(x) > 1 else wild.get(x, re.escape(x)) for x in pieces
    )


Place: TypeAlias = Path | Remote


def is_folder(place: Place) -> bool:
    return place.entry() is True if isinstance(place, Remote) else os.path.isdir(place)


def is_file(place: Place) -> bool:
    return (
        isinstance(place.entry(), Version) if isinstance(place, Remote) else os.path.isfile(place)
    )


def is_within(place: Place, folder: Place) -> bool:
    return type(place) is type(folder) and place.is_relative_to(folder)  # type: ignore[arg-type]
