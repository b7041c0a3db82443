"""The summary of ensembles on Dask arrays and frames, in this process."""

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

from agreement import same_ensemble_summary
from quantscore import distributed, reference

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
