"""Scores for data frames, files and forecast hubs. Polars reads and joins; the kernels score."""

from quantscore._extras import needs_extra as _needs_extra

with _needs_extra("tables"):
    from quantscore.tables._api import score, summarize

__all__ = ["score", "summarize"]
