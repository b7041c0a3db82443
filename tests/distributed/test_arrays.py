"""Dask arrays and frames, in this process: which rows meet, and which row a refusal names."""

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import quantscore as qs
from quantscore import distributed
from support import QUARTILES, close, plain_forecasts, same_summary

Y, Q = map(np.exp, plain_forecasts(600, QUARTILES))
LEVELS = [0.25, 0.75]


def never(block):
    raise AssertionError("computed")


@pytest.fixture(params=["disk", "tasks"])
def merged(request):
    """Each y lies midway between its own bounds, which gives a CRPS of 0.5."""
    keys = np.random.default_rng(0).permutation(2000)
    truth = pd.DataFrame({"key": np.arange(2000), "y": np.arange(2000.0)})
    forecasts = pd.DataFrame({"key": keys, "a": keys - 1.0, "b": keys + 1.0, "odd": keys % 2})
    truth, forecasts = dd.from_pandas(truth, 7), dd.from_pandas(forecasts, 9)
    return forecasts.merge(truth, on="key", shuffle_method=request.param, broadcast=False)


def test_the_columns_of_a_merged_frame_keep_their_rows_together(merged):
    columns = [merged.a, merged.b]
    assert distributed.summarize(merged.y, columns, LEVELS, axis=0).crps == 0.5
    summary = distributed.summarize(
        merged.y,
        merged[["a", "b"]],
        LEVELS,
        by=merged.odd,
        weights=merged.key,
        scale=merged.odd + 1,
    )
    close(summary.crps, [0.5, 0.25])
    close(distributed.crps(merged.y, columns, LEVELS, axis=0).compute(), np.full(2000, 0.5))


def test_advice_on_frames_keeps_the_rows_together(merged):
    with pytest.raises(ValueError, match="pass axis=0 for a list of columns"):
        distributed.summarize(merged.y, [merged.a, merged.b], LEVELS)
    with pytest.raises(ValueError, match="from one Dask frame"):
        distributed.summarize(np.arange(2000), merged[["a", "b"]], LEVELS)
    with pytest.raises(ValueError, match="the items of q have different partitions"):
        distributed.crps(merged.y, [merged.a, np.arange(2000)], LEVELS, axis=0)


def test_a_refusal_names_the_row_of_the_whole():
    q = Q.copy()
    q[437] = [3, 2, -5]
    frame = dd.from_pandas(pd.DataFrame(q, columns=list("abc")).assign(y=Y), npartitions=7)
    for lazy in [(Y, da.from_array(q, (100, 2))), (frame.y, frame[list("abc")])]:
        for options in ({"crossing": "raise"}, {"transform": "log"}):
            with pytest.raises(ValueError, match=r"at row 437\b"):
                distributed.summarize(*lazy, QUARTILES, **options)
            with pytest.raises(ValueError, match=r"at row 437\b"):
                distributed.crps(*lazy, QUARTILES, **options).compute()
    with pytest.raises(ValueError, match=r"weights must be .* at row 437\b"):
        distributed.summarize(frame.y, frame[list("abc")], QUARTILES, weights=frame.c)
    cube = da.from_array(q.reshape(20, 30, 3).transpose(0, 2, 1), (6, 2, 7))
    with pytest.raises(ValueError, match=r"at index \(14, 17\)"):
        distributed.crps_ensemble(Y.reshape(20, 30), cube, axis=1, transform="sqrt").compute()


def test_a_frame_that_could_be_refused_is_scored_like_any_other():
    frame = dd.from_pandas(pd.DataFrame(Q, columns=list("abc")).assign(y=Y), npartitions=7)
    frame, kept = frame[frame.y > 1], Y > 1
    lazy = distributed.wis(frame.y, frame[list("abc")], QUARTILES, transform="log")
    close(dask.compute(*lazy), qs.wis(np.log(Y[kept]), np.log(Q[kept]), QUARTILES))


def test_scales():
    y, q = Y.reshape(20, 30), Q.reshape(20, 30, 3)
    lazy, options = da.from_array(q, (7, 11, 3)), {"clip": (0.5, 9), "transform": "log1p"}
    found = distributed.crps(y, lazy, QUARTILES, **options)
    close(found.compute(), qs.crps(y, q, QUARTILES, **options))
    scale = distributed.naive_scale(da.from_array(y.T, (4, 6)), season=2, axis=0)
    close(scale.compute(), np.abs(y[:, 2:] - y[:, :-2]).mean(axis=1))
    for each in (scale[:, None], scale.compute()[:, None], da.from_array(y, 9), 3, scale.mean()):
        found = distributed.summarize(y, lazy, QUARTILES, scale=each, **options)
        expected = qs.summarize(y, q, QUARTILES, scale=np.asarray(each), **options)
        same_summary(found + expected, expected + expected)
    with pytest.raises(ValueError, match=r"scale\[:, None\]"):
        distributed.summarize(y, lazy, QUARTILES, scale=scale)
    with pytest.raises(ValueError, match="run through the partitions"):
        distributed.naive_scale(dd.from_pandas(pd.DataFrame(y), npartitions=2), axis=0)


def test_a_data_array_stays_lazy_and_has_its_dimensions_checked():
    q = da.from_array(Q.reshape(20, 30, 3), 10)
    y = xr.DataArray(q[..., 0].map_blocks(never, meta=Q[:0]), dims=["lat", "lon"])
    members = xr.DataArray(q.map_blocks(never, meta=Q[:0, :, None]), dims=["lat", "lon", "member"])
    assert dask.is_dask_collection(distributed.crps_ensemble(y, members))
    with pytest.raises(ValueError, match=r"use quantscore\.xarray"):
        distributed.crps_ensemble(y.T, members)


