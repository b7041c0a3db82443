"""Compares the models within each group of the other columns, on the forecasts that they share."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from quantscore._base.errors import TableError
from quantscore._base.messages import listed, named
from quantscore._base.types import Array, Floats
from quantscore._options import Options
from quantscore.tables._diagnostics.findings import Findings
from quantscore.tables._forecasts.identifiers import describe
from quantscore.tables._io import hashing
from quantscore.tables._io.keys import has_clear_order, sort_order
from quantscore.tables._leaderboard import pairwise
from quantscore.tables._leaderboard.contest import Contest
from quantscore.tables._leaderboard.scores import refuse_clashes
from quantscore.tables._leaderboard.skill import Skill
from quantscore.tables._leaderboard.totals import GroupSums

# Each two models of a group take some 100 bytes.
MOST_MODELS = 3000
SKILL_COLUMNS = ("relative_skill", "skill_low", "skill_high", "could_be_best")


class PairedScores(NamedTuple):
    """For each scored forecast: the hashes of its group, unit and period, its score and weight."""

    groups: Array
    units: Array
    periods: Array | None
    scores: Floats
    weights: Floats | None
    # As 32 bits, and only where each model brings its own.
    observed: Array | None


class Groups(NamedTuple):
    """The rows of a leaderboard. `contests` numbers each one's group of the columns but `model`."""

    hashes: Array
    labels: pl.DataFrame
    model: str
    contests: Array


def _period_ranks(hashes: Array, periods: GroupSums, options: Options) -> Array:
    (labels,) = periods.labels
    order = sort_order(labels)
    problem = None
    if labels.has_nulls():
        problem = "is empty for some forecasts; fill it in, or leave those out with `where`"
    elif options.time and not has_clear_order(labels):
        problem = "has {labels}, whose order is not clear; use dates or numbers"
    if problem:
        option = named("time" if options.time else "independent")
        values = {"option": option, "column": labels.name, "labels": listed(labels, 3)}
        raise TableError("{option} names {column!r}, which " + problem, **values)
    ranks = np.argsort(order.arg_sort().to_numpy()) if options.time else np.arange(len(labels))
    return np.asarray(ranks[hashing.Lookup(periods.hashes)(hashes)])


def contests(
    groups: Groups, paired: list[PairedScores], periods: GroupSums | None, options: Options
) -> Iterator[tuple[Array, Contest]]:
    """Each contest, and the rows of the leaderboard that its models have."""
    hashes, units, scores = (
        np.concatenate([getattr(x, name) for x in paired]) for name in ("groups", "units", "scores")
    )
    rows = hashing.Lookup(groups.hashes)(hashes)
    codes, firsts = hashing.numbered(hashing.salted(hashes, "group") + units)
    if len(firsts) < len(rows):
        raise TableError(
            "relative skill pairs forecasts up, but two of {group} have the same identifiers; drop "
            "the repeat, or add a column that tells them apart",
            group=describe(
                groups.labels, int(rows[np.argmax(firsts[codes] != np.arange(len(rows)))])
            ),
        )
    weights = np.concatenate(
        [np.ones(len(x.scores)) if x.weights is None else x.weights for x in paired]
    )
    ranks = np.zeros(len(rows), np.intp)
    if periods is not None:
        ranks = _period_ranks(
            np.concatenate([x.periods for x in paired if x.periods is not None]), periods, options
        )
    has_model = groups.labels.get_column(groups.model).is_not_null().to_numpy()
    taking_part = np.flatnonzero((weights > 0) & has_model[rows])
    for members in hashing.rows_of_each(
        groups.contests[rows[taking_part]], int(groups.contests.max()) + 1
    ):
        if not (entries := taking_part[members]).size:
            continue
        models, firsts = hashing.numbered(rows[entries])
        if len(firsts) > MOST_MODELS:
            raise TableError(
                "relative skill compares each two models, and {count:,} are more than the limit of "
                "{limit:,}; check `model`, or keep fewer with `where`",
                count=len(firsts),
                limit=MOST_MODELS,
            )
        given = units[entries], scores[entries], weights[entries], ranks[entries]
        yield rows[entries][firsts], Contest(models, *given, count=len(firsts))


