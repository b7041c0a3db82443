"""`evaluate` of the drop-in for utilsforecast, against the original."""

import typing
from functools import partial, wraps

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from compat_support import outcome, parameters
from nixtla_frames import LEVELS, cases, same_frame
from outside import require
from quantscore.compat.utilsforecast import losses
from quantscore.compat.utilsforecast.evaluation import evaluate

original = require("utilsforecast.evaluation")
theirs = require("utilsforecast.losses")
both_libraries = pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])

SEASONAL = {"mase", "msse", "rmsse", "scaled_quantile_loss", "scaled_mqloss"}
NAMES = sorted({*losses.__all__, "own", "own_scaled"} - {"tweedie_deviance", "cfe", "pis"})


@pytest.fixture(autouse=True)
def fresh_annotations(monkeypatch):
    """The original compares this annotation by identity, which lasts while `typing` caches it."""
    for module in losses, theirs:
        annotation = typing.Dict[str, str]  # noqa: UP006
        monkeypatch.setitem(module.calibration.__annotations__, "models", annotation)


def own(df, models, id_col, target_col):
    assert type(df) in (pd.DataFrame, pl.DataFrame)
    return theirs.bias(df, models, id_col, target_col)


def own_scaled(df, models, train_df, id_col, target_col, cutoff_col, time_col):
    return theirs.mase(df, models, 1, train_df, id_col, target_col, cutoff_col, time_col)


def metric(name, module):
    if name.startswith("own"):
        return globals()[name]
    function = getattr(module, name)
    if name == "rmae":
        return partial(function, baseline="b")
    return partial(function, seasonality=2) if name in SEASONAL else function


def compare(df, names, tolerance=1e-11, modules=None, **options):
    """Run both with the metrics `names`; ours takes each from the one of `modules` beside it."""
    expected = outcome(lambda: original.evaluate(df, [metric(x, theirs) for x in names], **options))
    metrics = list(map(metric, names, modules or [losses] * len(names)))
    found = outcome(lambda: evaluate(df, metrics, **options))
    same_frame(found, expected, tolerance, any_order=True)
    if isinstance(expected, pl.DataFrame):
        assert found["metric"].equals(expected["metric"])
    return found


# The original cannot stack float32 and float64 results in Polars.
mixed_cases = cases(["pandas"]) | cases(["polars"], [("float64", "float32"), ("int64", "int64")])
some_metrics = st.lists(st.sampled_from(NAMES), min_size=1, max_size=3, unique=True)
either_module = st.lists(st.sampled_from([losses, theirs]), min_size=3, max_size=3)


@given(mixed_cases, some_metrics, either_module, st.sampled_from([None, None, "mean", "max"]))
def test_any_mix_of_metrics_gives_the_frame_of_the_original(case, names, modules, agg_fn):
    options = {"train_df": case.train_df, "level": LEVELS, "agg_fn": agg_fn}
    compare(case.df, names, case.tolerance, modules, **options)


@given(mixed_cases, some_metrics, st.sampled_from(["auto", "series", "cutoffs"]))
def test_weighted_means(case, names, weights):
    df = case.df
    if weights != "auto":
        keys = [x for x in ("unique_id", "cutoff")[: 1 + (weights == "cutoffs")] if x in df]
        if isinstance(df, pd.DataFrame):
            weights = df[keys].drop_duplicates().assign(weight=lambda x: np.arange(len(x)) + 1)
        else:
            weights = df[keys].unique(maintain_order=True).with_row_index("weight", 1)
    options = {"train_df": case.train_df, "level": LEVELS, "weights": weights}
    compare(df, names, case.tolerance, agg_fn="weighted_mean", **options)


FORECASTS = {"unique_id": ["b", "b", "a"], "ds": [5, 6, 5], "y": [1.0, 2, 3], "m": [2.0, 5, 7]}
HISTORY = {"unique_id": list("bbbaaa"), "ds": [3, 1, 2, 1, 2, 3], "y": [1.0, 2, 4, 8, 1, 5]}


def test_the_parameters_are_those_of_the_original():
    assert parameters(evaluate) == parameters(original.evaluate)


@both_libraries
def test_columns_may_have_other_names(frame):
    names = {"unique_id": "item", "ds": "day", "y": "sales", "m": "m"}
    df = frame({names[x]: column for x, column in FORECASTS.items()} | {"origin": [3, 4, 3]})
    train_df = frame({names[x]: column for x, column in HISTORY.items()})
    roles = {"id_col": "item", "time_col": "day", "target_col": "sales", "cutoff_col": "origin"}
    assert len(compare(df, ["mase"], train_df=train_df, **roles)) == 3
    assert len(compare(df, ["mae", "mase"], train_df=train_df, **roles)) == 5
    assert len(compare(df, ["mae"], agg_fn="weighted_mean", weights="auto", **roles)) == 1


