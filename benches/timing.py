"""Times contestants against each other on a noisy machine, once they agree on the answer."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass
from statistics import median
from typing import Any

import numpy as np

from quantscore import _core

Contestants = dict[str, Callable[[], Any]]

FLOOR = "memory floor"
_TURN_SECONDS = 0.06
# The threads of Numba and JAX spin for a while after a call, which would slow the next in line.
_PAUSE_SECONDS = 0.02


class Times(dict[str, float]):
    """Each contestant's seconds per call in its median turn, and `fastest` in its best call."""

    def __init__(self, turns: dict[str, list[list[float]]]) -> None:
        super().__init__({name: median(map(median, calls)) for name, calls in turns.items()})
        self.fastest = {name: min(map(min, calls)) for name, calls in turns.items()}


@dataclass(frozen=True)
class Bench:
    """A quick bench checks the answers on little data, and its times mean nothing."""

    quick: bool
    rounds: int

    def rows(self, full: int) -> int:
        return max(full // 1000, min(full, 20)) if self.quick else full

    def race(self, contestants: Contestants, rtol: float = 1e-9) -> Times:
        """All but the floor must answer as the first does."""
        first, *others = contestants
        expected = np.asarray(contestants[first](), dtype=float)
        for name in others:
            found = contestants[name]()
            if name != FLOOR:
                scale = rtol * np.abs(expected).max()
                np.testing.assert_allclose(
                    np.asarray(found, float), expected, rtol, scale, err_msg=name
                )
        return self.time(contestants)

    def time(self, contestants: Contestants) -> Times:
        """They take turns, so that a slow spell of the machine falls on all alike."""
        turns: dict[str, list[list[float]]] = {name: [] for name in contestants}
        for _ in range(1 if self.quick else self.rounds):
            for name, call in contestants.items():
                turns[name].append([_once(call)] if self.quick else _turn(call))
        return Times(turns)


def _once(call: Callable[[], Any]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def _turn(call: Callable[[], Any]) -> list[float]:
    time.sleep(_PAUSE_SECONDS)
    seconds, end = [], time.perf_counter() + _TURN_SECONDS
    while not seconds or time.perf_counter() < end:
        seconds.append(_once(call))
    return seconds


def floor(inputs: list[np.ndarray], *output_sizes: int) -> Callable[[], Any]:
    """Reads each input once and writes each fresh output once, on the kernels' threads."""
    views = [array.ravel(order="K").view(np.uint8) for array in inputs]
    return lambda: _core.memory_floor(views, [np.empty(size) for size in output_sizes])
