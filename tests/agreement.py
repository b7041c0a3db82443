"""Compares a function with its twin in the reference."""

import warnings

import numpy as np
from hypothesis import strategies as st

import quantscore as qs
from quantscore import reference
from support import close

generators = st.integers(0, 2**32).map(np.random.default_rng)
scale_options = st.sampled_from(
    [
        {},
        {},
        {},
        {"clip": (-1, 2)},
        {"transform": "sqrt"},
        {"clip": (0, None), "transform": "log1p"},
        {"clip": (0.5, 9), "transform": "log"},
    ]
)


def outcome(function, *args, **options):
    """Return the result or the refusal, and the words of each warning about the input."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", qs.InputWarning)
        try:
            result = function(*args, **options)
        except qs.RowError as refusal:
            result = refusal
    return result, [str(warning.message) for warning in caught]


def agree(name, *args, compare=close, **options):
    """Both give the same result, or refuse a row in the same words; and both warn alike."""
    expected, expected_warnings = outcome(getattr(reference, name), *args, **options)
    found, found_warnings = outcome(getattr(qs, name), *args, **options)
    assert found_warnings == expected_warnings
    if isinstance(expected, qs.RowError) or isinstance(found, qs.RowError):
        assert str(found) == str(expected)
    else:
        compare(found, expected)


def same_ensemble_summary(found, expected, tolerance=1e-10):
    for name in ("members", "fair", "groups", "clip", "transform"):
        assert getattr(found, name) == getattr(expected, name), name
    # `spread_skill` follows from two of these, and divides by what may be only rounding.
    figures = "n n_missing crps scaled_crps dispersion overprediction underprediction bias"
    figures += " ae_median rmse spread rank_histogram calibration_error"
    for name in figures.split():
        ours, theirs = getattr(found, name), getattr(expected, name)
        assert np.shape(ours) == np.shape(theirs), name
        np.testing.assert_allclose(ours, theirs, tolerance, tolerance, err_msg=name)
