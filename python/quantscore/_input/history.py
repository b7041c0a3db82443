"""The arguments of `naive_scale`."""

from __future__ import annotations

from quantscore._base.types import Numbers
from quantscore._input import options, shapes
from quantscore._input.batch import Batch


def read_history(history: Numbers, season: int, axis: int) -> tuple[Batch, int]:
    """A row per series, and the season."""
    season = options.count("season", season)
    return shapes.matrix(shapes.NO_OBSERVATIONS, history, "history", axis, None, False), season
