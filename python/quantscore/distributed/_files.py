"""Spreads the files of a run over a cluster, a bundle to a task."""

from __future__ import annotations

import logging
import re
import time
from collections import deque
from collections.abc import Generator
from typing import Any

from quantscore._base.errors import StorageError, TableError
from quantscore._base.extras import needs_extra
from quantscore._engine.threads import on_this_thread
from quantscore.tables._assemble.plan import Plan
from quantscore.tables._io.sources import Source
from quantscore.tables._run.bundle import Store, score_bundle
from quantscore.tables._run.outcome import Outcome

# Tasks in flight per worker thread: enough to keep it busy, and few results wait to be merged.
_TASKS_AHEAD = 4
_CONNECT_SECONDS = 20
_LOOK_EVERY_SECONDS = 2.0
# Long enough for a cluster that starts its machines once it has work.
PATIENCE_SECONDS = 600.0
_ADDRESS = re.compile(
    r"(\w+://)?(\[[0-9a-fA-F:.]+\]|[\w.-]*)(:(?P<port>[0-9]{1,5}))?/?|inproc://.+"
)


def _task(plan: Plan, bundle: list[Source]) -> Outcome | Exception:
    """Bad input is a result, so that the workers do not log it as a crash."""
    with on_this_thread():
        try:
            return score_bundle(plan, bundle)
        except (ValueError, StorageError) as error:
            return error


def _same(plan: Plan) -> Plan:
    return plan


def _connected(scheduler: str) -> Any:
    with needs_extra("dask"):
        from dask import distributed

    parts = _ADDRESS.fullmatch(scheduler) if isinstance(scheduler, str) and scheduler else None
    if parts is None or int(parts["port"] or 0) > 65535:
        raise TableError(
            "`scheduler` must be an address such as tcp://HOST:8786; got {got!r}", got=scheduler
        )
    try:
        return distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise TableError(
            "no Dask scheduler answers at {address!r} ({cause}); check `scheduler`",
            address=scheduler,
            cause=str(error),
        ) from None


def _awaited(client: Any, future: Any, scheduler: str) -> Any:
    """The result of `future`. A task may take any time, but a cluster with no workers may not."""
    from dask.distributed import TimeoutError as NotYet

    alone_since = None
    while True:
        try:
            return future.result(timeout=_LOOK_EVERY_SECONDS)
        except NotYet:
            if client.nthreads():
                alone_since = None
            elif alone_since is None:
                alone_since = time.monotonic()
                logging.getLogger("quantscore").warning(
                    "waiting up to %g s for a worker to join %s", PATIENCE_SECONDS, scheduler
                )
            elif time.monotonic() - alone_since > PATIENCE_SECONDS:
                raise TableError(
                    "the cluster has no workers; start one with: dask worker {address}",
                    address=scheduler,
                ) from None


def score_bundles(
    plan: Plan, bundles: list[list[Source]], scheduler: str, store: Store
) -> Generator[Outcome, None, None]:
    """The outcomes in the order of `bundles`. Workers fetch URLs, and must see other paths."""
    with _connected(scheduler) as client:
        # A task and not scattered data, which would be gone with the worker that held it.
        shared = client.submit(_same, plan, pure=False)
        ahead = _TASKS_AHEAD * max(sum(client.nthreads().values()), 8)
        waiting, running = deque(bundles), deque[Any]()
        while waiting or running:
            while waiting and len(running) < ahead:
                running.append(client.submit(_task, shared, waiting.popleft(), pure=False))
            if isinstance(outcome := _awaited(client, running.popleft(), scheduler), Exception):
                raise outcome
            outcome.stored_scores = list(map(store, outcome.stored_scores))
            yield outcome
