"""Takes shapes, strides, types and values to the kernels, and compares with a plain loop.

The loop gives the NumPy reference one forecast at a time, as plain float64. The kernels get arrays
that touch a page which cannot be read, so a read past that end crashes on any instruction set.
"""

from __future__ import annotations

import ctypes
import itertools
import math
import mmap
import struct
import warnings
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

import quantscore as qs
from quantscore import _core, reference
from quantscore._base.types import Array

T = TypeVar("T")

TYPES = ["f8", "f4", "f8", "f4", "f2", ">f8", ">f4", "i8", "i4", ">i2", "i1", "u8", "u1", "?"]
ODD_VALUES = [math.nan, -math.nan, math.inf, -math.inf, -0.0, 5e-324, 1e-40, 3e38, -1e90, 2.0**53]
WIDTHS = [*range(70), 100, 127, 128, 129, 257]
# Past this a square overflows, or not, by the order of the sums.
LARGEST = 1e100
MOST_BYTES = 1 << 22

SEEDS = [bytes([call, 17, 23 + call % 2]) + bytes(range(call, 250, 3)) for call in range(20)]


class Choices:
    """Reads the fuzzer's bytes as decisions. They repeat, so that few can fill a large array."""

    def __init__(self, data: bytes) -> None:
        self._bytes = itertools.cycle(data or b"\0")

    def one_of(self, options: Sequence[T]) -> T:
        return options[next(self._bytes) % len(options)]

    def flag(self) -> bool:
        return self.one_of([False, True])

    def _number(self) -> float:
        """Mostly a small multiple of a quarter, so that there are ties."""
        first = next(self._bytes)
        if first < 240:
            return (first - 40) / 4
        if first < 240 + len(ODD_VALUES):
            return ODD_VALUES[first - 240]
        (value,) = struct.unpack("d", bytes(itertools.islice(self._bytes, 8)))
        return float(np.clip(value, -LARGEST, LARGEST))

    def values(self, *shape: int) -> Array:
        """Some numbers, over and over, in one of the types."""
        numbers = [self._number() for _ in range(self.one_of(range(1, 98)))]
        with np.errstate(all="ignore"):
            return np.resize(numbers, shape).astype(self.one_of(TYPES))


class Fenced:
    """Memory between two pages that cannot be read."""

    def __init__(self) -> None:
        pages = np.frombuffer(mmap.mmap(-1, MOST_BYTES + 2 * mmap.PAGESIZE), np.uint8)
        for fence in (pages[: mmap.PAGESIZE], pages[-mmap.PAGESIZE :]):
            assert not ctypes.CDLL(None).mprotect(fence.ctypes, ctypes.c_size_t(len(fence)), 0)
        self._bytes = pages[mmap.PAGESIZE : -mmap.PAGESIZE]

    def holding(self, values: Array, choose: Choices) -> Array:
        """Return `values` with the axes in any order, each with any step, and maybe misaligned."""
        if not values.size:
            return values
        strides, span = [0] * values.ndim, values.itemsize
        for axis in choose.one_of(list(itertools.permutations(range(values.ndim)))[::-1]):
            step = span * choose.one_of([1, 1, 1, 2]) + choose.one_of([0, 0, 0, 0, 8, 3])
            strides[axis], span = step, span + step * (values.shape[axis] - 1)
        start = choose.one_of([MOST_BYTES - span, 0, 1])
        held = np.ndarray(values.shape, values.dtype, self._bytes, start, strides)
        held = held[tuple(slice(None, None, choose.one_of([1, 1, 1, -1])) for _ in strides)]
        held[...] = values
        return held


_FOR_OBSERVED, _FOR_FORECASTS = Fenced(), Fenced()


def _draw_call(choose: Choices, width: int) -> tuple[str, dict[str, Any]]:
    """Return the name of a score, and options that suit forecasts of `width` values."""
    levels = np.arange(1, width + 1)[:: choose.one_of([1, -1])] / (width + 1)
    quantiles = {"levels": levels, "crossing": choose.one_of(["keep", "sort", "raise"])}
    missing = {"nan_policy": choose.one_of(["propagate", "omit", "raise"])}
    fair = {"fair": choose.flag()}
    weights = {"member_weights": np.arange(width) % 3 + 1.0} if choose.flag() else {}
    scaled = choose.one_of([{}, {}, {"clip": (0, 9)}, {"clip": (0, None), "transform": "sqrt"}])
    method = {"method": choose.one_of(["mean", "trapezoid", "interpolated"])}
    calls = {
        "pinball": quantiles | scaled,
        "crps": quantiles | scaled | method,
        "pit": quantiles,
        "score": quantiles | scaled,
        "wis": quantiles | scaled,
        "bias": quantiles,
        "summarize": quantiles | missing | scaled | method,
        "summarize_ensemble": missing | fair | scaled,
        "crps_ensemble": missing | fair | weights | scaled,
        "brier_ensemble": missing | fair | {"thresholds": [0, 2.5, 30]},
        "rps_ensemble": missing | fair | {"edges": [0, 2.5, 30]},
        "energy_score": fair | weights,
        "variogram_score": weights | {"power": choose.one_of([0.5, 1, 0.7])},
    }
    return choose.one_of(list(calls.items()))


def _scores(score: Callable[..., Any], y: Array, x: Array, options: dict[str, Any]) -> Array | None:
    """Return the result, with any parts of it along a last axis, or None if it is refused."""
    try:
        if score.__name__.startswith("summarize"):
            summary = score(y, x, by=np.arange(len(y)), **options)
            return np.stack([summary.crps, summary.n], axis=-1)
        result = score(y, x, **options)
    except ValueError:
        return None
    return np.stack(result, axis=-1) if isinstance(result, tuple) else np.asarray(result)


def _degree(name: str, options: dict[str, Any]) -> float:
    """Return the power of the values by which a score grows with them."""
    if name == "variogram_score":
        return float(2 * options["power"])
    return 0 if name in ("pit", "bias", "brier_ensemble", "rps_ensemble") else 1


def check(data: bytes) -> None:
    choose = Choices(data)
    level = choose.one_of(_core.simd_levels())
    rows, width = choose.one_of(range(1, 35)), choose.one_of(WIDTHS)
    name, options = _draw_call(choose, width)
    is_path = name in ("energy_score", "variogram_score")
    rows, steps = (rows % 3 + 1, [choose.one_of(range(1, 12))]) if is_path else (rows, [])
    y, x = choose.values(rows, *steps), choose.values(rows, width, *steps)
    held_y, held_x = _FOR_OBSERVED.holding(y, choose), _FOR_FORECASTS.holding(x, choose)
    y, x = y.astype(float), x.astype(float)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", qs.InputWarning)
        earlier_level = _core.simd_level()
        _core.set_simd_level(level)
        try:
            found = _scores(getattr(qs, name), held_y, held_x, options)
        finally:
            _core.set_simd_level(earlier_level)
        twin = getattr(reference, name)
        expected = [_scores(twin, y[[row]], x[[row]], options) for row in range(rows)]

    case = f"{name} with {options} on {level}, {held_x.dtype} with strides {held_x.strides}"
    assert (found is None) == any(each is None for each in expected), case
    for row in range(0 if found is None else rows):
        values = np.abs(np.append(x[row], y[row]))
        # Rounding is in proportion to the terms of a sum.
        margin = 1e-12 * values[np.isfinite(values)].max(initial=1) ** _degree(name, options)
        np.testing.assert_allclose(found[[row]], expected[row], 1e-10, margin, err_msg=case)
