"""Makes the leaderboard from the tallies of a run."""

from __future__ import annotations

from contextlib import suppress

import numpy as np
import polars as pl

from quantscore._base.errors import TableError
from quantscore._base.messages import named
from quantscore._base.types import Array
from quantscore.tables._assemble.plan import Plan
from quantscore.tables._diagnostics.findings import Findings
from quantscore.tables._forecasts.identifiers import frame_of
from quantscore.tables._io import hashing
from quantscore.tables._io.keys import factorized, sort_order
from quantscore.tables._kinds.kind import COUNTS, Kind, VariantSums, total
from quantscore.tables._leaderboard import across, comparison, details
from quantscore.tables._leaderboard.board import Leaderboard
from quantscore.tables._leaderboard.pairing import Pairing
from quantscore.tables._leaderboard.tallies import UNIT_CHECKSUM, Tallies
from quantscore.tables._leaderboard.totals import all_groups

# The report's heat map needs each two models' ratio. Past this many pairs it goes without.
_MOST_UNASKED_PAIRS = 1_000_000


class ScoresNeeded(Exception):
    """A fair ranking needs each forecast's score, and the run has let go of them."""


def _ranks(column: pl.Series) -> Array:
    """Rank the labels of a column, with nulls last. Only its distinct values are sorted."""
    codes, distinct = factorized(column)
    values = pl.DataFrame({"value": sort_order(distinct)})
    if distinct.dtype == pl.String:
        # Numbers with two spellings are one value, but codes such as 06 and 6 are two.
        values = values.with_columns(zeros=distinct.str.extract(r"^(0+)[0-9]"))
    order = values.select(pl.arg_sort_by(values.columns, nulls_last=True)).to_series().to_numpy()
    ranks = np.empty(len(order), np.intp)
    ranks[order] = values[order].to_struct().rle_id().to_numpy()
    return np.asarray(ranks[codes])


def _combined(ranks: list[Array], height: int) -> Array:
    """Rank rows by several columns of `ranks`, of which the first counts most."""
    combined, *others = ranks or [np.zeros(height, np.intp)]
    for more in others:
        combined = np.unique(combined * (more.max() + 1) + more, return_inverse=True)[1]
    return combined


def _unequal_row(board: Leaderboard, checksums: Array, has_weight: Array) -> int | None:
    """Return a row of the first section whose models did not make the same forecasts, or None."""
    scored = np.flatnonzero(has_weight)
    codes, firsts = hashing.numbered(board.sections[scored])
    unequal = scored[checksums[scored] != checksums[scored][firsts][codes]]
    return int(unequal[board.sections[unequal].argmin()]) if unequal.size else None


def _compare(
    board: Leaderboard, find_row: hashing.Lookup, tallies: Tallies, plan: Plan, findings: Findings
) -> None:
    """Add relative skill and, if the results or the report need it, the table of pairs."""
    comparison.refuse_crowds(board)
    options, pairing = plan.options, Pairing(board, find_row, tallies.paired_scores)
    has_few_pairs = (np.bincount(board.sections) ** 2).sum() <= _MOST_UNASKED_PAIRS
    with_pairs = options.period is not None or (plan.wanted.details and has_few_pairs)
    stacks = pairing.contests(tallies.periods.merged().get(None), options)
    comparison.add_skill(board, stacks, options, findings, with_pairs=with_pairs)
    if options.pairs_models:
        pairing.warn_of_unequal_observations(findings)


def _compare_unasked(
    board: Leaderboard,
    find_row: hashing.Lookup,
    tallies: Tallies,
    plan: Plan,
    findings: Findings,
    unequal_row: int | None,
) -> None:
    """Rank by relative skill if the models made different forecasts, though no option
    asks for it.
    """
    is_unequal, plain = unequal_row is not None, board.table
    if plan.wanted.ranking and is_unequal and not tallies.has_all_scores:
        raise ScoresNeeded
    if plan.wanted.ranking and tallies.has_all_scores and (is_unequal or plan.wanted.details):
        with suppress(TableError):  # Forecasts that cannot be paired still have their means.
            _compare(board, find_row, tallies, plan, findings)
    if is_unequal and board.standings is not None and not np.isnan(board.standings).all():
        board.unasked = ["relative_skill"]
        ending = ", and ranks go by relative skill; set `baseline` to compare them with one model"
    else:
        board.table, board.standings = plain, None
        ending = "; set `baseline` to compare them on those they share"
    if unequal_row is not None:
        findings.warn(
            "the models did not make the same forecasts{within}, so their means may mislead"
            + ending,
            within=f" (as{board.within(unequal_row)})" if board.others else "",
        )


def leaderboard(
    tallies: Tallies, kind: Kind, model: str | None, plan: Plan, findings: Findings
) -> Leaderboard:
    """Turn a run's tallies into its leaderboard. `model` is the column that names the models."""
    options, merged = plan.options, tallies.totals.merged()
    hashes, labels, places = all_groups(list(merged.values()))
    if options.by is None:
        lone = [x for x in kind.declared.targets if x in labels and labels[x].n_unique() == 1]
        labels = frame_of((x for x in labels if x.name not in lone), labels.height)
    count, ranks = labels.height, {column.name: _ranks(column) for column in labels}
    order = np.argsort(_combined(list(ranks.values()), count), kind="stable")
    sections = _combined([y for x, y in ranks.items() if x != model], count)[order]
    labels, rows = frame_of((x.gather(order) for x in labels), count), np.argsort(order)
    checksums, variants = np.zeros(count, np.uint64), []
    for (variant, piece), place in zip(merged.items(), places, strict=True):
        checksums[rows[place]] += piece.sums[UNIT_CHECKSUM]
        sums = {name: values for name, values in piece.sums.items() if name != UNIT_CHECKSUM}
        variants.append(VariantSums(tallies.totals.positions[variant], rows[place], sums))

    model = model if model in labels.columns else None
    board = Leaderboard(labels, labels.columns, model, kind, sections, variants)
    board.add_columns({name: total(variants, name, count).astype(np.int64) for name in COUNTS})
    board.add_columns(kind.figures(variants, count, findings))
    find_row, has_weight = hashing.Lookup(hashes[order]), total(variants, "weight", count) > 0
    board.details = tallies.details.tables(find_row, count)

    asked = [x for x in ("baseline", "time", "independent") if getattr(options, x) is not None]
    if asked and model is None:
        raise TableError(
            "{option} compares models, so `by` must hold their column; if that is not 'model', set "
            "`model`",
            option=named(asked[0]),
        )
    if options.across:
        cells = details.as_table(tallies.tasks.merged()[None], find_row)
        across.add_ranking(board, cells, options, findings)
    elif asked:
        _compare(board, find_row, tallies, plan, findings)
        comparison.warn_of_missing_skill(board, has_weight, findings)
    elif model:
        unequal_row = _unequal_row(board, checksums, has_weight)
        _compare_unasked(board, find_row, tallies, plan, findings, unequal_row)
    return board