def warn_of_unequal_observations(paired: list[PairedScores], findings: Findings) -> None:
    own = [x for x in paired if x.observed is not None]
    if not own:
        return
    observed = np.concatenate([x.observed for x in own if x.observed is not None])
    codes, firsts = hashing.numbered(np.concatenate([x.units for x in own]))
    theirs = observed[firsts][codes]
    if (differ := np.flatnonzero(~np.isclose(observed, theirs, 1e-5, 0, equal_nan=True))).size:
        findings.warn(
            "models have different observations for the same forecast, such as {first:g} and "
            "{second:g}, so their skills may mislead; give one table of them as `truth`",
            first=theirs[differ[0]],
            second=observed[differ[0]],
        )


def _is_baseline(groups: Groups, baseline: object) -> Array:
    models = groups.labels.get_column(groups.model)
    if baseline is None:
        return np.zeros(len(models), bool)
    texts = models.cast(pl.String)
    if not (is_it := texts.eq_missing(str(baseline))).any():
        is_it = texts.str.normalize("NFC").eq_missing(
            pl.Series([str(baseline).strip()]).str.normalize("NFC")
        )
    if not is_it.any():
        raise TableError(
            "`baseline` is {baseline!r}, but the models are {models}",
            baseline=str(baseline),
            models=listed(texts.drop_nulls().unique().sort(), 30),
        )
    return is_it.to_numpy()


def _pairwise_table(groups: Groups, parts: list[dict[str, Array]]) -> tuple[pl.DataFrame, Array]:
    """The table of pairs, and the two rows of the leaderboard that each is of."""
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    ours, theirs = columns.pop("model"), columns.pop("against")
    order = np.lexsort((theirs, ours, groups.contests[ours]))
    models = groups.labels.get_column(groups.model)
    others = [x.gather(ours[order]) for x in groups.labels if x.name != groups.model]
    pair = [
        models.gather(x[order]).alias(name) for name, x in (("model", ours), ("against", theirs))
    ]
    figures = [pl.Series(name, values[order], nan_to_null=True) for name, values in columns.items()]
    refuse_clashes([x.name for x in others], [x.name for x in (*pair, *figures)])
    return pl.DataFrame([*others, *pair, *figures]), np.array([ours[order], theirs[order]])


def compare_models(
    groups: Groups,
    all_contests: Iterator[tuple[Array, Contest]],
    options: Options,
    findings: Findings,
    *,
    with_pairs: bool,
) -> tuple[list[pl.Series], tuple[pl.DataFrame, Array] | None]:
    """The columns of skill for the leaderboard, and perhaps the table of pairs."""
    is_baseline = _is_baseline(groups, options.baseline)
    columns, pairs = np.full((len(SKILL_COLUMNS), len(is_baseline)), np.nan), []
    most_periods = 0
    serial = None if options.period is None else options.time is not None
    for rows, contest in all_contests:
        skill, most_periods = Skill(contest), max(most_periods, contest.period_count)
        baseline = int(is_baseline[rows].argmax()) if is_baseline[rows].any() else None
        lacks_baseline = options.baseline is not None and (
            baseline is None or np.isnan(skill.values[baseline])
        )
        if baseline is not None and not (lacks_baseline or skill.is_ordinary[baseline]):
            findings.warn(
                "the baseline's mean score is {score:g}, so no skill is divided by its own; "
                "choose another `baseline`",
                score=skill.values[baseline],
            )
            baseline = None
        if not lacks_baseline:
            columns[0, rows] = skill.relative_to(baseline)
            if serial is not None:
                columns[1:, rows] = skill.intervals(baseline, serial=serial)
        if with_pairs:
            part = pairwise.comparisons(contest, serial=serial)
            pairs.append(part | {name: rows[part[name]] for name in ("model", "against")})
    skills = [
        pl.Series(*column, nan_to_null=True) for column in zip(SKILL_COLUMNS, columns, strict=True)
    ]
    skills[-1] = skills[-1].cast(pl.Boolean)
    if serial is not None and skills[1].null_count() == len(is_baseline):
        findings.warn(
            "there are no intervals: {option} needs three periods that models share, and "
            "{column!r} has {count}; name a column with more, such as the date being forecast",
            option=named("time" if serial else "independent"),
            column=options.period,
            count=most_periods,
        )
    table = _pairwise_table(groups, pairs) if pairs else None
    return skills[: 1 if serial is None else None], table
