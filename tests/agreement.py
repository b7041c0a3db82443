"""Compares a function with its twin in the reference."""

import numpy as np
import pytest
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


def agree(name, *args, compare=close, **options):
    """Both give the same result, or refuse a row in the same words."""
    try:
        expected = getattr(reference, name)(*args, **options)
    except ValueError as refusal:
        expected = refusal
    if isinstance(expected, ValueError):
        with pytest.raises(ValueError, match=r"row|index") as found:
            getattr(qs, name)(*args, **options)
        assert str(found.value) == str(expected)
    else:
        compare(getattr(qs, name)(*args, **options), expected)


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
