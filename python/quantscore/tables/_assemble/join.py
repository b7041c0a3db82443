"""Joins one table's forecasts to the truth, and accounts for those that find no observation."""

from __future__ import annotations

import numpy as np

from quantscore._base.errors import TableError
from quantscore._base.messages import Message, listed
from quantscore._base.types import Array
from quantscore._options import column_key
from quantscore.tables._assemble.index import TruthIndex
from quantscore.tables._assemble.join_check import telling_columns
from quantscore.tables._assemble.recognised import RecognisedTable
from quantscore.tables._assemble.truth import Link, Truth
from quantscore.tables._diagnostics import facts
from quantscore.tables._forecasts.identifiers import Identifiers
from quantscore.tables._io import hashing
from quantscore.tables._io.frames import INDEX
from quantscore.tables._io.keys import Key
from quantscore.tables._layouts import vocabulary
from quantscore.tables._layouts.layout import one_of, require
from quantscore.tables._layouts.roles import warn_of_y

NO_OBSERVATION = "forecasts whose observation is missing"


def _observed_column(table: RecognisedTable, truth: Truth) -> str:
    """Return the truth's one column of observations."""
    columns, given = truth.columns, truth.options.observed
    if column := require(given, columns, "observed") if given else truth.series:
        return column
    usual = [x for x in vocabulary.IN_TRUTH if x in columns]
    others = [x for x in vocabulary.OTHER_OBSERVED if x in columns and x not in table.names]
    if "y" in usual and "x" in columns and (len(usual) > 1 or others):
        usual.remove("y")  # It is a position on a map.
    if usual == ["y"]:
        used = {*table.table.names, *(truth.options.on or {}).values()}
        used |= {x for x in (truth.options.weights, truth.options.scale) if x}
        unknown = [x for x in columns if x not in used and vocabulary.may_be_measured(x)]
        warn_of_y(unknown if "x" in columns else others, table.findings)
    if column := one_of(None, usual or vocabulary.OTHER_OBSERVED, columns, "observed"):
        return column
    raise TableError(
        "none of {columns} is known for observations; set `observed`", columns=listed(columns)
    )


def _observed_columns(table: RecognisedTable, truth: Truth) -> dict[str, str | None]:
    """Return the truth's column of observations for each block, or None if it has none."""
    blocks = [block.name for block in table.layout.blocks] or [""]
    if table.layout.label == "target" and not truth.options.observed:
        theirs = {column: column for column in truth.columns}
        own = {block: theirs.get(column_key(block)) for block in blocks}
        if any(own.values()):
            return own
    return dict.fromkeys(blocks, _observed_column(table, truth))


def _paired_dates(ours: list[str], theirs: list[str], declared: str | None) -> dict[str, str]:
    """Pair the forecasts' target date with the truth's date, if the two have different names."""
    only_ours, only_theirs = {*ours} - {*theirs}, {*theirs} - {*ours}
    usual = [*filter(None, [declared]), "date", "truth_date", *vocabulary.TARGET_DATES, INDEX]
    pairs = [(x, y) for x in vocabulary.TARGET_DATES for y in usual]
    dates = (*vocabulary.TARGET_DATES, *vocabulary.DATES)
    pairs += [(INDEX, y) for y in dates] + [(x, INDEX) for x in dates]
    if any(x in ours and x in theirs for x in vocabulary.TARGET_DATES):
        return {}
    return dict([(x, y) for x, y in pairs if x in only_ours and y in only_theirs][:1])


def _keys(
    table: RecognisedTable, truth: Truth, values: set[str]
) -> tuple[dict[str, str], dict[str, str]]:
    """Choose the columns to join on, each mapped to the truth's name for it.

    The second result has spare keys, such as a horizon, which join only if observations differ by
    them.
    """
    names, given = table.names, truth.options.on
    shared = {x: x for x in names if x in truth.columns and x not in values}
    if given:
        keys = {ours: require(theirs, truth.columns, "on") for ours, theirs in given.items()}
        if "target" in shared and "target" not in keys.values():
            keys.setdefault("target", "target")
        return keys, {}
    keys = shared | _paired_dates(
        names, truth.columns, table.hub.date_column() if table.hub else None
    )
    # What happened on a date does not depend on when it was forecast.
    has_origin = any(map(vocabulary.is_origin, names))
    dates = vocabulary.TARGET_DATES + (vocabulary.DATES if has_origin else ())
    spare = {x: x for x in shared if vocabulary.says_when_made(x) and keys.keys() & {*dates}}
    return {ours: theirs for ours, theirs in keys.items() if ours not in spare}, spare


