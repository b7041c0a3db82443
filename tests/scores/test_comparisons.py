"""`compare` and `diebold_mariano`."""

import datetime
import pickle
from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import fft, stats

import quantscore as qs
from agreement import agree, generators
from outside import Peer
from quantscore import _core
from quantscore._scores.inference import intervals
from support import close

dieboldmariano = Peer("dieboldmariano")

WEEK = np.arange(24)
A, B = 10 + 7 * WEEK % 5 + WEEK / 4, 11 + 3 * WEEK % 7 + WEEK / 4
NO_INTERVAL = [np.nan] * 3

nearly = partial(close, rtol=1e-9, atol=1e-9)


@given(generators, st.integers(0, 120), st.data())
def test_twins(rng, rows, draws):
    a, b = rng.gamma(2, size=(2, rows)) * np.exp(rng.normal(size=rows))
    for value in draws.draw(st.lists(st.sampled_from([0, 0, np.nan, np.inf, -1]), max_size=2)):
        (a if rng.random() < 0.5 else b)[rng.random(rows) < 0.05] = value
    labels = rng.integers(draws.draw(st.integers(1, 60)), size=rows)
    choices = {
        draws.draw(st.sampled_from(["time", "independent"])): [None, labels, -labels / 7],
        "weights": [None, None, rng.choice([0, 0.5, 2, np.nan], rows), rng.normal(3, 1, rows)],
        "nan_policy": ["omit", "omit", "propagate", "raise"],
        "confidence": [0.5, 0.95, 0.99],
    }
    options = {name: draws.draw(st.sampled_from(values)) for name, values in choices.items()}
    agree("compare", a, b, compare=nearly, **options)
    horizon = draws.draw(st.integers(1, max(rows - 1, 1)))
    agree("diebold_mariano", a, b, horizon=horizon, compare=nearly)


def test_a_long_series_is_bit_identical_on_any_number_of_threads(restore_threads):
    a, b = np.random.default_rng(0).gamma(2, size=(2, 50_001))
    results = set()
    for threads in (1, 2, 5):
        qs.set_num_threads(threads)
        results.add(qs.compare(a, b))
    assert [result.dof for result in results] == [100]
    agree("compare", a, b, compare=nearly)
    agree("compare", a, b, independent=np.arange(len(a)), compare=nearly)


def test_the_worked_example(api):
    by_time = [0.879012346, 0.859277881, 0.899200039, 0.000369444, 24, 24, 3]
    close(api.compare(A, B, time=WEEK), by_time, 0, 5e-10)
    close(api.compare(A, B), by_time, 0, 5e-10)
    unrelated = [0.879012346, 0.821304974, 0.940774412, 0.000700693, 24, 24, 22]
    close(api.compare(A, B, independent=WEEK), unrelated, 0, 5e-10)


def with_equal_shares(periods):
    """Scores whose totals are in the ratio 0.9, and their relative differences."""
    noise = np.random.default_rng(periods).uniform(-0.4, 0.4, periods)
    noise -= noise.mean()
    return 0.9 * (1 + noise), 1 - noise, np.log(0.9) + 2 * noise


@pytest.mark.parametrize("periods", [3, 10, 49, 1000])
def test_independent_periods_with_equal_shares_give_scipys_t_test(api, periods):
    a, b, differences = with_equal_shares(periods)
    expected = stats.ttest_1samp(differences, 0)
    found = api.compare(a, b, independent=np.arange(periods), confidence=0.9)
    close(np.log([found.low, found.high]), expected.confidence_interval(0.9), 1e-9)
    close([found.p_value, found.dof], [expected.pvalue, expected.df], 1e-9)


