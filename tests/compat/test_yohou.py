import pickle
import re
from datetime import date, datetime

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from compat_support import is_nan, outcome, parameters, same
from outside import require
from quantscore.compat import yohou as ours
from quantscore.compat.yohou._base import WAYS
from support import close

clone = require("sklearn.base").clone
theirs = require("yohou.metrics")
weighting = require("yohou.weighting")
SplitConformalForecaster = require("yohou.interval").SplitConformalForecaster
ExpandingWindowSplitter = require("yohou.model_selection").ExpandingWindowSplitter
GridSearchCV = require("yohou.model_selection").GridSearchCV
cross_validate = require("yohou.model_selection").cross_validate
SeasonalNaive = require("yohou.point").SeasonalNaive

CRPS = "ContinuousRankedProbabilityScore"
RATES = [0.9, 0.0, 0.5, 0.8]


class ByGroup(weighting.BaseWeighter):
    def compute_weights(self, key, group_name=None):
        return (key.rank("dense") + len(group_name or "")) % 3


def times(count, every="1d", start=datetime(2020, 1, 31)):
    size, unit = re.fullmatch(r"(\d+)(\w+)", every).groups()
    offsets = pl.Series([f"{step * int(size)}{unit}" for step in range(count)])
    return pl.select(time=pl.lit(start).dt.offset_by(offsets)).to_series()


def frames(seed, targets, rates, vintages, every="1d"):
    """Whole numbers, so that ties and crossings are common."""
    rng, time = np.random.default_rng(seed), times(14, every)
    truth = pl.DataFrame({"time": time, **{x: rng.integers(5, size=14) for x in targets}})
    if vintages:
        rows = [(time[v], time[v + step]) for v in vintages for step in range(1, 2 + seed % 3)]
        pred = pl.DataFrame(rows, ["vintage_time", "time"], orient="row")
    else:
        pred = pl.DataFrame(time[seed % 4 :])
    for target in targets:
        for rate in rates:
            lower = rng.integers(4, size=len(pred)) * 1.0
            upper = lower + rng.integers(-1, 4, size=len(pred))
            pred = pred.with_columns(
                **{f"{target}_lower_{rate}": lower, f"{target}_upper_{rate}": upper}
            )
    return truth.head(14 - seed % 7), pred


def compare(name, truth, pred, **options):
    def run(package):
        return outcome(lambda: getattr(package, name)(**options).fit(truth).score(truth, pred))

    same(run(ours), run(theirs))


def choices(draw, items, weighted=True):
    chosen = draw(st.none() | st.lists(st.sampled_from(items), min_size=1, unique=True))
    if chosen and weighted and draw(st.booleans()):
        return {item: 1.0 + index for index, item in enumerate(chosen)}
    return chosen


weighters = st.sampled_from([None, None, ByGroup(), weighting.LinearDecayWeighter()])


@pytest.mark.parametrize("name", ours.__all__)
@settings(max_examples=3 * settings.default.max_examples)
@given(draws=st.data())
def test_scores(name, draws):
    draw = draws.draw
    in_panel = draw(st.booleans())
    components = draw(st.sampled_from([["u"], ["v", "u"]]))
    targets = [f"{g}__{c}" for g in ("bb", "a") for c in components] if in_panel else components
    rates = RATES[: draw(st.integers(1, 4))] if draw(st.booleans()) else [0.5, 0.9]
    vintages = draw(st.sampled_from([[], [2], [1, 3], [1, 3, 5], [0, 2, 4, 5], [4, 0, 2]]))
    # Uneven months leave no usual spacing of vintages, and yohou's result is then random.
    every = draw(st.sampled_from(["1d", "6h", "1mo", "1y"] if len(vintages) < 3 else ["1d", "6h"]))
    options = {
        "aggregation_method": draw(
            st.sampled_from(["all", *WAYS])
            | st.lists(st.sampled_from(WAYS), min_size=1, unique=True)
        ),
        "coverage_rates": choices(draw, rates, name != CRPS),
        "groups": choices(draw, ["a", "bb"]) if in_panel else None,
        "components": choices(draw, components),
        **{f"{kind}_weighter": draw(weighters) for kind in ("time", "step", "vintage")},
    }
    if name == CRPS:
        options["integration"] = draw(st.sampled_from(["mean", "trapezoidal"]))
    compare(name, *frames(draw(st.integers(0, 999)), targets, rates, vintages, every), **options)


@pytest.mark.parametrize("name", ours.__all__)
def test_the_interface(name):
    mine, model = getattr(ours, name), getattr(theirs, name)
    for method in ("__init__", "fit", "score", "__call__", "get_params", "set_params"):
        assert parameters(getattr(mine, method)) == parameters(getattr(model, method))
    weighter = weighting.ExponentialDecayWeighter(2)
    scorer = mine(time_weighter=weighter).set_params(time_weighter__half_life=3, groups=["a"])
    assert scorer.get_params() == model(time_weighter=weighter, groups=["a"]).get_params()
    assert scorer.lower_is_better == model().lower_is_better
    assert scorer.__sklearn_tags__() == model().__sklearn_tags__()
    for copy in (clone(scorer), pickle.loads(pickle.dumps(scorer))):
        assert (type(copy), copy.time_weighter.half_life) == (mine, 3)
    same(outcome(lambda: mine().set_params(no=1)), outcome(lambda: model().set_params(no=1)))
    truth, pred = frames(0, ["u"], [0.5, 0.9], [])
    same(outcome(lambda: mine().score(truth, pred)), outcome(lambda: model().score(truth, pred)))


