"""The targets in `fuzz` pass on their seeds, and what they have found stays mended."""

import bz2
import gzip
import json
import runpy
import sys
from pathlib import Path

import polars as pl
import pytest

from quantscore import TableError, tables

FUZZ = Path(__file__).parents[2] / "fuzz"
ROWS = pl.DataFrame({"id": ["a", "b"], "h": [1, 2], "y": 1.0, "q50": 1.0})


@pytest.mark.parametrize("name", runpy.run_path(str(FUZZ / "run.py"))["target_names"]())
def test_a_target_passes_on_its_seeds(name, monkeypatch):
    if name == "kernels" and sys.platform == "win32":
        pytest.skip("it fences memory with mprotect")
    monkeypatch.syspath_prepend(FUZZ)
    target = runpy.run_path(str(FUZZ / f"{name}.py"))
    assert target["SEEDS"]
    for seed in target["SEEDS"]:
        target["check"](seed)


@pytest.mark.parametrize(
    "sql",
    ["''", "x''", "h IN ('a' % 'b')", "h < length(*)", "array_sum(1)", "2 // NULL", "[NULL] / h"],
)
def test_what_polars_cannot_work_out_is_blamed_on_the_condition(sql):
    with pytest.raises(TableError, match="`where` must be a SQL condition"):
        tables.score(ROWS, where=sql)


@pytest.mark.skipif(pl.__version__.startswith("2.1."), reason="Polars has repeat only from 2.2")
def test_a_length_in_a_condition_may_be_worked_out():
    sql = "lpad(id, h, '0') = '0b' AND replace(id, 'b', repeat('c', 1 + 2)) = 'ccc'"
    assert tables.score(ROWS, where=sql)["id"].to_list() == ["b"]


@pytest.mark.parametrize("option", ["where", "categories", "baseline", "encoding", "date_format"])
def test_an_argument_with_an_undecodable_byte(option):
    with pytest.raises(TableError, match=f"`{option}` has .* not valid Unicode; write it in UTF-8"):
        tables.evaluate(ROWS, **{option: "\udcce"})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\x1f\x8b" + bytes(8), "damaged .*; copy it again"),
        (gzip.compress(b"y,q50\n1,2\n") + b";", "damaged .*; copy it again"),
        (bz2.compress(b"y,q50\n1,2\n")[:10] + b"\xff" * 40, "damaged .*; copy it again"),
        (b'id,y,q50\na" 1\n\n1,1,"', "line 4 is not valid CSV .*; check its quotes"),
    ],
    ids=["gzip's header", "gzip's end", "bzip2", "a lone quote"],
)
def test_a_damaged_file(tmp_path, content, message):
    (tmp_path / "a.csv").write_bytes(content)
    with pytest.raises(TableError, match=message):
        tables.score(tmp_path / "a.csv")


def test_a_space_before_a_quote_at_the_start_of_a_row(tmp_path):
    (tmp_path / "a.csv").write_bytes(b'id,y,q50\n "a",1,1\n')
    assert tables.score(tmp_path / "a.csv")["id"].to_list() == ["a"]


@pytest.mark.parametrize(
    ("mark", "fraction"), [(".", "5"), (".", "500000"), (",", "500"), ("", "500000")]
)
def test_a_date_format_reads_a_fraction_of_a_second_as_python_does(mark, fraction):
    forecasts = pl.DataFrame({"time": [f"01/02/2024 03:04:05{mark}{fraction}"], "q50": 0.0})
    truth = pl.DataFrame({"time": ["2024-02-01 03:04:05", "2024-02-01 03:04:05.5"], "y": [1, 2]})
    scores = tables.score(forecasts, truth, date_format=f"%d/%m/%Y %H:%M:%S{mark}%f")
    assert scores["observed"].to_list() == [2]


def test_a_level_too_large_for_a_float():
    with pytest.raises(TableError, match="give each one's level in `quantiles`"):
        tables.score(ROWS.rename({"q50": "q" + "9" * 309}))


def test_long_runs_of_separators_are_read_once():
    # Read again from each separator, these would take hours.
    table = ROWS.with_columns(pl.lit("a").alias(x) for x in ("_" * 10**6, ".model"))
    assert tables.score(table.with_columns(text=pl.lit("[" + ", " * 10**6))).height == 2


@pytest.mark.parametrize(
    ("keys", "classes", "message"),
    [
        ({}, ["b", None], "class 'a' .* is not among 'b'"),
        ({}, ["a", "\ud800"], "required must be valid Unicode"),
        ({"model_id": "1"}, ["a", "b"], "target_keys must be keyed by task ids"),
    ],
)
def test_a_hub_that_declares_nonsense(csv, tmp_path, keys, classes, message):
    task = {
        "output_type": {"pmf": {"output_type_id": {"required": classes}}},
        "target_metadata": [{"target_keys": keys}],
    }
    csv(json.dumps({"rounds": [{"model_tasks": [task]}]}), "hub-config/tasks.json")
    csv("id,output_type,output_type_id,value,observed / 1,pmf,a,1,a", "model-output/m/1-m.csv")
    with pytest.raises(TableError, match=message):
        tables.evaluate(tmp_path, output_type="pmf")


def test_a_stray_class_beside_one_that_is_declared_as_missing():
    rows = pl.DataFrame({"predicted_label": ["a", "b"], "predicted": 0.5, "observed": "a"})
    with pytest.raises(TableError, match=r"class 'a' .* is not among 'NA'.*'b'"):
        tables.score(rows, output_type="pmf", categories="NA,b")


def test_models_that_are_named_in_the_column_of_targets():
    rows = pl.DataFrame({"target": ["a", "b"], "y": 1, "q50": [2, 4]})
    assert tables.summarize(rows, model="target")["target", "wis"].rows() == [("a", 1), ("b", 3)]
