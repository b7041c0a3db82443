"""Faults that scoring libraries are known for, each with its value worked out on paper."""

import numpy as np
import pandas as pd
import pytest

from support import QUARTILES, close


def test_factor_of_two(api):
    forecast = [5], [[2, 2, 2]], QUARTILES
    close(api.pinball(*forecast).mean(), 1.5)
    close(api.crps(*forecast), [3])
    close(api.wis(*forecast).wis, [3])


def test_argument_order(api):
    close(api.pinball(10, 8, 0.9), 1.8)


def test_weight_of_the_median(api):
    close(api.wis([10], [[1, 2, 4]], QUARTILES).wis, [43 / 6])
    close(api.interval_score(10, 1, 4, 0.5), 27)
    close(api.summarize([10], [[1, 2, 4]], QUARTILES).interval_score(0.5), 27)


def test_unsorted_levels(api):
    levels, q = [0.9, 0.1, 0.5], [[4, 1, 2]]
    close(api.pinball([5], q, levels), [[0.9, 0.4, 1.5]])
    close(api.crps([5], q, levels), [2 * 14 / 15])
    close(api.sharpness(q, levels), [3])


@pytest.mark.parametrize(
    ("method", "crps"), [("mean", 0.8), ("trapezoid", 0.85), ("interpolated", 1)]
)
def test_uneven_levels(api, method, crps):
    close(api.crps([1], [[0, 0, 0]], [0.1, 0.5, 0.6], method=method), [crps])


def test_levels_zero_and_one(api):
    close(api.wis([3, 8], [[0, 2, 6]] * 2, [0, 0.5, 1]).wis, [1 / 3, 10 / 3])


def test_infinite_quantiles_are_free_only_at_levels_zero_and_one(api):
    close(api.pinball([3], [[-np.inf, 2, np.inf]], [0, 0.5, 1]), [[0, 0.5, 0]])
    close(api.wis([3], [[-np.inf, 2, np.inf]], [0, 0.5, 1]).wis, [1 / 3])
    close(api.summarize([3], [[-np.inf, 2, np.inf]], [0, 0.5, 1]).crps, 1 / 3)
    close(api.pinball([3], [[-np.inf, 2, np.inf]], QUARTILES), [[np.inf, 0.5, np.inf]])
    close(api.pinball([3], [[np.inf, -np.inf]], [0, 1]), [[np.inf, np.inf]])


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_inexact_levels(api, dtype):
    summary = api.summarize([4], [[1, 3]], np.array([1 - 0.9, 0.9], dtype))
    close(summary.interval_score(0.8), 12)


def test_crossing(api):
    forecast = [2], [[3, 2, 1]], QUARTILES
    close(api.pinball(*forecast).mean(), 0.5)
    close(api.wis(*forecast).wis, [1])
    close(api.pinball(*forecast, crossing="sort").mean(), 1 / 6)
    assert api.summarize(*forecast).n_crossed == 1


def test_fortran_order(api):
    q = np.asfortranarray([[1.0, 2, 3], [10, 20, 30]])
    close(api.pinball([2, 20], q, QUARTILES).mean(axis=1), [1 / 6, 5 / 3])


def test_a_column_of_quantiles_does_not_broadcast(api):
    close(api.pinball([1, 2, 3], [[1], [2], [3]], [0.5]), np.zeros((3, 1)))


def test_small_integers_do_not_wrap(api):
    close(api.pinball(np.uint8([3]), np.uint8([5]), 0.9), [0.2])
    close(api.pinball(np.int8([100]), np.int8([-100]), 0.9), [180])


def test_nullable_pandas(api):
    y, q = pd.Series([1, 3, pd.NA], dtype="Int64"), pd.Series([2, 2, 2], dtype="Float64")
    close(api.pinball(y, q, 0.9), [0.1, 0.9, np.nan])


def test_a_missing_forecast_is_not_rewarded(api):
    forecast = [1, 100], [[2], [np.nan]], [0.5]
    assert np.isnan(api.summarize(*forecast).pinball).all()
    omitted = api.summarize(*forecast, nan_policy="omit")
    assert (omitted.pinball.tolist(), omitted.n, omitted.n_missing) == ([0.5], 1, 1)


def test_a_missing_observation_is_not_perfect(api):
    close(api.score([np.nan], [[1, 2, 3]], QUARTILES), [[np.nan], [np.nan], [2]])
    for method in ("count", "interpolated", "randomized"):
        assert np.isnan(api.pit([np.nan], [[1, 2, 3]], QUARTILES, method=method)).all()


def test_bounds_count_as_inside(api):
    assert api.summarize([0, 1, 2], [[0, 0], [0, 2], [0, 2]], [0.1, 0.9]).coverage(0.8) == 1


def test_tied_pit(api):
    close(api.summarize([0], [[0, 0, 0]], QUARTILES).pit_histogram(4), [0.25] * 4)


def test_missing_member(api):
    forecast = [0], [[1, np.nan, 4]]
    close(api.crps_ensemble(*forecast), [np.nan])
    close(api.crps_ensemble(*forecast, nan_policy="omit"), [1.75])
    close(api.crps_ensemble(*forecast, nan_policy="omit", fair=True), [1])


def test_plain_and_fair(api):
    close(api.crps_ensemble([2], [[1, 3]]), [0.5])
    close(api.crps_ensemble([2], [[1, 3]], fair=True), [0])


def test_float32_does_not_cancel(api):
    members = np.float32(1e7) + np.arange(8, dtype=np.float32)
    close(api.crps_ensemble(np.float32(1e7 + 3), members), 0.6875)


def test_one_class_only(api):
    parts = api.brier_decomposition([1, 1], [0.9, 0.7])
    close([parts.score, parts.uncertainty], [0.05, 0])


def test_bin_edges(api):
    close(api.expected_calibration_error([1, 1, 0], [0, 0.6, 1], bins=2), 8 / 15)
    # 0.29 × 100 rounds to just under 29, yet 0.29 opens a bin of its own.
    close(api.expected_calibration_error([0, 1], [0.285, 0.29], bins=100), (0.285 + 0.71) / 2)


def test_decomposition(api):
    forecast = [0, 1, 0, 1], [0.1, 0.3, 0.7, 0.9]
    close(api.brier_decomposition(*forecast), [0.25, 0.125, 0.125, 0.25, 0])
    close(api.brier_decomposition(*forecast, bins=2), [0.25, 0.09, 0, 0.25, -0.09])
