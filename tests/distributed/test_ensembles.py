"""The scores and the summary of ensembles on Dask arrays and frames, in this process."""

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

from agreement import same_ensemble_summary
from quantscore import InputWarning, distributed, reference
from support import close

RNG = np.random.default_rng(0)
Y, MEMBERS = RNG.poisson(2, (20, 30)), RNG.poisson(2, (20, 7, 30)).astype(float)
MEMBERS[14, 3, 17] = np.nan
LAZY = da.from_array(MEMBERS, (6, 2, 7))


def test_arrays_whose_members_are_cut_across_blocks():
    by, weights, scale = RNG.choice(list("abc"), Y.shape), RNG.random(Y.shape), RNG.random((20, 1))
    options = {"axis": 1, "fair": True, "nan_policy": "omit", "transform": "log1p", "by": by}
    same_ensemble_summary(
        distributed.summarize_ensemble(
            Y, LAZY, weights=da.from_array(weights, 9), scale=scale, **options
        ),
        reference.summarize_ensemble(Y, MEMBERS, weights=weights, scale=scale, **options),
    )


def test_a_frame_with_a_column_per_member():
    names = list("abcdefg")
    table = pd.DataFrame(MEMBERS[0].T, columns=names).assign(y=Y[0], week=np.arange(30) // 7)
    frame = dd.from_pandas(table, npartitions=4)
    same_ensemble_summary(
        distributed.summarize_ensemble(frame.y, frame[names], by=frame.week),
        reference.summarize_ensemble(table.y, table[names], by=table.week),
    )


def test_a_refusal_names_the_forecast_of_the_whole():
    with pytest.raises(ValueError, match=r"members has a missing value at index \(14, 17\)"):
        distributed.summarize_ensemble(Y, LAZY, axis=1, nan_policy="raise")


@pytest.mark.parametrize("shape", [(), (1,), (2,), (30, 2), (20, 1, 3), (20, 30, 1)])
@pytest.mark.parametrize("name", ["brier_ensemble", "rps_ensemble"])
def test_thresholds(name, shape):
    thresholds = np.asarray(4 * RNG.random(shape))
    expected = getattr(reference, name)(Y, MEMBERS, thresholds, axis=1, fair=True)
    for given in (thresholds, da.from_array(thresholds, 16)):
        found = getattr(distributed, name)(Y, LAZY, given, axis=1, fair=True)
        assert found.shape == expected.shape
        close(found.compute(), expected)


def test_member_weights_and_moments():
    for weights in (RNG.random(7), RNG.random(MEMBERS.shape), RNG.random((20, 7, 1))):
        expected = reference.crps_ensemble(Y, MEMBERS, axis=1, member_weights=weights)
        close(
            distributed.crps_ensemble(Y, LAZY, axis=1, member_weights=weights).compute(), expected
        )
    with pytest.raises(ValueError, match=r"must broadcast to \(20, 30\)"):
        distributed.crps_ensemble(Y, LAZY, axis=1, member_weights=np.ones((2, 7, 30)))
    close(
        distributed.dawid_sebastiani(Y, LAZY, axis=1),
        reference.dawid_sebastiani(Y, MEMBERS, axis=1),
    )


def test_rounding_and_omission_are_judged_on_the_whole():
    members, weights = da.zeros((3, 2), chunks=1), np.cos(np.deg2rad(np.float32([0, 60, 90])))
    for given in (weights, da.from_array(weights, 1)):
        summary = distributed.summarize_ensemble([1, 1, np.nan], members, weights=given)
        close(summary.crps, 1)
    assert distributed.summarize_ensemble([1, 1, np.nan], members, nan_policy="omit").n == 2
    with pytest.warns(InputWarning, match="y is missing in all of them") as caught:
        distributed.summarize_ensemble([np.nan] * 3, members, nan_policy="omit")
    assert [warning.filename for warning in caught] == [__file__]
