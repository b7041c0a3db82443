"""Scores that another program has already worked out, which are only averaged and ranked."""

from __future__ import annotations

import numpy as np

from quantscore._base.errors import RowError
from quantscore._base.types import Floats
from quantscore.tables._forecasts.batch import Forecasts
from quantscore.tables._kinds.kind import Kind


class GivenScores(Kind):
    output_type = "score"
    ranking = ("score",)
    has_units = has_positions = has_observations = False

    def scores(self, forecasts: Forecasts) -> dict[str, Floats]:
        scores = forecasts.matrix()[:, 0].astype(np.float64)
        takes_ratios = self.options.baseline is not None or self.options.period is not None
        if takes_ratios and (scores < 0).any():
            row = int(np.argmax(scores < 0))
            remedy = "; models are compared by ratios, so give a score whose best is 0"
            raise RowError(f"the score is {scores[row]:g}", row, f"row {row}", remedy)
        return {"score": scores}
