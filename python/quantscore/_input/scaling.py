"""The scale that forecasts are scored on: the options `clip`, `transform` and `scale`."""

from __future__ import annotations

import math
from typing import Any, NamedTuple, get_args

import numpy as np

from quantscore._base.messages import quoted
from quantscore._base.types import Array, Clip, Floats, Transform
from quantscore._input import options
from quantscore._input.numbers import to_float64

TRANSFORMS = get_args(Transform)


class Domain(NamedTuple):
    """The values that a transform takes, and a clip that brings any value there."""

    lowest: float
    has_lowest: bool
    remedy: str

    def excludes(self, values: Floats) -> Array:
        return values < self.lowest if self.has_lowest else values <= self.lowest

    def __str__(self) -> str:
        return f"of {self.lowest:g} or more" if self.has_lowest else f"above {self.lowest:g}"


DOMAINS = {
    "log1p": Domain(-1, False, "pass clip=(0, None) to count lower values as 0"),
    "log": Domain(0, False, "pass clip=(low, None) with a low above 0, or transform='log1p'"),
    "sqrt": Domain(0, True, "pass clip=(0, None) to count lower values as 0"),
}


class Scaling(NamedTuple):
    """What happens to y and the forecast before they are scored, in this order.

    `divided` says whether each forecast has a `scale` of its own.
    """

    clip: Clip | None = None
    transform: Transform | None = None
    divided: bool = False

    def excludes(self, values: Floats) -> Array:
        """Flag the `values` that, after the clip, lie outside the domain of the transform."""
        if self.transform is None:
            return np.zeros(values.shape, bool)
        clipped = values if self.clip is None else np.clip(values, *self.clip)
        return DOMAINS[self.transform].excludes(clipped)

    def require_same(self, other: Scaling) -> None:
        """Refuses to add summaries on two scales."""
        if self != other:
            raise ValueError(
                f"cannot add summaries on different scales ({self}; and {other}); pass the same "
                "clip and transform to both, and a scale to both or neither"
            )

    def __str__(self) -> str:
        steps = [] if self.clip is None else [f"clip={self.clip}"]
        if self.transform is not None:
            steps.append(f"transform={self.transform!r}")
        if self.divided:
            steps.append("divided by scale")
        return ", ".join(steps) or "as given"


AS_GIVEN = Scaling()


def is_bad_scale(scale: Floats) -> Array:
    """Flag the scales that are refused. One of 0 only makes its forecast missing."""
    return np.asarray((scale < 0) | np.isinf(scale))


def read_scaling(clip: Any, transform: Transform | None) -> Scaling:
    """The options checked, and in one spelling, so that equal scales compare equal."""
    if clip is None and transform is None:
        return AS_GIVEN
    if transform is not None:
        options.check_choice("transform", transform, TRANSFORMS)
    return Scaling(None if clip is None else _read_clip(clip), transform)


def _read_clip(clip: Any) -> Clip | None:
    is_pair = isinstance(clip, (tuple, list)) and len(clip) == 2
    if not is_pair and getattr(clip, "shape", None) != (2,):
        raise TypeError(
            f"clip must be a pair (low, high), either of which may be None; got {quoted(clip)}"
        )
    low, high = map(_read_end, clip, (-math.inf, math.inf))
    if not low < high:
        raise ValueError(
            "clip must be (low, high) with low below high, or None for no limit; "
            f"got {quoted(clip)}"
        )
    ends = (None if low == -math.inf else low, None if high == math.inf else high)
    return None if ends == (None, None) else ends


def _read_end(end: Any, unlimited: float) -> float:
    number = to_float64(unlimited if end is None else end, "clip")
    if number.ndim:
        raise TypeError(f"each end of clip must be one number or None; got shape {number.shape}")
    return float(number)
