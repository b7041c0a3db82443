"""The limit on a grid of models by tasks or periods, which few forecasts can make very large."""

from __future__ import annotations

from quantscore._base.errors import TableError
from quantscore._base.messages import named

MOST_SPARSE_CELLS = 10_000_000
# A grid with no more cells for each score than this is only a multiple of the input.
_CELLS_PER_SCORE = 10


def refuse_sparse_grid(models: int, columns: int, scores: int, option: str) -> None:
    """Refuse a large grid that `scores` leave nearly empty. `option` names its `columns`."""
    if models * columns > max(MOST_SPARSE_CELLS, _CELLS_PER_SCORE * scores):
        raise TableError(
            "{models:,} models by {columns:,} values of {option} are past the limit of {limit:,} "
            "where most have no forecast; name a column whose values the models share",
            models=models,
            columns=columns,
            option=named(option),
            limit=MOST_SPARSE_CELLS,
        )
