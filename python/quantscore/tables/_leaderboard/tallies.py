"""All that a run keeps of its scored forecasts, from which the leaderboard is made."""

from __future__ import annotations

from dataclasses import dataclass, field

from quantscore.tables._leaderboard.comparison import PairedScores
from quantscore.tables._leaderboard.details import Details
from quantscore.tables._leaderboard.totals import Totals

# The name of one more sum per group: that of the hashes of its tasks. Two models have the same
# sum if they made the same forecasts.
UNIT_MARKS = "unit_marks"


@dataclass
class Tallies:
    """The sums and scores of one table, or of several.

    `totals` are the sums behind each group's figures, and `details` those behind the report's
    charts. `paired_scores` has each forecast's score if models are to be compared, and `periods`
    the labels of the periods that those scores fall in.
    """

    totals: Totals = field(default_factory=Totals)
    details: Details = field(default_factory=Details)
    paired_scores: list[PairedScores] = field(default_factory=list)
    periods: Totals = field(default_factory=Totals)

    def extend(self, other: Tallies) -> None:
        self.totals.extend(other.totals)
        self.details.extend(other.details)
        self.paired_scores += other.paired_scores
        self.periods.extend(other.periods)
