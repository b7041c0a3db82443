"""The types that the fast API and the reference share."""

from typing import Any, Literal, NamedTuple, TypeAlias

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


class Scores(NamedTuple):
    """What `score` returns: one value per forecast in each field."""

    crps: Floats
    pit: Floats
    sharpness: Floats


class WisParts(NamedTuple):
    """What `wis` returns: the score, and the three parts that add up to it."""

    wis: Floats
    overprediction: Floats
    underprediction: Floats
    dispersion: Floats


class BrierDecomposition(NamedTuple):
    """score = reliability − resolution + uncertainty + remainder."""

    score: float
    reliability: float
    resolution: float
    uncertainty: float
    remainder: float


# Pickles name a class by its module, and only the public one is sure to stay.
Scores.__module__ = WisParts.__module__ = BrierDecomposition.__module__ = "quantscore"
