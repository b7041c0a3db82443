"""Relative skill at its ends, its intervals, and the table of pairs."""

from datetime import date, timedelta
from itertools import permutations

import numpy as np
import polars as pl
import pytest
from scipy import stats

from outside import Peer
from quantscore import reference, tables
from quantscore.tables._leaderboard import contest
from sample_tables import quietly
from support import close

multitest = Peer("statsmodels.stats.multitest")


def season(models="abcd", weeks=14, seed=0):
    """Errors with gaps, in which `q50` is the score."""
    rng = np.random.default_rng(seed)
    rows = [
        (model, week, place, 0, rng.gamma(4) * (1 + rank / 3) * (1 + week % 5), 1 + place)
        for rank, model in enumerate(models)
        for week in range(weeks)
        for place in range(5)
        if rng.random() < 0.8 and (rank < 2 or week > rank)
    ]
    columns = ["model", "week", "place", "y", "q50", "w"]
    return pl.DataFrame(rows, columns, orient="row").sample(fraction=1, shuffle=True, seed=seed)


def shared(table, a, b):
    return table.filter(model=a).join(table.filter(model=b), on=["week", "place"])


@pytest.mark.parametrize(
    ("errors", "baseline", "skills"),
    [
        ("inf,2,3", "b", [np.inf, 1, 2]),
        ("1,2,3", "b", [0, 1, 2]),
        ("1,2,inf", "b", [0, 1, np.inf]),
    ],
)
def test_skill_is_an_order_at_the_ends(csv, command, errors, baseline, skills):
    rows = (f"{model},1,{x}" for model, x in zip("abc", errors.split(","), strict=True))
    path = csv(" / ".join(["model,y,q50", *rows]))
    close(quietly(path, baseline=baseline)["relative_skill"], skills)
    ranked = [
        line.split()[1] for line in command(path, "--baseline", baseline).out.splitlines()[1:]
    ]
    assert ranked == ["abc"[index] for index in np.argsort(skills)]


def test_a_baseline_at_an_end_takes_no_skill_away(csv):
    with pytest.warns(UserWarning, match="baseline's mean score is 0"):
        table = tables.summarize(csv("model,y,q50 / a,1,1 / b,1,2 / c,1,5"), baseline="a")
    close(table["relative_skill"], [0, 0.5, 2])


def test_a_perfect_score_on_one_shared_forecast_spoils_nothing(csv):
    path = csv("model,day,y,q50 / a,1,0,0 / a,2,0,1 / b,1,0,4 / b,3,0,4 / c,2,0,2 / c,3,0,2")
    skills = quietly(path, baseline="c")["relative_skill"]
    close(skills, [0.5**0.5, 2**0.5, 1])


def test_models_held_against_different_observations(csv):
    with pytest.warns(UserWarning, match="different observations .* such as 4 and 9"):
        tables.summarize(csv("model,day,y,q50 / a,1,4,1 / b,1,9,1"), baseline="a")


def test_the_worked_example():
    t = np.arange(24)
    scores = {"a": 10 + 7 * t % 5 + t / 4, "b": 11 + 3 * t % 7 + t / 4}
    table = pl.concat(
        pl.DataFrame({"model": x, "t": t, "y": 0, "q50": y}) for x, y in scores.items()
    )
    for option, interval, p_value in (
        ("time", [0.859277881, 0.899200039], 0.000369444),
        ("independent", [0.821304974, 0.940774412], 0.000700693),
    ):
        evaluation = tables.evaluate(table, baseline="b", **{option: "t"})
        found = evaluation.table["relative_skill", "skill_low", "skill_high"].rows()
        close(found, [[0.879012346, *interval], [1, 1, 1]], atol=1e-9)
        assert evaluation.table["could_be_best"].to_list() == [True, False]
        close(
            evaluation.pairwise.row(0)[2:],
            [24, 0.879012346, *interval, p_value, p_value],
            atol=1e-9,
        )


