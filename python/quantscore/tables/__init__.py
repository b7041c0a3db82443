"""Scores for data frames, files and forecast hubs. Polars reads them; the kernels score."""

from quantscore._base.extras import needs_extra as _needs_extra
from quantscore._base.public import publish as _publish

with _needs_extra("tables"):
    from quantscore.tables._api import evaluate, score, summarize
    from quantscore.tables._evaluation import Evaluation

__all__ = ["Evaluation", "evaluate", "score", "summarize"]
_publish(globals())
