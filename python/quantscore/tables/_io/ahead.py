"""Work on other threads, a bounded way ahead of the reader and in order."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

_In, _Out = TypeVar("_In"), TypeVar("_Out")


def mapped_ahead(work: Callable[[_In], _Out], items: Iterable[_In], threads: int) -> Iterator[_Out]:
    """`map(work, items)`, with up to `threads` results in the making while one is being used."""
    running: deque[Future[_Out]] = deque()
    pool = ThreadPoolExecutor(threads, "quantscore-tables")
    try:
        for item in items:
            running.append(pool.submit(work, item))
            if len(running) > threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
