"""Holds a replacement to the package that it replaces."""

import inspect
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from polars.testing import assert_frame_equal


def outcome(call):
    """What `call` returns or raises. The oracles warn freely."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return call()
        except Exception as error:
            return error


def same(ours, theirs, tolerance=1e-12):
    if isinstance(theirs, Exception):
        assert isinstance(ours, type(theirs)), (ours, theirs)
    elif isinstance(ours, Exception):
        raise ours
    elif isinstance(theirs, pd.DataFrame):
        pd.testing.assert_frame_equal(ours, theirs, rtol=tolerance, atol=tolerance / 100)
    elif isinstance(theirs, pl.DataFrame):
        assert_frame_equal(ours, theirs, rel_tol=tolerance, abs_tol=tolerance / 100)
    elif isinstance(theirs, (tuple, dict)):
        assert (type(ours), len(ours)) == (type(theirs), len(theirs))
        for key in theirs if isinstance(theirs, dict) else range(len(theirs)):
            same(ours[key], theirs[key], tolerance)
    else:
        # Where their loop adds nothing to 0.0 it stays a float; np.float64 is one too.
        assert isinstance(ours, type(theirs))
        assert np.shape(ours) == np.shape(theirs)
        assert np.asarray(ours).dtype == np.asarray(theirs).dtype
        np.testing.assert_allclose(ours, theirs, rtol=tolerance, atol=tolerance / 100)


def comparer(ours, theirs):
    def compare(name, *args, tolerance=1e-12, **options):
        found = outcome(lambda: getattr(ours, name)(*args, **options))
        same(found, outcome(lambda: getattr(theirs, name)(*args, **options)), tolerance)

    return compare


def parameters(function):
    found = inspect.signature(function).parameters.values()
    return [(each.name, each.kind, each.default) for each in found if each.name != "textbook"]


def is_nan(value):
    return value == pytest.approx(np.nan, nan_ok=True)
