"""The checks that only a whole run can make, since they span its sources."""

from __future__ import annotations

from itertools import islice

import numpy as np

from quantscore._base.errors import TableError
from quantscore._base.messages import Message, joined, listed
from quantscore._options import column_key
from quantscore.tables._assemble.join import NOT_YET_OBSERVED
from quantscore.tables._assemble.long import LongBatches
from quantscore.tables._assemble.plan import Plan
from quantscore.tables._assemble.reader import Reader, out_of_range
from quantscore.tables._diagnostics import facts
from quantscore.tables._diagnostics.findings import Findings
from quantscore.tables._forecasts.identifiers import describe
from quantscore.tables._io import opening
from quantscore.tables._io.sources import Source, names_of
from quantscore.tables._io.table import Table
from quantscore.tables._layouts import older_hubs
from quantscore.tables._layouts.layout import require
from quantscore.tables._leaderboard.board import Leaderboard
from quantscore.tables._run.bundle import batches_of
from quantscore.tables._run.outcome import Outcome

_SHARED = {
    "truth": "forecasts of one model that differ in {column!r} are held against one observation; "
    "join on it too with `on`, or, if they are of the same thing, make it the `model` or keep one "
    "of its values with `where`",
    "history": "forecasts of one model that differ in {column!r} take their scale from one series; "
    "give `history` that column, or keep one of its values with `where`",
}


def _refuse_unknown_columns(findings: Findings) -> None:
    """Refuse an option that names a column which none of a hub's files has."""
    for (option, column), source in findings.facts(facts.WantedColumn).items():
        offered = [x.column for x in findings.facts(facts.OfferedColumn) if x.option == option]
        try:
            require(column, offered, option)
        except TableError as error:
            raise error.within(source) from None


def _refuse_disagreement(findings: Findings) -> None:
    """Refuse sources that differ in their model column, their kind or their use of time zones."""
    if len(models := list(findings.facts(facts.ModelColumn).items())) > 1:
        raise TableError(
            "{first} has its models in {ours!r}, and {second} in {theirs!r}; give that column one "
            "name",
            ours=models[0][0].column,
            first=models[0][1],
            theirs=models[1][0].column,
            second=models[1][1],
        )
    if len(kinds := findings.facts(facts.ScoredKind)) > 1:
        raise TableError(
            "some files hold quantiles and some samples ({files}); score each kind by itself",
            files=", ".join(kinds.values()),
        )
    zones = findings.facts(facts.TimeZoneUse)
    for (column, zone), source in zones.items():
        if zone == "zoned" and (naive := zones.get(facts.TimeZoneUse(column, "naive"))):
            raise TableError(
                "the times in {column!r} have a zone in {zoned} and none in {naive}, so they "
                "cannot be compared; give all of them their zone",
                column=column,
                zoned=source,
                naive=naive,
            )


def _refuse_negative_weights(findings: Findings) -> None:
    """Refuse a weight that is further below 0 than rounding can explain."""
    largest = max((fact.weight for fact in findings.facts(facts.LargestWeight)), default=0)
    for fact, source in findings.facts(facts.NegativeWeight).items():
        if fact.needed > largest:
            raise out_of_range("weights", fact.weight, fact.forecast).within(source)


def _refuse_blind_join(findings: Findings, plan: Plan) -> None:
    """Refuse to score a target against observations that may be of another target."""
    unjoined = findings.facts(facts.UnjoinedTarget)
    for column, observed in dict.fromkeys(fact[:2] for fact in unjoined):
        assert plan.truth is not None
        targets = {x.target: y for x, y in unjoined.items() if x[:2] == (column, observed)}
        theirs = [x for x in targets if column_key(x) == observed]
        others = [x for x in targets if column_key(x) in plan.truth.columns and x not in theirs]
        if len(targets) > 1:
            raise TableError(
                "the forecasts have several targets ({targets}), which {truth} cannot tell apart; "
                "give it a {column} column, or keep the one that it observes with `where`, as in "
                "\"{column} = '{target}'\"",
                targets=listed(sorted(targets)),
                truth=plan.truth.name,
                column=column,
                target=theirs[0] if theirs else "...",
            ).within(list(targets.values())[1])
        if others:
            findings.warn(
                "the forecasts of {target!r} are held against column {observed!r} of {truth}, "
                "which also has one of their name; if that is meant, set `observed` to it",
                target=others[0],
                observed=observed,
                truth=plan.truth.name,
            )


