"""Joins one table's forecasts to the truth, and accounts for those that find no observation."""

from __future__ import annotations

import numpy as np
import polars as pl

from quantscore._base.errors import TableError
from quantscore._base.messages import Message
from quantscore._base.types import Array
from quantscore._options import column_key
from quantscore.tables._assemble import linking
from quantscore.tables._assemble.index import OBSERVED_IN, TruthIndex
from quantscore.tables._assemble.join_check import telling_columns
from quantscore.tables._assemble.recognised import RecognisedTable
from quantscore.tables._assemble.truth import Truth
from quantscore.tables._diagnostics import facts
from quantscore.tables._forecasts.identifiers import Identifiers
from quantscore.tables._io import hashing
from quantscore.tables._io.keys import Key
from quantscore.tables._layouts import vocabulary

NO_OBSERVATION = "forecasts whose observation is missing"
NOT_YET_OBSERVED = "forecasts later than the last observation"


def counted(is_marked: Array, weights: Array | None) -> Array:
    """Unmark the forecasts that have no weight, since those are not there."""
    return is_marked if weights is None else is_marked & ~(weights <= 0)


def joins(truth: Truth, table: RecognisedTable, fetched: dict[str, str]) -> dict[str, Join]:
    """Make a join for each block of `table`, by its name. They share one reading of the truth.

    `fetched` names the truth's columns for "weights" and "scale", if those come from the truth too.
    """
    link, observed = linking.link(table, truth, fetched)
    index = truth.index(link)
    table.class_names.start_from(index.classes)
    linking.describe(table, truth, link, index.keys)
    return {block: Join(truth, table, block, index, x) for block, x in observed.items()}