@both_libraries
def test_repeated_rows_count_twice(frame):
    df, train_df = (frame({x: 2 * y for x, y in z.items()}) for z in (FORECASTS, HISTORY))
    assert len(compare(df, ["cfe", "mase"], train_df=train_df)) == 4


@both_libraries
@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("mae", {"models": ["n"]}, "no column 'n'"),
        ("mae", {"id_col": "item", "models": ["m"]}, "no column 'item'"),
        ("mae", {"level": [80]}, "m-lo-80"),
        ("mqloss", {}, "need `level`"),
        ("coverage", {}, "needs `level`"),
        ("mase", {}, "`train_df`"),
        ("mase", {"train_df": HISTORY | {"unique_id": ["b"] * 6}}, "{'a'} are missing"),
        ("mase", {"train_df": {"unique_id": ["a"], "y": [1]}}, "no column 'ds'"),
        ("mase", {"train_df": {"unique_id": ["a", "b"], "ds": [1, 1]}}, "no column 'y'"),
        ("mae", {"agg_fn": "weighted_mean"}, "requires setting `weights`"),
        ("mae", {"agg_fn": "mean", "weights": "auto"}, "agg_fn='weighted_mean'"),
        ("mae", {"weights": "equal"}, "'equal'"),
        ("mae", {"weights": {"unique_id": ["a", "b"]}}, "['weight']"),
        ("mae", {"weights": {"unique_id": ["a"], "weight": [1]}}, "missing some"),
        ("mae", {"weights": {"unique_id": ["a", "b", "a"], "weight": [1] * 3}}, "duplicated"),
        ("mae", {"weights": {"unique_id": ["a", "b"], "weight": [1, None]}}, "finite"),
        ("mae", {"weights": {"unique_id": ["a", "b"], "weight": [1, -1]}}, "from zero"),
        ("mae", {"weights": {"unique_id": ["a"], "cutoff": [1], "weight": [1]}}, "'cutoff'"),
    ],
)
def test_a_mistake_gets_the_original_type_of_error_and_its_cause(frame, name, options, cause):
    options = {key: frame(x) if isinstance(x, dict) else x for key, x in options.items()}
    if "weights" in options:
        options.setdefault("agg_fn", "weighted_mean")
    error = compare(frame(FORECASTS), [name], **options)
    assert isinstance(error, Exception)
    assert cause in str(error)


def test_a_loss_of_the_original_runs_on_our_kernels_unless_it_is_wrapped(monkeypatch):
    @wraps(theirs.mae)
    def doubled(df, models, **options):
        return losses.mae(df, models).with_columns(pl.col("m") * 2)

    monkeypatch.setattr(theirs, "nw", None)  # None of the original's losses can run now.
    assert evaluate(pl.DataFrame(FORECASTS), [theirs.mae, doubled])["m"].to_list() == [4, 2, 8, 4]


@both_libraries
def test_the_original_evaluate_takes_our_losses(frame):
    df = frame(FORECASTS | {"m-lo-80": [0.0, 3, 1], "m-hi-80": [2.0, 4, 5]})
    names = ["calibration", "scaled_mqloss", "quantile_loss", "coverage", "rmse"]
    found, expected = (
        original.evaluate(df, [metric(x, module) for x in names], None, frame(HISTORY), [80])
        for module in (losses, theirs)
    )
    same_frame(found, expected, any_order=True)


def test_float32_and_float64_results_are_stacked_in_polars():
    df = pl.DataFrame(FORECASTS).with_columns(**{"m-lo-80": 0.0, "m-hi-80": 2.0})
    single = df.cast({pl.Float64: pl.Float32})
    found = evaluate(single, [losses.mae, losses.coverage], level=[80])
    assert (found["m"].dtype, found["m"].to_list()) == (pl.Float64, [4, 2, 0, 1])


def test_frames_of_other_engines_go_to_the_original(monkeypatch):
    monkeypatch.setattr(original, "evaluate", lambda *args, **options: (args, options))
    lazy, metrics = pl.LazyFrame(FORECASTS), [losses.mae]
    (df, passed), options = evaluate(lazy, metrics, level=[80])
    assert (df is lazy, passed, options) == (True, metrics, {"level": [80]})
