"""Adds relative skill to a leaderboard, with its intervals and the table of pairs."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from quantscore._base.errors import TableError
from quantscore._base.messages import named
from quantscore._base.types import Array
from quantscore._options import Options
from quantscore.tables._diagnostics.findings import Findings
from quantscore.tables._forecasts.identifiers import describe
from quantscore.tables._leaderboard import pairwise
from quantscore.tables._leaderboard.board import Leaderboard
from quantscore.tables._leaderboard.contest import ContestStack
from quantscore.tables._leaderboard.skill import Skill

# Each two models of a section take some 100 bytes.
MOST_MODELS = 3000


def refuse_crowds(board: Leaderboard) -> None:
    """Refuse a section with so many models that its pairs would not fit in memory."""
    models = np.bincount(board.sections[board.table["n"].to_numpy() > 0], minlength=1).max()
    if models > MOST_MODELS:
        raise TableError(
            "relative skill compares each two models, and {count:,} are more than the limit of "
            "{limit:,}; check `model`, or keep fewer with `where`",
            count=models,
            limit=MOST_MODELS,
        )


def _baselines(skill: Skill, is_baseline: Array, findings: Findings) -> tuple[Array, Array]:
    """Return the place in each contest of the model to divide by, or −1, and the baseline's skill.

    That skill is NaN where the baseline is absent or shares no forecast.
    """
    each, places = np.arange(len(is_baseline)), is_baseline.argmax(axis=1)
    values = np.where(is_baseline.any(axis=1), skill.values[each, places], np.nan)
    is_usable = is_baseline.any(axis=1) & skill.is_ordinary[each, places]
    for score in np.unique(values[~is_usable & ~np.isnan(values)]):
        findings.warn(
            "the baseline's mean score is {score:g}, so no skill is divided by its own; "
            "choose another `baseline`",
            score=score,
        )
    return np.where(is_usable, places, -1), values


def add_skill(
    board: Leaderboard,
    stacks: Iterator[ContestStack],
    options: Options,
    findings: Findings,
    *,
    with_pairs: bool,
) -> None:
    """Set the board's standings, and add `relative_skill` and, with periods, its interval."""
    is_baseline = board.is_baseline(options.baseline)
    standings, skills, low, high, could_be_best = np.full((5, board.table.height), np.nan)
    serial = None if options.period is None else options.time is not None
    most_periods, pairs = 0, []
    for contests in stacks:
        skill, rows = Skill(contests), contests.rows
        baselines, values = _baselines(skill, is_baseline[rows], findings)
        is_shown = ~np.isnan(values) | (options.baseline is None)
        standings[rows] = skill.values
        skills[rows[is_shown]] = (skill.values / np.where(baselines < 0, 1, values)[:, None])[
            is_shown
        ]
        if serial is not None:
            tests = skill.intervals(baselines, serial=serial)
            for column, found in zip((low, high, could_be_best), tests, strict=True):
                column[rows[is_shown]] = found[is_shown]
        most_periods = max(most_periods, contests.period_count)
        if with_pairs:
            pairs.append(pairwise.comparisons(contests, serial=serial))
    board.set_pairs(pairs)
    board.add_columns({"relative_skill": skills})
    board.standings = standings
    if serial is not None:
        board.add_columns({"skill_low": low, "skill_high": high, "could_be_best": could_be_best})
        board.table = board.table.cast({"could_be_best": bool})
        if np.isnan(low).all():
            findings.warn(
                "there are no intervals: {option} needs three periods that models share, and "
                "{column!r} has {count}; name a column with more, such as the date being forecast",
                option=named("time" if serial else "independent"),
                column=options.period,
                count=most_periods,
            )


def warn_of_missing_skill(board: Leaderboard, has_weight: Array, findings: Findings) -> None:
    """Say why a row that has scores has no relative skill."""
    baseline = board.kind.options.baseline
    is_lacking = board.table["relative_skill"].is_null().to_numpy() & has_weight
    if baseline is not None and is_lacking.any():
        has_baseline = np.isin(
            board.sections, board.sections[board.is_baseline(baseline) & has_weight]
        )
        if (absent := np.flatnonzero(is_lacking & ~has_baseline)).size:
            findings.warn(
                "there is no relative skill for {group}, as the baseline {baseline!r} has no "
                "scored forecast there; choose a `baseline` that has, or leave that group out with "
                "`where`",
                group=describe(board.labels(board.by), int(absent[0])),
                baseline=str(baseline),
            )
        is_lacking &= has_baseline
    if is_lacking.any():
        findings.warn(
            "there is no relative skill for {group}: it, or the baseline there, shares no forecast "
            "with another model. If a column differs between models, list the others in `unit`",
            group=describe(board.labels(board.by), int(is_lacking.argmax())),
        )
