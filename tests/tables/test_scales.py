"""Scores on other scales: clipped, transformed, and divided by a column or by a series' past."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

from outside import require
from quantscore import reference, tables
from sample_tables import LEVELS, QUANTILES, crps_of, long, quietly, wide
from support import close

WIDE = wide().with_columns(size=pl.col("date").dt.day() % 3)


@pytest.mark.parametrize("table", [WIDE, long(WIDE)], ids=["wide", "long"])
@pytest.mark.parametrize("options", [{"clip": (0, None), "transform": "log1p"}, {"clip": (-1, 1)}])
def test_the_figures_are_those_of_the_arrays(table, options):
    evaluation = tables.evaluate(table, scale="size", per_forecast=True, **options)
    given = WIDE["y"], WIDE[QUANTILES], LEVELS
    summary = reference.summarize(
        *given, by=WIDE["model"], scale=WIDE["size"], nan_policy="omit", **options
    )
    for name in ("n", "crps", "ae_median", "dispersion"):
        close(evaluation.table[name], getattr(summary, name))
    close(evaluation.table["interval_score_80"], summary.interval_score(0.8))
    close(evaluation.scores["observed"], WIDE["y"])
    close(evaluation.scores.filter(model="a")["crps"].mean(), summary.crps[0])
    assert evaluation.left_out == {"forecasts whose scale is 0": 6}
    assert any("then divided by 'size'" in note for note in evaluation.notes)


def test_the_flags(csv, command, leaderboard):
    path = csv("id,y,q50 / a,3,-2")
    code, _, err = command(path, "--transform", "log1p")
    assert (code, "there is -2.0 for id=a; set a lower limit with --clip" in err) == (1, True)
    close(leaderboard(path, "--transform", "log1p", "--clip", "0,")["crps"], [np.log(4)])
    close(leaderboard(path, "--clip", "-1,2")["crps"], [3])
    assert (
        "clipped below at 0, then as sqrt(x)" in command(path, "--clip=0,", "--transform=sqrt").err
    )


def test_history_never_has_the_dates_being_forecast(csv):
    days = [f"2024-01-0{day}" for day in range(1, 7)]
    history = pl.DataFrame({"id": "s", "date": days, "y": [0, 2, 0, 100, 0, 100]})[::-1]
    files = [
        csv(f"id,date,q50 / s,{day},{q}", f"{q}.csv") for day, q in ((days[4], 4), (days[3], 96))
    ]
    assert crps_of(files, history, history=history) == [2]
    with pytest.warns(UserWarning, match="too little history: 2; one is id=s"):
        assert tables.summarize(files, history, history=history, season=3)["n"].item() == 0
    with pytest.raises(ValueError, match="two values for id=s, date=2024-01-06"):
        tables.summarize(files, history, history=pl.concat([history, history[0]]))


def test_an_absent_row_does_not_shift_the_season(csv):
    rows = [
        (x, day, 10 * (day % 2) + day // 2)
        for x in "ab"
        for day in range(8)
        if (x, day) != ("b", 3)
    ]
    history = pl.DataFrame(rows, ["id", "ds", "y"], orient="row")
    assert crps_of(csv("id,ds,y,q50 / a,9,0,1 / b,9,0,1"), history=history, season=2, by="id") == [
        1,
        1,
    ]


@pytest.mark.parametrize(
    ("forecasts", "history", "message"),
    [
        (
            "ds,promo,y,q50 / 9,0,1,2",
            "ds,promo,y / 1,0,1 / 2,1,40 / 3,0,2",
            "'promo' cuts .* into series",
        ),
        (
            "id,ds,y,q50 / A,4,1,2 / B,4,1,2",
            "unique_id,ds,y / A,1,1 / A,2,3",
            "'id' take their scale from one",
        ),
    ],
)
def test_series_that_may_be_the_wrong_ones(csv, forecasts, history, message):
    with pytest.warns(UserWarning, match=message):
        tables.summarize(csv(forecasts), history=csv(history, "history.csv"))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.interop
def test_the_scaled_loss_of_utilsforecast_on_real_cross_validation():
    StatsForecast = require("statsforecast").StatsForecast
    HistoricAverage = require("statsforecast.models").HistoricAverage
    SeasonalNaive = require("statsforecast.models").SeasonalNaive
    losses = require("utilsforecast.losses")
    generate_series = require("utilsforecast.data").generate_series

    series = generate_series(4, min_length=40, max_length=60)
    engine = StatsForecast([SeasonalNaive(7), HistoricAverage()], freq="D")
    folds = engine.cross_validation(df=series, h=5, n_windows=3, step_size=4, level=[80, 95])
    options = {"history": series, "season": 7, "by": "model,unique_id,cutoff"}
    ours = tables.summarize(folds, **options).set_index(["model", "unique_id", "cutoff"])
    unscaled = tables.summarize(folds, by=options["by"]).set_index(ours.index.names)
    points = tables.summarize(folds, output_type="median", **options)
    points = points.set_index(["model", "unique_id", "cutoff"])
    columns = [f"SeasonalNaive-{x}" for x in ("lo-95", "lo-80", "hi-80", "hi-95")]
    levels = np.array([0.025, 0.1, 0.9, 0.975])
    for (name, cutoff), fold in folds.groupby(["unique_id", "cutoff"], observed=True):
        past, fold = (
            series[(series["unique_id"] == name) & (series["ds"] <= cutoff)],
            fold.drop(columns="cutoff"),
        )
        theirs = losses.scaled_mqloss(fold, {"m": columns}, levels, 7, past)["m"].dropna().item()
        close(ours.loc[("SeasonalNaive", name, cutoff), "crps"], 2 * theirs, rtol=1e-6)
        theirs = losses.scaled_crps(fold, {"m": columns}, levels)["m"].dropna().item()
        close(unscaled.loc[("SeasonalNaive", name, cutoff), "scaled_crps"], theirs, rtol=1e-6)
        mase = losses.mase(fold, ["HistoricAverage"], 7, past)["HistoricAverage"].dropna().item()
        close(points.loc[("HistoricAverage", name, cutoff), "ae"], mase, rtol=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"season": 2}, "`season` is the lag within `history`"),
        ({"scale": "y", "history": WIDE}, "`scale` or `history`, not both"),
        ({"history": pd.DataFrame({"a": [1], "y": [1]})}, "needs a column of dates"),
        ({"history": pd.DataFrame({"ds": ["d_9", "d_10"], "y": 1})}, "order is not clear"),
        ({"probability": "q0.5", "clip": (0, 1)}, "`clip` does not apply to probabilities"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        quietly(WIDE, **options)