def joins(truth: Truth, table: RecognisedTable, fetched: dict[str, str]) -> dict[str, Join]:
    """Make a join for each block of `table`, by its name. They share one reading of the truth.

    `fetched` names the truth's columns for "weights" and "scale", if those come from the truth too.
    """
    try:
        observed = _observed_columns(table, truth)
        fetched = {name: require(column, truth.columns, name) for name, column in fetched.items()}
    except TableError as error:
        raise _in_truth(error, truth) from None
    link = _link(table, truth, sorted({*filter(None, observed.values())}), fetched)
    index = truth.index(link)
    table.class_names |= index.classes
    _describe_join(table, truth, link, index.keys)
    return {block: Join(truth, table, block, index, x) for block, x in observed.items()}


def _in_truth(error: TableError, truth: Truth) -> TableError:
    return TableError("in {truth}, {problem}", truth=truth.name, problem=error.problem)


def _link(
    table: RecognisedTable, truth: Truth, observed: list[str], fetched: dict[str, str]
) -> Link:
    """Work out how the forecasts of a table find their observations in `truth`."""
    layout = table.layout
    try:
        keys, spare = _keys(table, truth, {*observed})
    except TableError as error:
        raise _in_truth(error, truth) from None
    if not keys:
        raise TableError(
            "none of {ours} is also in {truth}, which has {theirs}; pair them with `on`, as in "
            "target_end_date=date",
            ours=listed(table.names),
            truth=truth.name,
            theirs=listed(truth.columns),
        )
    for column in truth.options.on or ():
        table.require(column, table.names, "on")
    return Link(
        tuple(sorted(keys.items())),
        tuple(sorted(spare.items())),
        tuple(observed),
        tuple(sorted(fetched.items())),
        layout.kind,
        layout.has_optional_identifiers,
        "target" in layout.derived,
        not any(map(vocabulary.is_date_forecast, table.names)),
    )


def _describe_join(table: RecognisedTable, truth: Truth, link: Link, keys: dict[str, str]) -> None:
    """Note the keys of the join, and warn if they leave out a date that seems to belong there."""
    findings = table.findings
    findings.note(
        "observations come from {truth}{version}, on {keys}",
        truth=truth.name,
        version=f" as of {truth.options.as_of}" if truth.options.as_of else "",
        keys=", ".join(x if x == y else f"{x}={y}" for x, y in keys.items()),
    )
    dates = [x for x in truth.columns if vocabulary.is_date_forecast(x)]
    is_undated = link.lacks_date and not {*dates} & {*keys.values()}
    if dates and is_undated and {*filter(vocabulary.is_horizon, table.names)} - {*keys}:
        findings.warn(
            "the forecasts have no target date, so the {date!r} of their observations is not "
            "checked; add one, such as the origin plus the horizon, as target_end_date",
            date=dates[0],
        )
    unused = [x for x in vocabulary.TARGET_DATES if x in table.names and x not in keys]
    joined = [x for x in vocabulary.DATES if x in keys]
    if unused and joined and not (truth.options.on or any(map(vocabulary.is_horizon, keys))):
        findings.warn(
            "the join is on {joined!r}, though the forecasts also have {column!r}; if that is "
            "the date of the observation, pair the two in `on`",
            joined=joined[0],
            column=unused[0],
        )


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

    def fetch(self, identifiers: Identifiers) -> dict[str, Array]:
        """Return each forecast's "observed", and its "weights" and "scale" if the truth supplies
        them.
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
        if is_missing.any():
            lacking = np.flatnonzero(is_missing)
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
        findings.leave_out(
            len(claim(index.are_later(keys))), "forecasts later than the last observation"
        )
        findings.leave_out(len(claim(rows >= 0)), NO_OBSERVATION)
        reasons = {}
        for name in sorted(keys, key=lambda name: name in index.time_columns):
            known, key = index.known[name], keys[name]
            is_unknown = (known.find(known.nearest_hashes(key)) < 0)[key.codes]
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
        columns = [name for name in vocabulary.TARGETS[:3] if name in identifiers.names]
        if columns and not {*columns} & {*self.keys} and self._observed != column_key(self._block):
            targets = identifiers.key(columns[0]).labels.drop_nulls().sort()
            for target in targets[:20]:
                self._table.record(facts.UnjoinedTarget(columns[0], self._observed or "", target))

    def _track_sharing(self, identifiers: Identifiers, rows: Array, is_scored: Array) -> None:
        """Keep what is needed to tell whether unlike forecasts of one model share an
        observation.
        """
        model = self._table.layout.model
        exempt = [model, "target"] if self._observed == column_key(self._block) else [model]
        if left_out := telling_columns(identifiers, list(self.keys), exempt):
            matches = hashing.salted(rows.astype(np.uint64) + np.uint64(1), self._observed or "")
            matches += identifiers.hashes([model] if model else [])
            for name in left_out:
                values = identifiers.hashes([name])[is_scored]
                self._table.shared_observations.add(("truth", name), matches[is_scored], values)
