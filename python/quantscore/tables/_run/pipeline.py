"""The whole flow, from what the user gives to the results.

    sources  -_io->  tables  -_layouts->  layouts  -_assemble->  batches of forecasts
             -_kinds->  totals  -_leaderboard->  leaderboard

`run` is the one driver: the functions, the command and a cluster differ only in their `Request`.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Generator
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

from quantscore._base.errors import TableError
from quantscore._base.files import refuse_inputs
from quantscore._engine.threads import get_num_threads
from quantscore._input.options import check_choice
from quantscore._options import Options
from quantscore.tables import _kinds, _layouts
from quantscore.tables._assemble import history, scaling
from quantscore.tables._assemble.history import History
from quantscore.tables._assemble.plan import Plan, Wanted
from quantscore.tables._assemble.truth import Truth
from quantscore.tables._diagnostics.findings import Findings
from quantscore.tables._io import fetching, frames, opening
from quantscore.tables._io.ahead import mapped_ahead
from quantscore.tables._io.dates import DateFormats
from quantscore.tables._io.remote import Catalogue
from quantscore.tables._io.sources import Source, find, paths_of, remotes_of, without
from quantscore.tables._io.where import Where
from quantscore.tables._kinds import path
from quantscore.tables._layouts import vocabulary
from quantscore.tables._leaderboard.board import Leaderboard
from quantscore.tables._leaderboard.leaderboard import ScoresNeeded, leaderboard
from quantscore.tables._run import checks, forks
from quantscore.tables._run.bundle import Store, score_bundle
from quantscore.tables._run.outcome import Outcome

# Each bundle in the making takes some 70 MB, and Polars spreads even one over all cores.
_MOST_BUNDLES_AT_ONCE = 3
_STATUS_WIDTH = 60


@dataclass
class Request:
    """What the user asked to score, and how to run it.

    `outputs` names the files that will be written, by option, so that an input is never
    overwritten.
    """

    forecasts: Any
    truth: Any
    options: Options
    wanted: Wanted
    scheduler: Any = None
    shows_progress: bool = False
    store: Store = lambda frame: frame
    outputs: dict[str, str] = field(default_factory=dict)

    def status(self, text: str) -> None:
        """Overwrite the line of progress on stderr, if one is shown."""
        if self.shows_progress:
            print(f"\r{text:<{_STATUS_WIDTH}}\r", end="", file=sys.stderr, flush=True)


class Results(NamedTuple):
    """All that a run gave. `board` is None if only the scores of each forecast were wanted."""

    sources: list[Source]
    plan: Plan
    outcome: Outcome
    board: Leaderboard | None

    def all_sources(self) -> list[Source]:
        beside = [table.sources for table in (self.plan.truth, self.plan.history) if table]
        return [*self.sources, *(source for sources in beside for source in sources)]

    @property
    def inputs(self) -> list[Path]:
        """Every local file that was read."""
        return paths_of(self.all_sources())


def run(request: Request) -> Results:
    """Score all that `request` names. The sources are read again only if the first pass
    shows a need.
    """
    forks.refuse_if_stuck()
    catalogue = Catalogue(request.options.storage_options)
    try:
        results = _run(request, catalogue)
        if remotes := remotes_of(results.all_sources()):
            request.status("checking that no file has changed")
            catalogue.refuse_changes(remotes)
    finally:
        request.status("")
        fetching.remove(catalogue.kept.values())
    return results


def _run(request: Request, catalogue: Catalogue) -> Results:
    findings = Findings()
    sources, plan = _planned(request, findings, catalogue)
    outcome = _scored(sources, plan, request)
    if second_plan := _with_hindsight(plan, outcome):
        plan = second_plan
        outcome = _scored(sources, plan, request)
    try:
        return _concluded(sources, plan, outcome, findings)
    except ScoresNeeded:
        plan = replace(plan, needs_all_scores=True)
        return _concluded(sources, plan, _scored(sources, plan, request), findings)


def _concluded(sources: list[Source], plan: Plan, outcome: Outcome, findings: Findings) -> Results:
    """Check the whole run, and make its leaderboard. `findings` are those of the planning."""
    outcome.findings.add(findings)
    checks.check_run(outcome, plan, sources)
    board = None
    if plan.wanted.summary and outcome.kind:
        board = leaderboard(outcome.tallies, outcome.kind, outcome.model, plan, outcome.findings)
        checks.warn_of_empty_groups(board, outcome.findings)
    return Results(sources, plan, outcome, board)


def _planned(
    request: Request, findings: Findings, catalogue: Catalogue
) -> tuple[list[Source], Plan]:
    """Find the sources of the forecasts, and plan the run with their truth and history."""
    options, given = request.options, (request.forecasts, request.truth)
    check_choice("output_type", options.output_type, tuple(_kinds.output_types()))
    request.status("looking for files")
    locate = partial(
        find, findings=findings, catalogue=catalogue, indexes=frames.telling_indexes(*given)
    )
    sources = locate(request.forecasts, "forecasts", narrow=_layouts.forecast_folder)
    hub = _layouts.find_hub(sources)
    truths = [] if request.truth is None else locate(request.truth, "truth")
    if hub and not truths:
        truths = hub.truth(options, findings, has_own=_has_observations(sources, options))
    pasts = [] if options.history is None else locate(options.history, "history")
    inputs = [*sources, *truths, *pasts]
    refuse_inputs(request.outputs, paths_of(inputs), {x.url for x in remotes_of(inputs)})
    # A folder of forecasts often holds their truth too.
    sources = without(sources, [*truths, *pasts]) or sources

    truth = Truth(truths, sources, options, hub) if truths else None
    if options.as_of and not (truth and "as_of" in truth.columns):
        raise TableError("`as_of` picks among versions, so `truth` needs a column as_of")
    if scale := scaling.describe(options):
        findings.note("scores are of the values {scale}", scale=scale)
    conditions = [Where(sql) for sql in options.where or ()]
    formats = DateFormats(sources, options.encoding, options.date_format)
    past = History(pasts, options, hub) if pasts else None
    plan = Plan(options, request.wanted, conditions, formats, len(sources) > 1, hub, truth, past)
    return sources, plan


def _has_observations(sources: list[Source], options: Options) -> bool:
    """Return True if the forecasts hold their own observations. A hub's `value` never is one."""
    (columns,) = opening.read(sources[:1], options.encoding, lambda table: table.names.keys())
    wanted = {options.observed} if options.observed else {*vocabulary.OBSERVED}
    return bool(columns & wanted - {"value"})


