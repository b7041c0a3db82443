"""The type aliases that the fast API and the reference share."""

from typing import Any, Literal, TypeAlias

import numpy as np

Array: TypeAlias = "np.ndarray[Any, np.dtype[Any]]"
Floats: TypeAlias = "np.ndarray[Any, np.dtype[np.float64]]"
# Arrays, lists, frames and series of several libraries: no protocol describes them all.
Numbers: TypeAlias = Any
Seed: TypeAlias = "int | np.random.Generator | None"

Crossing: TypeAlias = Literal["keep", "sort", "raise"]
NanPolicy: TypeAlias = Literal["propagate", "omit", "raise"]
CrpsMethod: TypeAlias = Literal["mean", "trapezoid", "interpolated"]
PitMethod: TypeAlias = Literal["count", "interpolated", "randomized"]
Transform: TypeAlias = Literal["log1p", "log", "sqrt"]
Clip: TypeAlias = tuple[float | None, float | None]