@pytest.mark.parametrize("cells", [7, 10**6])
@pytest.mark.parametrize("option", [{"time": "week"}, {"independent": "place"}])
def test_pairs_are_compared_on_what_they_share(monkeypatch, option, cells):
    monkeypatch.setattr(contest, "_CELLS_AT_ONCE", cells)
    monkeypatch.setattr(contest, "_CELLS_KEPT", cells)
    table, ((name, column),) = season(), option.items()
    pairs = tables.evaluate(table, weights="w", **option).pairwise
    assert pairs["model", "against"].rows() == list(permutations("abcd", 2))
    for a, b, n, *figures, _ in pairs.rows():
        both = shared(table, a, b)
        expected = reference.compare(
            both["q50"], both["q50_right"], weights=both["w"], **{name: both[column]}
        )
        close([n, *figures], [expected.n, *expected[:4]], rtol=1e-9)
    for half in (
        pairs.filter(pl.col("model") < pl.col("against")),
        pairs.filter(pl.col("model") > pl.col("against")),
    ):
        close(half["p_holm"], multitest.multipletests(half["p_value"], method="holm")[1])


@pytest.mark.parametrize("baseline", [None, "b"])
def test_intervals_follow_their_definition(baseline):
    table, models = season(), "abcd"
    shares, logs = np.zeros((4, 4, 14)), np.zeros((4, 4))
    for (i, a), (j, b) in ((x, y) for x in enumerate(models) for y in enumerate(models)):
        both = shared(table, a, b)
        shares[i, j] = np.bincount(both["week"], both["q50"], 14) / both["q50"].sum()
        logs[i, j] = np.log(both["q50"].sum() / both["q50_right"].sum())
    u, w = (shares - shares.swapaxes(0, 1)).mean(1), (shares + shares.swapaxes(0, 1)).mean(1) / 2
    logs = logs.mean(1)

    def error(u, w):
        dof = max(1, int(0.4 * (1 / (w**2).sum()) ** (2 / 3)))
        cosines = np.cos(np.pi * np.outer(np.arange(1, dof + 1), w.cumsum() - w / 2))
        return np.sqrt((2 * (cosines @ u) ** 2).mean()), dof

    result = quietly(table.drop("w"), time="week", baseline=baseline)
    for i in range(4):
        se, dof = error(u[i] - u[1], (w[i] + w[1]) / 2) if baseline else error(u[i], w[i])
        centre, reach = logs[i] - (logs[1] if baseline else 0), stats.t.ppf(0.975, dof) * se
        close(
            result["relative_skill", "skill_low", "skill_high"].row(i),
            np.exp(centre + reach * np.array([0, -1, 1])),
            1e-9,
        )
        tests = [
            (logs[i] - logs[k], *error(u[i] - u[k], (w[i] + w[k]) / 2)) for k in range(4) if k != i
        ]
        assert result["could_be_best"][i] == all(
            stats.t.sf(x / se, dof) >= 0.05 / 3 for x, se, dof in tests
        )


def test_dates_sort_as_dates_and_numbers_as_numbers(tmp_path):
    table = season(weeks=30).drop("w")
    expected = quietly(table, time="week")["skill_low"]
    days = pl.Series([date(2024, 1, 1) + timedelta(7 * week) for week in table["week"]])
    for weeks in (table["week"].cast(pl.String), days, days.dt.to_string("%d/%m/%Y")):
        spelled = table.with_columns(week=weeks)
        spelled.write_csv(tmp_path / "a.csv")
        for given in (spelled, tmp_path):
            close(quietly(given, time="week")["skill_low"], expected)
    for weeks, message in (
        ("week " + pl.col("week").cast(pl.String), "order is not clear"),
        (pl.format("2024-{}x", pl.col("week") + 10), "order is not clear"),
        (pl.when(pl.col("week") > 0).then("week"), "is empty for some"),
    ):
        with pytest.raises(ValueError, match=message):
            tables.summarize(table.with_columns(week=weeks), time="week")


def test_each_group_has_its_own_intervals():
    parts = {"x": season(seed=1), "y": season("abc", seed=2)}
    whole = pl.concat(part.with_columns(target=pl.lit(name)) for name, part in parts.items())
    evaluation = tables.evaluate(whole, time="week", baseline="a", weights="w")
    for name, part in parts.items():
        alone = tables.evaluate(part, time="week", baseline="a", weights="w")
        close(evaluation.table.filter(target=name)["skill_high"], alone.table["skill_high"])
        close(evaluation.pairwise.filter(target=name)["p_holm"], alone.pairwise["p_holm"])


def test_two_periods_give_no_interval_and_say_so():
    with pytest.warns(UserWarning, match="`time` needs three periods.* 'week' has 2"):
        table = tables.summarize(season("ab", weeks=2), time="week")
    assert table["skill_low", "could_be_best"].rows() == [(None, None)] * 2
