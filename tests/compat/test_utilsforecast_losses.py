"""The losses of the drop-in for utilsforecast, against the original and worked examples."""

import datetime
import inspect
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from compat_support import outcome, parameters
from nixtla_frames import MODELS, Case, cases, same_frame
from outside import Peer, require
from quantscore.compat import utilsforecast
from quantscore.compat.utilsforecast import losses
from support import run_python

theirs = Peer("utilsforecast.losses")
both_libraries = pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
fewer_examples = settings(max_examples=settings().max_examples // 4)

# In Polars these end in a join or a grouping, which leaves the order of the rows open.
UNORDERED = {"mqloss", "rmae", "spis", "mase", "msse", "rmsse"}
UNORDERED |= {"scaled_quantile_loss", "scaled_mqloss"}


def arguments_for(name, case, season=1, power=1.5):
    takes = inspect.signature(getattr(losses, name)).parameters
    offered = {
        "df": case.df,
        "models": MODELS,
        "train_df": case.train_df,
        "seasonality": season,
        "baseline": "b-hi-50",
        "q": 0.2,
        "quantiles": np.array([0.75, 0.025, 0.25]),
        "level": 50,
        "power": power,
        "a": -0.5,
    }
    if "quantiles" in takes:
        offered["models"] = {x: [f"{x}-hi-50", f"{x}-lo-95", f"{x}-lo-50"] for x in MODELS}
    elif "q" in takes or name == "calibration":
        offered["models"] = {model: f"{model}-lo-50" for model in MODELS}
    return {key: value for key, value in offered.items() if key in takes}


def compare(name, tolerance=1e-11, **arguments):
    expected = outcome(lambda: getattr(theirs, name)(**arguments))
    try:
        found = getattr(losses, name)(**arguments)
    except Exception as error:
        found = error
    same_frame(found, expected, tolerance, any_order=name in UNORDERED)
    return found


@pytest.mark.parametrize("name", sorted(set(losses.__all__) - {"tweedie_deviance"}))
@fewer_examples
@given(case=cases(), season=st.integers(1, 3))
def test_each_loss_gives_the_frame_of_the_original(name, case, season):
    compare(name, case.tolerance, **arguments_for(name, case, season))


WIDE = [("float64", "float64"), ("float64", "float32"), ("int64", "int64")]


@given(cases(numbers=WIDE, positive=True), st.sampled_from([-1, 0, 1, 1.5, 2, 3.0]))
def test_tweedie_deviance(case, power):
    name = "tweedie_deviance"
    compare(name, 10 * case.tolerance, **arguments_for(name, case, power=power))


NULLABLE = [("Int64", "Float64"), ("Float32", "Float32"), ("double[pyarrow]", "double[pyarrow]")]
# Whether the original's `smape` is nullable depends on the values.
NULLABLE_LOSSES = st.sampled_from(sorted(set(losses.__all__) - {"smape"}))


@given(cases(["pandas"], NULLABLE, positive=True), NULLABLE_LOSSES)
def test_nullable_columns_of_pandas(case, name):
    compare(name, 10 * case.tolerance, **arguments_for(name, case))


def test_names_and_parameters_are_those_of_the_original():
    assert sorted(losses.__all__) == sorted(require("utilsforecast.losses").__all__)
    for name in losses.__all__:
        assert parameters(getattr(losses, name)) == parameters(getattr(theirs, name))
        assert pickle.loads(pickle.dumps(getattr(losses, name))) is getattr(losses, name)
    assert losses.mae.__module__ == "quantscore.compat.utilsforecast.losses"


def test_other_names_come_from_the_original():
    assert require("utilsforecast.processing") is utilsforecast.processing
    assert not hasattr(utilsforecast, "nothing")
    assert not hasattr(losses, "nothing")


FORECASTS = {"unique_id": ["b", "b", "a"], "ds": [5, 6, 5], "y": [1.0, 2, 3], "m": [2.0, 5, 7]}
HISTORY = {"unique_id": ["b"] * 4, "ds": [1, 2, 3, 4], "y": [1.0, 2, 4, 8]}


@both_libraries
@pytest.mark.parametrize("name", losses.__all__)
@pytest.mark.parametrize("role", ["id_col", "target_col"])
def test_a_missing_column_is_named(frame, name, role):
    columns = ["y", "a", "b", *(f"{m}-{x}" for m in MODELS for x in ("lo-50", "hi-50", "lo-95"))]
    df = frame({"unique_id": [1], "ds": [1]} | {column: [1.0] for column in columns})
    error = compare(name, **arguments_for(name, Case(df, df, 0)), **{role: "absent"})
    assert "no column 'absent'" in str(error)


@both_libraries
def test_other_mistakes_get_the_original_type_of_error(frame):
    df = frame(FORECASTS)
    assert "'n'" in str(compare("mae", df=df, models=["n"]))
    assert "'n'" in str(compare("rmae", df=df, models=["m"], baseline="n"))
    assert "once" in str(compare("mae", df=df, models=["m", "m"]))
    assert "level" in str(compare("winkler_score", df=df, models=["m"], level=100))
    assert "non-zero" in str(compare("linex", df=df, models=["m"], a=0))
    assert "a dict" in str(compare("quantile_loss", df=df, models=["m"]))
    quantiles = np.array([0.1, 0.9])
    assert "2 quantiles" in str(compare("mqloss", df=df, models={"m": ["m"]}, quantiles=quantiles))


@both_libraries
def test_a_series_without_history_is_left_out(frame):
    found = compare(
        "mase", df=frame(FORECASTS), models=["m"], seasonality=1, train_df=frame(HISTORY)
    )
    assert (list(found["unique_id"]), list(found["m"])) == (["b"], [pytest.approx(2 / (7 / 3))])


@both_libraries
def test_a_history_with_its_own_cutoffs_is_not_repeated(frame):
    """The original repeats each row for every cutoff, which shortens the seasonal lag."""
    df = frame({"unique_id": [0, 0], "cutoff": [2, 4], "y": [1.0, 2], "m": [2.0, 5]})
    rows = {"cutoff": [2, 2, 4, 4, 4, 4], "ds": [1, 2, 1, 2, 3, 4], "y": [1.0, 2, 1, 2, 4, 8]}
    found = losses.mase(df, ["m"], 1, frame({"unique_id": [0] * 6} | rows))
    assert list(found["m"]) == pytest.approx([1 / 1, 3 / (7 / 3)])


@both_libraries
def test_integers_do_not_wrap_around(frame):
    df = frame({"unique_id": [0, 0], "y": np.uint8([1, 200]), "m": np.uint8([3, 0])})
    assert list(losses.mse(df, ["m"])["m"]) == [(2**2 + 200**2) / 2]
    assert list(losses.cfe(df, ["m"])["m"]) == [-198]


@both_libraries
def test_a_constant_history_gives_an_infinite_score_quietly(frame):
    train_df = frame(HISTORY | {"y": [1.0] * 4})
    found = compare("mase", df=frame(FORECASTS), models=["m"], seasonality=1, train_df=train_df)
    assert list(found["m"]) == [np.inf]


def test_keys_that_cannot_be_joined_are_named():
    df = pl.DataFrame(FORECASTS).cast({"unique_id": pl.Categorical})
    error = compare("spis", df=df, models=["m"], train_df=pl.DataFrame(HISTORY))
    assert "Categorical" in str(error)


def test_cutoffs_and_times_may_differ_in_their_unit():
    days = [datetime.date(2024, 1, day) for day in (1, 2, 3, 4)]
    df = pl.DataFrame(FORECASTS).with_columns(cutoff=datetime.datetime(2024, 1, 3, 12))
    train_df = pl.DataFrame(HISTORY | {"ds": days})
    found = compare("mase", df=df, models=["m"], seasonality=1, train_df=train_df)
    assert found["m"].to_list() == [pytest.approx(2 / 1.5)]


@pytest.mark.parametrize(
    "df",
    [
        pl.LazyFrame(FORECASTS),
        pa.table(FORECASTS),
        pl.DataFrame(FORECASTS).clear(),
        pl.DataFrame(FORECASTS | {"unique_id": ["b", None, "a"]}),
        pd.DataFrame(FORECASTS | {"unique_id": ["b", None, "a"]}),
        pl.DataFrame(FORECASTS).cast({"y": pl.Decimal(9, 2), "m": pl.Decimal(9, 2)}),
    ],
)
def test_other_input_goes_to_the_original(df):
    found, expected = (outcome(lambda x=x: x.mae(df, ["m"])) for x in (losses, theirs))
    assert type(found) is type(expected)
    if isinstance(df, pl.LazyFrame):
        found, expected = found.collect(), expected.collect()
    assert found.equals(expected)


def test_it_runs_without_the_original_narwhals_or_the_other_library():
    code = """
        import sys
        class Uninstalled:
            def find_spec(name, *_):
                if name in ("utilsforecast", "narwhals", "pyarrow", "{other}"):
                    raise ModuleNotFoundError(name, name=name)
        sys.meta_path.insert(0, Uninstalled)
        from functools import partial
        from quantscore.compat.utilsforecast import evaluation, losses
        print("{library}" in sys.modules)
        from {library} import DataFrame
        df, past = DataFrame({forecasts})[:2], DataFrame({history})
        metrics = [losses.mae, partial(losses.mase, seasonality=3)]
        options = dict(train_df=past, agg_fn="weighted_mean", weights="auto")
        print(evaluation.evaluate(df, metrics, **options)["m"].to_list())
        for call in lambda: losses.mae(df, ["n"]), lambda: losses.mae([], ["m"]):
            try:
                call()
            except (KeyError, ImportError) as error:
                print(error)
    """
    for library, other in ("pandas", "polars"), ("polars", "pandas"):
        script = code.format(library=library, other=other, forecasts=FORECASTS, history=HISTORY)
        loaded, scores, no_column, no_original = run_python(script).splitlines()
        assert (loaded, scores) == ("False", str([2.0, 2 / 7]))
        assert no_column.startswith("`df` has no column 'n'")
        assert no_original.endswith("pip install utilsforecast")


@pytest.mark.parametrize("read", [pd.read_csv, pl.read_csv])
def test_published_coverage(data, read):
    """k-diagram's authors published the coverage of each model and horizon on wind power."""
    df = read(data / "wide-tables" / "predictions_wind.csv")
    columns = {"model": "model", "horizon": "horizon", "y": "y", "q-lo-80": "q10", "q-hi-80": "q90"}
    df = type(df)({new: df[old] for new, old in columns.items()})
    found = losses.coverage(df, ["q"], 80, id_col="model", cutoff_col="horizon")
    shares = dict(zip(zip(found["model"], found["horizon"], strict=True), found["q"], strict=True))
    published = pl.read_csv(data / "wide-tables" / "expected.csv").filter(domain="wind")
    keys = published.select("model", "horizon").rows()
    assert keys
    assert [shares[key] for key in keys] == pytest.approx(published["coverage_80"].to_list())
