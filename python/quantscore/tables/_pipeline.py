"""The whole flow, from what the user gives to the results.

    sources  -_io->  tables  -_layouts->  layouts  -_assemble->  batches of forecasts
             -_kinds->  totals  -_report->  leaderboard

`run` is the one driver: the functions, the command and a cluster differ only in their `Request`.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

from quantscore._files import identity, refuse_inputs
from quantscore._input.options import check_choice
from quantscore._messages import TableError
from quantscore._runtime import get_num_threads
from quantscore._table_options import Options
from quantscore.tables import _checks, _forks, _kinds, _layouts
from quantscore.tables._assemble import history, scaling
from quantscore.tables._assemble.history import History
from quantscore.tables._assemble.truth import Truth
from quantscore.tables._diagnostics import Findings
from quantscore.tables._io import frames, opening
from quantscore.tables._io.ahead import mapped_ahead
from quantscore.tables._io.dates import DateFormats
from quantscore.tables._io.sources import Source, find, paths_of
from quantscore.tables._io.where import Where
from quantscore.tables._layouts import vocabulary
from quantscore.tables._plan import Plan, Wanted
from quantscore.tables._report.leaderboard import Leaderboard, leaderboard
from quantscore.tables._task import Outcome, Store, score_bundle

# Each bundle in the making takes some 70 MB, and Polars spreads even one over all cores.
_MOST_BUNDLES_AT_ONCE = 3


@dataclass(frozen=True)
class Request:
    """What to score and where. `outputs` are the files to be written, which no input may be."""

    forecasts: Any
    truth: Any
    options: Options
    wanted: Wanted
    scheduler: Any = None
    status: Callable[[str], None] = lambda _: None
    store: Store = lambda frame: frame
    outputs: dict[str, str] = field(default_factory=dict)


class Results(NamedTuple):
    """`board` is None if only the scores of each forecast were wanted."""

    sources: list[Source]
    plan: Plan
    outcome: Outcome
    board: Leaderboard | None


def run(request: Request) -> Results:
    _forks.refuse_if_stuck()
    findings = Findings()
    sources, plan = _planned(request, findings)
    outcome = _scored(sources, plan, request)
    if lessons := _lessons(outcome):
        outcome = _scored(sources, replace(plan, learned=lessons), request)
    outcome.findings.add(findings)
    _checks.check_run(outcome, plan, sources)
    return Results(
        sources, plan, outcome, leaderboard(outcome, plan) if plan.wanted.summary else None
    )


def _planned(request: Request, findings: Findings) -> tuple[list[Source], Plan]:
    """Finds the forecasts, and the tables that they are held against."""
    options, given = request.options, (request.forecasts, request.truth)
    check_choice("output_type", options.output_type, _kinds.OUTPUT_TYPES)
    locate = partial(find, findings=findings, indexes=frames.telling_indexes(*given))
    sources = locate(request.forecasts, "forecasts", narrow=_layouts.forecast_folder)
    hub = _layouts.find_hub(sources)
    if request.truth is not None:
        truths = locate(request.truth, "truth")
    else:
        truths = (
            hub.truth(options, findings, has_own=_has_observations(sources, options)) if hub else []
        )
    pasts = [] if options.history is None else locate(options.history, "history")
    refuse_inputs(request.outputs, paths_of([*sources, *truths, *pasts]))
    sources = _without(sources, [*truths, *pasts])

    truth = Truth(truths, options) if truths else None
    if options.as_of and not (truth and "as_of" in truth.columns):
        raise TableError("`as_of` picks among versions, so `truth` needs a column as_of")
    if scale := scaling.describe(options):
        findings.note("scores are of the values {scale}", scale=scale)
    conditions = [Where(sql) for sql in options.where or ()]
    formats = DateFormats(sources, options.encoding, options.date_format)
    past = History(pasts, options) if pasts else None
    return sources, Plan(
        options, request.wanted, conditions, formats, len(sources) > 1, hub, truth, past
    )


def _has_observations(sources: list[Source], options: Options) -> bool:
    (columns,) = opening.read(sources[:1], options.encoding, lambda table: table.names.keys())
    return bool(
        columns & ({options.observed} if options.observed else {*vocabulary.OBSERVED}) - {"value"}
    )


def _without(sources: list[Source], others: list[Source]) -> list[Source]:
    """A folder of forecasts often holds their truth too."""
    paths = paths_of(others)
    names = {path.name.casefold() for path in paths}
    files = {identity(os.path.realpath(path)) for path in paths}
    kept = [
        x
        for x in sources
        if not (
            isinstance(x.data, os.PathLike)
            and x.data.name.casefold() in names
            and identity(os.path.realpath(x.data)) in files
        )
    ]
    return kept or sources


def _scored(sources: list[Source], plan: Plan, request: Request) -> Outcome:
    """Outcomes are added in the order of the sources, so that no sum depends on timing."""
    bundles, total, done = opening.bundles(sources), Outcome(), 0

    def progress(forecasts: int) -> None:
        request.status(f"file {done + 1:,} of {len(sources):,}: {forecasts:,} forecasts")

    if request.scheduler is None:
        outcomes = _locally(plan, bundles, request.store, progress)
    else:
        from quantscore.distributed._files import score_bundles

        outcomes = score_bundles(plan, bundles, request.scheduler, request.store)
    with closing(outcomes):
        for bundle, outcome in zip(bundles, outcomes, strict=True):
            total.add(outcome)
            request.status(f"file {(done := done + len(bundle)):,} of {len(sources):,}")
    return total


def _locally(
    plan: Plan, bundles: list[list[Source]], store: Store, progress: Callable[[int], None]
) -> Generator[Outcome, None, None]:
    """Bundles of small files are scored side by side. A large file streams, and takes its turn."""
    threads = min(get_num_threads(), _MOST_BUNDLES_AT_ONCE)
    for are_small, alike in groupby(bundles, lambda bundle: len(bundle) > 1):
        if are_small:
            yield from mapped_ahead(
                partial(score_bundle, plan, store=store), alike, threads=threads
            )
        else:
            yield from (score_bundle(plan, bundle, store, progress) for bundle in alike)


def _lessons(outcome: Outcome) -> dict[str, Any]:
    """What the first pass could only find out at its end, if that changes any score."""
    lessons = outcome.kind.lessons(outcome.findings) if outcome.kind else {}
    if (ends := history.first_dates_forecast(outcome.findings)) is not None:
        lessons["history"] = ends
    return lessons
