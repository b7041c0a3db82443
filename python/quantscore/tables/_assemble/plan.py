"""The plan of a run: all that a worker needs to score any of its files."""

from __future__ import annotations

from dataclasses import dataclass

from quantscore._base.types import Array
from quantscore._options import Options
from quantscore.tables._assemble.history import History
from quantscore.tables._assemble.truth import Truth
from quantscore.tables._io.dates import DateFormats
from quantscore.tables._io.where import Where
from quantscore.tables._layouts.layout import Hub


@dataclass(frozen=True)
class Wanted:
    """Which results a run makes.

    `details` are the breakdowns that a report shows. `ranking` says that the leaderboard may be
    shown in order of rank, so that it needs relative skill if the models' forecasts differ.
    """

    summary: bool = True
    per_forecast: bool = False
    details: bool = False
    ranking: bool = False


@dataclass
class Plan:
    """The options, and the tables that all forecasts are held against. It can be pickled.

    The last three fields are set only for a second pass, from what the first one found in all the
    sources: how many steps a whole path has, where the history of each series must end, and
    whether a fair ranking needs scores that were too many to keep unasked.
    """

    options: Options
    wanted: Wanted
    conditions: list[Where]
    formats: DateFormats
    has_several_sources: bool
    hub: Hub | None
    truth: Truth | None
    history: History | None
    path_steps: dict[str, int] | None = None
    history_ends: Array | None = None
    needs_all_scores: bool = False

    @property
    def keeps_all_scores(self) -> bool:
        """Whether every forecast's score must be kept for comparing models."""
        return self.needs_all_scores or self.options.pairs_models
