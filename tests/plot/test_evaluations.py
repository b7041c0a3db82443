"""Plots of an `Evaluation` show what its table says."""

import numpy as np
import polars as pl
import pytest

from quantscore import plot, tables
from sample_tables import long, wide
from support import close

TABLE = wide(days=12, models="cab")
NUMBERS = pl.col(pl.Float64)
TARGETS = pl.concat(
    [
        TABLE.with_columns(target=pl.lit("count")),
        TABLE.with_columns(NUMBERS / 1e4, pl.col("model").reverse(), target=pl.lit("share")),
    ]
)


def names(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


def lengths(ax):
    return np.reshape([bar.get_width() for bar in ax.patches], (-1, len(names(ax)))).sum(axis=0)


def test_each_target_has_its_axis_and_each_model_its_colour():
    evaluation = tables.evaluate(TARGETS, baseline="a")
    panels = plot.overview(evaluation).axes[::4]
    assert [(ax.get_ylabel(), names(ax)) for ax in panels] == [
        ("count", [*"cab"]),
        ("share", [*"bac"]),
    ]
    for ax in panels:
        expected = evaluation.table.filter(target=ax.get_ylabel()).sort("relative_skill")["crps"]
        close(lengths(ax), expected)
        assert ax.get_xlim()[1] < 2 * expected.max()
    colors = [[bar.get_facecolor() for bar in ax.patches[:3]] for ax in panels]
    assert (colors[0], len(set(colors[0]))) == (colors[1][::-1], 3)


def test_the_order_is_that_of_the_leaderboard(csv):
    path = csv("model,day,y,q50 / easy,1,0,2 / all,1,0,1 / all,2,0,9")
    assert names(plot.overview(tables.evaluate(path, baseline="all")).axes[0]) == ["all", "easy"]


@pytest.mark.parametrize(
    ("table", "options", "score"),
    [
        (TABLE, {"method": "interpolated"}, "crps"),
        (TABLE, {"method": "trapezoid"}, "crps"),
        (long(TABLE).rename({"quantile_level": "sample_id"})[1:], {}, "crps"),
        (TABLE, {"output_type": "mean", "predicted": "q0.9"}, "se"),
    ],
)
def test_the_score_drawn_is_the_one_that_ranks(table, options, score):
    evaluation = tables.evaluate(table, **options)
    ax = plot.overview(evaluation).axes[0]
    assert score in ax.get_xlabel().lower()
    close(lengths(ax), evaluation.table[score].sort())


def test_the_other_plots_take_an_evaluation():
    evaluation = tables.evaluate(TABLE)
    close(lengths(plot.crps_comparison(evaluation, polar=False)), evaluation.table["crps"].sort())


def test_skill_with_its_interval():
    evaluation = tables.evaluate(TABLE, time="date", baseline="a")
    ax, table = plot.skill(evaluation), evaluation.table.sort("relative_skill")
    assert names(ax) == table["model"].to_list()
    close(
        [line.get_xdata() for line in ax.lines[1::2]], table["skill_low", "skill_high"].to_numpy()
    )
    close([line.get_xdata()[0] for line in ax.lines[2::2]], table["relative_skill"])
    with pytest.raises(ValueError, match="evaluate with baseline"):
        plot.skill(tables.evaluate(TABLE))


def test_pairs_as_a_heat_map():
    evaluation = tables.evaluate(TARGETS, time="date")
    ax = plot.pairwise(evaluation, "share")
    assert names(ax) == ["b (1)", "a (2)", "c (3)"]
    shown = {
        ("bac"[y], "bac"[x]): text.get_text() for text in ax.texts for x, y in [text.get_position()]
    }
    pairs = evaluation.pairwise.filter(target="share")["model", "against", "ratio", "p_holm"]
    assert shown == {(a, b): f"{ratio:.2f}" + "*" * (p < 0.05) for a, b, ratio, p in pairs.rows()}
    with pytest.raises(ValueError, match="group must be one of 'count', 'share'"):
        plot.pairwise(evaluation)
