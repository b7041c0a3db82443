"""The first leaderboard is fair, fits a screen, and pools no unlike things in silence."""

import pickle

import numpy as np
import polars as pl
import pytest

from quantscore import plot, tables
from quantscore.tables._leaderboard import tallies
from sample_tables import quietly
from support import close

LAZY = "model,day,y,q50 / good,1,0,1 / good,2,0,100 / lazy,1,0,2 / poor,1,0,3 / poor,2,0,300"


def printed(out, column):
    title, *rows = (line.split() for line in out.splitlines())
    return [row[title.index(column)] for row in rows]


@pytest.mark.parametrize("most_scores", [2, 100])
def test_unequal_forecasts_are_ranked_by_skill(csv, command, leaderboard, monkeypatch, most_scores):
    monkeypatch.setattr(tallies, "MOST_UNASKED_SCORES", most_scores)
    _, out, err = command(path := csv(LAZY))
    assert printed(out, "model") == ["good", "lazy", "poor"]
    assert printed(out, "relative_skill")[:2] == [f"{x ** (1 / 3):.3f}" for x in (1 / 6, 4 / 3)]
    assert "did not make the same forecasts" in err
    evaluation = tables.evaluate(path)
    assert "relative_skill" not in [*evaluation.table.columns, *leaderboard(path).columns]
    page = evaluation.to_html()
    assert page.index(">good<") < page.index(">lazy<") < page.index(">poor<")


def test_equal_forecasts_need_no_skill(csv, command):
    _, out, err = command(csv("model,day,y,q50 / a,1,0,2 / b,1,0,1"))
    assert (printed(out, "model"), "skill" in out, "warning" in err) == (["b", "a"], False, False)


def test_models_that_cannot_be_paired_are_ranked_by_score(csv, command):
    for rows in ("a,1,0,2 / b,2,0,1", "a,1,0,2 / a,1,0,2 / b,1,0,1"):
        _, out, err = command(csv(f"model,id,y,q50 / {rows}"))
        assert (printed(out, "model"), "set --baseline" in err) == (["b", "a"], True)


def test_a_model_with_too_few_periods_is_not_tested(command, tmp_path):
    rng = np.random.default_rng(0)
    rows = [
        (model, week, place, 0, size * rng.uniform(1, 1.1))
        for model, size, weeks in (("a", 2, 20), ("b", 4, 20), ("brief", 1, 2), ("late", 9, 1))
        for week in range(weeks)
        for place in range(9)
    ]
    table = pl.DataFrame(rows, ["model", "week", "place", "y", "q50"], orient="row")
    result = tables.summarize(table, time="week", baseline="b")
    assert result["could_be_best"].to_list() == [True, False, None, None]
    assert result["skill_low"].is_null().to_list() == [False, False, True, True]


def test_a_group_without_the_baseline(csv):
    path = csv("model,target,y,q50 / a,x,0,1 / b,x,0,2 / b,z,0,2 / c,z,0,1")
    (warning,) = tables.evaluate(path, baseline="a").warnings
    assert "target=z, as the baseline 'a' has no scored forecast there; choose" in warning


def test_each_target_is_a_block_with_its_own_format(csv, command):
    path = csv("model,target,y,q50 / a,n,0,110.386 / b,n,0,99 / a,p,0,0.00082913 / b,p,0,0.002")
    first, second = (block.split("\n", 1) for block in command(path).out.split("\n\n"))
    assert (first[0], printed(first[1], "crps")) == ("target: n", ["99.00", "110.39"])
    assert (second[0], printed(second[1], "crps")) == ("target: p", ["0.0008291", "0.0020000"])


@pytest.mark.parametrize("hub", ["cdc-rsv", "china-covid"])
def test_a_hub_fits_the_screen(data, command, monkeypatch, hub):
    counts = []
    for width in (120, 80):
        monkeypatch.setenv("COLUMNS", str(width))
        lines = command(data / hub, "--time", "reference_date").out.splitlines()
        assert max(map(len, lines)) <= width
        title = next(line for line in lines if line.startswith("rank")).split()
        assert {"model_id", "relative_skill", "crps"} <= {*title}
        counts.append(len(title))
    assert counts[0] > counts[1]


