"""Ranks models across tasks whose scores have unlike scales, as benchmarks of many data sets do.

On each task, a model's mean score is divided by the baseline's. Its skill score is 1 minus the
geometric mean of those ratios, and its win rate is how often its ratio is below another model's.
"""

from __future__ import annotations

import numpy as np
import polars as pl

from quantscore._base.errors import TableError
from quantscore._base.messages import Message
from quantscore._base.types import Array, Floats
from quantscore._options import Options
from quantscore.tables._diagnostics.findings import Findings
from quantscore.tables._io import hashing
from quantscore.tables._io.keys import sort_order
from quantscore.tables._leaderboard import pairwise
from quantscore.tables._leaderboard.board import Leaderboard
from quantscore.tables._leaderboard.limits import refuse_sparse_grid

# One task must not decide the mean, so ratios are clipped to this range.
_LOWEST_RATIO, _HIGHEST_RATIO = 0.01, 100.0
_RESAMPLES, _SEED = 1000, 0
_DRAWS_AT_ONCE = 1 << 22
_MOST_MODELS_IN_PAIRS = 200
_FIGURES = [f"{x}{end}" for x in ("win_rate", "skill_score") for end in ("", "_low", "_high")]


def _ratios(means: Floats, baseline: int) -> Floats:
    """Divide each model's row of `means` by the baseline's. A task that a model lacks gets 1."""
    with np.errstate(all="ignore"):
        ratios = np.nan_to_num(means / means[baseline], nan=1.0).clip(_LOWEST_RATIO, _HIGHEST_RATIO)
    # Sums of the same scores in another order must tie.
    return pl.Series(ratios.ravel()).round_sig_figs(13).to_numpy().reshape(ratios.shape)


def _wins(ratios: Floats) -> Floats:
    """Return, for each model and task, the share of the other models that it beats. A tie
    is half.
    """
    models, tasks = ratios.shape
    cells = pl.DataFrame({"ratio": ratios.ravel(), "task": np.tile(np.arange(tasks), models)})
    ranks = cells.select(pl.col("ratio").rank().over("task")).to_numpy().reshape(ratios.shape)
    return (models - ranks) / (models - 1) if models > 1 else np.full(ratios.shape, np.nan)


def _mean_and_interval(terms: Floats) -> Floats:
    """Return the mean of each row, and the ends of its 95% interval from resampling the columns."""
    rng, tasks = np.random.default_rng(_SEED), terms.shape[1]
    step, means = max(1, _DRAWS_AT_ONCE // tasks), []
    for first in range(0, _RESAMPLES, step):
        counts = rng.multinomial(tasks, np.full(tasks, 1 / tasks), min(step, _RESAMPLES - first))
        means.append(counts @ terms.T / tasks)
    ends = np.quantile(np.concatenate(means), [0.025, 0.975], axis=0)
    return np.vstack([terms.mean(axis=1), ends if tasks > 1 else ends * np.nan])


def _matrix(rows: Array, cells: pl.DataFrame, name: str) -> Floats:
    """Lay one figure of `cells` out with a line for each of `rows` and a column per task."""
    tasks = np.unique(cells["task"].to_numpy(), return_inverse=True)[1]
    matrix = np.full((len(rows), tasks.max(initial=-1) + 1), np.nan)
    matrix[hashing.Lookup(rows)(cells["row"].to_numpy()), tasks] = cells[name].to_numpy()
    return matrix


def _checked(board: Leaderboard, cells: pl.DataFrame, column: str) -> pl.DataFrame:
    """Keep the cells of named models that have a mean score, and number their tasks in order."""
    has_model = board.table.get_column(board.model or "").is_not_null()
    cells = cells.filter(has_model.gather(cells["row"]) & cells["mean"].is_not_nan())
    if cells["label"].has_nulls():
        raise TableError(
            "`across` names {column!r}, which is empty for some forecasts; fill it in, or leave "
            "those out with `where`",
            column=column,
        )
    # Tasks are resampled in the order of their labels, so that the order of rows does not matter.
    order = sort_order(cells["label"]).rank("dense").cast(pl.Int64)
    return cells.with_columns(task=order * (cells.height + 1) + cells["label"].rank("dense"))


def add_ranking(
    board: Leaderboard, cells: pl.DataFrame, options: Options, findings: Findings
) -> None:
    """Add the win rate and skill score to `board`, from each row's mean score on each task."""
    cells, is_baseline = (
        _checked(board, cells, options.across or ""),
        board.is_baseline(options.baseline),
    )
    figures = np.full((len(_FIGURES), board.table.height), np.nan)
    counts, pairs = np.zeros(board.table.height, np.int64), []
    for which in hashing.groups(board.sections[cells["row"].to_numpy()]):
        own = cells[which]
        rows = np.unique(own["row"].to_numpy())
        if not is_baseline[rows].any():
            findings.warn(
                "there is no skill score{within}, where the baseline has no scored forecast; "
                "choose a `baseline` that has some, or leave that out with `where`",
                within=board.within(int(rows[0])),
            )
            continue
        refuse_sparse_grid(len(rows), own["task"].n_unique(), own.height, "across")
        baseline, means = int(is_baseline[rows].argmax()), _matrix(rows, own, "mean")
        is_kept = ~np.isnan(means[baseline])
        # A float cannot hold a checksum, but it can hold its rank.
        checksums = _matrix(rows, own.with_columns(pl.col("checksum").rank("dense")), "checksum")
        _account_for(means, checksums, is_kept, baseline, findings)
        means = means[:, is_kept]
        ratios, counts[rows] = _ratios(means, baseline), np.count_nonzero(~np.isnan(means), axis=1)
        wins, logs = np.hsplit(_mean_and_interval(np.vstack([_wins(ratios), np.log(ratios)])), 2)
        figures[:, rows] = [*wins, *(1 - np.exp(logs[[0, 2, 1]]))]
        if len(rows) <= _MOST_MODELS_IN_PAIRS:
            ratio = np.exp(logs[0][:, None] - logs[0])
            pairs.append(pairwise.as_columns(rows[None], {"ratio": ratio[None]}))
    board.add_columns({**dict(zip(_FIGURES, figures, strict=True)), "n_tasks": counts})
    board.set_pairs(pairs)
    board.standings = -figures[0]


def _account_for(
    means: Floats, checksums: Floats, is_kept: Array, baseline: int, findings: Findings
) -> None:
    """Tell of the tasks that the baseline or a model lacks, and of those with unequal forecasts."""
    advice = "add the baseline's scores there, or leave them out with `where`"
    findings.leave_out(
        np.count_nonzero(~is_kept), "tasks that the baseline lacks", Message(advice), warn=True
    )
    is_missing = np.isnan(means) & is_kept
    if is_missing.any():
        findings.note(
            "some models lack some tasks (see n_tasks), and are taken to equal the baseline there"
        )
    if (checksums != checksums[baseline])[~is_missing & is_kept].any():
        findings.warn(
            "within some tasks the models did not make the same forecasts, so their ratios may "
            "mislead; complete them, or keep those that they share with `where`"
        )
