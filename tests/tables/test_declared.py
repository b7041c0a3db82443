"""What a hub's configuration declares is used, and is not guessed."""

import json
import math

import pytest

from quantscore import tables
from sample_tables import crps_of, quietly
from support import close

TYPES = "output_type,output_type_id,value"


def task(target=None, classes=None, target_type="ordinal", **task_ids):
    return {
        "task_ids": {x: {"required": None, "optional": y} for x, y in task_ids.items()},
        "output_type": {"pmf": {"output_type_id": {"required": classes}}} if classes else {},
        "target_metadata": [{"target_keys": target, "target_type": target_type}],
    }


def one_round(*tasks, **more):
    return {"model_tasks": list(tasks), **more}


@pytest.fixture
def hub(csv, tmp_path):
    def write(forecasts, truth, *rounds, name="oracle-output", data=None, **more):
        for file, rows in forecasts.items() if isinstance(forecasts, dict) else [("1", forecasts)]:
            csv(rows, f"model-output/a-b/{file}-a-b.csv")
        csv(truth, f"target-data/{name}.csv")
        csv(json.dumps({"rounds": rounds, **more}), "hub-config/tasks.json")
        csv(json.dumps(data or {}), "hub-config/target-data.json")
        return tmp_path

    return write


@pytest.mark.parametrize("column", ["outcome", "what"])
def test_the_declared_target_is_not_pooled(hub, column):
    rows = f"{column},date,{TYPES} / cases,1,quantile,0.5,2000 / deaths,1,quantile,0.5,2"
    tasks = one_round(task({column: "cases"}), task({column: "deaths"}))
    root = hub(rows, f"{column},date,oracle_value / cases,1,1000 / deaths,1,1", tasks)
    for options in ({}, {"on": "date"}, {"unit": "date"}):
        assert quietly(root, **options)[column, "crps"].rows() == [("cases", 1000), ("deaths", 1)]
    assert column not in quietly(root, where=f"{column} = 'cases'")
    with pytest.raises(ValueError, match=f"several targets.*give it a {column} column"):
        tables.summarize(hub(rows, "date,oracle_value / 1,1000", tasks))


def test_a_target_of_two_columns(hub):
    keys = [{"target_variable": "flu", "target_outcome": x} for x in ("inc", "cum")]
    header = "target_variable,target_outcome"
    rows = f"{header},{TYPES} / flu,inc,quantile,0.5,1 / flu,cum,quantile,0.5,5"
    root = hub(rows, f"{header},oracle_value / flu,inc,0 / flu,cum,0", one_round(*map(task, keys)))
    assert quietly(root)["target_outcome", "crps"].rows() == [("cum", 5), ("inc", 1)]


@pytest.mark.parametrize(
    "data",
    [
        {"time-series": {"non_task_id_schema": {"population": "integer"}}},
        {"observable_unit": ["date"]},
        {"observable_unit": ["date", "population"], "time-series": {"observable_unit": ["date"]}},
    ],
)
def test_a_description_is_revised_with_its_observation(hub, data):
    truth = "date,as_of,population,observation / 1,2024-02-01,100,1 / 1,2024-02-08,101,11"
    root = hub(f"date,{TYPES} / 1,quantile,0.5,10", truth, name="time-series", data=data)
    assert crps_of(root) == crps_of(root, root / "target-data/time-series.csv") == [1]


def test_a_horizon_in_the_observable_unit_is_joined_on(hub):
    header = "target_end_date,horizon,output_type,output_type_id"
    rows = " / ".join(f"2024-01-06,{x},pmf,{y},0.5" for x in (0, 3) for y in ("up", "down"))
    truth = f"{header},oracle_value / 2024-01-06,0,pmf,up,1 / 2024-01-06,0,pmf,down,0"
    data = {"oracle-output": {"observable_unit": ["target_end_date", "horizon"]}}
    with pytest.warns(UserWarning, match="horizon is not in the truth: 1"):
        table = tables.summarize(
            hub(f"{header},value / {rows}", truth, data=data), output_type="pmf"
        )
    assert table["n", "n_missing"].rows() == [(1, 1)]


CLASSES = {"required": ["low", "mid", "high"], "optional": None}
PMF = "1,pmf,high,0.1 / 1,pmf,low,0.6 / 1,pmf,mid,0.3"


@pytest.mark.parametrize(
    ("pmf", "header"),
    [
        ({"type_id": CLASSES}, TYPES),
        ({"type_id": CLASSES}, "type,type_id,value"),
        ({"output_type_id": {"$ref": "#/$defs/ids"}}, TYPES),
        ({"$ref": "#/$defs/all/0"}, TYPES),
        ({"output_type_id": {"optional": {"$ref": "#/$defs/ids/required"}}}, TYPES),
    ],
)
def test_classes_in_every_schema(hub, pmf, header):
    shared = {"$defs": {"ids": CLASSES, "all": [{"output_type_id": {"$ref": "#/$defs/ids"}}]}}
    tasks = one_round(task() | {"output_type": {"pmf": pmf}})
    root = hub(f"date,{header} / {PMF}", "date,oracle_value / 1,low", tasks, **shared)
    close(quietly(root, output_type="pmf")["rps"], [0.17])