def _refuse_nothing(outcome: Outcome, plan: Plan, sources: list[Source]) -> None:
    """Refuse a run in which there was no forecast, or none had an observation."""
    findings = outcome.findings
    if outcome.kind is None:
        causes = findings.omission_messages(are_warnings=False)
        causes += [Message("`where` keeps only {sql!r}", sql=x.sql) for x in plan.conditions]
        raise TableError(
            "no forecasts to score in {sources}: {causes}",
            sources=names_of(sources),
            causes=joined(causes or ["there are no rows"], "; "),
        )
    if plan.truth and not findings.facts(facts.Matched):
        examples = (fact.example for fact in findings.facts(facts.Unmatched))
        remedy = Message("check `on`, and that both spell their identifiers alike")
        if NOT_YET_OBSERVED in findings.omissions and not findings.facts(facts.UnmatchedInThePast):
            remedy = Message(
                "every forecast is later than the last observation, so give newer ones"
            )
        raise TableError(
            "no forecast has an observation: {example}; {remedy}",
            example=next(examples, f"{plan.truth.name} has none"),
            remedy=remedy,
        )


def _refuse_repeats(outcome: Outcome, plan: Plan, sources: list[Source]) -> None:
    """Refuse a forecast that two files both hold. They are read again to name it."""
    if not (repeats := outcome.repeated_forecasts()).size:
        return

    def search(table: Table) -> list[tuple[str, str]]:
        reader, places = Reader(table, plan), []
        table.may_stream = False
        long = None if reader.layout.blocks else LongBatches(reader)
        for batch in batches_of(reader, plan, long):
            identifiers = batch.identifiers
            for row in np.flatnonzero(identifiers.hashes(identifiers.names) == repeats[0]).tolist():
                source = table.sources[0 if batch.sources is None else batch.sources[row]]
                places.append((source.name, identifiers.describe(row)))
        return places

    tables = opening.read(sources, plan.options.encoding, search)
    (first, forecast), (second, _) = islice((place for table in tables for place in table), 2)
    raise TableError(
        "{first} and {second} both have the forecast for {forecast}; keep it in one of them, or if "
        "each file is a model, set `model` to 'file'",
        first=first,
        second=second,
        forecast=forecast,
    )


def _warn_of_pooling(outcome: Outcome, *, is_across: bool) -> None:
    """Warn wherever things that may be unlike were treated as one."""
    findings = outcome.findings
    outcome.repeats.warn(findings, has_model=outcome.model is not None)
    for table, column in outcome.shared_observations.differing_columns():
        findings.warn(_SHARED[table], column=column)
    for column, labels in dict(reversed(findings.facts(facts.MergedSpellings))).items():
        findings.warn(
            "column {column!r} has both {both}, which count as one number; if they are two codes, "
            "put a letter before each",
            column=column,
            both=" and ".join(labels),
        )
    pooled = findings.facts(facts.PooledTarget)
    met: dict[tuple[str, str | None], list[str]] = {}
    for fact in pooled:
        met.setdefault((fact.column, fact.target), []).append(fact.label)
    unlike = {column: (target, found) for (column, target), found in met.items() if found[1:]}
    for column, (target, found) in sorted(unlike.items()):
        targets = [] if target is None or is_across else ["target"]
        findings.warn(
            "the targets in {column!r} ({targets}) are pooled, whatever their units; to keep "
            "them apart, set `by` to {groups}",
            column=column,
            targets=listed(sorted(found), 3),
            groups=",".join(filter(None, [outcome.model, *targets, column])),
        )


def check_run(outcome: Outcome, plan: Plan, sources: list[Source]) -> None:
    """Refuse what would be a wrong result, and add warnings of what might be one."""
    findings = outcome.findings
    _refuse_unknown_columns(findings)
    _refuse_negative_weights(findings)
    _refuse_disagreement(findings)
    older_hubs.refuse_mixed_time_units(findings)
    _refuse_blind_join(findings, plan)
    _refuse_nothing(outcome, plan, sources)
    _refuse_repeats(outcome, plan, sources)
    _warn_of_pooling(outcome, is_across=plan.options.across is not None)


def warn_of_empty_groups(board: Leaderboard, findings: Findings) -> None:
    """Say what was missing, if that has left a model, or the whole run, with no forecast."""
    causes = [fact.description for fact in findings.facts(facts.EmptyColumn)]
    models = board.labels(list(filter(None, [board.model])))
    codes = (
        models.to_series().rank("dense").fill_null(0).to_numpy() if causes and board.model else 0
    )
    codes = np.broadcast_to(codes, models.height)
    if causes and (is_empty := np.bincount(codes, board.table["n"].to_numpy())[codes] == 0).any():
        findings.warn(
            "no forecast{owner} was scored, since {cause} is missing from each; fill it in, or "
            "take it out of the table",
            owner=f" of {describe(models, int(is_empty.argmax()))}" if board.model else "",
            cause=causes[0],
        )
