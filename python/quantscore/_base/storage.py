"""Makes requests of object stores through fsspec: many at once, retried, and never for ever.

fsspec and asyncio are imported only once there is a request, so a local run pays for neither.
"""

from __future__ import annotations

import os
import threading
import time
from collections.abc import Awaitable, Callable
from typing import Any, NamedTuple

from quantscore._base import s3
from quantscore._base.errors import StorageError
from quantscore._base.extras import needs_extra
from quantscore._base.urls import StorageOptions, scrubbed, shown

# A run gives up once none of its requests has finished for this long.
PATIENCE_SECONDS = 60.0
_AT_ONCE = 32
# Enough for each batch of files that a run fetches at one time.
_CONNECTIONS = 4 * _AT_ONCE
_TRIES = 4
_FIRST_PAUSE_SECONDS = 0.1
_LOOK_EVERY_SECONDS = 0.05
_PACKAGES = {"gs": "gcsfs", "gcs": "gcsfs", "az": "adlfs", "abfs": "adlfs"}
_DENIED = (401, 403)
_STORE_VARIABLES = ("AWS_", "AZURE_", "GOOGLE_", "GCS")
# For each kind of file system, a hash of those variables when it was last used.
_environments: dict[Any, int] = {}


class Call(NamedTuple):
    """One request about `url`. `make` gets the file system, and the path that it uses for `url`."""

    url: str
    make: Callable[[Any, str], Awaitable[Any]]


def _is_denial(error: BaseException | None) -> bool:
    if error is None:
        return False
    is_named_so = "credential" in type(error).__name__.lower()
    is_denial = isinstance(error, PermissionError) or getattr(error, "status", 0) in _DENIED
    return is_denial or is_named_so or _is_denial(error.__cause__)


def _is_absence(error: BaseException) -> bool:
    """Return True if the store said that there is no such object.

    Over HTTP, fsspec says so of any failure, and gives the real one as the cause.
    """
    cause = error.__cause__
    is_disguised = type(cause).__module__.startswith(("aiohttp", "asyncio"))
    return isinstance(error, FileNotFoundError) and not is_disguised


def _forget_stale_clients(kind: Any) -> None:
    """Empty fsspec's cache of clients if the variables that they took keys from have changed."""
    now = hash(frozenset(x for x in os.environ.items() if x[0].startswith(_STORE_VARIABLES)))
    if _environments.setdefault(kind, now) != now:
        _environments[kind] = now
        if kind.async_impl:  # Others, such as the one in memory, may hold the data themselves.
            kind.clear_instance_cache()


class Storage:
    """The stores of one run. It can be pickled for a worker, which then gets the options too."""

    def __init__(self, options: dict[str, Any] | None = None) -> None:
        self.options = StorageOptions(options or {})
        self._systems: dict[tuple[str, int], Any] = {}
        self._stopped = threading.Event()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.options,)

    def stop(self) -> None:
        """Make every thread that waits for a request give up."""
        self._stopped.set()

    def _system(self, url: str) -> Any:
        """Return fsspec's file system for `url`. A forked process gets one of its own."""
        scheme = url.partition("://")[0]
        if (key := (scheme, os.getpid())) not in self._systems:
            with needs_extra("cloud"):
                import fsspec  # type: ignore[import-untyped]

                if scheme in ("s3", "s3a", "http", "https"):
                    __import__("s3fs" if scheme.startswith("s3") else "aiohttp")
            try:
                kind = fsspec.get_filesystem_class(scheme)
            except ImportError as error:
                advice = f"run pip install {_PACKAGES[scheme]}" if scheme in _PACKAGES else error
                raise ImportError(f"{scheme}:// needs another package: {advice}") from None
            except ValueError:
                raise ValueError(f"{shown(url)} is in no store that fsspec knows") from None
            # Options are for stores, and aiohttp would refuse them beside a plain link.
            options = self.options
            if scheme.startswith("http"):
                options = StorageOptions({x: options[x] for x in ("headers",) if x in options})
            _forget_stale_clients(kind)
            try:
                if scheme in s3.SCHEMES:
                    # Our setting would hide any that fsspec's own configuration has beside it.
                    configured = fsspec.config.apply_config(kind, options)
                    options = s3.with_connections(configured, _CONNECTIONS)
                system = kind(**{**options, "use_listings_cache": False})
            except Exception as error:
                raise self._explained(url, error) from None
            if not system.async_impl:
                from fsspec.implementations import asyn_wrapper  # type: ignore[import-untyped]

                system = asyn_wrapper.AsyncFileSystemWrapper(system)
            self._systems[key] = system
        return self._systems[key]

    def _explained(self, url: str, error: BaseException) -> StorageError:
        cause = f"{type(error).__name__}: {error}".splitlines()[0]
        if _is_denial(error):
            remedy = "check the keys, or for a public bucket pass the storage option anon=true"
        elif _is_absence(error):
            remedy = "check the name, and that nothing removes it during the run"
        else:
            remedy = "check the storage options and the connection"
        return StorageError(
            f"cannot reach {shown(url)} ({scrubbed(cause, self.options)}); {remedy}"
        )

    async def _made(self, call: Call, system: Any, slots: Any) -> Any:
        """Make one request, and again if it fails in a way that may pass."""
        import asyncio

        for attempt in range(_TRIES):
            try:
                async with slots:
                    await s3.tuned_client(system)
                    return await call.make(system, system._strip_protocol(call.url))
            except StorageError:
                raise
            except Exception as error:
                failure = self._explained(call.url, error)
                if _is_denial(error) or _is_absence(error) or isinstance(error, TypeError):
                    failure.is_denial = _is_denial(error)
                    failure.is_absence = _is_absence(error)
                    break
            await asyncio.sleep(_FIRST_PAUSE_SECONDS * 2**attempt)
        raise failure  # Outside the handler, so that the error with its secrets is not attached.

    def request(self, calls: list[Call], *, patience: float = 1) -> list[Any]:
        """Make `calls` side by side, and return their results. The first lasting failure ends all.

        `patience` multiplies the time allowed, for a call that is really many requests.
        """
        if not calls:
            return []
        import asyncio
        from concurrent.futures import FIRST_EXCEPTION, wait

        systems = [self._system(call.url) for call in calls]
        from fsspec.asyn import get_loop  # type: ignore[import-untyped]

        slots, limit = asyncio.Semaphore(_AT_ONCE), patience * PATIENCE_SECONDS
        futures = {
            asyncio.run_coroutine_threadsafe(self._made(call, system, slots), get_loop()): call
            for call, system in zip(calls, systems, strict=True)
        }
        waiting, heard = set(futures), time.monotonic()
        try:
            while waiting:
                done, waiting = wait(waiting, _LOOK_EVERY_SECONDS, FIRST_EXCEPTION)
                for future in done:
                    future.result()
                    heard = time.monotonic()
                if self._stopped.is_set() or time.monotonic() - heard > limit:
                    url = next((x.url for future, x in futures.items() if future in waiting), "")
                    raise StorageError(
                        f"cannot reach {shown(url)} (no answer within {limit:g} s); check the "
                        "storage options and the connection"
                    )
        finally:
            for future in waiting:
                future.cancel()
        return [future.result() for future in futures]

    def upload(self, file: str, url: str) -> None:
        """Store a local file as `url`. A store replaces an object only once all of it has come."""
        call = Call(url, lambda system, path: system._put_file(file, path))
        self.request([call], patience=1 + os.path.getsize(file) / 1e7)
