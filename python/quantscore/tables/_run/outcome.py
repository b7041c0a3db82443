"""The result of scoring one table or several, before any leaderboard is made."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from quantscore._base.types import Array
from quantscore.tables._assemble.join_check import SharedObservations
from quantscore.tables._assemble.repeats import RepeatSample
from quantscore.tables._diagnostics.findings import Findings
from quantscore.tables._io import hashing
from quantscore.tables._kinds.kind import Kind
from quantscore.tables._leaderboard.tallies import Tallies


@dataclass
class Outcome:
    """Everything that scoring some tables gave. Outcomes are added up over a run.

    `id_hashes` has the hash of each forecast that is made of several rows, to detect one that two
    files share. `stored_scores` has what the `Store` returned for each batch. `model` is the column
    of the models, and `spelling` maps each column's key to its own spelling.
    """

    findings: Findings = field(default_factory=Findings)
    shared_observations: SharedObservations = field(default_factory=SharedObservations)
    repeats: RepeatSample = field(default_factory=RepeatSample)
    tallies: Tallies = field(default_factory=Tallies)
    id_hashes: bytearray = field(default_factory=bytearray)
    stored_scores: list[Any] = field(default_factory=list)
    kind: Kind | None = None
    model: str | None = None
    spelling: dict[str, str] = field(default_factory=dict)

    def add(self, other: Outcome) -> None:
        self.findings.add(other.findings)
        self.shared_observations.extend(other.shared_observations)
        self.repeats.extend(other.repeats)
        self.tallies.extend(other.tallies)
        self.id_hashes += other.id_hashes
        self.stored_scores += other.stored_scores
        self.kind, self.model = self.kind or other.kind, self.model or other.model
        self.spelling = other.spelling | self.spelling

    def repeated_forecasts(self) -> Array:
        """Return the hashes of the forecasts that were met more than once."""
        return hashing.repeats(np.frombuffer(self.id_hashes, hashing.HASH))
