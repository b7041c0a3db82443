"""The scale of a series from its past."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import quantscore as qs
from agreement import agree
from outside import require
from support import LAYOUTS, close, forecasts, laid_out


@given(forecasts(), st.sampled_from(LAYOUTS), st.integers(1, 40))
def test_twins(simd_level, batch, layout, season):
    history, axis = laid_out(batch.q, layout)
    agree("naive_scale", history, season=season, axis=axis)


def test_missing_pairs_are_skipped(api):
    history = [[1, 3, 2, 6], [None, None, 4, 7], [1, None, 4, None], [5, 5, 5, 5]]
    close(api.naive_scale(history), [7 / 3, 3, np.nan, 0])
    close(api.naive_scale(history, season=2), [2, np.nan, 3, 0])
    close(api.naive_scale(history, season=4), [np.nan] * 4)
    close(api.naive_scale([[1, np.inf, np.inf], [np.inf, np.inf, None]]), [np.inf, np.inf])


def test_one_series_and_a_frame_of_them(api):
    columns = {"north": [1, 3, 2], "south": [10, None, 0]}
    close(api.naive_scale(pd.Series(columns["north"])), 1.5)
    close(api.naive_scale(pl.DataFrame(columns), season=2, axis=0), [1, 10])
    close(api.naive_scale(np.array([200, 100, 250], np.uint8)), 125)


@pytest.mark.filterwarnings("ignore:.*invalid escape sequence")  # In its docstrings.
def test_the_mase_of_utilsforecast():
    mase = require("utilsforecast.losses").mase

    rng = np.random.default_rng(0)
    series = rng.normal(size=(5, 36)).cumsum(axis=1) * rng.uniform(1, 50, (5, 1))
    past, y, median = series[:, :30], series[:, 30:], series[:, 24:30]
    ids, times = np.indices(series.shape)
    frame = pd.DataFrame({"unique_id": ids.ravel(), "ds": times.ravel(), "y": series.ravel()})
    future = frame[frame["ds"] >= 30].assign(model=median.ravel())
    expected = mase(future, ["model"], 7, frame[frame["ds"] < 30])["model"]
    scale = qs.naive_scale(past, season=7)[:, None]
    close(qs.summarize(y, median, 0.5, scale=scale, by=ids[:, 30:]).ae_median, expected)


@pytest.mark.parametrize(
    ("history", "options", "message"),
    [
        ([1, 2], {"season": 0}, "season must be from 1"),
        ([1, 2], {"season": 1.5}, "season must be a whole number"),
        ([1, 2], {"axis": 1}, "no axis 1"),
        (["a", "b"], {}, "history must hold real numbers"),
        ([[1, 2], [3]], {}, "pad them with NaN"),
        ([], {}, "history must have from 1"),
    ],
)
def test_refusals(api, history, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        api.naive_scale(history, **options)
