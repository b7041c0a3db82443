"""Result files, which appear whole or not at all and never replace an input."""

from __future__ import annotations

import errno
import os
import sys
import unicodedata
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from quantscore._base.errors import TableError, WriteError
from quantscore._base.messages import named, quoted
from quantscore._base.storage import Storage
from quantscore._base.urls import is_url, shown

SYSTEM: str = sys.platform


@contextmanager
def blamed_on(place: str) -> Iterator[None]:
    """Names `place` in any failure to write. Polars reports some as errors of its own."""
    try:
        yield
    except (BrokenPipeError, WriteError):
        raise
    except Exception as error:
        if not (isinstance(error, OSError) or type(error).__module__.startswith("polars")):
            raise
        cause = getattr(error, "strerror", None) or str(error).strip().splitlines()[0]
        raise WriteError(f"cannot write {place}: {cause}") from None


@contextmanager
def to_stdout() -> Iterator[None]:
    """Flushes at the end, so that a failure to write shows here."""
    with blamed_on("to stdout"):
        try:
            yield
            sys.stdout.flush()
        except OSError as error:
            # This is how Windows tells of a pipe whose reader has gone.
            if SYSTEM == "win32" and error.errno == errno.EINVAL:
                raise BrokenPipeError from None
            raise


def _folded(path: str) -> str:
    return unicodedata.normalize("NFC", path).casefold()


def place_of(name: str) -> str:
    """The same for two names of a file to be written. macOS and Windows usually ignore case."""
    path = os.path.realpath(name)
    return _folded(path) if SYSTEM in ("darwin", "win32") else path


def identity(real_path: str) -> tuple[str, int]:
    """The same for any spelling of a file that exists. Hard links by other names stay apart."""
    return _folded(real_path), os.stat(real_path).st_ino


def refuse_inputs(outputs: dict[str, str], inputs: list[Path], urls: Collection[str] = ()) -> None:
    """`outputs` has the file that each option names, and `urls` are the remote inputs."""
    for option, name in outputs.items():
        is_input = os.path.exists(name) and any(os.path.samefile(name, path) for path in inputs)
        if is_input or name in urls:
            raise TableError(
                "{option} is {name!r}, which is an input of this run; write it elsewhere",
                option=named(option),
                name=shown(name),
            )


def _replace(name: str, staged: Path) -> None:
    try:
        staged.replace(Path(name).resolve())
    except PermissionError:
        if SYSTEM != "win32":
            raise
        raise WriteError(
            f"cannot write {quoted(name)}: it is open in another program or read-only; close it, "
            "or choose another name"
        ) from None


class StagedFiles:
    """Files are written beside their places, and moved there once all are complete."""

    def __init__(self, storage_options: dict[str, Any] | None = None) -> None:
        self._storage_options = storage_options
        self._staged: dict[str, Path] = {}

    def __enter__(self) -> StagedFiles:
        return self

    @contextmanager
    def writing(self, name: str) -> Iterator[Path]:
        """The file to write in place of `name`."""
        if is_url(name):
            import tempfile

            path = Path(tempfile.gettempdir(), os.urandom(12).hex())
        else:
            path = Path(name).resolve()
        staged = self._staged[name] = path.with_name(f".quantscore-{os.urandom(12).hex()}")
        with blamed_on(repr(shown(name))):
            staged.touch(0o600 if is_url(name) else 0o666)
            yield staged
            # Windows would copy only read-only, and then refuse to remove the staged file.
            if SYSTEM != "win32" and path.exists():
                staged.chmod(path.stat().st_mode & 0o7777)

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        try:
            for name, staged in self._staged.items() if error is None else ():
                with blamed_on(repr(shown(name))):
                    if is_url(name):
                        Storage(self._storage_options).upload(str(staged), name)
                    else:
                        _replace(name, staged)
        finally:
            for staged in self._staged.values():
                # On Windows an interrupted writer may hold it still, which is not the news.
                with suppress(FileNotFoundError, PermissionError):
                    staged.unlink()
