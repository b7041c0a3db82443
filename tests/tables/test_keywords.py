"""The typed keywords and the exported classes of errors and warnings."""

import inspect

import polars as pl
import pytest

import quantscore as qs
from quantscore import tables
from quantscore._options import DECLARATIONS


def test_every_option_is_a_typed_keyword():
    for function, others in (
        (tables.evaluate, {"forecasts", "truth", "per_forecast", "scheduler", "progress"}),
        (tables.summarize, {"forecasts", "truth"}),
    ):
        assert inspect.signature(function).parameters.keys() - others == DECLARATIONS.keys()


def test_errors_and_warnings_have_public_classes(csv):
    with pytest.raises(qs.TableError, match="names 'day'") as caught:
        tables.summarize(path := csv("y,q50 / 1,2"), by="day")
    assert caught.value.source == str(path)
    with pytest.raises(qs.RowError) as caught:
        qs.crps([1, 1], [[1, 2], [2, 1]], [0.25, 0.75], crossing="raise")
    assert caught.value.row == 1
    with pytest.warns(qs.InputWarning, match="has no effect") as warned:
        tables.summarize(pl.DataFrame({"y": 1, "q50": 2}), on="y")
    assert warned[0].filename == __file__
