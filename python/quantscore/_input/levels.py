"""Quantile levels: checked once, sorted, and looked up with a tolerance."""

from __future__ import annotations

from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from quantscore._base.types import Array, Floats, Numbers
from quantscore._input.numbers import is_kernel_type, read, stacked, to_kernel_type
from quantscore._input.options import MOST

TOLERANCE = 1e-6
_MOST_CACHED = 1024
_FLOAT64 = np.dtype(np.float64)


class Levels:
    """Distinct levels in [0, 1].

    `values` ascend, and `order` gives the column of each, or is None if they came ascending.
    """

    def __init__(self, given: Floats, *, is_scalar: bool = False) -> None:
        check_range(given)
        order = np.argsort(given)
        self.values: Floats = given[order] + 0.0
        self.values.flags.writeable = False
        # A million evenly spaced levels are a rounding error short of the tolerance apart.
        repeats = np.flatnonzero(np.diff(self.values) < TOLERANCE * (1 - 1e-6))
        if repeats.size:
            raise ValueError(
                f"level {self.values[repeats[0]]:g} is repeated (to within {TOLERANCE:g}); "
                "give each level once"
            )
        self.order: list[int] | None = None if (np.diff(order) > 0).all() else order.tolist()
        self._midpoints = (self.values[1:] + self.values[:-1]) / 2
        self.is_scalar = is_scalar
        self.size = len(given)
        # Whatever callers derive from these levels, so that a repeated call costs little.
        self.cache: dict[object, Any] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "cache": {}}  # Kernels cannot be pickled.

    def _nearest(self, wanted: Floats) -> Array:
        """The position of each wanted level, or −1."""
        nearest = np.searchsorted(self._midpoints, wanted)
        return np.where(np.abs(self.values[nearest] - wanted) <= TOLERANCE, nearest, -1)

    def index(self, level: float, needed_by: str) -> int:
        (position,) = self._nearest(np.array([level]))
        if position < 0:
            raise ValueError(f"{needed_by} needs level {level:g}, but the levels are {self}")
        return int(position)

    def has_median(self) -> bool:
        return bool(self._nearest(np.array([0.5]))[0] >= 0)

    def intervals(self) -> list[tuple[int, int]]:
        """The ends of each central interval, widest first. The median counts as the last."""
        return list(self.interval_numbers)

    @cached_property
    def interval_numbers(self) -> dict[tuple[int, int], int]:
        """The place of each of `intervals` among them."""
        upper = self._nearest(1 - self.values)
        lower = np.flatnonzero(upper >= np.arange(self.size))
        ends = zip(lower.tolist(), upper[lower].tolist(), strict=True)
        return {interval: number for number, interval in enumerate(ends)}

    def is_symmetric(self) -> bool:
        return bool((np.abs(self.values + self.values[::-1] - 1) <= TOLERANCE).all())

    def require_symmetry(self, needed_by: str) -> None:
        if not self.is_symmetric():
            level = self.values[np.argmin(self._nearest(1 - self.values))]
            raise ValueError(
                f"{needed_by} needs levels symmetric about 0.5, but {level:g} has no "
                f"level {1 - level:g} to pair with; add it, or use the CRPS"
            )

    def normal_scores(self) -> list[float]:
        """Φ⁻¹ of each level."""
        from statistics import NormalDist  # Slow to import, and few calls need it.

        if self.size < 2 or self.values[0] == 0 or self.values[-1] == 1:
            raise ValueError(
                "method='interpolated' needs two levels or more, all above 0 and below 1, but "
                f"the levels are {self}; drop levels 0 and 1, or use another method"
            )
        return list(map(NormalDist().inv_cdf, self.values.tolist()))

    def weights(self, method: str) -> Floats:
        """Each level's share of [0, 1] under the "mean" or the "trapezoid" method."""
        if method == "mean":
            return np.full(self.size, 1 / self.size)
        return np.diff(self._midpoints, prepend=0.0, append=1.0)

    def matches(self, other: Levels) -> bool:
        return self.size == other.size and np.abs(self.values - other.values).max() <= TOLERANCE

    def __str__(self) -> str:
        if self.size <= 25:
            return ", ".join(f"{level:g}" for level in self.values)
        return f"{self.values[0]:g}, {self.values[1]:g}, ... {self.values[-1]:g} ({self.size:,})"


def check_range(levels: Floats) -> None:
    outside = levels[~((levels >= 0) & (levels <= 1))]
    if outside.size:
        percentages = ((levels >= 0) & (levels <= 100)).all() and levels.max() >= 2
        hint = "; if these are percentages, divide them by 100" if percentages else ""
        shown = repr(float(outside[0])).removesuffix(".0")
        raise ValueError(f"levels must be from 0 to 1; got {shown}{hint}")


@lru_cache(maxsize=128)
def _cached(raw: bytes, is_scalar: bool) -> Levels:
    return Levels(np.frombuffer(raw), is_scalar=is_scalar)


def read_levels(levels: Numbers) -> Levels:
    if isinstance(levels, Levels):
        return levels
    is_usual = type(levels) is np.ndarray and levels.dtype is _FLOAT64 and levels.ndim == 1
    if is_usual and 0 < len(levels) <= _MOST_CACHED:
        return _cached(levels.tobytes(), False)
    given = levels if is_kernel_type(levels) else stacked(read(levels, "levels"), "levels")
    if given.ndim > 1:
        raise ValueError(f"levels must be one number or a flat list; got shape {given.shape}")
    if not 1 <= given.size <= MOST:
        raise ValueError(f"there must be from 1 to {MOST:,} levels; got {given.size:,}")
    values = to_kernel_type(given, "levels").astype(np.float64, copy=False)
    if given.size > _MOST_CACHED:
        return Levels(values)
    return _cached(values.tobytes(), given.ndim == 0)
