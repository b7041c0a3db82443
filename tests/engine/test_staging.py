"""Any type of number, in any shape and order in memory, scores as a clean float64 matrix does."""

import tracemalloc

import ml_dtypes
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import quantscore as qs
from quantscore import reference
from quantscore._engine.rescaling import DomainError, rescaled
from quantscore._input import batch
from quantscore._input.scaling import Scaling
from support import HUB_LEVELS, QUARTILES, close, same_summary, scalings

INTEGERS = ["i8", "i4", "i2", "i1", "u8", "u4", "u2", "u1", ">i8", ">u2"]
FLOATS = ["f8", "f4", "f2", ">f8", ">f4", ">f2", ml_dtypes.bfloat16]
TYPES = [*FLOATS, *INTEGERS, "?", "g", "O"]
SHAPES = [(), (0, 3), (13,), (700,), (3, 5), (5, 1, 9), (2, 3, 4, 3), (40, 25), (3, 300), (300, 3)]


@st.composite
def stored(draw, values):
    """`values` in some type, with their axes in any order in memory, with gaps or backwards."""
    values = np.asarray(values).astype(draw(st.sampled_from(TYPES)))
    order = draw(st.permutations(range(values.ndim)))
    steps = [draw(st.sampled_from([1, 1, 1, 2, -1])) for _ in order]
    spare = [draw(st.sampled_from([0, 0, 1])) for _ in order]
    lengths = [values.shape[axis] for axis in order]
    room = np.zeros(np.int_(lengths) * np.abs(np.int_(steps)) + np.int_(spare), values.dtype)
    view = room[(*(slice(None, None, step) for step in steps), ...)]
    view = view[(*map(slice, lengths), ...)].transpose(np.argsort(order))
    view[...] = values
    return view


