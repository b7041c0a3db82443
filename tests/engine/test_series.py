"""The quick path for frames of many series, against its twin and against worked examples."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import quantscore as qs
from quantscore._engine import series
from quantscore.reference import _series as twin


def texts(numbers):
    return [f"a name longer than twelve bytes {number}" for number in numbers]


def days(numbers):
    return [datetime.datetime(2024, 1, 1) + datetime.timedelta(int(number)) for number in numbers]


def with_nulls(values, numbers):
    return [None if number == 1 else value for value, number in zip(values, numbers, strict=True)]


def in_chunks(array):
    return pa.chunked_array([array[:3], array[3:]])


KEYS = {
    "NumPy integers": lambda n: -n,
    "NumPy text": lambda n: np.array(texts(n)),
    "NumPy signed zeros": lambda n: n * np.where((n == 0) & (np.arange(len(n)) % 2), -1.0, 1.0),
    "pandas objects": lambda n: pd.Series(texts(n), index=n, dtype=object),
    "pandas strings": lambda n: pd.Series(with_nulls(texts(n), n), dtype="string[python]"),
    "pandas Arrow strings": lambda n: pd.Series(with_nulls(texts(n), n), dtype="string[pyarrow]"),
    "pandas categories": lambda n: pd.Series(texts(n), dtype="category"),
    "pandas zoned times": lambda n: pd.Series(pd.to_datetime(days(n), utc=True)),
    "pandas nullable": lambda n: pd.Series(with_nulls(n, n), dtype="Int64"),
    "Polars text": lambda n: pl.Series(with_nulls(texts(n), n), dtype=pl.String),
    "Polars categories": lambda n: pl.Series(texts(n), dtype=pl.Categorical),
    "Polars dates": lambda n: pl.Series(days(n), dtype=pl.Datetime).dt.date(),
    "Polars huge": lambda n: pl.Series(with_nulls((n + 2**60).tolist(), n), dtype=pl.Int64),
    "Arrow text": lambda n: in_chunks(pa.array(with_nulls(texts(n), n), pa.string())),
    "Arrow views": lambda n: pa.array(texts(n), pa.string_view()),
    "Arrow dictionary": lambda n: pa.array(texts(n), pa.string()).dictionary_encode(),
    "Arrow huge": lambda n: pa.array(with_nulls((n + 2**60).tolist(), n), pa.int64()),
}


def rows_of(found):
    rows = found.arranged(np.arange(found.bounds[-1]))
    return [
        rows[start:stop].tolist() for start, stop in zip(found.starts, found.stops, strict=True)
    ]


@pytest.mark.parametrize("kind", KEYS)
@pytest.mark.parametrize(
    ("numbers", "lengths", "are_together"),
    [
        ([3, 0, 1, 2], [9, 8, 7, 1], True),
        ([0, 2, 3], 5, True),
        ([0, 2, 0], 5, False),
        ([3, 0, 1, 3, 1], [9, 8, 7, 9, 9], False),
        ([3, 0, 1, 2], [1, 2, 2, 1], True),
        ([3, 0, 1, 3, 1, 0, 2], 1, False),
        ([5], 1, True),
        ([], 1, True),
    ],
)
def test_keys_of_any_type_give_the_same_segments(kind, numbers, lengths, are_together):
    numbers = np.repeat(np.array(numbers, int), lengths)
    found = series.segments([KEYS[kind](numbers)])
    assert rows_of(found) == twin.rows_by_key([numbers])
    assert found.first_rows.tolist() == [rows[0] for rows in rows_of(found)]
    assert (found.order is None) == are_together


def test_a_run_ends_where_any_key_changes():
    keys = [pl.Series(list("aaabba")), np.array([1, 1, 2, 2, 2, 2])]
    assert series.run_bounds(keys).tolist() == [0, 2, 3, 5, 6]


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 2), st.integers(1, 9)), min_size=1))
def test_several_keys_and_the_order_of_time(runs):
    first, second, lengths = np.array(runs).T
    keys = [np.repeat(first, lengths), np.repeat(second, lengths)]
    times = np.random.default_rng(0).integers(-5, 5, lengths.sum())
    found, expected = series.segments(keys), twin.rows_by_key(keys)
    assert rows_of(found) == expected
    by_time = [sorted(rows, key=times.__getitem__) for rows in expected]
    assert rows_of(series.in_time_order(found, times)) == by_time
    assert series.is_in_time_order(found, times) == (by_time == expected)


def test_counting_times_up_to_a_limit():
    times, starts, stops = np.array([1, 3, 5, 2, 4]), np.array([0, 0, 3, 5]), np.array([3, 3, 5, 5])
    assert series.count_up_to(times, starts, stops, np.array([3, 0, 9, 9])).tolist() == [2, 0, 2, 0]


def test_scales_at_several_cutoffs_with_a_gap():
    values, positions = np.array([1.0, 2, 8, 16, 32]), np.array([0, 1, 3, 4, 5])
    starts, stops = np.zeros(4, int), np.array([5, 1, 2, 4])
    scales = series.naive_error_sums(values, starts, stops, 1, positions=positions).means
    np.testing.assert_array_equal(scales, [25 / 3, np.nan, 1, 4.5])


VALUES = st.one_of(st.floats(-100, 100), st.sampled_from([np.nan, np.inf, 1e200]))


@given(st.lists(st.tuples(VALUES, st.integers(1, 3)), max_size=30), st.integers(1, 4), st.data())
def test_stretches_agree_with_the_twin(rows, season, data):
    values = np.array([value for value, _ in rows])
    positions = np.cumsum([step for _, step in rows], dtype=int) - 7
    ends = st.integers(0, len(rows))
    pairs = data.draw(st.lists(st.tuples(ends, ends).map(sorted), min_size=1))
    starts, stops = np.array(pairs).T
    parts = [slice(*pair) for pair in pairs]

    def check(found, terms):
        np.testing.assert_allclose(np.transpose(found), list(map(twin.tally, terms)), atol=1e-11)

    check(series.stretch_sums(values, starts, stops), [values[part] for part in parts])
    for given_steps, steps in (positions, positions), (None, np.arange(len(rows))):
        errors = [twin.naive_errors(values[part], steps[part], season) for part in parts]
        arguments = values, starts, stops, season
        check(series.naive_error_sums(*arguments, positions=given_steps), errors)
        with np.errstate(over="ignore"):
            squares = [error**2 for error in errors]
        check(series.naive_error_sums(*arguments, positions=given_steps, squared=True), squares)


def test_a_long_series_gets_the_same_scale_with_any_other_cutoffs():
    values = np.random.default_rng(0).normal(size=100_000)
    stops = np.array([100_000, 1024, 1025, 50_001])
    together = series.naive_error_sums(values, np.zeros(4, int), stops, 7).means
    alone = [series.naive_error_sums(values, [0], [stop], 7).means[0] for stop in stops]
    assert together.tolist() == alone
    expected = [qs.naive_scale(values[:stop], season=7) for stop in stops]
    np.testing.assert_allclose(together, expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("starts", "stops", "positions"),
    [([-1], [2], None), ([2], [1], None), ([0], [4], None), ([0], [3], np.array([0, 1, 1]))],
)
def test_stretches_that_do_not_fit_are_refused(starts, stops, positions):
    with pytest.raises(ValueError, match="do not fit"):
        series.naive_error_sums(np.ones(3), starts, stops, 1, positions=positions)


LOSSES = [
    *((name, ()) for name in ("error", "absolute", "squared", "relative", "symmetric")),
    *(("tweedie", (power,)) for power in (0, 1, 1.5, 2, 3)),
    ("at_or_below", ()),
    ("within", ()),
    ("winkler", (10,)),
    ("pinball", (0.1, 0.7)),
    ("linex", (-0.5,)),
]


def ragged_frame(shuffled):
    """Keys, observations and two forecasts, in segments that cross the kernels' tiles and jobs."""
    rng = np.random.default_rng(0)
    keys = np.repeat(np.arange(40), [1, 20_000, *rng.integers(1, 900, 38)])
    numbers = rng.choice([0, 1, 2, 2.5, 7, np.nan], (3, len(keys)))
    numbers[:, keys % 2 == 0] = rng.uniform(1, 3, (3, np.sum(keys % 2 == 0)))
    rows = rng.permutation(len(keys)) if shuffled else slice(None)
    return keys[rows], numbers[0, rows], numbers[1:, rows]


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize(("loss", "parameters"), LOSSES)
def test_losses_agree_with_the_twin(simd_level, loss, parameters, shuffled):
    keys, y, x = ragged_frame(shuffled)
    x = x + (loss == "tweedie")  # Its forecasts must be positive.
    found = series.segments([keys])
    sums = series.loss_sums(loss, y, list(x), found, parameters)
    terms = twin.losses(loss, y, x.T, parameters)
    totals, counts = zip(*(twin.tally(terms[rows]) for rows in rows_of(found)), strict=True)
    np.testing.assert_array_equal(sums.counts, counts)
    np.testing.assert_allclose(sums.totals, totals, rtol=1e-12, atol=1e-12)


def test_sums_do_not_depend_on_threads_or_the_type_of_number(restore_threads):
    keys, y, x = ragged_frame(shuffled=False)
    found, y, x = series.segments([keys]), np.nan_to_num(y).round(), x.astype(np.float32)
    qs.set_num_threads(1)
    expected = series.loss_sums("absolute", y, list(x), found)
    qs.set_num_threads(3)
    np.testing.assert_array_equal(series.loss_sums("absolute", y, list(x), found), expected)
    other_types = series.loss_sums("absolute", y.astype(np.int8), [x.T.astype(float)], found)
    np.testing.assert_allclose(other_types, expected, rtol=1e-12)
