from collections.abc import Sequence
from typing import TypeAlias, final

from typing_extensions import Self

from quantscore._types import Array, Floats

__all__ = [
    "MAX_THREADS",
    "VERSION",
    "Kernel",
    "RefusedRow",
    "Summarizer",
    "binned",
    "isotonic",
    "memory_floor",
    "set_serial",
    "set_simd_level",
    "set_threads",
    "simd_level",
    "simd_levels",
    "threads",
]

_Vector: TypeAlias = Sequence[float] | Floats

VERSION: str
MAX_THREADS: int

class RefusedRow(ValueError): ...

@final
class Kernel:
    def run(
        self,
        y: Array,
        values: list[Array],
        out: list[Floats],
        extra: Array | None = None,
        order: list[int] | None = None,
        out_order: list[int] | None = None,
        crossing: str = "keep",
    ) -> None: ...
    def try_small(
        self, y: object, matrix: object, results: int, order: list[int] | None
    ) -> list[Floats] | None: ...
    @staticmethod
    def pinball(levels: _Vector) -> Kernel: ...
    @staticmethod
    def crps(levels: _Vector, weights: _Vector) -> Kernel: ...
    @staticmethod
    def score(levels: _Vector, weight: float) -> Kernel: ...
    @staticmethod
    def interpolated_crps(z: _Vector) -> Kernel: ...
    @staticmethod
    def count_pit(width: int) -> Kernel: ...
    @staticmethod
    def randomized_pit(levels: _Vector) -> Kernel: ...
    @staticmethod
    def interpolated_pit(z: _Vector) -> Kernel: ...
    @staticmethod
    def sharpness() -> Kernel: ...
    @staticmethod
    def interval_score(penalty: float, absolute: bool = False) -> Kernel: ...
    @staticmethod
    def side(name: str) -> Kernel: ...
    @staticmethod
    def wis(levels: _Vector) -> Kernel: ...
    @staticmethod
    def bias(levels: _Vector, median: int) -> Kernel: ...
    @staticmethod
    def normal_crps() -> Kernel: ...
    @staticmethod
    def ensemble_crps(members: int, fair: bool, nan_policy: str) -> Kernel: ...
    @staticmethod
    def brier(sum_tolerance: float) -> Kernel: ...
    @staticmethod
    def top_class() -> Kernel: ...
    @staticmethod
    def step_sum(levels: _Vector) -> Kernel: ...
    @staticmethod
    def linear_cdf(levels: _Vector) -> Kernel: ...
    @staticmethod
    def standard_normal(cumulative: bool) -> Kernel: ...

@final
class Summarizer:
    def __new__(
        cls,
        levels: _Vector,
        intervals: list[tuple[int, int]],
        z: _Vector | None,
        refuse_missing: bool,
    ) -> Self: ...
    def run(
        self,
        y: Array,
        values: list[Array],
        weights: Array | None,
        groups: tuple[Array, int] | None,
        order: list[int] | None,
        crossing: str,
    ) -> Floats: ...

def binned(
    y: Array, p: Array, event: float | None, edges: Floats, weights: Array | None = None
) -> Floats: ...
def isotonic(y: Array, p: Array, event: float) -> Floats: ...
def memory_floor(inputs: list[Array], outputs: list[Floats]) -> None: ...
def threads() -> int: ...
def set_threads(count: int) -> None: ...
def set_serial(serial: bool) -> bool: ...
def simd_levels() -> list[str]: ...
def simd_level() -> str: ...
def set_simd_level(name: str) -> bool: ...