def test_labels_that_contradict_positions_are_warned_of():
    table = pd.DataFrame([[1.0, 3]] * 3, index=list("abc"), columns=["0.75", "0.25"])
    frame = dd.from_pandas(table, npartitions=1)
    with pytest.warns(UserWarning, match="q has the label 0.75 where levels has 0.25"):
        distributed.crps(frame["0.25"], frame, LEVELS)
    y = dd.from_pandas(pd.Series([1, 2, 3], index=list("cba")), npartitions=1, sort=False)
    with pytest.warns(UserWarning, match="same labels in another order"):
        distributed.crps(y, frame, LEVELS[::-1]).compute(scheduler="sync")


def test_masks_nulls_and_labels_in_memory_beside_dask_arrays():
    q = da.from_array(np.zeros((3, 1)), 2)
    for y in (np.ma.array([1, 5, 2], mask=[0, 1, 0]), pd.Series([1, None, 2], dtype="Int8")):
        close(distributed.crps(y, q, [0.5]).compute(), [1, np.nan, 2])
    masked = np.ma.array([[0], [0], [0]], mask=[0, 1, 0])
    close(distributed.crps(da.ones(3), masked, [0.5]).compute(), [1, np.nan, 1])
    labels = [(1, "a"), (2, "b"), (1, "a")]
    assert distributed.summarize([1, 2, 3], q, [0.5], by=labels).groups == labels[:2]
    close(distributed.crps(5, da.full(3, 2), QUARTILES).compute(), 3)


def test_parts_of_a_merged_frame_that_dask_shuffles_apart(merged):
    bounds = merged[["a", "b"]]
    for y, q in [(merged.y, bounds.values), (merged.y.persist(), bounds.persist())]:
        with pytest.warns(qs.InputWarning, match="order of their rows is not known.*persist"):
            distributed.crps(y, q, LEVELS)
    kept = merged.persist()
    assert distributed.summarize(kept.y, kept[["a", "b"]].values, LEVELS).crps == 0.5
    values = merged[["y", "a", "b"]].values
    assert dask.is_dask_collection(distributed.crps(values[:, 0], values[:, 1:], LEVELS))


def test_frames_with_one_index_in_opposite_orders():
    table = pd.DataFrame({"y": np.arange(6.0)}, index=list("abcdef"))
    forward, backward = (dd.from_pandas(x, 2, sort=False) for x in (table, table[::-1]))
    with pytest.warns(qs.InputWarning, match="same labels in another order"):
        distributed.summarize(backward.y, forward, [0.5])
    assert distributed.summarize(forward.y, forward, [0.5]).crps == 0
    assert distributed.summarize(forward.y.reset_index(drop=True), forward, [0.5]).crps == 0


def test_a_history_is_put_in_order():
    history = xr.DataArray([4, 1, 8, 2], {"time": [3, 1, 4, 2]})
    close(distributed.naive_scale(history.chunk(2)).compute(), 7 / 3)


@settings(max_examples=25)
@given(st.integers(0, 2**32))
def test_dask_gives_what_the_local_functions_give(seed):
    """With masks, broadcast scales, any axis and any chunks, on each argument by itself."""
    rng = np.random.default_rng(seed)
    shape = tuple(rng.integers(1, 5, rng.integers(1, 3)).tolist())
    axis = int(rng.integers(len(shape) + 1))

    def drawn(shape):
        values = rng.integers(1, 9, shape).astype(rng.choice(["f8", "f4", "i4"]))
        return np.ma.array(values, mask=rng.random(shape) < 0.2) if rng.random() < 0.5 else values

    def lazy(array):
        chunks = tuple(int(rng.integers(2, 4)) for _ in array.shape)
        return da.from_array(array, chunks, asarray=False) if rng.random() < 0.7 else array

    y, q = drawn(shape), drawn((*shape[:axis], 3, *shape[axis:]))
    beside = {"weights": drawn(shape), "scale": drawn([rng.choice([1, size]) for size in shape])}
    close(
        distributed.crps(lazy(y), lazy(q), QUARTILES, axis=axis).compute(scheduler="sync"),
        qs.crps(y, q, QUARTILES, axis=axis),
    )
    lazy_beside = {name: lazy(array) for name, array in beside.items()}
    options = {"axis": axis, "by": np.arange(y.size).reshape(shape)}
    same_summary(
        distributed.summarize(lazy(y), lazy(q), QUARTILES, **lazy_beside, **options),
        qs.summarize(y, q, QUARTILES, **beside, **options),
    )


@settings(max_examples=6)
@given(st.integers(0, 2**32), st.sampled_from(["disk", "tasks"]))
def test_a_shuffled_frame_gives_what_its_rows_give(seed, method):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.integers(1, 9, (30, 5)), columns=[*"yabwg"]).astype({"a": "Int64"})
    table.loc[rng.random(30) < 0.2, "a"] = None
    frame = dd.from_pandas(table, int(rng.integers(2, 4))).shuffle("w", shuffle_method=method)
    found, expected = (
        module.summarize(x.y, x[["a", "b"]], LEVELS, weights=x.w, by=x.g, nan_policy="omit")
        for module, x in [(distributed, frame), (qs, table)]
    )
    same_summary(found, expected)
