"""A hub gives its leaderboard from its root, with no options."""

import json

import polars as pl
import pytest

from quantscore import tables
from sample_tables import crps_of, quietly

HEADER = "reference_date,target,horizon,target_end_date,location,output_type,output_type_id,value"
ROWS = "2024-01-06,flu,0,2024-01-06,06,quantile,0.5,10"
ROWS += " / 2024-01-06,flu,1,2024-01-13,06,quantile,0.5,20"
OLDER = "forecast_date,target,target_end_date,location,type,quantile,value"


def observations(header, first=11, second=23):
    return f"{header} / 2024-01-06,06,{first} / 2024-01-13,06,{second}"


@pytest.fixture
def hub(csv, tmp_path):
    csv(f"{HEADER} / {ROWS}", "model-output/m/2024-01-06-m.csv")
    return tmp_path


def configure(hub, name, content):
    (hub / "hub-config").mkdir(exist_ok=True)
    (hub / "hub-config" / name).write_text(json.dumps(content))


@pytest.mark.parametrize(
    ("name", "header"),
    [
        ("oracle-output.csv", "target_end_date,location,oracle_value"),
        ("oracle-output/part-0.csv", "target_end_date,location,oracle_value"),
        ("oracle-output-v2.csv", "target_end_date,location,oracle_value"),
        ("time-series.csv", "date,location,observation"),
        ("time-series/target=flu/0.csv", "date,location,observation"),
        ("latest-flu.csv", "truth_date,location,value"),
    ],
)
def test_where_the_truth_is(hub, csv, name, header):
    csv(observations(header), f"target-data/{name}")
    csv("not,a table", "target-data/README.md")
    assert quietly(hub)["model_id", "n", "crps"].rows() == [("m", 2, 2)]


def test_the_exact_name_wins(hub, csv):
    for name, first in (("oracle-output-old", 0), ("oracle-output", 11), ("time-series", 0)):
        csv(observations("date,location,value", first), f"target-data/{name}.csv")
    assert crps_of(hub) == [2]
    (hub / "target-data/oracle-output.csv").rename(hub / "target-data/oracle-output-new.csv")
    assert crps_of(hub) == [6.5]
    (hub / "target-data/time-series.csv").unlink()
    with pytest.raises(ValueError, match="several tables of observations"):
        tables.summarize(hub)


def test_the_hint_offers_only_tables(hub, csv):
    csv("text", "target-data/README.md")
    csv(observations("date,location,value"), "target-data/admissions.csv")
    with pytest.raises(ValueError, match=r"one of the hub's: 'admissions.csv'$"):
        tables.summarize(hub)


def test_an_oracle_with_some_horizons_joins_on_the_date_forecast(hub, csv):
    header = "reference_date,horizon,target_end_date,location,oracle_value"
    rows = "2024-01-06,0,2024-01-06,06,11 / 2024-01-13,0,2024-01-13,06,23"
    rows += " / 2024-01-13,-1,2024-01-06,06"
    csv(f"{header} / {rows},11", "target-data/oracle-output.csv")
    assert quietly(hub)["n", "crps"].rows() == [(2, 2)]
    # Observations that do differ by origin are joined on it.
    csv(f"{header} / {rows},99 / 2024-01-06,1,2024-01-13,06,21", "target-data/oracle-output.csv")
    assert quietly(hub)["n", "crps"].rows() == [(2, 1)]


def test_what_the_configuration_says(hub, csv):
    (hub / "model-output").rename(hub / "forecasts")
    configure(hub, "admin.json", {"model_output_dir": "forecasts"})
    configure(hub, "target-data.json", {"date_col": "week_ending"})
    csv(observations("week_ending,location,observation"), "target-data/time-series.csv")
    for given in (hub, hub / "forecasts", hub / "forecasts/m/2024-01-06-m.csv"):
        assert quietly(given)["model_id", "crps"].rows() == [("m", 2)]
    (hub / "hub-config/admin.json").write_text("{")
    with pytest.raises(ValueError, match=r"admin.json: this is not a JSON object"):
        tables.summarize(hub)