class Join:
    """Fetches observations for one block of a wide table, or for all of a long one.

    They are in the truth's column `observed`, which is None for a target that the truth lacks.
    """

    def __init__(
        self,
        truth: Truth,
        table: RecognisedTable,
        block: str,
        index: TruthIndex,
        observed: str | None,
    ) -> None:
        self._truth, self._table, self._block = truth, table, block
        self._findings, self._observed = table.findings, observed
        self.index, self.keys = index.of(observed), index.keys

    def fetch(self, identifiers: Identifiers, weights: Array | None) -> dict[str, Array]:
        """Return each forecast's "observed", and any "weights" and "scale" that the truth supplies.

        `weights` are the forecasts' own. One of weight 0 is not missed if it has no observation.
        """
        numbers = self.index.columns.numbers
        if self._observed is None:
            self._findings.leave_out(identifiers.height, NO_OBSERVATION)
            return {name: np.full(identifiers.height, np.nan) for name in ["observed", *numbers]}
        keys = {name: identifiers.key(name) for name in self.keys}
        self._refuse_mixed_clocks(keys)
        rows = self.index.rows(list(keys.values()))
        is_matched = rows >= 0
        fetched = {
            name: np.where(is_matched, values[rows], np.nan)
            if len(values)
            else np.full(len(rows), np.nan)
            for name, values in numbers.items()
        }
        is_missing = np.isnan(fetched["observed"])
        if not is_missing.all():
            self._table.record(facts.Matched())
        if (lacking := np.flatnonzero(counted(is_missing, fetched.get("weights", weights)))).size:
            self._account_for({x: key.take(lacking) for x, key in keys.items()}, rows[lacking])
        self._note_targets(identifiers)
        self._track_sharing(identifiers, rows, ~is_missing)
        return fetched

    def _refuse_mixed_clocks(self, keys: dict[str, Key]) -> None:
        for name, key in keys.items():
            if {"naive", "zoned"} <= key.clocks | self.index.known[name].key.clocks:
                raise TableError(
                    "some times in {column!r} have a zone other than UTC and some have none, here "
                    "and in {truth}, so they cannot be paired; give all of them their zone",
                    column=name,
                    truth=self._truth.name,
                )

    def _account_for(self, keys: dict[str, Key], rows: Array) -> None:
        """Count the forecasts that have no observation, each under the first reason that fits."""
        index, findings, truth = self.index, self._findings, self._truth.name

        def label(name: str, row: int) -> str:
            return str(keys[name].labels[int(keys[name].codes[row])])

        def example(row: int) -> str:
            return ", ".join(f"{name}={label(name, row):.60}" for name in keys)

        def claim(chosen: Array) -> Array:
            claimed = np.flatnonzero(chosen & is_open)
            is_open[claimed] = False
            return claimed

        for name, key in keys.items():
            if spellings := index.known[name].other_spelling(key):
                raise TableError(
                    "{column} {ours!r} is spelled {theirs!r} in {truth}; identifiers are text, so "
                    "spell them alike",
                    column=name,
                    ours=spellings[0],
                    theirs=spellings[1],
                    truth=truth,
                )
        names = {theirs: ours for ours, theirs in self.keys.items()}
        first = index.columns.describe(0, names) if index.columns.height else "no observation"
        if not findings.facts(facts.Unmatched):
            both = f"{self._table.source} has {example(0)}, and {truth} has {first}"
            findings.record(facts.Unmatched(both))
        is_open = np.ones(len(rows), bool)
        similar = index.rows_if_spelled_alike(list(keys.values()))
        if (claimed := claim((rows < 0) & (similar >= 0))).size:
            theirs = index.columns.describe(int(similar[claimed[0]]), names)
            detail = f"{example(claimed[0])} is {theirs} in {truth}; spell them alike"
            findings.leave_out(
                len(claimed), "forecasts that the truth spells otherwise", detail, warn=True
            )
        findings.leave_out(len(later := claim(index.are_later(keys))), NOT_YET_OBSERVED)
        if len(later) < len(rows):
            findings.record(facts.UnmatchedInThePast())
        findings.leave_out(len(claim(rows >= 0)), NO_OBSERVATION)
        reasons = {}
        for name in sorted(keys, key=lambda name: name in index.time_columns):
            known, key = index.known[name], keys[name]
            is_unknown = (known.find(hashing.of(known.nearest_keys(key))) < 0)[key.codes]
            reasons[f"forecasts whose {name} is not in the truth"] = claim(is_unknown)
        together = " and ".join(keys)
        reasons[f"forecasts for whose {together} together the truth has no row"] = claim(is_open)
        for reason, claimed in reasons.items():
            if claimed.size:
                detail = Message(
                    "one is for {example}. Add their observations to {truth}, or leave them out "
                    "with `where`",
                    example=example(claimed[0]),
                    truth=truth,
                )
                findings.leave_out(len(claimed), reason, detail, warn=True)

    def _note_targets(self, identifiers: Identifiers) -> None:
        """Record the targets of forecasts that are joined without regard to their target."""
        declared = [x for x in self._table.declared.targets[1:] if x in identifiers.names]
        usual = [name for name in vocabulary.TARGETS[:3] if name in identifiers.names]
        unjoined = [x for x in declared if x not in self.keys]
        unjoined += [] if {*usual, *declared} & {*self.keys} else usual[:1]
        for column in unjoined if self._observed != column_key(self._block) else ():
            for target in identifiers.key(column).labels.drop_nulls().sort()[:20]:
                self._table.record(facts.UnjoinedTarget(column, self._observed or "", target))

    def _track_sharing(self, identifiers: Identifiers, rows: Array, is_scored: Array) -> None:
        """Keep what is needed to tell whether unlike forecasts of one model share an
        observation.
        """
        model = self._table.layout.model
        exempt = [model, "target"] if self._observed == column_key(self._block) else [model]
        declared, unit = self._table.declared, self._truth.declared.unit
        if any(map(declared.is_date_forecast, self.keys)):
            exempt += [*filter(declared.says_when_made, identifiers.names), *declared.derived]
        if unit and {*unit} <= {*self.keys.values()}:  # The hub says that no other task id counts.
            exempt += declared.task_ids
        if left_out := telling_columns(identifiers, list(self.keys), exempt):
            observations = hashing.of(pl.Series(rows), OBSERVED_IN + (self._observed or ""))
            models = identifiers.hashes([model] if model else [])
            matches = hashing.added([observations, models], len(rows))
            for name in left_out:
                values = identifiers.hashes([name])[is_scored]
                self._table.shared_observations.add(("truth", name), matches[is_scored], values)
