import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import quantscore as qs
from compat_support import comparer, is_nan, outcome, parameters, same
from outside import require
from quantscore.compat import kdiagram as ours
from support import DECILES, QUARTILES, close, forecasts, plain_forecasts

require("kdiagram.plot.probabilistic")
require("kdiagram.utils")
kdiagram = require("kdiagram")

compare = comparer(ours, kdiagram.utils)
ON_MATRICES = [
    "calculate_probabilistic_scores",
    "compute_crps",
    "compute_pit",
    "calculate_calibration_error",
]


def with_gaps(batch, share):
    rng = np.random.default_rng(0)
    return [np.where(rng.random(x.shape) < share, np.nan, x.astype(float)) for x in batch[:2]]


@pytest.mark.parametrize("name", ours.__all__)
def test_signatures(name):
    theirs = kdiagram.plot.probabilistic if name.startswith("plot") else kdiagram.utils
    assert parameters(getattr(ours, name)) == parameters(getattr(theirs, name))


@pytest.mark.parametrize("name", ON_MATRICES)
@given(forecasts(odd=False), st.sampled_from([float, int, np.float32]), st.booleans())
def test_matrices(name, batch, dtype, repeat_levels):
    levels = batch.levels.round(1) if repeat_levels else batch.levels
    tolerance = 1e-5 if dtype is np.float32 else 1e-12
    compare(name, batch.y.astype(dtype), batch.q.astype(dtype), levels, tolerance=tolerance)


@given(forecasts(odd=False))
def test_cdf(batch):
    y, q = batch.y.astype(float), batch.q.astype(float)
    theirs = kdiagram.utils.build_cdf_interpolator(q, batch.levels)
    function = ours.build_cdf_interpolator(q, batch.levels)
    q[...] = 0
    same(function(y), theirs(y))
    same(outcome(lambda: function(np.append(y, 1))), outcome(lambda: theirs(np.append(y, 1))))


@given(
    forecasts(width=2, odd=False),
    st.sampled_from([0, 0.2, 1]),
    st.sampled_from([0.05, 0.5, 1.0, 1.5]),
    st.sampled_from(["within", "above", "below"]),
    st.booleans(),
)
def test_vectors_leave_out_what_is_missing(batch, share, level, method, counts):
    y, q = with_gaps(batch, share)
    compare("compute_pinball_loss", y, q[:, 0], level)
    compare("compute_winkler_score", y, *q.T, alpha=level)
    compare("compute_coverage_score", y, *q.T, method=method, return_counts=counts)


@given(forecasts(odd=False, rows=12))
def test_a_missing_value_never_becomes_a_pit(batch):
    y, q = with_gaps(batch, 0.05)
    missing = np.isnan(y) | np.isnan(q).any(axis=1)
    expected = kdiagram.utils.calculate_probabilistic_scores(y, q, batch.levels)
    expected.loc[missing, "pit_value"] = np.nan
    same(ours.calculate_probabilistic_scores(y, q, batch.levels), expected)
    same(ours.compute_pit(y, q, batch.levels), expected["pit_value"].to_numpy())
    compare("compute_crps", y, q, batch.levels)
    assert is_nan(ours.calculate_calibration_error(y, q, batch.levels)) == missing.any()
    assert (np.isnan(ours.build_cdf_interpolator(q, batch.levels)(y)) == missing).all()


@pytest.mark.parametrize("name", ON_MATRICES)
@pytest.mark.parametrize(
    ("y", "q", "levels"),
    [
        (np.ones(3), np.ones((4, 3)), QUARTILES),
        (np.ones((4, 1)), np.ones((4, 3)), QUARTILES),
        (np.ones(4), np.ones(4), QUARTILES),
        (np.ones(4), np.ones((4, 2)), QUARTILES),
        (pd.Series([1.0, 5], index=[7, 3]), pd.DataFrame([[0.0, 2, 4]] * 2), QUARTILES),
        ([1, 5], [[0, 2, 4]] * 2, QUARTILES),
    ],
)
def test_containers_and_errors(name, y, q, levels):
    compare(name, y, q, np.array(levels))


def test_errors_of_the_vector_functions():
    compare("compute_pinball_loss", [1, 2], [1], 0.5)
    compare("compute_winkler_score", [1], [1], [2], alpha=0)
    compare("compute_coverage_score", [1], [[1]], [2])
    compare("compute_coverage_score", [1], [1], [2], method="beside")


def test_what_would_be_a_wrong_number_is_not_returned():
    with pytest.raises(ValueError, match="divide them by 100"):
        ours.compute_crps([1], [[0, 1, 2]], [10, 50, 90])
    with pytest.raises(ValueError, match="one level per column"):
        ours.compute_pit([1], [[0, 1, 2]], [0.1, 0.5])
    assert is_nan(ours.compute_crps(np.ma.array([1], mask=True), [[0]], [0.5]))


def test_textbook_is_the_native_crps():
    forecast = *plain_forecasts(30, DECILES), DECILES
    close(ours.compute_crps(*forecast, textbook=True), qs.crps(*forecast).mean())
    close(ours.calculate_probabilistic_scores(*forecast, textbook=True)["crps"], qs.crps(*forecast))
