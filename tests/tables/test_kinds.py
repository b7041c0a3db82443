"""What is particular to samples, paths, categories and events. The twin holds their means."""

import json

import numpy as np
import polars as pl
import pytest

from quantscore import reference, tables
from quantscore.tables._io import opening
from sample_tables import quietly
from support import close

HUB = "model,reference_date,horizon,target_end_date,output_type,output_type_id,value"
TRUTH = "date,y / 2024-01-06,0 / 2024-01-13,0 / 2024-01-20,0"


def test_samples_have_the_figures_of_an_ensemble():
    rng = np.random.default_rng(0)
    y, members, weights = rng.poisson(2, 50), rng.poisson(2, (50, 7)), rng.uniform(size=50)
    table = pl.DataFrame({"y": y, "w": weights, **{f"member_{x}": members[:, x] for x in range(7)}})
    (row,), summary = (
        quietly(table, weights="w").to_dicts(),
        reference.summarize_ensemble(y, members, weights=weights),
    )
    expected = {
        x: summary.coverage(int(x[-2:]) / 100) if "coverage" in x else getattr(summary, x)
        for x in row
    }
    assert row == pytest.approx(expected)
    assert {"rmse", "spread", "spread_skill", "calibration_error", "dispersion"} < row.keys()


def steps(model, horizons, samples="xy"):
    days = {0: "06", 1: "13", 2: "20"}
    return [
        f"{model},2024-01-06,{horizon},2024-01-{days[horizon]},sample,{sample},{3 + horizon}"
        for horizon in horizons
        for sample in samples
    ]


@pytest.mark.parametrize("joint", ["horizon", "target_end_date"])
@pytest.mark.parametrize("files_at_once", [1, 100])
def test_a_faulty_path_is_counted_and_named(csv, monkeypatch, joint, files_at_once):
    monkeypatch.setattr(opening, "MOST_FILES_IN_A_BUNDLE", files_at_once)
    rows = {
        "short": steps("short", [0]),
        "tangled": steps("tangled", [0]) + steps("tangled", [1], "yz"),
        "whole": steps("whole", [1, 0]),
    }
    files = [csv(" / ".join([HUB, *lines]), f"{name}.csv") for name, lines in rows.items()]
    options = {"output_type": "sample", "joint": joint, "per_forecast": True}
    evaluation = tables.evaluate(files, csv(TRUTH, "truth.csv"), **options)
    expected = [("short", 0, 1, None), ("tangled", 0, 1, None), ("whole", 1, 0, 5)]
    assert evaluation.table["model", "n", "n_missing", "energy_score"].rows() == expected
    assert evaluation.scores.columns == [
        "model",
        "reference_date",
        "energy_score",
        "variogram_score",
    ]
    assert [x.split(", reference_date=2024-01-06. ")[0] for x in evaluation.warnings] == [
        f"left out paths that lack a step of {joint!r}: 1; one is model=short",
        "left out paths whose samples differ from step to step: 1; one is model=tangled",
    ]


@pytest.mark.parametrize(
    ("joint", "steps", "scored"),
    [
        ("target", {"a": ["cases", "deaths"], "b": ["deaths"]}, [1, 0]),
        (
            "target_date",
            {"a": ["2024-01-02", "2024-01-03"], "b": ["2024-01-02", "2024-01-04"]},
            [0, 0],
        ),
    ],
)
def test_paths_over_other_steps_are_not_compared(joint, steps, scored):
    rows = [(model, step) for model, own in steps.items() for step in own]
    table = pl.DataFrame(rows, ["model", joint], orient="row")
    table = table.with_columns(origin_date=1, y=0, member_1=1, member_2=2)
    evaluation = tables.evaluate(table, joint=joint)
    assert evaluation.table["n"].to_list() == scored
    assert evaluation.left_out == {f"paths that lack a step of {joint!r}": scored.count(0)}


def test_a_path_is_not_pieced_together_from_files(csv):
    files = [csv(" / ".join([HUB, *steps("m", x)]), f"{x[0]}.csv") for x in ([0, 1], [2])]
    with pytest.raises(ValueError, match="both have the forecast for model=m"):
        tables.summarize(files, csv(TRUTH, "truth.csv"), output_type="sample", joint="horizon")
    with pytest.raises(ValueError, match="`joint` scores the paths of samples"):
        tables.summarize(files, csv(TRUTH, "truth.csv"), joint="horizon")


