"""From the totals of a run to its table with a row per group."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from quantscore._base.errors import TableError
from quantscore._base.messages import named
from quantscore._base.types import Array
from quantscore.tables._assemble.plan import Plan
from quantscore.tables._diagnostics.findings import Findings
from quantscore.tables._forecasts.identifiers import describe, frame_of
from quantscore.tables._io import hashing
from quantscore.tables._io.keys import sort_order
from quantscore.tables._kinds.kind import COUNTS, Kind, VariantSums, total
from quantscore.tables._leaderboard import comparison
from quantscore.tables._leaderboard.comparison import Groups
from quantscore.tables._leaderboard.scores import refuse_clashes
from quantscore.tables._leaderboard.tallies import UNIT_MARKS, Tallies
from quantscore.tables._leaderboard.totals import GroupSums, all_groups


@dataclass
class Leaderboard:
    """`table` has a row per group, in the order of its labels, which are the columns `by`.

    `sections` numbers each row's group of the columns other than `model`, and `hashes` identify the
    rows. `variants` are the sums behind the figures, and `pairs` the two rows that each row of
    `pairwise` is about.
    """

    table: pl.DataFrame
    by: list[str]
    model: str | None
    kind: Kind
    hashes: Array
    sections: Array
    variants: list[VariantSums]
    pairwise: pl.DataFrame | None = None
    pairs: Array | None = None
    details: dict[str, GroupSums] = field(default_factory=dict)

    @property
    def others(self) -> list[str]:
        return [name for name in self.by if name != self.model]

    @property
    def score_names(self) -> list[str]:
        """The columns that rank: each row goes by the first of them that it has."""
        return [name for name in self.kind.ranking if name in self.table]

    def has_intervals(self, rows: Array) -> bool:
        return "skill_low" in self.table and self.table["skill_low"].gather(rows).count() > 0

    def score_name(self, rows: Array) -> str:
        """The score that ranks `rows`."""
        names = self.score_names
        return next((x for x in names if self.table[x].gather(rows).count()), names[0])

    def labels(self, names: list[str]) -> pl.DataFrame:
        return frame_of(map(self.table.get_column, names), self.table.height)

    def ranks(self) -> pl.Series:
        """Each row's rank within its section, by skill if there is one and else by score."""
        names = ["relative_skill"] if "relative_skill" in self.table else self.score_names
        scores = pl.DataFrame({name: self.table[name] for name in names})
        scores = scores.select(score=pl.coalesce(pl.all()), section=pl.Series(self.sections))
        return scores.select(rank=pl.col("score").rank("min").over("section")).to_series()

    def ranked_rows(self) -> Array:
        """The rows section by section, with the best model first."""
        if self.model is None:
            return np.arange(self.table.height)
        return np.lexsort((self.ranks().fill_null(self.table.height + 1).to_numpy(), self.sections))


def _order_of(labels: pl.DataFrame) -> Array:
    if not labels.width:
        return np.arange(labels.height)
    columns = pl.DataFrame({str(place): sort_order(x) for place, x in enumerate(labels)})
    order = pl.arg_sort_by(columns.columns, nulls_last=True, maintain_order=True)
    return columns.select(order).to_series().to_numpy().astype(np.intp)


def _sections(labels: pl.DataFrame, model: str | None) -> Array:
    """A number for each row's group of the columns other than `model`, in the order of those."""
    others = frame_of((x for x in labels if x.name != model), labels.height)
    if not others.width:
        return np.zeros(labels.height, np.intp)
    order = _order_of(others)
    values = pl.DataFrame({str(place): sort_order(x) for place, x in enumerate(others)})
    # Numbers with two spellings are one value, but codes such as 06 and 6 are two.
    values = values.with_columns(
        x.str.extract(r"^(0+)[0-9]").alias(f"zeros {place}")
        for place, x in enumerate(others)
        if x.dtype == pl.String
    )
    sections = np.empty(labels.height, np.intp)
    sections[order] = hashing.numbered(values.hash_rows().to_numpy()[order])[0]
    return sections