def test_a_missing_task_id_is_one_value(csv, tmp_path):
    header = "round,horizon,output_type,output_type_id,value"
    csv(f"{header} / 1,NA,quantile,0.5,1", "model-output/a/1.csv")
    csv(f"age,{header} / old,2,NA,quantile,0.5,1 / NA,2,NA,quantile,0.5,1", "model-output/a/2.csv")
    csv(
        "round,age,oracle_value / 1,NA,0 / 1,old,5 / 2,NA,0 / 2,old,3",
        "target-data/oracle-output.csv",
    )
    (tmp_path / "model-output/b").mkdir()
    rows = {"round": [1, 2, 2], "age": [None, None, "old"], "horizon": None, "value": [2, 2, 7]}
    table = pl.DataFrame({**rows, "output_type": "quantile", "output_type_id": 0.5})
    table.write_parquet(tmp_path / "model-output/b/all.parquet")
    result = quietly(tmp_path, by="model_id,horizon,age", baseline="a")
    assert result["horizon", "age", "n", "relative_skill"].rows() == [
        (None, "old", 1, 1),
        (None, None, 2, 1),
        (None, "old", 1, pytest.approx(2)),
        (None, None, 2, pytest.approx(2)),
    ]
    assert quietly(tmp_path, where="age = 'old'")["n"].to_list() == [1, 1]
    with pytest.raises(ValueError, match="`by` names 'ages'"):
        tables.summarize(tmp_path, by="ages")


def test_no_target_date(csv):
    path = csv("origin_date,horizon,location,q50 / 2024-01-06,1,06,1")
    with pytest.raises(ValueError, match="no target date to pair with its 'date'"):
        tables.summarize(path, csv(observations("date,location,value"), "truth.csv"))


def test_no_target_date_and_one_observation(csv):
    path = csv("origin_date,horizon,location,q50 / 2024-01-06,1,06,1")
    with pytest.warns(UserWarning, match="no target date, so the 'date' .* is not checked"):
        tables.summarize(path, csv("date,location,value / 2020-01-13,06,1", "truth.csv"))


def test_a_hint_never_suggests_the_wrong_target(csv):
    path = csv("target,day,q50 / cough,1,1 / fever,1,1")
    truth = csv("day,cough,fever,other / 1,5,3,0", "truth.csv")
    with pytest.raises(ValueError, match="\"target = 'fever'\""):
        tables.summarize(path, truth, observed="fever")
    with pytest.raises(ValueError, match=r"\"target = '\.\.\.'\""):
        tables.summarize(path, truth, observed="other")
    with pytest.warns(UserWarning, match="of 'cough' are held against column 'fever'"):
        tables.summarize(path, truth, observed="fever", where="target = 'cough'")


def test_a_proportion_against_counts(csv, tmp_path):
    facts = {"target_keys": {"target": "flu"}, "target_units": "proportion"}
    configure(tmp_path, "tasks.json", {"rounds": [{"model_tasks": [{"target_metadata": [facts]}]}]})
    csv(
        f"{HEADER} / {ROWS.replace('0.5,10', '0.5,0.1').replace('0.5,20', '0.5,0.2')}",
        "model-output/m/a.csv",
    )
    csv(observations("date,location,value"), "target-data/time-series.csv")
    with pytest.warns(UserWarning, match="'flu' is a proportion, but its observations are counts"):
        tables.summarize(tmp_path)
    csv(observations("date,location,value", 0.1, 0.2), "target-data/time-series.csv")
    assert crps_of(tmp_path) == [0]


def write_older(csv, folder):
    for model, shift in (("a", 0), ("b", 2)):
        rows = [
            f"2024-01-01,{weeks} wk ahead inc {what},2024-01-{day},06,{kind},0.5,{value + shift}"
            for weeks, day, value in ((1, "06", 10), (2, "13", 20))
            for what in ("case", "death")
            for kind in ("quantile", "point")
        ]
        csv(" / ".join([OLDER, *rows]), f"{folder}/{model}/2024-01-01-{model}.csv")
        csv("team: someone", f"{folder}/{model}/metadata-{model}.txt")
    csv(observations("date,location,value", 10, 20), "data-truth/truth-Incident Cases.csv")
    csv(observations("date,location,value", 0, 0), "data-truth/truth-Incident Deaths.csv")