CLASSES = "id,predicted_label,predicted,observed / 1,high,0.5,low / 1,low,0.2,low / 1,mid,0.3,low"


def test_the_order_of_classes_is_never_guessed(csv, command):
    path = csv(CLASSES)
    assert quietly(path, output_type="pmf").columns == ["n", "n_missing", "log_score", "brier"]
    assert (
        "no rps without the order of the classes in --categories"
        in command(path, "--output-type", "pmf").err
    )
    for categories, rps in (
        ("low,mid,high", 0.8**2 + 0.5**2),
        ("none,low,high,mid", 0.8**2 + 0.3**2),
    ):
        scores = tables.score(path, output_type="pmf", categories=categories)
        assert scores.row(0) == pytest.approx(("1", "low", rps, -np.log(0.2), 0.98))


@pytest.mark.parametrize(
    ("rows", "categories", "message"),
    [
        (CLASSES, "low,high", "class 'mid' of id=1 is not among 'low', 'high'"),
        (
            CLASSES.replace(",low /", ",Low /").removesuffix("low"),
            None,
            "class 'Low' of id=1 is not",
        ),
        (CLASSES.replace("0.5", "0.4"), None, "must sum to 1.* for id=1"),
        (CLASSES + " / 1,mid,0,low", None, "predicted_label mid is given twice for id=1"),
        (CLASSES.removesuffix("low") + "mid", None, "observed is both (low and mid|mid and low)"),
    ],
)
def test_classes_that_do_not_fit(csv, rows, categories, message):
    with pytest.raises(ValueError, match=message):
        tables.summarize(csv(rows), output_type="pmf", categories=categories)


def test_a_hub_declares_its_classes_target_by_target(csv, tmp_path):
    tasks = [
        {
            "output_type": {"pmf": {"output_type_id": {"required": classes}}},
            "target_metadata": [{"target_keys": {"target": target}, "target_type": kind}],
        }
        for target, kind, classes in (
            ("size", "ordinal", ["b", "c", "a"]),
            ("strain", "nominal", [1, 2]),
        )
    ]
    csv(json.dumps({"rounds": [{"model_tasks": tasks}]}), "hub-config/tasks.json")
    rows = "size,pmf,a,{} / size,pmf,b,{} / size,pmf,c,0 / strain,pmf,1,{} / strain,pmf,2,{}"
    header = "target,output_type,output_type_id,"
    csv(f"{header}value / {rows.format(0.5, 0.5, 0.9, 0.1)}", "model-output/m/a.csv")
    csv(f"{header}oracle_value / {rows.format(1, 0, 0, 1)}", "target-data/oracle-output.csv")
    table = quietly(tmp_path, output_type="pmf")
    close(table["rps", "log_score"].to_numpy(), [[0.5, np.log(2)], [np.nan, np.log(10)]])


def test_a_class_with_all_the_probability(csv):
    path = csv("id,observed,predicted_label,predicted / 1,low,low,1 / 2,low,high,1")
    assert quietly(path, output_type="pmf", categories="low,high")["rps"].to_list() == [0.5]


def test_a_horizon_is_none_of_nixtlas_models(csv):
    table = quietly(csv("unique_id,ds,cutoff,y,h,ETS / A,2,1,5,1,7"), output_type="mean")
    assert table["model", "se"].rows() == [("ETS", 4)]


def test_events(csv):
    path = csv("day,a,b,observed / 1,0.5,1,TRUE / 2,0.5,1,FALSE")
    table = quietly(path, probability="a,b")
    assert table["model", "brier", "log_score"].rows() == [
        ("a", 0.25, np.log(2)),
        ("b", 0.5, np.inf),
    ]
    with pytest.raises(ValueError, match=r"from 0 to 1; got 50.0 for day=1; divide percentages"):
        tables.summarize(csv("day,p,y / 1,50,1"), probability="p")


def test_a_mean_has_its_root(csv):
    assert quietly(csv("y,mean,q50 / 0,1,0 / 0,7,0"), output_type="mean").rows() == [(2, 0, 25, 5)]