@pytest.mark.parametrize(
    ("rounds", "field"),
    [
        ([3], r"rounds\[0\] must be an object"),
        ([{"model_tasks": {}}], r"rounds\[0\].model_tasks must be a list"),
        ([one_round(task("flu"))], r"target_metadata\[0\].target_keys must be an object"),
        ([one_round(task(None, ["a", "b"], "odd"))], "target_type must be a type of the schema"),
        ([one_round(task(None, {"$ref": "#/no"}))], r"output_type_id.required must be a \$ref"),
        ([{"$ref": "#/rounds/0"}], r"rounds\[0\] must be a \$ref"),
        ([one_round(round_id_from_variable=False)], "round_id must be the name of the round"),
    ],
)
def test_a_field_that_cannot_be_understood_is_named(hub, rounds, field):
    with pytest.raises(ValueError, match=f"tasks.json: .*{field}"):
        tables.summarize(hub(f"date,{TYPES} / 1,quantile,0.5,1", "date,y / 1,1", *rounds))


def test_each_round_has_its_own_classes(hub):
    rounds = [
        one_round(task(None, classes, origin_date=[day]), round_id="origin_date")
        for day, classes in ((1, ["a", "b", "c"]), (2, ["x", "y"]))
    ]
    rows = f"origin_date,{TYPES} / 1,pmf,a,0.5 / 1,pmf,b,0.5 / 2,pmf,y,0.75 / 2,pmf,x,0.25"
    root = hub(rows, "origin_date,oracle_value / 1,c / 2,y", *rounds)
    scores = tables.score(root, output_type="pmf")
    close(scores["rps"], [0.25 + 1, 0.25**2])
    close(scores["log_score"], [math.inf, -math.log(0.75)])


def test_rounds_that_only_the_files_name(hub):
    rows = f"target_end_date,{TYPES} / 2024-01-06,quantile,0.5,"
    rounds = [one_round(round_id=f"round{x}", round_id_from_variable=False) for x in (1, 2)]
    root = hub({"round1": rows + "1", "round2": rows + "3"}, "date,y / 2024-01-06,0", *rounds)
    assert quietly(root)["n", "crps"].rows() == [(2, 2)]
    assert tables.score(root)["round_id", "crps"].rows() == [("round1", 1), ("round2", 3)]


def test_paths_run_along_the_declared_date(hub):
    steps = ((1, "2024-01-06", 3), (2, "2024-01-13", 4))
    rows = " / ".join(f"{horizon},{day},sample,s,{value}" for horizon, day, value in steps)
    truth = "week_ending,oracle_value / 2024-01-06,0 / 2024-01-13,0"
    root = hub(f"horizon,week_ending,{TYPES} / {rows}", truth, data={"date_col": "week_ending"})
    for joint in ("horizon", "week_ending"):
        close(quietly(root, output_type="sample", joint=joint)["energy_score"], [5])


def test_as_of_takes_the_table_that_can_answer(hub, csv):
    versions = "date,as_of,oracle_value / 1,2024-01-01,{} / 1,2024-03-01,{}"
    tasks = one_round(task(None, CLASSES["required"]))
    root = hub(f"date,{TYPES} / {PMF}", versions.format("low", "high"), tasks)
    csv("date,as_of,observation / 1,2024-01-01,7", "target-data/time-series.csv")
    close(quietly(root, output_type="pmf", as_of="2024-02-01")["rps"], [0.17])
    hub(f"date,{TYPES} / 1,quantile,0.5,0", versions.format(1, 2))
    assert crps_of(root, as_of="2024-02-01") == [7]
    csv("date,observation / 1,7", "target-data/time-series.csv")
    assert crps_of(root, as_of="2024-02-01") == [1]


@pytest.mark.parametrize(
    ("column", "declared"),
    [
        ("origin_epiweek", {}),
        ("issue_code", {"round_id": "issue_code", "round_id_from_variable": True}),
        ("issue_code", {"derived_task_ids": ["issue_code"]}),
    ],
)
def test_forecasts_from_two_origins_share_an_observation_quietly(hub, column, declared):
    rows = " / ".join(f"EW20240{x},2024-01-20,quantile,0.5,1" for x in (1, 2))
    rows = f"{column},target_end_date,{TYPES} / {rows}"
    assert crps_of(hub(rows, "date,y / 2024-01-20,0", one_round(**declared))) == [1]


def test_a_task_id_that_the_older_truth_lacks(hub, csv):
    forecasts = {
        "1": f"date,{TYPES} / 1,quantile,0.5,1",
        "2": f"date,age,{TYPES} / 2,old,quantile,0.5,1 / 2,young,quantile,0.5,1",
    }
    root = hub(forecasts, "date,oracle_value / 1,0", name="oracle-output/a")
    csv("date,age,oracle_value / 2,old,3 / 2,young,7", "target-data/oracle-output/b.csv")
    assert quietly(root)["n", "crps"].rows() == [(3, 3)]
    csv("date,age,oracle_value / 2,old,3", "target-data/oracle-output/b.csv")
    assert "only some files" in tables.evaluate(root).warnings[0]
