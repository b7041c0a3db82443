"""Spreads the files of a run over a cluster."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from typing import Any

from quantscore._extras import needs_extra
from quantscore._runtime import on_this_thread
from quantscore.tables._io.sources import Source
from quantscore.tables._task import Partial, Plan, score_source

# Files in flight per worker thread: enough to keep it busy, and few results wait to be merged.
_FILES_AHEAD = 4


def _task(plan: Plan, source: Source) -> Partial | ValueError:
    """Bad input is a result, so that the workers do not log it as a crash."""
    with on_this_thread():
        try:
            return score_source(plan, source)
        except ValueError as error:
            return error


def _same(plan: Plan) -> Plan:
    return plan


def score_sources(plan: Plan, sources: list[Source], scheduler: str) -> Iterator[Partial]:
    """The results in the order of `sources`. The workers must see the files at the same paths."""
    with needs_extra("dask"):
        from dask import distributed

    try:
        client: Any = distributed.Client(scheduler, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise OSError(
            f"no Dask scheduler answers at {scheduler!r} ({error}); check `scheduler`"
        ) from None
    with client:
        # A task and not scattered data, which would be gone with the worker that held it.
        shared = client.submit(_same, plan, pure=False)
        ahead = _FILES_AHEAD * max(sum(client.nthreads().values()), 8)
        waiting, running = deque(sources), deque[Any]()
        while waiting or running:
            while waiting and len(running) < ahead:
                running.append(client.submit(_task, shared, waiting.popleft(), pure=False))
            if isinstance(result := running.popleft().result(), ValueError):
                raise result
            yield result
