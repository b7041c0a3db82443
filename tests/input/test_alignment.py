"""Rows pair up by position, but not in silence where their labels say otherwise."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr

import quantscore.xarray
from support import close

LEVELS = [0.1, 0.5, 0.9]
Y = pd.Series([3.0, 2, 1], index=list("cba"))
Q = pd.DataFrame([[1.0] * 3, [2.0] * 3, [3.0] * 3], index=list("abc"))


def test_data_arrays_in_another_order_are_refused(api):
    coords = {"lat": [0, 10], "lon": [0, 20]}
    field = xr.DataArray([[0.0, 10], [20, 30]], coords)
    members = field + xr.DataArray([-1, 1], dims="member")
    close(api.crps_ensemble(field, members), np.full((2, 2), 0.5))
    for y in (field.T, field[::-1]):
        with pytest.raises(ValueError, match=r"y .* members .*use quantscore\.xarray"):
            api.crps_ensemble(y, members)
        close(quantscore.xarray.crps_ensemble(y, members), np.full((2, 2), 0.5))
    with pytest.raises(ValueError, match=r"weights .*use quantscore\.xarray"):
        api.summarize(field, members, [0.25, 0.75], weights=field.T)
    with pytest.raises(ValueError, match=r"upper .*use quantscore\.xarray"):
        api.interval_score(0, field, field.T, 0.5)


def test_indexes_in_another_order_are_warned_of(api):
    with pytest.warns(UserWarning, match="y and q have the same labels in another order") as caught:
        close(api.crps(Y, Q, LEVELS), [2, 0, 2])
    assert [warning.filename for warning in caught] == [__file__]


CALLS = {
    "weights": lambda api: api.summarize(Q[0], Q, LEVELS, weights=Y),
    "by": lambda api: api.summarize(Q[0], Q, LEVELS, by=Y),
    "scale": lambda api: api.summarize(Q[0], Q, LEVELS, scale=Y),
    r"q\[1\]": lambda api: api.sharpness([Q[0], Y], [0.1, 0.9], axis=0),
    "members": lambda api: api.crps_ensemble(Y, Q.T, axis=0),
    "sd": lambda api: api.crps_normal(0, Q[0], Y),
    "p": lambda api: api.brier(Y > 1, Q[0] / 3),
}


@pytest.mark.parametrize("name", CALLS)
def test_every_argument_has_its_index_checked(api, name):
    with pytest.warns(UserWarning, match=f"and {name} have the same labels in another order"):
        CALLS[name](api)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ([2, 0, 1], pd.RangeIndex(3)),
        (list("abc"), list("abc")),
        (list("abc"), list("xyz")),
        (list("abc"), pd.CategoricalIndex(list("abc"))),
        ([1, 2, np.nan], [1, 2, np.nan]),
        ([1, 2, 3], pd.date_range("2024", periods=3)),
        (pd.date_range("2024", periods=3), pd.date_range("2024", periods=3, tz="UTC")),
        (
            pd.date_range("2024", periods=3, tz="UTC"),
            pd.date_range("2024", periods=3, tz="UTC").tz_convert("Asia/Tokyo"),
        ),
    ],
)
def test_other_indexes_are_no_cause_for_a_warning(api, ours, theirs):
    close(api.crps(Y.set_axis(ours), Q.set_axis(theirs), LEVELS), [2, 0, 2])


ROW = [[2.0, 1, 3]]


@pytest.mark.parametrize(
    "q",
    [
        pd.DataFrame(ROW, columns=[0.5, 0.1, 0.9]),
        pd.DataFrame(ROW, columns=[50, 10, 90]),
        pl.DataFrame(ROW, ["0.5", "0.1", "0.9"], orient="row"),
        pa.table({"0.5": [2.0], "0.1": [1.0], "0.9": [3.0]}),
        xr.DataArray(ROW, {"quantile": [0.5, 0.1, 0.9]}, ["row", "quantile"]),
    ],
    ids=lambda q: type(q).__name__,
)
def test_labels_that_contradict_the_levels_are_warned_of(api, q):
    with pytest.warns(UserWarning, match=r"q has the label (0\.5|50) where levels has 0\.1"):
        close(api.pinball([2], q, LEVELS), [[0, 0.5, 0.1]])
    close(api.pinball([2], q, [0.5, 0.1, 0.9]), [[0, 0.1, 0.1]])


@pytest.mark.parametrize("columns", [[0, 1], [1, 2], ["low", "high"], [0.33, 0.67]])
def test_other_labels_of_columns_are_no_cause_for_a_warning(api, columns):
    close(api.sharpness(pd.DataFrame([[1, 3]], columns=columns), [1 / 3, 2 / 3]), [2])
