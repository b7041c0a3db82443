"""What must hold of the scores whatever the code, and what other libraries say."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import quantscore as qs
from outside import Peer
from support import HUB_LEVELS, close, forecasts, plain_forecasts

scoringrules = Peer("scoringrules")
sklearn_isotonic = Peer("sklearn.isotonic")
sklearn_metrics = Peer("sklearn.metrics")

methods = st.sampled_from(["mean", "trapezoid", "interpolated"])


@given(forecasts(inner=True, odd=False), methods, st.floats(-50, 50), st.floats(0.01, 100))
def test_crps_ignores_a_shift_and_follows_a_scale(batch, method, shift, scale):
    y, q = batch.y.astype(float), batch.q.astype(float)
    moved = qs.crps((y + shift) * scale, (q + shift) * scale, batch.levels, method=method)
    close(moved / scale, qs.crps(y, q, batch.levels, method=method), 1e-9, 1e-9)


@given(forecasts(inner=True), methods)
def test_the_order_of_columns_does_not_matter(batch, method):
    y, q, levels = batch
    order = np.random.default_rng(0).permutation(len(levels))
    shuffled = y, q[:, order], levels[order]
    close(qs.crps(*shuffled, method=method), qs.crps(*batch, method=method))
    close(qs.score(*shuffled), qs.score(*batch))
    close(qs.pinball(*shuffled), qs.pinball(*batch)[:, order])


@given(forecasts(symmetric=True, odd=False))
def test_wis_parts_add_up_to_the_mean_crps(batch):
    wis, *parts = qs.wis(*batch)
    close(sum(parts), wis)
    close(wis, qs.crps(*batch))


@given(forecasts(symmetric=True, inner=True, odd=False), methods)
def test_a_point_forecast_scores_its_absolute_error(batch, method):
    y, point = batch.y.astype(float), batch.q[:, 0]
    q = np.repeat(point[:, None], len(batch.levels), axis=1)
    close(qs.crps(y, q, batch.levels, method=method), np.abs(y - point))
    close(qs.crps_ensemble(y, q), np.abs(y - point))
    close(qs.crps_normal(y, point, 0), np.abs(y - point))


@given(forecasts())
def test_score_is_the_three_scores(batch):
    separate = qs.crps(*batch), qs.pit(*batch), qs.sharpness(batch.q, batch.levels)
    close(qs.score(*batch), separate)


def test_pinball_against_scikit_learn(api):
    y, q = plain_forecasts(500, HUB_LEVELS)
    expected = [
        sklearn_metrics.mean_pinball_loss(y, q[:, j], alpha=level)
        for j, level in enumerate(HUB_LEVELS)
    ]
    close(api.pinball(y, q, HUB_LEVELS).mean(axis=0), expected)


def test_against_scoringrules(api):
    y, q = plain_forecasts(500, HUB_LEVELS)
    peer = {"backend": "numpy"}
    close(api.crps(y, q, HUB_LEVELS), scoringrules.crps_quantile(y, q, HUB_LEVELS, **peer))
    lower, upper = q[:, 3], q[:, -4]
    expected = scoringrules.interval_score(y, lower, upper, 0.2, **peer)
    close(api.interval_score(y, lower, upper, 0.8), expected)
    close(api.crps_ensemble(y, q), scoringrules.crps_ensemble(y, q, estimator="nrg", **peer))
    expected = scoringrules.crps_ensemble(y, q, estimator="fair", **peer)
    close(api.crps_ensemble(y, q, fair=True), expected)
    z = np.linspace(-12, 12, 20_001)
    close(api.crps_normal(z, 1, 0.7), scoringrules.crps_normal(z, 1.0, 0.7, **peer), 1e-14, 0)


def test_a_large_ensemble_converges_to_the_closed_form():
    members = np.random.default_rng(0).normal(1, 2, size=(3, 200_000))
    close(qs.crps_ensemble([-3, 1, 2], members), qs.crps_normal([-3, 1, 2], 1, 2), rtol=0.01)


@pytest.mark.parametrize("rows", [300, 70_000])
def test_brier_against_scikit_learn(rows):
    rng = np.random.default_rng(0)
    p = rng.random(rows).round(2)
    y = rng.random(rows) < p**2
    parts = qs.brier_decomposition(y, p)
    recalibrated = sklearn_metrics.brier_score_loss(
        y, sklearn_isotonic.IsotonicRegression().fit_transform(p, y)
    )
    close(parts.score, sklearn_metrics.brier_score_loss(y, p))
    close(parts.reliability, parts.score - recalibrated)
    close(parts.resolution, y.var() - recalibrated)


def test_multiclass_brier(api):
    y, p = [2, 0], [[0.2, 0.3, 0.5], [0.1, 0.6, 0.3]]
    close(api.brier(y, p), [0.04 + 0.09 + 0.25, 0.81 + 0.36 + 0.09])
    close(api.expected_calibration_error(y, p), (0.5 + 0.6) / 2)
    for bins in (None, 4):
        score, reliability, resolution, uncertainty, rest = api.brier_decomposition(y, p, bins=bins)
        close([score, reliability - resolution + uncertainty + rest], [0.82, 0.82])


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("width", [9, 16, 23, 99])
def test_a_score_does_not_depend_on_the_other_rows_by_a_bit(simd_level, width, order):
    levels = np.arange(1, width + 1) / (width + 1)
    y, q = plain_forecasts(21, levels)
    q = np.array(q, order=order)
    together = qs.crps(y, q, levels)
    assert together[-1] == qs.crps(y[-3:], q[-3:], levels)[-1]
    np.testing.assert_array_equal(qs.score(y, q, levels).crps, together)
    q[2, 1], q[11, -2] = np.nan, np.inf
    together[[2, 11]] = np.nan, np.inf
    np.testing.assert_array_equal(qs.crps(y, q, levels), together)


@pytest.mark.parametrize("width", [17, 1000, 999_999])
def test_score_counts_ties_and_signed_zeros_exactly(simd_level, width):
    levels, q = np.arange(1, width + 1) / (width + 1), np.arange(width) - 5.0
    y = np.array([-0.0, 0.0, -6, -5, 3, 1e9, np.inf, -np.inf])
    found = qs.score(y, np.tile(q, (len(y), 1)), levels).pit
    np.testing.assert_array_equal(found, np.array([6, 6, 0, 1, 9, width, width, 0]) / width)
