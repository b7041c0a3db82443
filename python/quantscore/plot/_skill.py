"""Plots of how models compare on the forecasts that they share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator

from quantscore._base.messages import listed, quoted
from quantscore._base.types import Array, Floats
from quantscore.plot import _canvas
from quantscore.plot._canvas import AS_TYPED
from quantscore.plot._models import MOST_MODELS, PALETTE, is_evaluation, look_of, name_of

if TYPE_CHECKING:
    from quantscore.tables import Evaluation
    from quantscore.tables._leaderboard.board import Leaderboard

_SIGNIFICANCE = 0.05
# Past this many models a cell is too small for its number.
_MOST_WITH_NUMBERS = 14
_MOST_TICKS = 8
_RELATIVE_SKILL = ("relative_skill", "skill_low", "skill_high")
_SKILL_SCORE = ("skill_score", "skill_score_low", "skill_score_high")
_BETTER_TO_WORSE = LinearSegmentedColormap.from_list("ratio", [PALETTE[0], "white", PALETTE[3]])


def _board(evaluation: Evaluation) -> Leaderboard:
    if not is_evaluation(evaluation):
        raise TypeError(
            f"evaluation must come from quantscore.tables.evaluate; got {type(evaluation).__name__}"
        )
    from quantscore.tables._evaluation import board_of

    return board_of(evaluation)


def _refuse_crowds(count: int) -> None:
    if count > MOST_MODELS:
        raise ValueError(f"a plot takes up to {MOST_MODELS} models; got {count:,}")


def ratio_axis(axis: Any, low: float, high: float) -> None:
    """Round ratios as ticks, on a logarithmic axis from `low` to `high`."""
    ticks = np.asarray(MaxNLocator(5, steps=[1, 2, 2.5, 5]).tick_values(low, high))
    decades = 10.0 ** np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
    for steps in ([1, 1.5, 2, 3, 5, 7], [1, 2, 5], [1, 3], [1]) if high > 3 * low else ():
        ticks = np.outer(decades, steps).ravel()
        if len(ticks := ticks[(low <= ticks) & (ticks <= high)]) <= _MOST_TICKS:
            break
    axis.set_major_locator(FixedLocator(ticks[ticks > 0].tolist(), _MOST_TICKS))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))


def skill_rows(
    board: Leaderboard, rows: Array, names: list[str], colors: list[str], ax: Axes | None
) -> Axes:
    """Draw each row's relative skill, or its skill score across tasks, with any interval."""
    is_across = board.kind.options.across is not None
    columns = _SKILL_SCORE if is_across else _RELATIVE_SKILL
    skills, lows, highs = (
        board.table[name].to_numpy()[rows] if name in board.table else np.full(len(rows), np.nan)
        for name in columns
    )
    ax = _canvas.open_axes(ax, False, listed=names)
    is_drawn = np.isfinite(skills) & (is_across | (skills > 0))
    if not is_across:
        shown = np.concatenate([[1], skills, lows, highs])
        shown = shown[(shown > 0) & np.isfinite(shown)]
        margin = max(1.05, (shown.max() / shown.min()) ** 0.05)
        ax.set_xscale("log")
        ax.set_xlim(shown.min() / margin, shown.max() * margin)
        ratio_axis(ax.xaxis, *ax.get_xlim())
    ax.axvline(0 if is_across else 1, color="0.4", linewidth=1)
    for row, color in enumerate(colors):
        if is_drawn[row]:
            ax.plot([lows[row], highs[row]], [row, row], color=color, linewidth=2)
            ax.plot(skills[row], row, "o", color=color)
        else:
            text = "no skill" if np.isnan(skills[row]) else f"{skills[row]:g}"
            ax.text(0.01, row, text, transform=ax.get_yaxis_transform(), va="center", fontsize=9)
    ax.set_yticks(range(len(rows)), list(map(_canvas.wrapped, names)), **AS_TYPED)
    ax.set_ylim(len(rows) - 0.4, -0.6)
    ax.yaxis.grid(False)
    title, better = ("Skill score", "higher") if is_across else ("Relative skill", "lower")
    intervals = ", with 95% intervals" if np.isfinite(lows).any() else ""
    _canvas.describe(ax, title + intervals, f"{title.lower()} ({better} is better)", "")
    return ax


def skill(evaluation: Evaluation, *, ax: Axes | None = None) -> Axes:
    """Each model's relative skill with its interval, in the order of the leaderboard.

    Parameters
    ----------
    evaluation : Evaluation
        From `tables.evaluate` with `baseline`, or with `time` or `independent` for the intervals.
        With `across` this draws the skill score.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes
    """
    board = _board(evaluation)
    if board.standings is None:
        raise ValueError("there is no skill to draw; evaluate with baseline, time or independent")
    _refuse_crowds(board.table.height)
    from quantscore.plot._evaluations import names_of

    rows, model = board.ranked_rows(), board.model or ""
    models = names_of(board, rows, [model])
    colors = [look_of(name, models)[0] for name in models]
    return skill_rows(board, rows, names_of(board, rows, [*board.others, model]), colors, ax)


