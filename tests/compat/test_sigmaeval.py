import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from compat_support import comparer, is_nan, parameters
from outside import require
from quantscore.compat import sigmaeval as ours
from support import forecasts

theirs = require("sigmaeval.sigmaeval")

compare = comparer(ours, theirs)
seeds, bins = st.integers(0, 2**32), st.sampled_from([1, 3, 10, 15])


@pytest.mark.parametrize("name", ours.__all__)
def test_signatures(name):
    assert parameters(getattr(ours, name)) == parameters(getattr(theirs, name))


@given(forecasts(), st.booleans(), st.booleans())
def test_crps_quantile(batch, normalization, sort_levels):
    levels = np.sort(batch.levels) if sort_levels else batch.levels
    compare("crps_quantile", batch.q.T, levels, batch.y, normalization)


@given(seeds, st.integers(0, 30), st.booleans(), bins, st.sampled_from([1, 1e-9, 0, np.nan]))
def test_normal_forecasts(seed, rows, aggregate, n_bins, first_sigma):
    rng = np.random.default_rng(seed)
    y, mu, sigma = rng.normal(size=rows), rng.normal(size=rows).round(1), rng.uniform(0.1, 2, rows)
    sigma[:1] = first_sigma
    for weights in (None, rng.integers(3, size=rows)):
        compare("crps_gaussian", y, mu, sigma, aggregate, weights)
    compare("crps_ensemble_gaussian", y, rng.normal(size=(rows, 1 + seed % 4)), aggregate)
    compare("crps_decomposition", y, mu, sigma, n_bins)
    for x in (y * 4, y[:4].reshape(-1, 1), 0.3):
        compare("normal_cdf", x)
        compare("normal_pdf", x)


@given(seeds, st.integers(0, 40), st.integers(1, 5), st.sampled_from([1, 4, 10, 10**6]), bins)
def test_probabilities(seed, rows, classes, grain, n_bins):
    rng = np.random.default_rng(seed)
    y = rng.integers(classes, size=rows)
    p = rng.multinomial(grain, np.full(classes, 1 / classes), size=rows) / grain
    compare("brier_score_components", y, p, n_bins)
    compare("expected_calibration_error_simple", y, p, n_bins)
    for weights in (None, rng.integers(3, size=rows) / 2):
        compare("brier_score_multiclass", y, p, seed % 2 == 0, weights, seed % 3 == 0)
        # In tenths a bin can be exactly calibrated, and rounding then picks over or under.
        compare("expected_calibration_error", y, p, n_bins, weights, return_details=grain != 10)


Y, P = np.array([0, 1]), np.array([[0.4, 0.6], [0.3, 0.7]])


@pytest.mark.parametrize("name", ["brier_score_multiclass", "expected_calibration_error"])
@pytest.mark.parametrize(
    ("y", "p", "weights"),
    [
        (Y[:1], P, None),
        (Y, P[0], None),
        (P, P, None),
        (Y + 1, P, None),
        (Y * 1.0, P, None),
        (Y, P * 0.9, None),
        (Y, P * np.nan, None),
        (Y, P, np.array([1, -1])),
        (Y, P, np.ones(3)),
        (Y, P.astype(np.float32), None),
    ],
)
def test_odd_probabilities(name, y, p, weights):
    compare(name, y, p, sample_weight=weights, tolerance=1e-6)


def test_other_errors():
    compare("crps_quantile", P, np.array([0.5]), Y)
    compare("crps_quantile", P, np.array([0.2, 0.5]), Y[:1])
    compare("crps_quantile", P, np.array([-0.2, 0.5]), Y)
    compare("crps_gaussian", Y, Y, P)
    compare("crps_decomposition", Y, Y[:1], Y)
    compare("brier_score_components", Y + 1, P)
    compare("expected_calibration_error", Y, P, 0)


def test_what_would_be_a_wrong_number_is_not_returned():
    gappy = np.array([[np.nan, 0.6], [0.3, 0.7]])
    assert is_nan(ours.expected_calibration_error_simple(Y, gappy))
    assert is_nan(ours.brier_score_components(Y, gappy)[0])
    assert is_nan(ours.crps_decomposition(Y, gappy[0], P[0])[1])
    with pytest.raises(ValueError, match="from 0 to 1"):
        ours.crps_quantile(P, [10, 90], Y)
