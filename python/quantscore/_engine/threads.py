"""Threads and the instruction set."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from quantscore._core import MAX_THREADS, VERSION, set_serial, set_threads, simd_level, threads
from quantscore._input import options


def get_num_threads() -> int:
    """How many threads a large call uses.

    Until set, it is `QUANTSCORE_NUM_THREADS`, else `OMP_NUM_THREADS`, else the available cores.
    """
    return threads()


def set_num_threads(n: int) -> None:
    """Use `n` threads from now on, in the whole process. Results do not depend on it."""
    set_threads(options.count("the number of threads", n, MAX_THREADS))


def show_config() -> None:
    """Print the version, the SIMD level and the number of threads in use."""
    print(f"quantscore {VERSION}")
    print(f"SIMD level: {simd_level()}")
    print(f"threads: {get_num_threads()}")


@contextmanager
def on_this_thread() -> Iterator[None]:
    """Keeps this thread's kernel calls off the pool, for callers that are parallel themselves."""
    before = set_serial(True)
    try:
        yield
    finally:
        set_serial(before)