def pair_matrices(board: Leaderboard, rows: Array) -> tuple[Floats, Floats]:
    """The ratio and the corrected p-value of each of `rows` against each other one."""
    assert board.pairwise is not None
    assert board.pairs is not None
    places = np.full(board.table.height, -1)
    places[rows] = np.arange(len(rows))
    chosen = (places[board.pairs] >= 0).all(axis=0)
    cells = tuple(places[board.pairs][:, chosen])
    ratios, p_values = np.full((2, len(rows), len(rows)), np.nan)
    ratios[cells] = board.pairwise["ratio"].to_numpy()[chosen]
    if "p_holm" in board.pairwise:
        p_values[cells] = board.pairwise["p_holm"].to_numpy()[chosen]
    return ratios, p_values


def heat_map_size(names: list[str]) -> tuple[float, float]:
    side = max(2.0, len(names) * (0.42 if len(names) <= _MOST_WITH_NUMBERS else 0.16))
    return side + _canvas.inches(names)[0] + 1.5, side + 0.9


def heat_map(board: Leaderboard, rows: Array, names: list[str], ax: Axes | None) -> Axes:
    count, (ratios, p_values) = len(rows), pair_matrices(board, rows)
    if ax is None:
        ax = _canvas.new_figure(*heat_map_size(names)).add_subplot()
    finite = ratios[np.isfinite(ratios) & (ratios > 0)]
    # One very poor model must not wash out the differences between all the others.
    reach = float(np.clip(finite.max(initial=1), 1.1, 3))
    style = {"cmap": _BETTER_TO_WORSE.with_extremes(bad="0.92"), "norm": LogNorm(1 / reach, reach)}
    image = ax.imshow(np.clip(ratios, 1 / reach, reach), interpolation="none", **style)  # type: ignore[arg-type]
    is_clear = p_values < _SIGNIFICANCE
    if count <= _MOST_WITH_NUMBERS:
        for row, column in np.argwhere(~np.isnan(ratios)):
            value = ratios[row, column]
            text = f"{value:.2f}" if 0.005 <= value < 10 else f"{value:.2g}"
            is_dark = abs(np.log(np.clip(value, 1 / reach, reach))) > 0.75 * np.log(reach)
            look: dict[str, Any] = {"color": "white" if is_dark else "black", "fontsize": 8}
            ax.text(
                column,
                row,
                text + "*" * int(is_clear[row, column]),
                ha="center",
                va="center",
                **look,
            )
    else:
        ax.plot(*np.nonzero(is_clear.T), ".", color="black", markersize=2)
    numbers = [str(number) for number in range(1, count + 1)]
    labels = [
        f"{_canvas.wrapped(name)} ({number})" for name, number in zip(names, numbers, strict=True)
    ]
    ax.set_yticks(range(count), labels, **AS_TYPED)
    ax.set_xticks(range(count), numbers, fontsize=10 if count <= _MOST_WITH_NUMBERS else 7)
    ax.grid(False)
    mark = "*" if count <= _MOST_WITH_NUMBERS else "a dot"
    ax.set_xlabel(
        "against"
        + (f" ({mark}: Holm's p < {_SIGNIFICANCE})" if np.isfinite(p_values).any() else "")
    )
    ax.set_title("Ratio of mean scores")
    bar = ax.figure.colorbar(
        image, ax=ax, shrink=0.7, aspect=30, label="below 1, the row is better"
    )
    ratio_axis(bar.ax.yaxis, 1 / reach, reach)
    return ax


def pairwise(evaluation: Evaluation, group: Any = None, *, ax: Axes | None = None) -> Axes:
    """The ratio of each two models' mean scores as a heat map, with the clear differences marked.

    Parameters
    ----------
    evaluation : Evaluation
        From `tables.evaluate` with `time`, `independent` or `across`.
    group : optional
        If models are compared within several groups, such as targets: the label of the one to
        draw, or a tuple of its labels.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes
    """
    board = _board(evaluation)
    from quantscore.plot._evaluations import names_of

    if board.pairwise is None or not (board.kind.options.period or board.kind.options.across):
        raise ValueError("there are no pairs to draw; evaluate with time or independent, or across")
    rows = board.ranked_rows()
    groups = names_of(board, rows, board.others)
    wanted = groups[0] if group is None and len(set(groups)) == 1 else name_of(group)
    if wanted not in groups:
        raise ValueError(
            f"group must be one of {listed(dict.fromkeys(groups))}; got {quoted(group)}"
        )
    rows = rows[np.array(groups) == wanted]
    _refuse_crowds(len(rows))
    return heat_map(board, rows, names_of(board, rows, [board.model or ""]), ax)