def _warn_of_unequal_forecasts(board: Leaderboard, marks: Array, findings: Findings) -> None:
    scored = np.flatnonzero(board.table["n"].to_numpy() > 0)
    codes, firsts = hashing.numbered(board.sections[scored])
    if (unequal := scored[marks[scored] != marks[scored][firsts][codes]]).size:
        row = int(unequal[board.sections[unequal].argmin()])
        findings.warn(
            "the models did not make the same forecasts{within}, so their means may mislead; set "
            "`baseline` to compare them on those they share",
            within=f" (as for {describe(board.labels(board.others), row)})" if board.others else "",
        )


def _add_comparison(board: Leaderboard, tallies: Tallies, plan: Plan, findings: Findings) -> None:
    options = plan.options
    if board.model is None:
        option = next(
            x for x in ("baseline", "time", "independent") if getattr(options, x) is not None
        )
        raise TableError(
            "{option} compares models, so `by` must hold their column; if that is not 'model', set "
            "`model`",
            option=named(option),
        )
    groups = Groups(board.hashes, board.labels(board.by), board.model, board.sections)
    contests = comparison.contests(
        groups, tallies.paired_scores, tallies.periods.merged().get(None), options
    )
    with_pairs = options.period is not None or plan.wanted.details
    skills, pairs = comparison.compare_models(
        groups, contests, options, findings, with_pairs=with_pairs
    )
    if pairs:
        board.pairwise, board.pairs = pairs
    if not options.pairs_models:
        return
    board.table = board.table.hstack(skills)
    comparison.warn_of_unequal_observations(tallies.paired_scores, findings)
    if (lacking := (skills[0].is_null() & (board.table["n"] > 0)).arg_true()).len():
        findings.warn(
            "there is no relative skill for {group}: it, or the baseline there, shares no forecast "
            "with another model. If a column differs between models, list the others in `unit`",
            group=describe(groups.labels, lacking[0]),
        )


def leaderboard(
    tallies: Tallies, kind: Kind, model: str | None, plan: Plan, findings: Findings
) -> Leaderboard:
    """Turn a run's tallies into its leaderboard. `model` is the column that names the models."""
    options = plan.options
    merged = tallies.totals.merged()
    hashes, labels, places = all_groups(list(merged.values()))
    if options.by is None and "target" in labels and labels["target"].n_unique() == 1:
        labels = frame_of((x for x in labels if x.name != "target"), labels.height)
    order, count = _order_of(labels), labels.height
    labels, rows = frame_of((x.gather(order) for x in labels), count), np.argsort(order)
    marks, variants = np.zeros(count, np.uint64), []
    for (variant, piece), place in zip(merged.items(), places, strict=True):
        marks[rows[place]] += piece.sums[UNIT_MARKS]
        sums = {name: values for name, values in piece.sums.items() if name != UNIT_MARKS}
        variants.append(VariantSums(tallies.totals.positions[variant], rows[place], sums))

    figures: dict[str, Array] = {x: total(variants, x, count).astype(np.int64) for x in COUNTS}
    figures |= kind.figures(variants, count, findings)
    skills = comparison.SKILL_COLUMNS if options.period else comparison.SKILL_COLUMNS[:1]
    refuse_clashes(labels.columns, [*figures, *skills])
    table = pl.DataFrame([*labels, *(pl.Series(*x, nan_to_null=True) for x in figures.items())])
    model = model if model in labels.columns else None
    board = Leaderboard(
        table, labels.columns, model, kind, hashes[order], _sections(labels, model), variants
    )
    board.details = tallies.details.merged()
    if options.pairs_models:
        _add_comparison(board, tallies, plan, findings)
    elif model:
        _warn_of_unequal_forecasts(board, marks, findings)
        if plan.wanted.details:
            with suppress(TableError):  # Forecasts that cannot be paired still have their report.
                _add_comparison(board, tallies, plan, findings)
    return board