@st.composite
def forecasts_of_any_shape(draw):
    """y and q as a user holds them, the levels and their axis, and a source of more such arrays."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    shape, width = draw(st.sampled_from(SHAPES)), draw(st.sampled_from([1, 3, 8, 9, 23, 40]))
    axis = draw(st.integers(0, len(shape)))
    order = rng.permutation(width) if draw(st.booleans()) else np.arange(width)
    q = np.sort(rng.uniform(1, 30, (*shape, width)))[..., order]
    y, q = draw(stored(rng.uniform(1, 30, shape))), draw(stored(np.moveaxis(q, -1, axis)))
    return y, q, (order + 1) / (width + 1), axis


def clean(y, q, axis):
    rows = np.moveaxis(q, axis, -1).astype(np.float64)
    return y.astype(np.float64).ravel(), rows.reshape(-1, rows.shape[-1])


@pytest.fixture(params=[1 << 25, 500], ids=["one call", "many calls"])
def values_per_call(request, monkeypatch):
    monkeypatch.setattr(batch, "_VALUES_IN_PLACE", request.param)


@given(forecasts_of_any_shape(), scalings(valid=True))
def test_scores(simd_level, values_per_call, forecasts, options):
    y, q, levels, axis = forecasts
    flat_y, flat_q = clean(y, q, axis)
    for name in ("crps", "wis"):
        found = np.asarray(getattr(qs, name)(y, q, levels, axis=axis, **options))
        expected = np.asarray(getattr(reference, name)(flat_y, flat_q, levels, **options))
        close(found, expected.reshape(expected.shape[:-1] + y.shape))
    losses = reference.pinball(flat_y, flat_q, levels, **options).reshape(*y.shape, len(levels))
    close(qs.pinball(y, q, levels, axis=axis, **options), np.moveaxis(losses, -1, axis))
    expected = reference.crps_ensemble(flat_y, flat_q, **options)
    close(qs.crps_ensemble(y, q, axis=axis, **options), expected.reshape(y.shape))


@given(forecasts_of_any_shape(), scalings(valid=True), st.data())
def test_summaries(simd_level, values_per_call, forecasts, options, draws):
    y, q, levels, axis = forecasts
    rng = np.random.default_rng(y.size)
    beside = {
        name: draws.draw(stored(rng.integers(highest, size=y.shape)))
        for name, highest in [("weights", 4), ("scale", 9), ("by", 100)]
        if draws.draw(st.booleans())
    }
    flat = {name: array.astype(np.float64).ravel() for name, array in beside.items()}
    same_summary(
        qs.summarize(y, q, levels, axis=axis, nan_policy="omit", **beside, **options),
        reference.summarize(*clean(y, q, axis), levels, nan_policy="omit", **flat, **options),
    )


@given(forecasts_of_any_shape(), st.integers(0, 10**6))
def test_a_refusal_names_the_index(values_per_call, forecasts, position):
    y, q, levels, axis = forecasts
    if y.ndim > 1 and y.size:
        index = tuple(map(int, np.unravel_index(position % y.size, y.shape)))
        q[(*index[:axis], position % len(levels), *index[axis:])] = 0
        for call in (qs.crps, qs.summarize):
            with pytest.raises(ValueError, match=r"q is 0\.0 at index") as refusal:
                call(y, q, levels, axis=axis, transform="log")
            assert str(index) in str(refusal.value)


@pytest.mark.parametrize("dtype", [np.float16, ml_dtypes.bfloat16, np.int16, np.uint16])
def test_every_value_of_sixteen_bits(simd_level, dtype):
    values = np.arange(1 << 16, dtype=np.uint16).view(dtype)
    with np.errstate(invalid="ignore"):
        expected = values.astype(np.float64)
    close(qs.sharpness([np.zeros(len(values)), values], [0.25, 0.75], axis=0), expected, 0, 0)


@pytest.mark.parametrize("dtype", INTEGERS)
def test_the_largest_integers_round_as_in_numpy(simd_level, dtype):
    limits, native = np.iinfo(dtype), np.dtype(dtype).newbyteorder("=")
    drawn = np.random.default_rng(0).integers(limits.min, limits.max, 999, native)
    values = np.r_[np.array([limits.min, limits.max], native), drawn].astype(dtype)
    found = qs.sharpness([np.zeros(len(values)), values], [0.25, 0.75], axis=0)
    close(found, values.astype(np.float64), 0, 0)


@pytest.mark.parametrize("dtype", ["f8", "i4", "f2"])
def test_no_shape_type_or_option_makes_a_whole_copy(dtype):
    y, q = np.ones((16_000, 25), dtype), np.ones((16_000, 24, 25), dtype)[:, 1:]
    tracemalloc.start()
    qs.crps(y, q, HUB_LEVELS, axis=1, transform="log1p")
    qs.summarize(y, q, HUB_LEVELS, axis=1, scale=y[:, :1], clip=(0, 2), weights=y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * y.size + 1e6


def test_an_array_of_one_repeated_forecast():
    y, q = np.broadcast_to(np.int8(10), (50, 30)), np.broadcast_to(np.int8([1, 2, 4]), (50, 30, 3))
    close(qs.crps(y, q, QUARTILES), np.full((50, 30), 43 / 6))


@pytest.mark.parametrize("order", "CF")
def test_rescaled_copies_any_shape(order):
    values = np.arange(-4, 20, dtype=np.int16).reshape(2, 3, 4).copy(order)
    found = rescaled(values, Scaling((0, 9), "log1p"))
    np.testing.assert_allclose(found, np.log1p(values.clip(0, 9).astype(float)), rtol=1e-15)
    assert rescaled(np.empty((0, 3)), Scaling(None, "log")).shape == (0, 3)


@pytest.mark.parametrize("order", "CF")
def test_rescaled_names_the_first_row_outside_the_domain(order):
    values = np.array([[1, np.nan], [4, -7], [-1, 2]], order=order)
    with pytest.raises(DomainError, match=r"there is -5\.0 at row 1") as refusal:
        rescaled(values, Scaling((-5, None), "sqrt"))
    assert (refusal.value.row, refusal.value.value) == (1, -5)
