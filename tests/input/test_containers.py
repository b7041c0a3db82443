"""Every way to hold real numbers gives the result of clean float64."""

import tracemalloc
from decimal import Decimal

import ml_dtypes
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import quantscore as qs
from support import HUB_LEVELS, QUARTILES, close, plain_forecasts

Y = np.arange(20.0) % 7
Q = np.sort(np.arange(60.0).reshape(20, 3) % 11, axis=1)


def unaligned(array):
    moved = np.zeros(array.nbytes + 1, np.uint8)[1:].view(array.dtype).reshape(array.shape)
    moved[...] = array
    return moved


def read_only(array):
    return np.broadcast_to(array, array.shape)


def as_pandas(array):
    return pd.Series(array) if array.ndim == 1 else pd.DataFrame(array)


def as_polars(array):
    return pl.Series(array) if array.ndim == 1 else pl.DataFrame(array, orient="row")


def as_arrow(array):
    return as_polars(array).to_arrow()


def in_chunks(array):
    return pl.concat([as_polars(array[:7]), as_polars(array[7:])], rechunk=False)


TYPES = ["f2", "f4", "g", "i1", "u1", "i4", "u8", ">f8", ">f4", ">i2", "O"]
CONTAINERS = {
    **{name: lambda array, name=name: array.astype(name) for name in TYPES},
    "bfloat16": lambda array: array.astype(ml_dtypes.bfloat16),
    "list": np.ndarray.tolist,
    "decimals": np.vectorize(Decimal),
    "unaligned": unaligned,
    "read-only": read_only,
    "masked": np.ma.masked_invalid,
    "pandas": as_pandas,
    "nullable": lambda array: as_pandas(array).astype("Int64"),
    "pandas on arrow": lambda array: as_pandas(array).astype("float64[pyarrow]"),
    "polars": as_polars,
    "polars integers": lambda array: as_polars(array).cast(pl.Int16),
    "polars Int128": lambda array: as_polars(array).cast(pl.Int128),
    "polars chunks": in_chunks,
    "arrow": as_arrow,
}


@pytest.mark.parametrize("container", CONTAINERS)
def test_containers(container):
    y, q = CONTAINERS[container](Y.copy()), CONTAINERS[container](Q.copy())
    close(qs.score(y, q, QUARTILES), qs.score(Y, Q, QUARTILES))
    close(qs.pinball(y, q, QUARTILES), qs.pinball(Y, Q, QUARTILES))
    close(qs.crps_ensemble(y, q), qs.crps_ensemble(Y, Q))
    close(
        qs.summarize(y, q, QUARTILES, weights=y).wis, qs.summarize(Y, Q, QUARTILES, weights=Y).wis
    )


@pytest.mark.parametrize(
    "y",
    [
        [1, None],
        [1, pd.NA],
        [1, np.ma.masked],
        np.ma.array([1, 5], mask=[False, True]),
        pd.Series([1, None], dtype="Int8"),
        pd.Series([True, None], dtype="boolean"),
        pl.Series([1, None]),
        pl.Series([1.0, None]),
        pa.array([1, None]),
        pa.chunked_array([[1.0], [None]], pa.float64()),
        pa.array([1, None]).dictionary_encode(),
        pa.chunked_array([pa.array([1.0, None]).dictionary_encode()]),
        pd.Series([1, None], dtype="category"),
        pl.Series([1, None], dtype=pl.Int128),
    ],
    ids=lambda y: type(y).__name__,
)
def test_every_kind_of_missing_value(api, y):
    close(api.crps(y, [[3], [3]], [0.5]), [2, np.nan])
    close(api.crps([3, 3], y, 0.5), [2, np.nan])


@pytest.mark.parametrize(
    "column",
    [
        pl.Series,
        lambda rows: pl.Series(rows, dtype=pl.Array(pl.Float64, 3)),
        pa.array,
        pd.Series,
    ],
    ids=["Polars list", "Polars array", "Arrow", "pandas"],
)
def test_a_null_in_a_column_of_lists_is_a_missing_forecast(api, column):
    close(api.crps([2, 2], column([[1.0, 2, 3], None]), QUARTILES), [1 / 3, np.nan])
    close(api.crps([2, 2], column([None, [1.0, 2, 3]]), QUARTILES), [np.nan, 1 / 3])


def test_bounds_may_be_column_vectors(api):
    close(api.interval_score([2, 10], [[1], [1]], np.full((2, 1), 4), 0.5), [3, 27])
    close(api.interval_score([2, 10], [1, 1], [[4], [4]], 0.5), [3, 27])
    close(api.pinball([10, 6], [[8], [8]], 0.75), [1.5, 0.5])


