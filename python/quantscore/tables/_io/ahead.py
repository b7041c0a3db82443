"""Runs work on other threads, a bounded number of items ahead, and keeps the results in order."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import TypeVar

_In = TypeVar("_In")
_Out = TypeVar("_Out")


def mapped_ahead(
    work: Callable[[_In], _Out],
    items: Iterable[_In],
    *,
    threads: int,
    abandon: Callable[[], None] = lambda: None,
) -> Iterator[_Out]:
    """Yield `work(item)` for each item in order, while `threads` later items are being
    worked on.

    If the results are not all taken, `abandon` is called to cut that work short.
    """
    items = iter(items)
    if len(first := list(islice(items, 2))) < 2:  # One item is not worth a thread.
        yield from map(work, first)
        return
    from concurrent.futures import Future, ThreadPoolExecutor

    running: deque[Future[_Out]] = deque()
    pool = ThreadPoolExecutor(threads, "quantscore-tables")
    try:
        for item in chain((first.pop(0) for _ in range(2)), items):
            running.append(pool.submit(work, item))
            if len(running) > threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    except BaseException:
        abandon()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