@pytest.mark.parametrize("name", ours.__all__)
def test_odd_arguments_and_frames(name):
    truth, pred = frames(0, ["u", "v"], [0.5, 0.9], [])
    for key, values in {
        "aggregation_method": ["sideways", ["all"], [], [1], 3],
        "coverage_rates": [[], [2], ["a"], [0.7], 0.5, {0.5: 1}],
        "groups": [["a"], [], "a"],
        "components": [["w"], [1], {"u": 0}],
        "time_weighter": [3, weighting.LookupWeighter({}, default=0.0)],
    }.items():
        for value in values:
            compare(name, truth, pred, **{key: value})
    as_dates = pl.col("time").cast(pl.Date)
    for ways in ("all", "componentwise"):
        for case in [
            (truth.drop("time"), pred),
            (truth.reverse(), pred),
            (truth, pred.reverse()),
            (truth[[0, 1, 5]], pred),
            (truth, pred.drop("u_lower_0.5", "u_lower_0.9")),
            (truth, pred.drop("u_lower_0.5")),
            (truth.with_columns(u=pl.lit("a")), pred),
            (truth.with_columns(as_dates), pred.with_columns(as_dates)),
            (truth.head(1), pred),
        ]:
            compare(name, *case, aggregation_method=ways)


@pytest.mark.parametrize(
    "every", ["15m", "1h", "7d", "28d", "30d", "1mo", "3mo", "6mo", "1y", "5s"]
)
@pytest.mark.parametrize("start", [datetime(2020, 1, 31), datetime(2021, 2, 1)])
def test_the_interval_is_inferred_alike(every, start):
    train = pl.DataFrame({"time": times(9, every, start), "u": 1.0})
    assert ours.PinballLoss().fit(train).interval_ == theirs.PinballLoss().fit(train).interval_


@pytest.mark.parametrize("name", ours.__all__)
def test_missing_values(name):
    truth, pred = frames(0, ["u"], [0.5, 0.9], [])
    third = pl.int_range(pl.len()) == 3
    both = pl.when(~third).then(pl.col("u_lower_0.5", "u_upper_0.5"))
    compare(name, truth, pred.with_columns(both))
    gappy = truth.with_columns(pl.when(~third).then("u"))
    if name == "IntervalScore":
        assert is_nan(ours.IntervalScore().fit(truth)(gappy, pred))
    else:
        compare(name, gappy, pred)
    spoiled = pred.with_columns(both.fill_null(np.nan))
    assert is_nan(getattr(ours, name)().fit(truth)(truth, spoiled))


@pytest.mark.parametrize("name", ours.__all__)
def test_no_forecasts_is_no_perfect_score(name):
    truth, pred = frames(0, ["u"], [0.5, 0.9], [])
    compare(name, truth, pred.clear(), aggregation_method="componentwise")
    found = getattr(ours, name)().fit(truth)(truth, pred.clear())
    assert is_nan(found) if isinstance(found, float) else found.is_empty()


def test_figures_worked_out_on_paper():
    truth = pl.DataFrame({"time": [date(2020, 1, 1), date(2020, 1, 2)], "y": [10, 20]})
    reach = {"lower_0.5": -1, "upper_0.5": 1, "lower_0.9": -2, "upper_0.9": 2}
    pred = truth.select("time", **{f"y_{name}": pl.col("y") + by for name, by in reach.items()})
    close(getattr(ours, CRPS)().fit(truth)(truth, pred), 0.175)
    close(getattr(ours, CRPS)(integration="trapezoidal").fit(truth)(truth, pred), 0.205)
    missed = truth.with_columns(pl.col("y") + 5)
    close(ours.IntervalScore(coverage_rates=[0.9]).fit(truth)(missed, pred), 4 + 3 * 2 / 0.9)


@pytest.mark.filterwarnings("ignore")
def test_a_search_picks_the_same_model_with_the_same_scores():
    noise = np.random.default_rng(0).normal(size=160)
    y = pl.DataFrame({"time": times(160), "u": np.arange(160) % 7 * 3 + noise})
    forecaster = SplitConformalForecaster(point_forecaster=SeasonalNaive(), calibration_size=30)
    options = {"cv": ExpandingWindowSplitter(n_splits=2, test_size=5), "error_score": "raise"}

    def search(package):
        scoring = package.IntervalScore(coverage_rates=[0.5, 0.9])
        grid = {"point_forecaster__seasonality": [1, 7, 10]}
        return GridSearchCV(forecaster, grid, scoring=scoring, **options).fit(
            y, forecasting_horizon=5
        )

    found, expected = search(ours), search(theirs)
    assert found.best_params_ == expected.best_params_ == {"point_forecaster__seasonality": 7}
    close(found.cv_results_["mean_test_score"], expected.cv_results_["mean_test_score"])

    def validate(package):
        scoring = {name: getattr(package, name)(coverage_rates=[0.5, 0.9]) for name in ours.__all__}
        results = cross_validate(forecaster, y, scoring=scoring, forecasting_horizon=5, **options)
        return [list(results[f"test_{name}"]) for name in ours.__all__]

    close(validate(ours), validate(theirs))