def test_a_dict_of_levels_is_told_what_to_pass(api):
    q = {0.75: np.array([3.0]), 0.25: np.array([1.0])}
    with pytest.raises(
        TypeError, match=r"pass list\(q.values\(\)\) with levels=list\(q\) and axis=0"
    ):
        api.crps([2], q, [0.25, 0.75])
    close(api.crps([2], list(q.values()), list(q), axis=0), [0.5])


class Tensor:
    """Refuses NumPy as PyTorch's does, while it needs gradients or is bfloat16."""

    def __init__(self, values, dtype, requires_grad):
        self.values, self.dtype, self.requires_grad = np.array(values), dtype, requires_grad
        self.shape = self.values.shape

    def detach(self):
        return Tensor(self.values, self.dtype, False)

    def float(self):
        return Tensor(self.values, "torch.float32", self.requires_grad)

    def __len__(self):
        return len(self.values)

    def __array__(self, dtype=None, copy=None):
        if self.requires_grad or self.dtype == "torch.bfloat16":
            raise RuntimeError("cannot be converted")
        return self.values


@pytest.mark.parametrize("dtype", ["torch.float32", "torch.bfloat16"])
def test_a_tensor_that_needs_gradients(api, dtype):
    y, columns = Tensor([2.0], dtype, True), [Tensor([x], dtype, True) for x in (1.0, 3.0)]
    close(api.crps(y, Tensor([[1.0, 3]], dtype, True), [0.25, 0.75]), [0.5])
    close(api.crps(y, columns, [0.25, 0.75], axis=0), [0.5])


def test_masks_inside_a_list_are_kept(api):
    rows = [np.ma.array([1.0, 2, 3]), np.ma.array([1.0, 2, 3], mask=[0, 1, 0])]
    close(api.crps([2, 2], rows, QUARTILES), [1 / 3, np.nan])


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("axis", [0, 1, 2, -1])
def test_leading_dimensions(api, axis, order):
    y, q = Y.reshape(4, 5), np.array(np.moveaxis(Q.reshape(4, 5, 3), -1, axis), order=order)
    close(api.crps(y, q, QUARTILES, axis=axis), qs.crps(Y, Q, QUARTILES).reshape(4, 5))
    losses = np.moveaxis(qs.pinball(Y, Q, QUARTILES).reshape(4, 5, 3), -1, axis)
    close(api.pinball(y, q, QUARTILES, axis=axis), losses)
    options = {"method": "randomized", "seed": 3}
    drawn = qs.pit(Y, Q, QUARTILES, **options).reshape(4, 5)
    close(api.pit(y, q, QUARTILES, axis=axis, **options), drawn)
    grouped = api.summarize(y, q, QUARTILES, axis=axis, by=y, weights=y + 1)
    close(grouped.crps, qs.summarize(Y, Q, QUARTILES, by=Y, weights=Y + 1).crps)


def test_one_forecast_no_forecasts_and_a_column_vector(api):
    close(api.crps(5, [2, 2, 2], QUARTILES), 3)
    assert api.crps(np.empty((0, 4)), np.empty((0, 4, 3)), QUARTILES).shape == (0, 4)
    assert api.summarize([], np.empty((0, 3)), QUARTILES).n == 0
    close(api.crps(Y[:, None], Q, QUARTILES), api.crps(Y, Q, QUARTILES))


def test_inputs_are_never_changed(api):
    y, q, levels = Y.copy(), Q[:, ::-1].copy(), np.array([0.5, 0.25, 0.75])
    api.crps(y, q, levels, crossing="sort")
    api.crps_ensemble(y, q)
    api.summarize(y, q, levels, method="interpolated")
    assert (y.tolist(), q.tolist()) == (Y.tolist(), Q[:, ::-1].tolist())
    assert levels.tolist() == [0.5, 0.25, 0.75]


@pytest.mark.parametrize(
    "container",
    [
        np.asarray,
        np.asfortranarray,
        np.float32,
        np.int32,
        as_pandas,
        as_polars,
        as_arrow,
        in_chunks,
    ],
    ids=lambda container: container.__name__,
)
def test_no_whole_copy_is_made(container):
    y, q = plain_forecasts(400_000, HUB_LEVELS)
    q = container(q)
    tracemalloc.start()
    qs.crps(y, q, HUB_LEVELS)
    qs.summarize(y, q, HUB_LEVELS)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < y.nbytes + 16e6


def test_a_memory_map(tmp_path):
    np.save(tmp_path / "q.npy", Q)
    mapped = np.load(tmp_path / "q.npy", mmap_mode="r")
    close(qs.summarize(Y, mapped, QUARTILES).crps, qs.crps(Y, Q, QUARTILES).mean())