@pytest.mark.parametrize(("periods", "dof"), [(3, 1), (28, 3), (125, 10), (1000, 40), (5000, 100)])
def test_time_with_equal_shares_is_the_equal_weighted_cosine_test(api, periods, dof):
    a, b, differences = with_equal_shares(periods)
    error = np.sqrt(np.mean(fft.dct(differences, norm="ortho")[1 : dof + 1] ** 2) / periods)
    found = api.compare(a, b)
    assert found.dof == dof
    close(np.log([found.low, found.high]), stats.t(dof, np.log(0.9), error).interval(0.95), 1e-9)
    close(found.p_value, 2 * stats.t(dof).sf(-np.log(0.9) / error), 1e-9)


@pytest.mark.parametrize("dof", [1, 2, 3, 30, 1000, 10**5, 10**7])
def test_students_t_against_scipy(dof):
    t, rtol = np.array([0, 1e-3, 0.5, 1.7, 1.96, 5, 30, np.inf]), max(1e-9, dof * 1e-13)
    close(_core.student_p_values(-t, np.full(len(t), dof)), 2 * stats.t(dof).sf(t), rtol, 0)
    for p_value in (0.9, 0.05, 1e-8):
        close(_core.student_critical_value(p_value, dof), stats.t(dof).isf(p_value / 2), rtol)


def test_forecasts_are_summed_within_periods_in_any_order(api):
    order = np.random.default_rng(0).permutation(48)
    a, b = np.r_[A - 1, np.ones(24)][order], np.r_[B / 2, B / 2][order]
    days = [datetime.date(2025, 12, 1) + datetime.timedelta(7 * int(week)) for week in order % 24]
    expected = api.compare(A, B)._replace(n=48)
    for time in (days, pd.to_datetime(days), pl.Series(days), list(map(str, days)), order % 24):
        close(api.compare(a, b, time=time), expected)
    close(api.compare(*(x.reshape(6, 8) for x in (a, b)), time=order.reshape(6, 8) % 24), expected)


@pytest.mark.parametrize(
    "time",
    [
        [f"week {week}" for week in WEEK],
        [f"{week % 12 + 1:02}/01/{2024 + week // 12}" for week in WEEK],
        ["January", "February", "March"] * 8,
    ],
    ids=lambda time: time[1],
)
def test_text_that_does_not_sort_as_time_is_warned_of(api, time):
    with pytest.warns(UserWarning, match="time holds text .* pass dates or numbers") as caught:
        api.compare(A, B, time=time)
    assert caught[0].filename == __file__
    assert api.compare(A, B, independent=time).periods == len(set(time))


@pytest.mark.parametrize("form", ["w{:02}", "2025-W{:02}", "2025-01-01T{:02}:00"])
def test_text_that_sorts_as_time_is_taken(api, form):
    close(api.compare(A, B, time=[form.format(week) for week in WEEK]), api.compare(A, B))


def test_a_weight_counts_as_copies(api):
    weights = WEEK % 3
    a, b, week = (np.repeat(values, weights) for values in (A, B, WEEK))
    spoiled = np.where(weights == 0, np.inf, A)
    close(api.compare(spoiled, B, weights=weights), api.compare(a, b, time=week))


def test_swapping_the_models_inverts_the_interval_and_units_do_not_matter(api):
    ratio, low, high, *rest = api.compare(A, B)
    close(api.compare(B * 1e-200, A * 1e-200), [1 / ratio, 1 / high, 1 / low, *rest])


def test_the_ends(api):
    close(api.compare(A, A), [1, 1, 1, 1, 24, 24, 3])
    close(api.compare([0, 0], [0, 0]), [1, np.nan, np.nan, 1, 2, 0, 0])
    close(api.compare([1, 2], [2, 4]), [0.5, *NO_INTERVAL, 2, 2, 0])
    close(api.compare(0 * A, B), [0, *NO_INTERVAL, 24, 24, 0])
    close(api.compare(A + np.inf, B), [np.inf, *NO_INTERVAL, 24, 24, 0])
    close(api.compare([], [], time=[]), [np.nan, *NO_INTERVAL, 0, 0, 0])


def test_missing_scores(api):
    a, b = [None, *A, 1], [1, *B, None]
    close(api.compare(a, b), [np.nan, *NO_INTERVAL, 24, 0, 0])
    close(api.compare(a, b, nan_policy="omit"), api.compare(A, B))


