"""The probability of an event, whose observation is 1 if it happened and 0 if not."""

from __future__ import annotations

import quantscore
from quantscore._base.types import Floats
from quantscore.tables._forecasts.batch import Forecasts
from quantscore.tables._kinds.kind import Kind


class Events(Kind):
    output_type = "event"
    ranking = ("brier",)
    headline = ("log_score",)
    has_units = has_positions = False

    def scores(self, forecasts: Forecasts) -> dict[str, Floats]:
        y, p = forecasts.y, forecasts.matrix()[:, 0]
        return {"brier": quantscore.brier(y, p), "log_score": quantscore.log_score(y, p)}
