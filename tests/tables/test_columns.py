"""Every column has one stated role."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

from outside import require
from quantscore import tables
from sample_tables import crps_of, quietly
from support import close


@pytest.mark.parametrize(
    ("rows", "crps"),
    [
        ("observed,forecast,forecast_q10,forecast_q50,forecast_q90 / 10,2,1,2,3", 112 / 15),
        ("y,forecast,forecast_q10,forecast_q50,forecast_q90 / 10,2,1,2,3", 112 / 15),
        ("actual,forecast,forecast_q10,forecast_q50,forecast_q90 / 10,2,1,2,3", 112 / 15),
        ("x,y,depth,depth_q10,depth_q50,depth_q90 / 5,6,10,1,2,3", 112 / 15),
        ("obs,sales,sales_q10,sales_q50,sales_q90 / 1,10,1,2,3", 112 / 15),
        ("y,q10,q90,median / 4,1,7,2 / 4,1,7,N/A", 16 / 15),
        ("x,y,actual,q10,q50,q90 / 5,6,10,1,2,3", 112 / 15),
        ("y,q2_5,q50,q97_5 / 4,1,3,7", 13 / 30),
        ("y,q0_025,q0_5,q0_975 / 4,1,3,7", 13 / 30),
        ("y,2.5%,50%,97.5% / 4,1,3,7", 13 / 30),
        ("y,q10,median,q90 / 4,1,2,7", 16 / 15),
        ("y,q10,q50,median,q90 / 4,1,2,99,7", 16 / 15),
        ("y,y_q10,y_median,y_q90 / 4,1,2,7", 16 / 15),
        ("y,T-lo-60,T-hi-60,T-q-70 / 4,1,7,5", 1.0),
        ("y,M_ql0.1,M_ql0.5,M_ql0.9 / 4,1,2,7", 16 / 15),
        ("y,M-q-10,M-q-50,M-q-90 / 4,1,2,7", 16 / 15),
        ("y,M-lo-80,M-lo-0,M-hi-0,M-hi-80 / 4,1,2,2,7", 16 / 15),
        ("y,y_lower_80,y_upper_80 / 4,1,7", 0.6),
        ("y,Point Forecast,Lo 80,Hi 80,Lo 95,Hi 95 / 4,3,1,7,0,8", 0.4),
        ("y,Point.Forecast,Lo.80,Hi.80 / 4,3,1,7", 0.6),
        ("item_id,target_value,p10,p90 / a,4,1,7", 0.6),
        ("y,member_1,member_2 / 2,1,3", 0.5),
        ("y,quantile,value / 4,0.1,1 / 4,0.9,7", 0.6),
    ],
)
def test_names_of_forecasts_and_observations(csv, rows, crps):
    close(crps_of(csv(rows)), [crps])


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ("y,q01,q05,q09 / 4,1,2,3", {}, "more than one way.*`quantiles`"),
        ("y,q0.1,50% / 4,1,2", {}, "more than one way"),
        ("y,lower_5,upper_95 / 4,1,7", {}, "may be levels or coverages"),
        ("actual,truth,q50 / 1,2,3", {}, "could each be meant; set `observed`"),
        ("y,q50 / 1,2", {"quantiles": [0.1, 0.9]}, "`quantiles` must give each column its one"),
        ("y,q / 1,2", {"quantiles": {"q": [0.1, 0.9]}}, "`quantiles` must give each column"),
        ("y,a / 1,2", {"quantiles": {"y": 0.5}}, "'y' cannot be both quantile 0.5 and observed"),
        ("ds,y,yhat,yhat_lower,yhat_upper / 1,2,2,1,3", {}, "yhat_lower=0.1,yhat_upper=0.9"),
        (
            "family,parameter,predicted,observed / normal,mu,0,1 / normal,sigma,1,1",
            {"sample": "parameter"},
            "'mu', 'sigma', which name parameters",
        ),
        ("y,q50 / 1,2", {"output_type": "pmf"}, "`output_type` is 'pmf', but this is the wide"),
    ],
)
def test_two_readings_are_refused(csv, rows, options, message):
    with pytest.raises(ValueError, match=message):
        tables.summarize(csv(rows), **options)


def test_the_advice_for_prophet_works(csv, leaderboard):
    path = csv("ds,y,yhat,yhat_lower,yhat_upper / 1,4,3,1,7")
    close(leaderboard(path, "--quantiles", "yhat_lower=0.1,yhat_upper=0.9")["crps"], [0.6])


@pytest.mark.parametrize("stray", [0, "lower", "q10_2", "ci_hi_95", "X0.5", "50"])
def test_what_looks_like_a_forecast_is_read_or_warned_of(stray):
    table = pd.DataFrame([[4, 1, 7, 99]], columns=["y", 0.1, 0.9, stray])
    with pytest.warns(UserWarning, match=f"'{stray}' look like forecasts"):
        close(tables.summarize(table)["crps"], [0.6])
    close(crps_of(table, quantiles={0.1: 0.1, 0.9: 0.9}), [0.6])


@pytest.mark.parametrize(
    "point", ["mean", "yhat1", "prediction", "sd", "y_mean", "Point.Forecast", ".mean"]
)
def test_a_point_forecast_does_not_pair_forecasts(csv, point):
    rows = "a,1,0,0,-1,1 / a,2,10,10,9,11 / b,1,0,0,-1,1 / b,2,10,30,29,31"
    table = quietly(csv(f"model,day,y,{point},0.1,0.9 / {rows}"), baseline="a")
    close(table["relative_skill"], [1, 48.5])


def test_a_target_beside_a_y_is_warned_of(csv):
    path = csv("y,temp,rain,temp_q50,rain_q50 / 100,5,1,5,1")
    with pytest.warns(UserWarning, match="'y' is taken for the observation and 'temp'"):
        tables.summarize(path)
    with pytest.warns(UserWarning, match="'y' is taken for the observation, and not 'actual'"):
        tables.summarize(csv("y,actual,q50 / 50,4,4", "b.csv"))
    assert (crps_of(path, observed="temp"), crps_of(path, observed="y")) == ([0, 0], [99, 95])


@pytest.mark.parametrize("name", ["point", "forecast", "sd", "x1", "origin", "lead_source", "p_2a"])
def test_what_the_truth_has_too_is_a_key(csv, name):
    path = csv(f"{name},reference_date,date,q50 / 1,0,2024-01-01,10 / 2,0,2024-01-01,20")
    with pytest.warns(UserWarning, match=f"whose {name} is not in the truth: 1"):
        table = tables.summarize(path, csv(f"{name},date,y / 1,2024-01-01,10", "truth.csv"))
    assert table["n", "crps"].rows() == [(1, 0)]


def test_text_and_whole_numbers_that_only_sound_like_forecasts(csv):
    scores = tables.score(csv("point,x1,sample_1,sample_2,y,q50 / 1,2,a,b,0,1"))
    assert scores.columns[:5] == ["point", "x1", "sample_1", "sample_2", "observed"]
    with pytest.raises(ValueError, match="'p' mixes lists, dicts"):
        tables.score(pd.DataFrame({"p": [{"a": 1}, [2]], "y": 1, "q50": 2}))


def test_an_option_beats_a_guess(csv):
    path = csv("forecast,y,q50 / 1,1,2 / 2,1,4")
    assert quietly(path, by="forecast")["forecast", "crps"].rows() == [("1", 1), ("2", 3)]
    path = csv("real,a,a_q50,b,b_q50 / 1,7,2,7,4")
    assert quietly(path, observed="real")["model", "crps"].rows() == [("a", 1), ("b", 3)]


def test_pooled_targets_are_warned_of_unless_asked_for(csv):
    path = csv("model,target_type,y,q50 / m,cases,1000,2000 / m,deaths,1,2")
    with pytest.warns(UserWarning, match="'target_type'.* pooled.*`by` to model,target_type"):
        assert tables.summarize(path)["crps"].to_list() == [500.5]
    assert (crps_of(path, by="model,target_type"), crps_of(path, by="model")) == (
        [1000, 1],
        [500.5],
    )


def test_blocks_beside_one_truth_are_models(csv):
    table = quietly(csv("A_q10,A_q90,B_q10,B_q90,day / 1,7,4,4,1"), csv("day,y / 1,4", "t.csv"))
    assert table["model"].to_list() == ["A", "B"]
    close(table["crps"], [0.6, 0])


@pytest.mark.parametrize("form", ["frame", "column", "csv", "parquet"])
def test_an_unnamed_index_of_dates_is_an_identifier(tmp_path, form):
    days = pd.date_range("2024-01-01", periods=2)
    given = [
        pd.DataFrame({"store": "s", "q50": [1, 1]}, index=days),
        pd.DataFrame({"store": "s", "y": [3]}, index=days[:1]),
    ]
    if form == "column":
        given[1] = given[1].reset_index(names="date")
    for place, table in enumerate(given if form in ("csv", "parquet") else ()):
        given[place] = tmp_path / f"{place}.{form}"
        getattr(table, f"to_{form}")(given[place])
    table = quietly(*given)
    assert (list(table["n"]), list(table["n_missing"])) == ([1], [1])


@pytest.mark.parametrize("name", ["^a.*$", "*", "__unit", "source", "0x", "{x}", "score x"])
def test_any_name_is_a_name(tmp_path, leaderboard, name):
    table = pl.DataFrame({"model": list("aabb"), name: [1, 2, 1, 2], "ab": 7, "q50": [1, 2, 3, 4]})
    truth = pl.DataFrame({name: [1, 2], "y": 0})
    options = {"by": ["model", name], "baseline": "a", "where": f'"{name}" > 0'}
    close(quietly(table, truth, **options)["relative_skill"], [1, 1, 3, 2])
    assert tables.score(table, truth).columns[:4] == ["model", name, "ab", "observed"]
    table.write_csv(tmp_path / "a.csv")
    truth.write_parquet(tmp_path / "t.parquet")
    for each in (tmp_path / f"each.{form}" for form in ("csv", "parquet", "json")):
        given = tmp_path / "a.csv", "--truth", tmp_path / "t.parquet", "--per-forecast", each
        assert leaderboard(*given, "--by", name).columns[0] == name.replace(" ", "_")
        assert getattr(pl, f"read_{each.suffix[1:]}")(each).columns[1] == name.replace(" ", "_")


def test_a_column_of_mixed_objects():
    table = pd.DataFrame({"place": [1, 2, "US"], "y": 0, "q50": [1, 2, 3]})
    result = quietly(table, by="place")
    assert dict(zip(result["place"], result["crps"], strict=True)) == {1: 1, 2: 2, "US": 3}


def test_roles_are_stated(csv):
    path = csv("Model,day,note,w,y,mean,q10,q90 / a,1,x,2,4,3,1,7")
    assert tables.evaluate(path, weights="w", unit="day").columns == {
        "Model": "model",
        "day": "identifier",
        "note": "unused",
        "w": "weight",
        "y": "observed",
        "mean": "point forecast",
        "q10": "quantile 0.1",
        "q90": "quantile 0.9",
    }


@pytest.mark.parametrize(
    "option",
    [{"on": "day"}, {"predicted": "day"}, {"output_type": "sample"}, {"categories": "a,b"}],
)
def test_an_option_with_no_effect_is_warned_of(csv, option):
    with pytest.warns(UserWarning, match=f"`{min(option)}` has no effect"):
        tables.summarize(csv("day,y,q50 / 1,1,2"), **option)


def test_members_beside_quantiles(csv):
    path = csv("y,q50,member_1,member_2 / 2,5,1,3")
    assert (crps_of(path), crps_of(path, output_type="sample")) == ([3], [0.5])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "index", [pd.RangeIndex(30), pd.period_range("2020-01", periods=30, freq="M")]
)
@pytest.mark.parametrize("name", [None, "sales"])
@pytest.mark.interop
def test_real_output_of_sktime(index, name):
    NaiveForecaster = require("sktime.forecasting.naive").NaiveForecaster
    PinballLoss = require("sktime.performance_metrics.forecasting.probabilistic").PinballLoss

    series = pd.Series(np.sin(np.arange(30.0)), index, name=name)
    model = NaiveForecaster().fit(series[:27], fh=[1, 2, 3])
    quantiles = model.predict_quantiles(alpha=[0.05, 0.25, 0.75, 0.95])
    expected = 2 * PinballLoss()(series[27:], quantiles)
    for forecasts in (quantiles, model.predict_interval(coverage=[0.5, 0.9])):
        close(crps_of(forecasts, series), [expected])
    assert list(tables.score(quantiles, series)["index"]) == list(index[27:])


@pytest.mark.interop
def test_duckdb_relations_and_arrow_datasets(tmp_path):
    duckdb = require("duckdb")
    import pyarrow.dataset

    table = pl.DataFrame({"Day": [1, 2], "q50": [1.0, 2.0]})
    table.write_parquet(tmp_path / "a.parquet")
    with duckdb.connect() as database:
        truth = database.sql("select * from (values (1, 4.5), (2, 3.5)) as t(day, y)")
        result = quietly(pyarrow.dataset.dataset(tmp_path), truth, by="day")
    assert result["Day", "crps"].rows() == [(1, 3.5), (2, 1.5)]
