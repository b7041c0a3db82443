"""What was not used is said, and files are read as other tools save them."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

from quantscore import tables
from sample_tables import crps_of, quietly
from support import close


def test_a_file_per_model_is_not_pooled_in_silence(csv, tmp_path, command):
    csv("ds,Lower80,Upper80 / 2024,3,7", "runs/ets.csv")
    csv("Upper80,ds,Lower80 / 52,2024,48", "runs/arima.csv")
    given = tmp_path / "runs", csv("ds,y / 2024,4", "truth.csv")
    assert "set --model to 'file'" in command(given[0], "--truth", given[1]).err
    close(crps_of(*given, model="file"), [44.4, 0.4])


def test_a_file_per_place_is_quiet(csv, tmp_path):
    for place in range(2):
        csv(f"date,y,q50 / 2024-01-01,0,1 / 2024-01-02,{place},1", f"{place}.csv")
    assert quietly(tmp_path)["n"].item() == 4


@pytest.mark.parametrize("column", ["time", "ds", "week_ending"])
def test_a_forecast_sent_again(csv, column):
    path = csv(f"{column},observed,q50 / 2024-01-01,4,20 / 2024-01-01,4,2")
    with pytest.warns(UserWarning, match=f"more than once for the same '{column}'"):
        assert tables.summarize(path)["n", "crps"].rows() == [(2, 9)]
    assert quietly(csv("store,observed,q50 / a,4,20 / a,4,2"))["n"].item() == 2


def test_a_large_table_given_twice():
    ids = np.arange(100_000)
    table = pl.DataFrame({"id": ids // 50, "day": ids % 50, "y": ids, "q50": 1})
    assert quietly(table)["n"].item() == 100_000
    with pytest.warns(UserWarning, match="more than once for the same 'day'"):
        tables.summarize(pl.concat([table, table]))


@pytest.mark.parametrize(("ours", "theirs"), [("date", "timestamp"), ("week_of", "seen_on")])
def test_a_date_on_each_side_that_is_not_joined(csv, ours, theirs):
    path = csv(f"item_id,{ours},p50 / a,2024-01-02,20")
    truth = csv(f"item_id,{theirs},target_value / a,2024-01-01,4", "truth.csv")
    with pytest.warns(UserWarning, match=f"'{theirs}'.*`on` to item_id,{ours}={theirs}"):
        tables.summarize(path, truth)
    csv(truth.read_text() + "a,2024-01-02,19", "truth.csv")
    assert crps_of(path, truth, on=f"item_id,{ours}={theirs}") == [1]


@pytest.mark.parametrize("time", ["2024", "Jan 2024", "2024 Q1", "101"])
@pytest.mark.parametrize("column", ['""', "date", "year"])
def test_the_row_names_of_forecast_are_its_index(csv, time, column):
    path = csv(f'"","Point Forecast","Lo 80","Hi 80" / "{time}",5,3,7')
    truth = csv(f"{column},y / {time},4", "truth.csv")
    if column == '""' and time.isdigit():  # These could as well be the numbers of rows.
        with pytest.raises(ValueError, match="they have 'index'; pair them with `on`"):
            tables.score(path, truth)
    else:
        assert tables.score(path, truth)["index", "crps"].rows() == [(time, pytest.approx(0.4))]


@pytest.mark.parametrize("bounds", ["80%_lower,80%_upper", "X80._lower,X80._upper"])
def test_fable(csv, bounds):
    rows = 'ets,2024 Q1,"N(5, 2.4)",5,3,7 / arima,2024 Q1,"t(N(3.9, 1))",50,48,52'
    path = csv(f".model,Quarter,Trips,.mean,{bounds} / {rows}")
    table = quietly(path, csv("Quarter,Trips / 2024 Q1,4", "truth.csv"), observed="Trips")
    assert table[".model"].to_list() == ["arima", "ets"]
    close(table["crps"], [44.4, 0.4])


@pytest.mark.parametrize(
    ("names", "members"),
    [
        ("member_1 (mm),member_2 (mm)", None),
        ("trace_1,trace_2", None),
        ("1991,1992", "19*"),
        ("1991,1992", [1991, 1992]),
        ("1991,1992", r"\d{4}"),
        ("Control,Run 1", "control,run *"),
        ("a,b", "*"),
    ],
)
def test_members_by_other_names(csv, names, members):
    assert crps_of(csv(f"y,{names} / 2,1,3"), members=members) == [0.5]


def test_members_that_are_not_found(csv):
    with pytest.raises(ValueError, match="members of an ensemble with `members`"):
        tables.summarize(path := csv("y,1991,1992 / 2,1,3"))
    with pytest.raises(ValueError, match="'contrl', which matches none"):
        tables.summarize(path, members="19*,contrl")


@pytest.mark.parametrize("name", ["control", "HRES", "member_3b"])
def test_a_column_like_a_member_is_noted(csv, name):
    evaluation = tables.evaluate(csv(f"y,{name},member_1,member_2 / 2,9,1,3"))
    assert any(f"'{name}' are not taken for members" in note for note in evaluation.notes)
    assert (evaluation.table["crps"].item(), evaluation.warnings) == (0.5, [])


def test_prophets_components_do_not_identify_forecasts(csv):
    header = "model,ds,y,trend,easter,easter_lower,easter_upper,yhat_lower,yhat_upper,yhat"
    path = csv(f"{header} / a,1,4,1.5,1,1,1,3,7,5 / b,1,4,2.5,2,2,2,3,7,5")
    close(crps_of(path, quantiles={"yhat_lower": 0.1, "yhat_upper": 0.9}), [0.4, 0.4])


def test_every_forecast_is_in_the_future(csv):
    truth = csv("date,y / 2024-01-01,1", "truth.csv")
    with pytest.raises(ValueError, match="every forecast is later than the last observation"):
        tables.summarize(csv("date,q50 / 2024-02-01,1"), truth)


@pytest.mark.parametrize("text", ['[{"y": 1, "q50": 2}]', '{"y":1,"q50":2}', '{ /  "y": [1] / }'])
def test_json_is_not_read(csv, text):
    with pytest.raises(ValueError, match="JSON, which is not read"):
        tables.summarize(csv(text, "a.json"))


@pytest.mark.parametrize("cell", ["1\xa0631,3", "1\u202f631,300", "1 631,3", "1'631.3"])
def test_thousands_parted_by_a_gap(csv, cell):
    close(crps_of(csv(f"y;q50 / 0;{cell}")), [1631.3])


def test_one_error_names_every_missing_option(csv):
    path, truth = csv("shop,real,low,high / a,4,1,7"), csv("store,sold / a,4", "truth.csv")
    with pytest.raises(ValueError, match=r"`quantiles`.*`observed`"):
        tables.summarize(path)
    with pytest.raises(ValueError, match=r"`quantiles`.*`observed`.*`on`"):
        tables.summarize(path, truth)
    with pytest.raises(ValueError, match=r"`observed`.*`on`"):
        tables.summarize(path, truth, quantiles={"low": 0.1})


@pytest.mark.parametrize("is_in_truth", [False, True])
@pytest.mark.parametrize("dtype", [np.float32, np.float16])
def test_a_weight_that_is_negative_by_rounding(is_in_truth, dtype):
    weights = np.cos(np.deg2rad(np.float32([0, 60, 90]))).astype(dtype)
    weights[2] = min(weights[2], -np.finfo(dtype).eps / 2)
    rows = pd.DataFrame({"lat": [0, 60, 90], "w": weights, "y": [1, 4, np.nan], "q50": 0})
    # The pole comes as a table of its own, so its weight is the largest that that has.
    forecasts = [x[["lat", "q50"]] if is_in_truth else x for x in (rows[:2], rows[2:])]
    evaluation = tables.evaluate(
        forecasts, rows[["lat", "w", "y"]] if is_in_truth else None, weights="w"
    )
    close(evaluation.table["crps"], [2], rtol=1e-6)
    assert (evaluation.warnings, evaluation.left_out) == ([], {})
    with pytest.raises(ValueError, match=r"weights must be finite and 0 or more.*lat=90"):
        tables.summarize(rows.astype({"w": float}), weights="w")


def test_a_forecast_of_no_weight_needs_no_observation_or_scale(csv):
    path = csv("id,w,s,q50 / a,1,1,2 / b,0,1,2 / c,0,-1,2")
    assert crps_of(path, csv("id,y / a,1 / c,1", "truth.csv"), weights="w", scale="s") == [1]