@pytest.mark.parametrize("column", ["scale", "unit", "Variable"])
def test_unlike_things_are_not_pooled_in_silence(csv, column):
    header = f"model,{column},target,quantile_level,predicted,observed"
    with pytest.warns(UserWarning, match=f"set `by` to model,target,{column.lower()}"):
        tables.summarize(csv(f"{header} / m,natural,x,0.5,100,200 / m,log,x,0.5,4.6,5.3"))
    for rows in ("m,kg,x,0.5,1,2 / m,mm,z,0.5,1,2", "m,1.5,x,0.5,1,2 / m,2,x,0.5,1,2"):
        assert tables.evaluate(csv(f"{header} / {rows}")).warnings == []


@pytest.mark.parametrize("options", [{}, {"output_type": "median", "predicted": "q50"}])
@pytest.mark.parametrize("value", ["", "inf", "-5"])
def test_a_forecast_with_no_weight_is_not_there(csv, options, value):
    path = csv(f"model,day,w,y,q50 / a,1,1,0,3 / b,1,1,0,1 / b,2,0,0,{value}")
    evaluation = tables.evaluate(path, weights="w", transform="log1p", **options)
    assert (evaluation.warnings, evaluation.left_out) == ([], {})
    close(evaluation.table["ae_median" if not options else "ae"], np.log([4, 2]))


def test_what_leaves_nothing_to_score_is_named(csv):
    with pytest.warns(UserWarning, match="since column 'member_3' is missing from each"):
        tables.summarize(csv("y,member_1,member_2,member_3 / 1,0,2, / 3,2,4,"))
    rows = "a,1,0.1,0 / a,1,0.9,2 / b,1,0.1,0 / b,1,0.8,"
    with pytest.warns(UserWarning, match="of model=b was scored, since quantile_level 0.8 is"):
        tables.summarize(csv(f"model,observed,quantile_level,predicted / {rows}"))


@pytest.mark.parametrize("library", ["polars", "pandas"])
def test_an_evaluation_can_be_pickled(csv, library):
    table = pl.read_csv(csv(LAZY)).with_columns(q10=-1, day=pl.col("day") + 1)
    table = pl.concat([table, table.with_columns(day=pl.col("day") + 2)])
    given = table if library == "polars" else table.to_pandas()
    evaluation = tables.evaluate(given, time="day", baseline="poor", per_forecast=True)
    assert b"quantscore.tables._" not in pickle.dumps(evaluation)
    opened = pickle.loads(pickle.dumps(evaluation))
    for name in ("table", "scores", "pairwise"):
        assert getattr(opened, name).equals(getattr(evaluation, name))
    assert (opened.notes, opened.columns) == (evaluation.notes, evaluation.columns)
    assert opened.to_html() == evaluation.to_html()
    assert len(plot.overview(opened).axes) == 4
    with pytest.raises(ValueError, match="stored in format 2"):
        opened.__setstate__({"version": 2})


def test_the_fair_score(csv, leaderboard):
    path = csv("step,y,member_1,member_2 / 1,2,1,4 / 2,6,5,8")
    close(leaderboard(path, "--fair")["crps"], [1.5 - 3 / 2])
    close(leaderboard(path)["crps"], [1.5 - 3 / 4])
    close(quietly(path, joint="step", fair=True)["energy_score"], [0], atol=1e-12)
    close(tables.score(csv("y,member_1,member_2 / 0,1,4"), fair=True)["crps"], [1])
    with pytest.raises(ValueError, match="needs two samples or more, but there is one for id=a"):
        tables.summarize(csv("id,y,sample_id,predicted / a,1,1,2"), fair=True)
    with pytest.warns(UserWarning, match="`fair` has no effect"):
        tables.summarize(csv("y,q50 / 1,2"), fair=True)


@pytest.mark.parametrize(
    ("rows", "options", "score"),
    [
        ("id,y,q10,q50,w / 1,2,1,2,1 / 2,2,3,1,0", {"crossing": "raise"}, 0.1),
        ("id,y,p,w / 1,1,0.5,1 / 2,1,7,0", {"probability": "p"}, 0.25),
        (
            "origin,horizon,y,member_1,member_2,w / 1,1,0,3,3,1 / 1,2,0,4,4,1 / 2,3,1,2,3,0",
            {"joint": "horizon"},
            5,
        ),
    ],
)
def test_a_forecast_with_no_weight_gets_no_other_refused(csv, rows, options, score):
    (row,) = tables.summarize(csv(rows), weights="w", **options).rows()
    close(next(x for x in row if isinstance(x, float)), score)
