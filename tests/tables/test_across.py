"""Ranking across tasks, and scores that are already worked out."""

import numpy as np
import polars as pl
import pytest

from quantscore import plot, tables
from support import close

# Against base, a has the ratios 0.5, 100 (clipped) and 1 (lacking); b has 0.5, 2 and 0.25.
SCORES = "model,task,s / base,x,2 / base,y,1 / base,z,8 / a,x,1 / a,y,500 / b,x,1 / b,y,2 / b,z,2"
ACROSS = {"score": "s", "across": "task", "baseline": "base"}


def test_the_figures_follow_their_definitions(csv):
    evaluation = tables.evaluate(csv(SCORES), **ACROSS)
    close(evaluation.table["skill_score"], 1 - np.array([50, 0.25, 1]) ** (1 / 3))
    close(evaluation.table["win_rate"], np.array([1.5 + 0 + 0.5, 1.5 + 1 + 2, 0 + 2 + 0.5]) / 6)
    assert evaluation.table["n_tasks"].to_list() == [2, 3, 3]
    assert (evaluation.warnings, "lack some tasks" in evaluation.notes[-1]) == ([], True)


def test_the_intervals_are_those_of_a_bootstrap():
    ratios = np.random.default_rng(0).lognormal(-0.2, 0.5, 200)
    table = pl.concat(
        pl.DataFrame({"model": name, "task": range(200), "s": scores})
        for name, scores in (("a", ratios), ("base", np.ones(200)))
    )
    row = tables.summarize(table, **ACROSS).row(0, named=True)
    for name, terms, figure in (
        ("win_rate", ratios < 1, lambda x: x),
        ("skill_score", -np.log(ratios), lambda x: 1 - np.exp(-x)),
    ):
        normal = figure(terms.mean() + 1.96 * terms.std() / 200**0.5 * np.array([-1, 1]))
        close([row[f"{name}_low"], row[f"{name}_high"]], normal, atol=0.01)
    shuffled = table.sample(fraction=1, shuffle=True, seed=0)
    assert tables.summarize(shuffled, **ACROSS).row(0, named=True) == pytest.approx(row)


def test_forecasts_are_scored_and_then_ranked_in_each_group(csv, command):
    rows = "a,p,x,1,0,1 / a,p,x,2,0,3 / a,p,y,1,0,50 / b,p,x,1,0,4 / b,p,x,2,0,4 / b,p,y,1,0,400"
    path = csv(f"model,target,set,day,y,q50 / {rows} / a,r,x,1,0,2 / b,r,x,1,0,1")
    with pytest.warns(UserWarning, match="are pooled, .* set `by` to model,target$"):
        tables.summarize(path, across="set", baseline="b")
    table = tables.summarize(path, across="set", baseline="b", by="model,target")
    close(table["skill_score", "win_rate"].rows(), [[0.75, 1], [-1, 0], [0, 0], [0, 1]])
    lines = command(path, "--across=set", "--baseline=b", "--by=model,target").out.splitlines()
    assert [line.split()[1] for line in (*lines[2:4], *lines[-2:])] == ["a", "b", "b", "a"]


@pytest.mark.parametrize(
    ("more", "message"),
    [("a,w,1", "tasks that the baseline lacks: 1"), ("b,x,3", "did not make the same forecasts")],
)
def test_warnings(csv, more, message):
    with pytest.warns(UserWarning, match=message):
        tables.summarize(csv(f"{SCORES} / {more}"), **ACROSS)


@pytest.mark.parametrize(
    ("more", "options", "message"),
    [
        ("a,z,1", {"baseline": None}, "`across` divides each task's scores by .* `baseline`"),
        ("a,z,1", {"time": "task"}, "set `across` or `time`, not both"),
        ("a,z,1", {"across": "set"}, "`across` names 'set', but"),
        ("a,z,1", {"transform": "log"}, "does not apply to given scores"),
        ("a,z,-1", {}, "the score is -1 for model=a, task=z"),
        ("a,,1", {}, "is empty for some forecasts"),
    ],
)
def test_refusals(csv, more, options, message):
    with pytest.raises(ValueError, match=message):
        tables.summarize(csv(f"{SCORES} / {more}"), **ACROSS | options)


def test_given_scores_are_one_more_kind(csv):
    path = csv("model,day,s / a,1,1 / a,2,3 / a,3, / b,1,4 / b,2,4")
    evaluation = tables.evaluate(path, score="s", baseline="b", per_forecast=True)
    assert evaluation.table.rows() == [("a", 2, 1, 2, pytest.approx(0.5)), ("b", 2, 0, 4, 1)]
    assert evaluation.scores.columns == ["model", "day", "score"]


def test_the_plots_and_the_report(csv):
    evaluation = tables.evaluate(csv(SCORES), **ACROSS)
    points = [x.get_xdata()[0] for x in plot.skill(evaluation).lines if x.get_marker() == "o"]
    close(points, 1 - np.array([0.25, 1, 50]) ** (1 / 3))
    assert plot.pairwise(evaluation).texts[0].get_text() == f"{0.25 ** (1 / 3):.2f}"
    close(
        [x.get_width() for x in plot.overview(evaluation).axes[0].patches], [3 / 4, 5 / 12, 1 / 3]
    )
    assert "resampling the tasks" in evaluation.to_html()


def test_fev_bench(data, leaderboard):
    flags = "--score", "SQL", "--across", "task_name", "--model", "model_name"
    found = leaderboard(data / "fev-bench/results", *flags, "--baseline", "Seasonal Naive")
    expected = pl.read_csv(data / "fev-bench/expected.csv").sort("model_name")
    assert found["model_name"].to_list() == expected["model_name"].to_list()
    close(found[expected.columns[1:]].to_numpy(), expected[:, 1:].to_numpy(), atol=1e-12)
