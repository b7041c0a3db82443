"""All that a run keeps of its scored forecasts, from which the leaderboard is made."""

from __future__ import annotations

from dataclasses import dataclass, field

from quantscore.tables._leaderboard.details import Details
from quantscore.tables._leaderboard.pairing import PairedScores
from quantscore.tables._leaderboard.totals import Totals

# The name of one more sum per group: that of the short hashes of its units. Two models have the
# same sum if they made the same forecasts.
UNIT_CHECKSUM = "unit_checksum"
# A kept score takes some 32 bytes. Past this many, scores that nobody asked for are let go.
MOST_UNASKED_SCORES = 4_000_000


@dataclass
class Tallies:
    """The sums and scores of one table, or of several.

    `totals` are the sums behind each group's figures, and `details` those behind the report's
    charts. `paired_scores` has each forecast's score if models are to be compared, and `periods`
    the labels of the periods that those scores fall in. `tasks` has each group's sums on each task.
    """

    totals: Totals = field(default_factory=Totals)
    details: Details = field(default_factory=Details)
    paired_scores: list[PairedScores] = field(default_factory=list)
    periods: Totals = field(default_factory=Totals)
    tasks: Totals = field(default_factory=Totals)
    paired_count: int = 0

    @property
    def has_all_scores(self) -> bool:
        return self.paired_count == sum(len(x.scores) for x in self.paired_scores)

    def add_paired(self, paired: PairedScores) -> None:
        self.paired_scores.append(paired)
        self.paired_count += len(paired.scores)

    def drop_paired_if_many(self) -> None:
        """Let go of all paired scores if there are too many. `paired_count` goes on counting."""
        if self.paired_count > MOST_UNASKED_SCORES:
            self.paired_scores = []

    def extend(self, other: Tallies) -> None:
        self.totals.extend(other.totals)
        self.details.extend(other.details)
        self.paired_scores += other.paired_scores
        self.paired_count += other.paired_count
        self.periods.extend(other.periods)
        self.tasks.extend(other.tasks)
