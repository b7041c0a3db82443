"""Labels that contradict positions, rounding, weights of 0, and an `omit` that leaves nothing."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import quantscore as qs
from agreement import generators
from outside import Peer
from quantscore._input.omitted import omission_warnings_held
from support import QUARTILES, close

ml_dtypes = Peer("ml_dtypes")

NAN = np.nan
MEMBERS = np.array([[0.0, 2, 3], [1, 3, 4], [2, 4, 5]])
P = [[0.5, 0.3, 0.2]]
DAYS = pd.to_datetime(["2024-01-03", "2024-01-01", "2024-01-04", "2024-01-02"])
HISTORY = [4, 1, 8, 2]
OF_CLASSES = ["brier", "rps", "log_score", "brier_decomposition", "expected_calibration_error"]


def weighted(api, name, y, values, **options):
    """The figure of any function that takes a weight per forecast, and how many it counted."""
    if name == "compare":
        result = api.compare(y, values[:, 1], **options)
        return result.ratio, result.n
    summary = getattr(api, name)(y, values, *[QUARTILES][: name == "summarize"], **options)
    return summary.crps, summary.n + summary.n_missing


with_weights = pytest.mark.parametrize("name", ["summarize", "summarize_ensemble", "compare"])


@pytest.mark.parametrize("name", OF_CLASSES)
@pytest.mark.parametrize(
    "p",
    [
        pd.DataFrame(P, columns=[2, 1, 0]),
        pd.DataFrame(P, columns=["p2", "p1", "p0"]),
        pd.DataFrame(P, columns=[1, 2, 3]),
        pd.DataFrame([[0.5, 0.5]], columns=[True, False]),
        pl.DataFrame(P, schema=["2", "1", "0"], orient="row"),
        xr.DataArray(P, dims=["case", "class"], coords={"class": [2, 1, 0]}),
    ],
)
def test_class_labels_that_contradict_positions(api, name, p):
    with pytest.warns(qs.InputWarning, match="p has the label .* on its class number 0"):
        getattr(api, name)([1], p)


@pytest.mark.parametrize(
    "labels", [[0, 1, 2], [1, 2, 3], [10, 20, 30], ["p1", "p2", "p3"], ["low", "mid", "high"]]
)
def test_class_labels_that_are_only_names(api, labels):
    close(api.rps([0], pd.DataFrame(P, columns=labels)), [0.29])


def test_only_the_ranked_score_minds_the_order_of_classes(api):
    p = pd.DataFrame(P, columns=[20, 10, 30])
    close(api.log_score([0], p), [np.log(2)])
    with pytest.warns(qs.InputWarning, match="out of order"):
        api.rps([0], p)


@pytest.mark.parametrize(
    ("history", "axis"),
    [
        (pd.Series(HISTORY, DAYS), -1),
        (pd.Series(HISTORY, DAYS.to_period("D")), -1),
        (pd.Series(HISTORY, DAYS.date), -1),
        (pd.Series(HISTORY, DAYS - DAYS[1]), -1),
        (pd.Series(HISTORY, DAYS.astype(str)), -1),
        (pd.DataFrame({"a": HISTORY}, DAYS), 0),
        (pd.DataFrame([HISTORY], columns=DAYS), 1),
        (pl.DataFrame([HISTORY], schema=list(DAYS.astype(str)), orient="row"), 1),
        (xr.DataArray(HISTORY, {"time": DAYS}), 0),
        (xr.DataArray(HISTORY, {"day": [3, 1, 4, 2]}), 0),
    ],
)
def test_a_history_is_taken_in_order_of_time(api, history, axis):
    close(api.naive_scale(history, axis=axis).item(), 7 / 3)


def test_a_date_that_a_history_skips_is_a_gap(api):
    history = pd.Series([1, 2, 4, 8, 16, 32], pd.date_range("2024-01-01", periods=6))
    skipping = history.drop(history.index[2]).iloc[[3, 0, 1, 4, 2]]
    for given_as in (skipping, skipping.to_xarray()):
        close(api.naive_scale(given_as), 25 / 3)
    close(api.naive_scale(history.set_axis(pd.bdate_range("2024-01-03", periods=6))), 6.2)
    close(api.naive_scale(pd.Series([1, 2, 8], [0, 1, 3])), 3.5)  # These may only count rows.


def test_an_order_that_is_not_stated_is_not_guessed(api):
    close(api.naive_scale(pd.Series(HISTORY, [3, 1, 4, 2])), 16 / 3)
    with pytest.warns(qs.InputWarning, match="labels 'year' of history are out of order"):
        api.naive_scale(pd.Series(HISTORY, pd.Index([3, 1, 4, 2], name="year")))
    with pytest.warns(qs.InputWarning, match="repeated"):
        api.naive_scale(pd.Series(HISTORY, DAYS[[0, 1, 0, 1]]))


def test_scores_whose_times_are_out_of_order(api):
    a, b = pd.Series(HISTORY, DAYS), pd.Series([5, 3, 9, 2], DAYS)
    with pytest.warns(qs.InputWarning, match="pass them as time"):
        api.compare(a, b)
    with pytest.warns(qs.InputWarning, match="sort a and b"):
        api.diebold_mariano(a, b, horizon=2)
    assert api.compare(a, b, time=DAYS) == api.compare(a.sort_index(), b.sort_index())
    assert api.diebold_mariano(a, b).statistic < 0


@with_weights
@pytest.mark.parametrize("hold", [np.asarray, list, pd.Series, pl.Series, pa.array])
def test_the_pole_has_weight_0(api, name, hold):
    weights = np.cos(np.deg2rad(np.float32([0, 60, 90])))
    assert weights[2] < 0
    expected = weighted(api, name, [1, 2, 9], MEMBERS, weights=weights.clip(0))
    assert weighted(api, name, [1, 2, 9], MEMBERS, weights=hold(weights)) == expected


@with_weights
@pytest.mark.parametrize("weights", [[1, 1, -4e-8], np.float32([1e-9, 1e-9, -1e-9])])
def test_a_weight_that_is_really_negative(api, name, weights):
    with pytest.raises(qs.RowError, match=r"weights must be finite and 0 or more.* row 2"):
        weighted(api, name, [1, 2, 9], MEMBERS, weights=weights)


@pytest.mark.parametrize("dtype", ["float16", "bfloat16"])
def test_thirds_in_16_bits(api, dtype):
    dtype = ml_dtypes.bfloat16 if dtype == "bfloat16" else dtype
    p = np.array([[1 / 3] * 3], dtype)
    close(api.log_score([0], p), [np.log(3)])
    close(api.rps([0], p), [5 / 9])
    close(api.brier_decomposition([0], p).score, 2 / 3)
    close(api.expected_calibration_error([0], p), 2 / 3)
    with pytest.raises(qs.RowError, match="must sum to 1"):
        api.brier([0], np.array([[0.33, 0.33, 0.3]], dtype))
    with pytest.raises(qs.RowError, match="must sum to 1"):
        api.brier([0], p.astype(float))


def test_a_probability_outside_its_range_by_rounding(api):
    close(api.brier([0], [[0.9, 0.1, 1 - 0.9 - 0.1]]), [0.02])
    assert api.log_score([1], [0.2 + 0.4 + 0.3 + 0.1]) == 0


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_difference_of_rounding_is_none(api, dtype):
    x = np.linspace(1, 2, 400, dtype=dtype)
    a, b = x + 0.1 + 0.2, x + 0.3
    assert (a != b).any()
    for pair in [(a, b), (a + 1, b)]:  # As for losses that are equal, or differ by a constant.
        assert np.isnan(api.diebold_mariano(*pair)).all()
    assert api.compare(a, b) == api.compare(a, a)
    assert api.diebold_mariano(x * 1.00001, x).p_value < 1e-9
    assert api.compare(x * 1.00001, x).ratio > 1


def test_a_missing_observation_of_weight_0(api):
    summary = api.summarize_ensemble([1, NAN, 3], MEMBERS, weights=[1, 0, 1])
    assert (summary.crps, summary.n, summary.n_missing) == (pytest.approx(2 / 3), 2, 1)


@with_weights
@given(generators, st.sampled_from(["propagate", "omit", "raise"]))
def test_weight_0_is_absence(api, name, rng, nan_policy):
    y, values = rng.uniform(1, 2, 19), np.sort(rng.uniform(1, 2, (19, 3)))
    weights, options = rng.integers(0, 2, 19) * rng.random(19), {"nan_policy": nan_policy}
    weights[0], kept, scale = 1, weights > 0, np.ones(19)
    kept[0] = True
    for array in (y, values, scale):
        array[~kept] = rng.choice([1, NAN, np.inf, -np.inf, -999], array[~kept].shape)
    if name != "compare":
        options |= {"transform": "log"} | ({"crossing": "raise"} if name == "summarize" else {})
    expected, _ = weighted(api, name, y[kept], values[kept], weights=weights[kept], **options)
    options |= {} if name == "compare" else {"scale": scale}
    close(weighted(api, name, y, values, weights=weights, **options)[0], expected)


@pytest.mark.parametrize(
    ("name", "y", "column", "options", "cause"),
    [
        ("summarize_ensemble", 1, NAN, {}, r"each lacks member 1 .*omit_members"),
        ("summarize_ensemble", NAN, 3, {}, "y is missing in all"),
        ("summarize_ensemble", 1, 3, {"scale": 0}, "scale is 0 or missing in all"),
        ("summarize", 1, NAN, {}, r"each lacks level 0\.5"),
        ("summarize", 1, 3, {"weights": [NAN] * 3}, "weights is missing in all"),
        ("summarize", [1, NAN, NAN], [NAN, 3, 3], {}, "one value or another"),
        ("compare", 1, NAN, {}, "b is missing in all"),
    ],
)
def test_omit_leaves_nothing(api, name, y, column, options, cause):
    y, values = np.broadcast_to(y, 3), MEMBERS.copy()
    values[:, 1] = column
    with pytest.warns(qs.InputWarning, match=f"left out every forecast, because .*{cause}"):
        assert np.isnan(weighted(api, name, y, values, nan_policy="omit", **options)[0])
    with omission_warnings_held() as held:
        weighted(api, name, y, values, nan_policy="omit", **options)
    assert len(held) == 1


def test_one_empty_group_is_ordinary(api):
    summary = api.summarize_ensemble([1, NAN, 3], MEMBERS, by=[1, 2, 1], nan_policy="omit")
    assert summary.n.tolist() == [2, 0]
    assert api.summarize_ensemble([], np.empty((0, 3)), nan_policy="omit").n == 0


class Tensor:
    """Stands in for a PyTorch tensor, which hands NumPy nothing while it needs gradients."""

    def __init__(self, values, requires_grad=True):
        self.values, self.requires_grad = np.asarray(values), requires_grad
        self.shape, self.dtype = self.values.shape, "torch.float64"

    def detach(self):
        return Tensor(self.values, requires_grad=False)

    def __len__(self):
        return len(self.values)

    def __getitem__(self, index):
        return Tensor(self.values[index], self.requires_grad)

    def __float__(self):
        return float(self.values)

    def __array__(self, dtype=None, copy=None):
        if self.requires_grad:
            raise RuntimeError("Can't call numpy() on Tensor that requires grad.")
        return self.values


def test_lists_of_tensors_with_gradients(api):
    y, expected = [Tensor(1.0), Tensor(2.0), Tensor(3.0)], [2 / 3] * 3
    close(api.crps_ensemble(y, list(map(Tensor, MEMBERS))), expected)
    close(api.crps_ensemble(y, tuple(map(Tensor, MEMBERS.T)), axis=0), expected)
    close(api.crps_ensemble(y, [list(map(Tensor, row)) for row in MEMBERS]), expected)
