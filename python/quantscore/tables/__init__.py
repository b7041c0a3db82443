"""Scores for data frames, files and forecast hubs. Polars reads them; the kernels score."""

from quantscore._base.extras import needs_extra as _needs_extra

with _needs_extra("tables"):
    from quantscore.tables._api import evaluate, score, summarize
    from quantscore.tables._evaluation import Evaluation

__all__ = ["Evaluation", "evaluate", "score", "summarize"]
