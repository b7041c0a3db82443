"""The drop-in for GluonTS gives the original's results, but for the cases in the manual."""

import copy
import pickle
from dataclasses import dataclass
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from compat_support import outcome, parameters, same
from outside import require
from quantscore.compat import gluonts as ours
from quantscore.compat.gluonts import _forecasts
from support import close, run_python

model, evaluation = require("gluonts.model"), require("gluonts.evaluation")
ev, split = require("gluonts.ev.metrics"), require("gluonts.dataset.split").split

# GluonTS asks pandas about the frequency of a period by a name that pandas is giving up.
pytestmark = pytest.mark.filterwarnings("ignore:'Q-DEC' is deprecated")

NAN, INF = np.nan, np.inf
START = pd.Period("2024-01-01", "D")
LEVELS = [0.05, 0.25, 0.5, 0.7]
MEANS = [
    ev.mean_absolute_label,
    *(ev.MAE(), ev.MSE(), ev.MSE("median"), ev.RMSE(), ev.NRMSE(), ev.MAPE(), ev.SMAPE("mean")),
    *(ev.MASE(), ev.Coverage(0.25), ev.MAECoverage(LEVELS), ev.MeanScaledQuantileLoss(0.9)),
    ev.AverageMeanScaledQuantileLoss(LEVELS),
]
SUMS = [
    *(ev.sum_absolute_label, ev.sum_num_masked_target_values, ev.SumError(), ev.ND("p70")),
    *(ev.SumAbsoluteError(), ev.SumQuantileLoss(0.3), ev.WeightedSumQuantileLoss(0.1)),
    ev.MeanSumQuantileLoss(LEVELS),
]
KEYS = [["0.1", "0.5", "0.9"], ["p80", "mean", "0.25", "0.5"], ["0.3", "0.6"], ["0.5"]]


@dataclass
class Backtest:
    test_data: object
    forecasts: list
    tolerance: float = 1e-11
    has_infinite_labels: bool = False

    @property
    def frames(self):
        joined = [(x["start"], np.hstack([x["target"], y["target"]])) for x, y in self.test_data]
        return [
            pd.DataFrame(values.T, pd.period_range(start, periods=values.shape[-1]))
            for start, values in joined
        ]

    def evaluate(self, module, metrics, **options):
        forecasts = map(copy.copy, self.forecasts)
        return module.evaluate_forecasts(
            forecasts, test_data=self.test_data, metrics=metrics, **options
        )

    def same_frames(self, metrics, **options):
        found = outcome(lambda: self.evaluate(ours, metrics, **options))
        self.same(found, outcome(lambda: self.evaluate(model, metrics, **options)))

    def same_evaluations(self, name="Evaluator", frames=None, **options):
        frames = self.frames if frames is None else frames
        found, expected = (
            outcome(lambda x=x: getattr(x, name)(num_workers=0, **options)(frames, self.forecasts))
            for x in (ours, evaluation)
        )
        self.same(found, expected)
        if isinstance(expected, tuple):
            assert list(found[0]) == list(expected[0])

    def same(self, found, expected):
        if isinstance(expected, pd.DataFrame) and isinstance(found, pd.DataFrame):
            # Signed errors cancel, so their rounding is not relative to their sum.
            pd.testing.assert_frame_equal(found, expected, rtol=self.tolerance, atol=self.tolerance)
        else:
            same(found, expected, self.tolerance)


def backtest(targets, samples, steps=2):
    """Daily series, whose last steps are forecast by `samples`: a number or an array for each."""
    dataset = [{"start": START, "target": np.array(target, float)} for target in targets]
    test_data = split(dataset, offset=-steps)[1].generate_instances(steps)
    arrays = [np.full((3, steps), x, float) if np.isscalar(x) else x for x in samples]
    starts = [label["start"] for label in test_data.label]
    pairs = enumerate(zip(arrays, starts, strict=True))
    return Backtest(test_data, [model.SampleForecast(x, start, f"s{i}") for i, (x, start) in pairs])


