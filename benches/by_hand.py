"""What a user who wants speed would write: parallel Numba loops and jitted JAX expressions.

They check nothing, and the loops may treat NaN and infinity as they like.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numba
import numpy as np

jax.config.update("jax_enable_x64", True)
_loop = numba.njit(parallel=True, fastmath=True)


@numba.njit(inline="always")
def _loss(error: float, level: float) -> float:
    return max(level * error, (level - 1) * error)


@_loop
def _crps(y: Any, q: Any, levels: Any, out: Any) -> None:
    for row in numba.prange(len(y)):
        total = 0.0
        for column in range(len(levels)):
            total += _loss(y[row] - q[row, column], levels[column])
        out[row] = 2 * total / len(levels)


@_loop
def _pit(y: Any, q: Any, levels: Any, out: Any) -> None:
    for row in numba.prange(len(y)):
        count = 0
        for column in range(len(levels)):
            count += q[row, column] <= y[row]
        out[row] = count / len(levels)


@_loop
def _pinball(y: Any, q: Any, levels: Any, out: Any) -> None:
    for row in numba.prange(len(y)):
        for column in range(len(levels)):
            out[row, column] = _loss(y[row] - q[row, column], levels[column])


@_loop
def _score(y: Any, q: Any, levels: Any, crps: Any, pit: Any, sharpness: Any) -> None:
    for row in numba.prange(len(y)):
        total, count = 0.0, 0
        for column in range(len(levels)):
            total += _loss(y[row] - q[row, column], levels[column])
            count += q[row, column] <= y[row]
        crps[row], pit[row] = 2 * total / len(levels), count / len(levels)
        sharpness[row] = q[row, -1] - q[row, 0]


_LOOPS = {"crps": _crps, "pit": _pit, "pinball": _pinball, "score": _score}


def with_numba(name: str, y: np.ndarray, q: np.ndarray, levels: np.ndarray) -> Any:
    """NumPy allocates, so that the loop gets the same huge pages as the kernels."""
    like = q if name == "pinball" else y
    outputs = [np.empty_like(like) for _ in range(3 if name == "score" else 1)]
    _LOOPS[name](y, q, levels, *outputs)
    return outputs if name == "score" else outputs[0]


def jax_crps(y: Any, q: Any, levels: Any) -> Any:
    error = y[:, None] - q
    return 2 * jnp.maximum(levels * error, (levels - 1) * error).mean(axis=1)


def jax_crps_ensemble(y: Any, members: Any) -> Any:
    size = members.shape[1]
    return jax_crps(y, jnp.sort(members, axis=1), (jnp.arange(size) + 0.5) / size)


def with_jax(expression: Callable[..., Any], *arrays: np.ndarray) -> Callable[[], Any]:
    """The arrays are handed over beforehand, so JAX is not charged for its copy."""
    jitted, held = jax.jit(expression), [jnp.asarray(array) for array in arrays]
    return lambda: jitted(*held).block_until_ready()