@pytest.mark.parametrize("folder", ["data-processed", "data-forecasts"])
def test_an_older_hub(csv, tmp_path, folder):
    write_older(csv, folder)
    evaluation = tables.evaluate(tmp_path)
    assert evaluation.table["model", "target", "n", "crps"].rows() == [
        ("a", "inc case", 2, 0),
        ("a", "inc death", 2, 15),
        ("b", "inc case", 2, 2),
        ("b", "inc death", 2, 17),
    ]
    assert (evaluation.warnings, evaluation.left_out) == ([], {"rows of output type 'point'": 8})
    assert crps_of(tmp_path, where="target = 'inc death'", by="horizon") == [11, 21]
    assert crps_of(tmp_path, where="target = '2 wk ahead inc death'") == [20, 22]
    assert crps_of(tmp_path, where="horizon = 1 AND folder = 'b'", model="folder") == [2, 12]
    assert crps_of(tmp_path, level="quantile", predicted="value") == [0, 15, 2, 17]
    assert quietly(tmp_path, output_type="median")["ae"].to_list() == [0, 15, 2, 17]


def test_weekly_targets_against_daily_truth(csv, tmp_path):
    write_older(csv, "data-processed")
    days = " / ".join(f"2024-01-{day:02},06,1" for day in range(1, 15))
    truth = csv(f"date,location,value / {days}", "daily.csv")
    with pytest.warns(UserWarning, match="'inc case' is weekly, but its observations are daily"):
        tables.summarize(tmp_path, truth, where="target = 'inc case'")
    csv(
        f"{OLDER} / 2024-01-01,3 day ahead inc case,2024-01-04,06,quantile,0.5,1",
        "data-processed/c/1.csv",
    )
    with pytest.raises(ValueError, match="'inc case' is forecast both by day and by week"):
        tables.summarize(tmp_path)


def test_a_lone_truth_file_is_of_its_own_target(csv, tmp_path):
    csv(OLDER, "data-forecasts/a/0.csv")
    for model in "ab":
        row = "2024-01-01,1 wk ahead inc flu hosp,2024-01-06,06,quantile,0.5,10"
        csv(f"{OLDER} / {row}", f"data-forecasts/{model}/1.csv")
    truth = csv(observations("date,location,value"), "data-truth/truth-Cumulative Deaths.csv")
    with pytest.raises(ValueError, match="no forecast has an observation"):
        tables.summarize(tmp_path)
    truth.rename(truth.with_name("truth-Incident Hospitalizations.csv"))
    assert quietly(tmp_path)["model", "crps"].rows() == [("a", 1), ("b", 1)]


@pytest.mark.parametrize(
    ("truth", "message"),
    [
        ("date,location,flag,value / 2024-01-06,06,,3 / 2024-01-06,06,revised,10", "two observ"),
        (
            "date,age,as_of,y / 2024-01-06,all,2024-02-01,1 / 2024-01-06,kids,2024-02-02,9",
            "two observ",
        ),
        ("date,as_of,y / 2024-01-06,v9,1 / 2024-01-06,v10,2", "order is not clear"),
    ],
)
def test_no_observation_is_chosen_on_a_guess(hub, csv, truth, message):
    with pytest.raises(ValueError, match=message):
        tables.summarize(hub, csv(truth, "truth.csv"))


def test_a_rate_is_revised_with_its_observation(hub, csv):
    rows = "2024-01-06,2024-02-01,0.1,1 / 2024-01-06,2024-02-08,1.1,11"
    assert crps_of(hub, csv(f"date,as_of,rate,value / {rows}", "truth.csv")) == [1]


def test_a_column_named_type_may_be_an_identifier(csv):
    path = csv("type,quantile,value,y / max,0.5,1,0 / mean,0.5,3,0")
    assert crps_of(path, by="type") == [1, 3]