@st.composite
def backtests(draw, variates=((), (), (2,))):
    """Ragged series with ties, zeros and gaps, and forecasts that are alike or are not."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    shape, dtype = draw(st.sampled_from(variates)), rng.choice(["f8", "f8", "f4", "i8"])
    steps, windows = int(rng.integers(1, 5)), int(rng.integers(1, 3))
    odd = [[], [], [NAN], [NAN, INF, -INF]][rng.integers(4)] if dtype != "i8" else []

    def numbers(size, odd):
        values = rng.integers(-2, 4, size) + rng.choice([0, 0, 0.375]) * rng.integers(0, 3, size)
        if odd:
            values = np.where(
                rng.random(size) < rng.choice([0, 0.2, 0.7]), rng.choice(odd, size), values
            )
        return values.astype(dtype)

    # Periods of two frequencies cannot share an index, so few backtests have them.
    freqs = rng.choice(["D", "Q", "6h", "M"], rng.choice([1, 2], p=[0.85, 0.15]))
    dataset = []
    for _ in range(rng.integers(1, 5)):
        target = numbers((*shape, rng.choice([0, 1, 2, 4, 5, 12, 30]) + steps * windows), odd)
        if rng.random() < 0.15:
            target[..., : -steps * windows] = 1
        start = pd.Period("2024-01-01", rng.choice(freqs))
        dataset.append({"start": start, "target": target})
    test_data = split(dataset, offset=-steps * windows)[1].generate_instances(steps, windows)

    kinds = [1, 2, 6, 11, *KEYS[: 3 if shape else 4]]
    kinds = [kinds[i] for i in rng.integers(len(kinds), size=rng.choice([1, 1, 1, 2]))]
    gaps = [NAN] if dtype != "i8" and rng.random() < 0.2 else []
    item = [lambda _: None, int, str][rng.integers(3)]
    forecasts = []
    for row, label in enumerate(test_data.label):
        kind, start = kinds[row % len(kinds)], label["start"]
        if isinstance(kind, int):
            forecasts.append(model.SampleForecast(numbers((kind, steps, *shape), gaps), start))
        else:
            values = numbers((len(kind), steps, *shape), gaps)
            forecasts.append(model.QuantileForecast(values, start, kind))
        forecasts[-1].item_id = item(row // windows)
    return Backtest(test_data, forecasts, 2e-5 if dtype == "f4" else 1e-11, INF in odd)


def in_chunks_of(values):
    return mock.patch.object(_forecasts, "_CHUNK_VALUES", values)


CHUNKS = st.sampled_from([1, 300, 10**6])
SEASONS = st.sampled_from([None, None, 1, 2, 4])
MOSTLY = st.sampled_from([True, True, False])


@pytest.mark.parametrize("axis", [None, 0, 1, 2, (0, 2)], ids=str)
@given(st.data(), MOSTLY, MOSTLY, SEASONS, CHUNKS)
def test_evaluate_forecasts(axis, data, masking, allow_nan, seasonality, chunk):
    case = data.draw(backtests([(2,)]) if 2 in np.ravel(axis) else backtests())
    metrics = [*MEANS, *SUMS]
    if masking or not case.has_infinite_labels:
        metrics.append(ev.MSIS(0.2))
    if not masking or axis is None or 0 in np.ravel(axis):
        metrics.append(ev.MeanWeightedSumQuantileLoss(LEVELS))
    with in_chunks_of(chunk):
        case.same_frames(
            metrics,
            axis=axis,
            batch_size=3,
            mask_invalid_label=masking,
            allow_nan_forecast=allow_nan,
            seasonality=seasonality,
        )


@pytest.mark.parametrize("strategy", ["aggregate_no_nan", "aggregate_all", "aggregate_valid"])
@given(backtests([()]), MOSTLY, MOSTLY, SEASONS, CHUNKS)
def test_evaluator(strategy, case, masking, allow_nan, seasonality, chunk):
    with in_chunks_of(chunk):
        case.same_evaluations(
            quantiles=[0.1, "p50", "0.70"],
            seasonality=seasonality,
            alpha=0.2,
            aggregation_strategy=getattr(evaluation, strategy),
            ignore_invalid_values=masking or case.has_infinite_labels,
            allow_nan_forecast=allow_nan,
        )


@pytest.fixture
def seasonal():
    rng, start = np.random.default_rng(0), pd.Period("2020-01", "Q")
    targets = 9 + rng.random((4, 28)) + np.tile([0, 5, 1, -3], 7) * [[1], [0], [1], [0]]
    targets[3, 23] = targets[1, 26] = NAN
    dataset = [{"start": start, "target": target} for target in targets]
    forecasts = [model.SampleForecast(9 + rng.random((7, 4)), start + 24) for _ in targets]
    return Backtest(split(dataset, offset=-4)[1].generate_instances(4), forecasts)


@pytest.mark.parametrize("masking", [True, False])
def test_owa(seasonal, masking):
    require("gluonts.ext.naive_2")
    seasonal.same_evaluations(calculate_owa=True, ignore_invalid_values=masking, seasonality=2)


def test_multivariate_evaluator():
    rng = np.random.default_rng(0)
    case = backtest(rng.random((3, 2, 9)), rng.random((3, 5, 2, 2)))
    case.same_evaluations("MultivariateEvaluator", target_agg_funcs={"sum": np.sum})
    with mock.patch.object(evaluation.Evaluator, "get_metrics_per_ts", side_effect=KeyError):
        assert len(ours.MultivariateEvaluator()(case.frames, case.forecasts)[1]) == 6


@pytest.mark.parametrize(
    "change",
    [
        lambda frame: frame[0],
        lambda frame: frame.drop(frame.index[3]),
        lambda frame: frame.iloc[::-1],
        lambda frame: frame.iloc[:-1],
        lambda frame: frame.iloc[25:],
        lambda frame: frame.to_timestamp(),
        lambda frame: frame.asfreq("M"),
        lambda frame: frame.astype("Float64"),
        lambda frame: frame.fillna(0) > 9,
        lambda frame: frame.assign(other=1.0),
        lambda frame: frame.to_numpy(),
    ],
)
def test_one_series_of_another_form(seasonal, change):
    frames = seasonal.frames
    seasonal.same_evaluations(frames=[*frames[:2], change(frames[2]), frames[3]])


def test_forecasts_of_several_lengths_that_end_before_their_series(seasonal):
    seasonal.forecasts = [
        model.SampleForecast(x.samples[:, : 2 + row % 2], x.start_date - row)
        for row, x in enumerate(seasonal.forecasts)
    ]
    seasonal.same_evaluations()


@pytest.mark.parametrize(
    ("where", "windows"),
    [
        ({"offset": 9}, {"windows": 3, "distance": 2}),
        ({"offset": 0}, {}),
        ({"offset": -9}, {"windows": 2, "max_history": 6}),
        ({"date": pd.Period("2023-01", "Q")}, {"windows": 2}),
        ({"offset": -3}, {}),
        ({"offset": -33}, {}),
    ],
)
def test_each_way_to_split(seasonal, where, windows):
    test_data = split(seasonal.test_data.dataset, **where)[1].generate_instances(4, **windows)
    forecasts = seasonal.forecasts * test_data.windows
    for each in (test_data, SimpleNamespace(input=test_data.input, label=test_data.label)):
        Backtest(each, forecasts).same_frames([ev.MASE(), ev.MAE()], axis=1)


def test_evaluate_model(seasonal):
    predictor = require("gluonts.model.seasonal_naive").SeasonalNaivePredictor(4, 4)
    options = {"test_data": seasonal.test_data, "metrics": MEANS, "axis": 0, "seasonality": 2}
    same(ours.evaluate_model(predictor, **options), model.evaluate_model(predictor, **options))


class Shifted(model.SampleForecast):
    def quantile(self, q):
        return super().quantile(q) + 1


@pytest.mark.parametrize("row", [0, 2])
def test_another_type_of_forecast_keeps_its_own_methods(seasonal, row):
    seasonal.forecasts[row] = Shifted(seasonal.forecasts[row].samples, pd.Period("2026-01", "Q"))
    seasonal.same_frames(MEANS)
    seasonal.same_evaluations()


def test_a_users_own_code_goes_to_the_original(seasonal):
    def batch_sizes(axis):
        return ev.DirectMetric(
            "sizes", lambda x: np.full((1, 1), len(x["label"]) ** 2), ev.Sum(axis)
        )

    assert seasonal.evaluate(ours, [ev.MAE(), batch_sizes], batch_size=3)["sizes"].item() == 10
    seasonal.same_evaluations(custom_eval_fn={"top": [lambda y, x: max(x), "sum", "median"]})

    class WithLength(ours.Evaluator):
        def get_base_metrics(self, forecast, label, *others):
            return {**super().get_base_metrics(forecast, label, *others), "steps": len(label)}

    _, table = WithLength(num_workers=0)(seasonal.frames, seasonal.forecasts)
    assert list(table["steps"]) == [4] * 4


@pytest.mark.parametrize("masking", [True, False])
def test_targets_with_a_mask_of_their_own(seasonal, masking):
    for entry in seasonal.test_data.dataset[0 if not masking else 1 :]:
        entry["target"] = np.ma.masked_array(np.nan_to_num(entry["target"]), np.arange(28) == 5)
    seasonal.same_frames([ev.MASE()], mask_invalid_label=masking)


@pytest.mark.parametrize(
    ("metrics", "options"),
    [
        ([], {}),
        ([ev.MAE() + ev.MSE()], {}),
        ([ev.OWA()], {}),
        ([ev.MAE(), ev.MAE(), ev.MSIS(0.1), ev.MSIS(0.5)], {}),
        ([ev.SumQuantileLoss(0), ev.SumQuantileLoss(1.0)], {}),
        *(([ev.MASE()], {"axis": axis}) for axis in (2, 3, -1, (1, 0), ())),
        ([ev.MASE()], {"seasonality": 0}),
    ],
)
def test_odd_arguments(seasonal, metrics, options):
    seasonal.same_frames(metrics, **options)


@pytest.mark.parametrize("options", [{"alpha": 0}, {"seasonality": 0}, {"quantiles": []}])
def test_odd_settings(seasonal, options):
    seasonal.same_evaluations(**options)


def test_nan_forecasts_are_named(caplog):
    case = backtest([[1, 2, 3, 4]] * 2, [1, NAN])
    with pytest.raises(ValueError, match=r"item 's1' from 2024-01-03 .* allow_nan_forecast=True"):
        case.evaluate(ours, [ev.MAE()])
    with pytest.raises(ValueError, match=r"item 's1' .* NaN values at 'mean'"):
        ours.Evaluator()(case.frames, case.forecasts)
    case.evaluate(ours, [ev.MAE()], allow_nan_forecast=True)
    assert "item 's1'" in caplog.text


def test_forecasts_that_do_not_fit_their_series():
    case = backtest([[1, 2, 3, 4]] * 2, [np.ones((3, 5))] * 2)
    with pytest.raises(ValueError, match=r"shape \(5,\), but each label has shape \(2,\)"):
        case.evaluate(ours, [ev.MAE()])
    with pytest.raises(AssertionError, match=r"5 steps from 2024-01-03, .* to 2024-01-04"):
        ours.Evaluator()(case.frames, case.forecasts)


def test_unequal_counts_are_always_refused(seasonal):
    frames, forecasts = seasonal.frames, seasonal.forecasts
    with pytest.raises(AssertionError, match="the forecasts end after 3"):
        ours.Evaluator()(frames, forecasts[:3])
    with pytest.raises(AssertionError, match="the series end after 3"):
        ours.Evaluator()(frames[:3], forecasts)
    with pytest.raises(AssertionError, match="num_series is 5, but there are 4"):
        ours.Evaluator()(frames, forecasts, 5)
    with pytest.raises(ValueError, match="the forecasts end after 2"):
        Backtest(seasonal.test_data, forecasts[:2]).evaluate(ours, [ev.MAE()], batch_size=2)


def test_no_number_comes_from_beneath_a_mask():
    case = backtest([[1, 2, 0, 0], [1, 2, NAN, NAN], [1, 2, 3, 5]], [7, 7, INF])
    metrics = [ev.MeanWeightedSumQuantileLoss([0.5]), ev.MSE()]
    close(case.evaluate(ours, metrics, axis=1), [[NAN, 49], [NAN, NAN], [NAN, INF]])
    close(outcome(lambda: case.evaluate(model, metrics, axis=1)), [[14, 49], [0, NAN], [NAN, 1]])


def test_an_endless_interval_has_an_infinite_score():
    case = backtest([[1, 2, 3, 5]], [np.array([[0, 0], [4, 4], [INF, INF]])])
    totals, _ = outcome(lambda: ours.Evaluator()(case.frames, case.forecasts))
    close([totals["MSIS"], totals["MASE"], totals["QuantileLoss[0.9]"]], [INF, 1, INF])


@pytest.mark.parametrize(("in_target", "in_forecast"), [(True, False), (False, True)])
def test_an_axis_of_one_variate_does_not_mix_series(in_target, in_forecast):
    targets = np.array([[1, 2, 3, 5], [10, 20, 30, 50]])
    samples = targets[:, None, 2:] + 1.0
    case = backtest(
        targets[:, None] if in_target else targets, samples[..., None] if in_forecast else samples
    )
    assert case.evaluate(ours, [ev.MAE()]).iloc[0, 0] == 1
    assert ours.Evaluator()(case.frames, case.forecasts)[0]["abs_error"] == 4


def test_real_forecasts(data):
    table = pd.read_csv(data / "wide-tables/predictions_wind.csv").dropna()
    targets, arrays = [], []
    for _, rows in table.sort_values("t").groupby(["model", "horizon", "series_id"]):
        targets.append(rows["y"].to_numpy())
        arrays.append(rows[["q10", "q50", "q90"]].to_numpy()[-2:].T)
    case = backtest(targets, arrays)
    case.forecasts = [
        model.QuantileForecast(x.samples, x.start_date, KEYS[0]) for x in case.forecasts
    ]
    assert len(case.forecasts) > 10
    case.same_frames([*MEANS, *SUMS, ev.MSIS()], axis=1)
    case.same_evaluations()


def test_names_and_signatures():
    for name in ours.__all__:
        theirs = getattr(model, name, None) or getattr(evaluation, name)
        assert [x[:2] for x in parameters(getattr(ours, name))] == [
            x[:2] for x in parameters(theirs)
        ]
    for name in ("evaluate_forecasts", "evaluate_model"):
        assert parameters(getattr(ours, name)) == parameters(getattr(model, name))
    assert (ours.SampleForecast, ours.MASE) == (model.SampleForecast, ev.MASE)
    assert ours.backtest_metrics is evaluation.backtest_metrics
    assert isinstance(ours.MultivariateEvaluator(), evaluation.MultivariateEvaluator)
    assert not hasattr(ours, "no_such_name")


def test_an_evaluator_can_be_pickled():
    stored = pickle.dumps(ours.Evaluator(alpha=0.3))
    assert b"gluonts._" not in stored
    opened = pickle.loads(stored)
    assert (type(opened), opened.alpha) == (ours.Evaluator, 0.3)
    with pytest.raises(ValueError, match=r"Evaluator was stored in format 2.*upgrade"):
        opened.__setstate__((2, {}))


def test_gluonts_is_imported_only_when_needed():
    code = """
        import sys
        from quantscore.compat.gluonts import evaluate_forecasts
        print(sorted({"gluonts", "pandas"} & set(sys.modules)))
        class Absent:
            def find_spec(self, name, *_):
                if name == "gluonts":
                    raise ModuleNotFoundError(name=name)
        sys.meta_path.insert(0, Absent())
        try:
            from quantscore.compat.gluonts import Evaluator
        except ImportError as error:
            print(str(error).split("; ")[-1])
    """
    assert run_python(code).splitlines() == ["[]", "run pip install gluonts"]