def _scored(sources: list[Source], plan: Plan, request: Request) -> Outcome:
    """Score every source. Outcomes are added in the order of the sources, so no sum depends on
    timing.
    """
    bundles, total, done = opening.bundles(sources), Outcome(), 0

    def progress(forecasts: int) -> None:
        request.status(f"file {done + 1:,} of {len(sources):,}: {forecasts:,} forecasts")

    progress(0)
    if request.scheduler is None:
        outcomes = _locally(plan, bundles, request.store, progress)
    else:
        from quantscore.distributed._files import score_bundles

        outcomes = score_bundles(plan, bundles, request.scheduler, request.store)
    with closing(outcomes), ExitStack() as stack:
        stack.callback(request.status, "")
        for bundle, outcome in zip(bundles, outcomes, strict=True):
            total.add(outcome)
            if not plan.keeps_all_scores:
                total.tallies.drop_paired_if_many()
            request.status(f"file {(done := done + len(bundle)):,} of {len(sources):,}")
    return total


def _locally(
    plan: Plan, bundles: list[list[Source]], store: Store, progress: Callable[[int], None]
) -> Generator[Outcome, None, None]:
    """Score bundles in this process: those of small files side by side, and a large file alone."""
    threads = min(get_num_threads(), _MOST_BUNDLES_AT_ONCE)

    def abandon() -> None:
        for remote in remotes_of([source for bundle in bundles for source in bundle])[:1]:
            remote.catalogue.stop()

    for are_small, alike in groupby(bundles, lambda bundle: len(bundle) > 1):
        if are_small:
            yield from mapped_ahead(
                partial(score_bundle, plan, store=store), alike, threads=threads, abandon=abandon
            )
        else:
            yield from (score_bundle(plan, bundle, store, progress) for bundle in alike)


def _with_hindsight(plan: Plan, outcome: Outcome) -> Plan | None:
    """Return the plan for a second pass, or None if the first pass got every score right."""
    steps = path.step_counts_if_misjudged(outcome.findings, plan.options)
    ends = history.ends_if_overlapping(outcome.findings)
    if steps is None and ends is None:
        return None
    return replace(plan, path_steps=steps, history_ends=ends)
