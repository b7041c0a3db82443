"""Every function, keyword, flag and result column that has been released still works."""

import importlib
import inspect
from functools import reduce
from pathlib import Path

import polars as pl
import pytest

from quantscore import tables
from released.record import written
from sample_tables import long, wide

FIGURES = "wis overprediction underprediction dispersion bias ae_median coverage_50 coverage_80"


@pytest.mark.parametrize(
    "file", sorted(Path(__file__).parent.glob("names-*.txt")), ids=lambda x: x.stem
)
def test_names_and_parameters(file):
    lines = file.read_text("utf-8").splitlines()[1:]
    assert len(lines) > 100
    for place, *released in map(str.split, lines):
        module, _, names = place.partition(":")
        thing = reduce(getattr, names.split("."), importlib.import_module(module))
        if released:
            now = inspect.signature(thing).parameters.values()
            positional = [written(x, False) for x in now if x.kind <= x.POSITIONAL_OR_KEYWORD]
            before = [x for x in released if x[0] != "*"]
            assert positional[: len(before)] == before, place
            assert {x for x in released if x[0] == "*"} <= {written(x, True) for x in now}, place
            needed = {x.name for x in now if x.default is x.empty and x.kind in (1, 3)}
            assert needed <= {x.lstrip("*") for x in released}, place


def test_keywords_and_flags(csv, leaderboard, tmp_path):
    truth = csv("d,real,w / 2024-02-01,4,2", "truth.csv")
    shared = {"on": "day=d", "observed": "real", "unit": "day", "where": "team = 'a'"}
    shared |= {"model": "team", "encoding": "cp1252", "date_format": "%d/%m/%Y"}
    grouping = {"by": "team", "baseline": "a", "weights": "w"}
    quantiles = {"method": "trapezoid", "crossing": "sort", "output_type": "quantile"}
    for columns, rows, options, crps in (
        ("low,high", ["7,1"], {"quantiles": {"low": 0.1, "high": 0.9}, **quantiles}, 0.6),
        ("tau,x", ["0.1,1", "0.9,7"], {"level": "tau", "predicted": "x"}, 0.6),
        ("draw,x", ["1,3", "2,5"], {"sample": "draw", "predicted": "x"}, 0.5),
    ):
        path = csv(" / ".join([f"team,day,{columns}", *(f"a,01/02/2024,{row}" for row in rows)]))
        given = {**shared, **grouping, **options, "truth": truth}
        given |= {"quantiles": "low=0.1,high=0.9"} if "quantiles" in options else {}
        given |= {"per_forecast": tmp_path / "each.csv", "plot": tmp_path / "a.svg"}
        results = [
            tables.score(path, truth, **shared, **options),
            tables.summarize(path, truth, **shared, **grouping, **options),
            leaderboard(path, *(f"--{x.replace('_', '-')}={y}" for x, y in given.items())),
            pl.read_csv(tmp_path / "each.csv"),
        ]
        assert [round(result["crps"].item(), 12) for result in results] == [crps] * 4


def test_result_columns():
    def starts_with(table, names):
        return table.columns[: len(names.split())] == names.split()

    table, samples = wide(), long(wide()).rename({"quantile_level": "sample_id"})
    summary = tables.summarize(table, baseline="a")
    counts = "model n n_missing n_crossed"
    assert starts_with(summary, f"{counts} crps scaled_crps sharpness calibration_error {FIGURES}")
    assert summary.columns[-1] == "relative_skill"
    assert starts_with(
        tables.score(table), f"model location date observed crps pit sharpness {FIGURES}"
    )
    assert starts_with(tables.summarize(samples), "model n n_missing crps scaled_crps")
    assert starts_with(tables.score(samples), "model location date observed crps")