@pytest.mark.parametrize("serial", [True, False])
def test_a_batch_of_comparisons_equals_each_alone(serial):
    a, b = np.random.default_rng(0).gamma(2, size=(2, 700, 30))
    a[::2, 10:17] = b[::2, 10:17] = a[5, 2:] = b[5, 2:] = 0
    of_a, of_b = (scores / scores.sum(axis=1, keepdims=True) for scores in (a, b))
    log_ratio = np.log(a.sum(axis=1) / b.sum(axis=1))
    batch = np.transpose(intervals(log_ratio, of_a - of_b, (of_a + of_b) / 2, serial=serial))
    for row in (0, 1, 5, 698, 699):
        alone = qs.reference.compare(a[row], b[row], independent=None if serial else range(30))
        nearly(batch[row], [*alone[1:4], *alone[5:]])


def test_results_pickle_under_their_public_names():
    results = qs.compare(A, B), qs.diebold_mariano(A, B), qs.crps_decomposition(A, B, 0.5)
    assert pickle.loads(pickle.dumps(results)) == results
    assert b"quantscore._" not in pickle.dumps(results)


@pytest.mark.parametrize("horizon", [1, 2, 7])
def test_diebold_mariano_against_dieboldmariano(api, horizon):
    y, first, second = np.random.default_rng(0).normal(size=(3, 60)).cumsum(axis=1)
    expected = dieboldmariano.dm_test(y, first, second, h=horizon)
    nearly(api.diebold_mariano((y - first) ** 2, (y - second) ** 2, horizon=horizon), expected)


def test_diebold_mariano_one_step_ahead_is_the_paired_t_test(api):
    nearly(api.diebold_mariano(A - 20, B - 20), stats.ttest_rel(A, B)[:2])


def test_diebold_mariano_without_a_positive_variance(api):
    for a, horizon in (([0.1] * 6, 1), ([2, 0] * 3, 2), ([1, 2, 3, 4, 5, None], 1)):
        close(api.diebold_mariano(a, [0] * 6, horizon=horizon), [np.nan] * 2)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("compare", {"b": B[1:]}, r"a has shape \(24,\) and b has shape \(23,\)"),
        ("compare", {"b": 1}, "they need one shape"),
        ("compare", {"b": B - 12}, "b must be 0 or more; got -1.0 at row 0"),
        ("compare", {"b": [*B[1:], None], "nan_policy": "raise"}, "b has a missing .* row 23"),
        ("compare", {"time": WEEK, "independent": WEEK}, "not both"),
        ("compare", {"time": WEEK[1:]}, r"^time has shape \(23,\)"),
        ("compare", {"independent": [None, *WEEK[1:]]}, "^independent has a missing label"),
        ("compare", {"weights": -WEEK}, "weights must be finite and 0 or more"),
        ("compare", {"confidence": 95}, "divide a percentage by 100"),
        ("compare", {"confidence": 1}, "above 0 and below 1"),
        ("diebold_mariano", {"horizon": 24}, "below the number of scores"),
        ("diebold_mariano", {"horizon": 0}, "horizon must be from 1"),
        ("diebold_mariano", {"a": A.reshape(6, 4), "b": B.reshape(6, 4)}, "use compare"),
    ],
)
def test_refusals(api, name, options, message):
    with pytest.raises(ValueError, match=message):
        getattr(api, name)(**{"a": A, "b": B, **options})


def test_the_parts_of_a_score_are_not_taken_for_forecasts(api):
    with pytest.raises(TypeError, match=r"pass one, as a\.wis"):
        api.compare(qs.wis(A, B, 0.5), qs.wis(A, B + 1, 0.5))


def test_scores_with_their_index_in_another_order_are_warned_of(api):
    with pytest.warns(UserWarning, match="same labels in another order"):
        api.compare(pd.Series(A, WEEK + 1), pd.Series(B, WEEK + 1)[::-1])
