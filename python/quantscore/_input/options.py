"""Checks of the options and of other small arguments."""

from __future__ import annotations

import operator
from typing import Any, get_args

import numpy as np

from quantscore._base.messages import quoted
from quantscore._base.types import Crossing, CrpsMethod, NanPolicy, PitMethod, Seed
from quantscore._input.numbers import to_float64

MOST = 1_000_000
CROSSINGS = get_args(Crossing)
NAN_POLICIES = get_args(NanPolicy)
CRPS_METHODS = get_args(CrpsMethod)
PIT_METHODS = get_args(PitMethod)


def check_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(
            f"{name} must be one of {', '.join(map(repr, choices))}; got {quoted(value)}"
        )


def check_flag(name: str, value: object) -> None:
    if not isinstance(value, (bool, np.bool_)):
        raise TypeError(f"{name} must be True or False; got {quoted(value)}")


def whole_number(name: str, value: Any) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__") or np.ndim(value):
        raise TypeError(f"{name} must be a whole number; got {quoted(value)}")
    return operator.index(value)


def count(name: str, value: object, most: int = MOST) -> int:
    number = whole_number(name, value)
    if not 1 <= number <= most:
        raise ValueError(f"{name} must be from 1 to {most:,}; got {number:,}")
    return number


def rate(name: str, value: object) -> float:
    """The nominal coverage of a central interval."""
    number = to_float64(value, name)
    if number.ndim:
        raise TypeError(f"{name} must be one number, such as 0.9; got shape {number.shape}")
    if not 0 <= number <= 1:
        hint = "; divide a percentage by 100" if 1 < number <= 100 else ""
        raise ValueError(f"{name} must be from 0 to 1; got {float(number):g}{hint}")
    return float(number)


def miss_penalty(name: str, coverage: object) -> float:
    """The interval score's 2/α."""
    alpha = 1 - rate(name, coverage)
    if alpha == 0:
        raise ValueError(f"{name} must be below 1, as the interval score divides by 1 − {name}")
    return 2 / alpha


def generator(seed: Seed) -> np.random.Generator:
    if isinstance(seed, np.random.Generator):
        return seed
    entropy = None if seed is None else whole_number("seed", seed)
    if entropy is not None and entropy < 0:
        raise ValueError(f"seed must be 0 or more; got {entropy}")
    # A stream of its own: draws that repeat those behind simulated data would bend the PIT.
    return np.random.default_rng(np.random.SeedSequence(entropy, spawn_key=tuple(b"pit")))
