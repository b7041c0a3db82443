"""The sorting network and its shortcut, at the sizes where they change their steps."""

import itertools

import numpy as np
import pytest

import quantscore as qs
from agreement import agree, same_ensemble_summary
from support import LAYOUTS, close, laid_out

PRECISIONS = [np.float64, np.float32]
# A merge changes its runs past each power of two, and gains a fourth run past three quarters.
EDGES = [edge + step for edge in (128, 192, 256, 384, 512, 768, 1024) for step in (-1, 0, 1)]
WIDE = [639, 641, 1100, 1537, 2048, 2049, 3100, 4095, 4096, 4097]
ODD_VALUES = [np.nan, -np.nan, np.inf, -np.inf]


def by_sorting(y, members):
    """The CRPS as twice the mean pinball loss of the members, sorted by NumPy."""
    errors = y[:, None] - np.sort(members.astype(float), axis=1)
    levels = (np.arange(members.shape[1]) + 0.5) / members.shape[1]
    return 2 * np.mean(errors * (levels - (errors < 0)), axis=1)


def assert_sorts(zeros_and_ones):
    """A network sorts everything if it sorts zeros and ones. Against 0 those score their mean²."""
    found = qs.crps_ensemble(np.zeros(len(zeros_and_ones)), zeros_and_ones)
    close(found, zeros_and_ones.mean(axis=1, dtype=float) ** 2)


@pytest.mark.parametrize("dtype", PRECISIONS)
def test_every_pattern_of_up_to_sixteen_members(dtype):
    for size in range(1, 17):
        assert_sorts((np.arange(2**size)[:, None] >> np.arange(size) & 1).astype(dtype))


def test_every_pattern_of_the_runs_that_one_merge_meets():
    for size in range(17, 65):
        run = 8 if size <= 32 else 16
        runs, places = np.divmod(np.arange(size), run)
        ones = np.array([*itertools.product(*(range(count + 1) for count in np.bincount(runs)))])
        assert_sorts((places < ones[:, runs]).astype(np.float32))


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("dtype", PRECISIONS)
def test_every_size_with_a_short_last_pack(simd_level, dtype, order):
    rng = np.random.default_rng(0)
    for size in [*range(1, 127), *EDGES, *WIDE]:
        y, members = rng.normal(size=19), rng.normal(size=(19, size))
        # Ordered members, of which later runs take more or less, leave a merge the most to do.
        members[:6] += np.linspace(-9, 9, 6)[:, None] * np.linspace(0, 1, size)
        y[6:9], members[6:9] = y[6:9].round(), members[6:9].round()
        members = np.array(members, dtype, order=order)
        close(qs.crps_ensemble(y, members), by_sorting(y, members))


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("dtype", PRECISIONS)
@pytest.mark.parametrize("size", [2, 3, 5, 11, 16, 23, 50, 67])
def test_one_odd_member_is_noticed_in_any_place(simd_level, size, dtype, order):
    rng = np.random.default_rng(0)
    cases = [*itertools.product(range(size), ODD_VALUES)]
    # A clean pack follows each odd one, so that the shortcut is tried on them all.
    y, members = rng.normal(size=16 * len(cases)), rng.normal(size=(16 * len(cases), size))
    for number, (place, value) in enumerate(cases):
        members[16 * number + number // 4 % 8, place] = value
    members = np.array(members, dtype, order=order)
    for nan_policy, fair in itertools.product(["propagate", "omit", "raise"], [False, True]):
        agree("crps_ensemble", y, members, nan_policy=nan_policy, fair=fair)
    agree("summarize_ensemble", y, members, nan_policy="omit", compare=same_ensemble_summary)
    y[np.isinf(members).any(axis=1)] = np.nan
    agree("summarize_ensemble", y, members, nan_policy="omit", compare=same_ensemble_summary)


@pytest.mark.parametrize("size", [4, 11, 50, 100, 1000])
def test_a_score_is_the_same_to_the_bit_whichever_way_it_goes(simd_level, size):
    rng = np.random.default_rng(0)
    y, members = rng.normal(size=403), rng.normal(size=(403, size)).astype(np.float32)
    expected, gaps = qs.crps_ensemble(y, members), rng.random(403) < 0.1
    gaps[100:300:2] = True
    gapped = members.copy()
    gapped[gaps, -1] = np.nan
    for layout, dtype in itertools.product(LAYOUTS, PRECISIONS):
        given, axis = laid_out(members.astype(dtype), layout)
        np.testing.assert_array_equal(qs.crps_ensemble(y, given, axis=axis), expected)
        given, axis = laid_out(gapped.astype(dtype), layout)
        found = qs.crps_ensemble(y, given, axis=axis, nan_policy="omit")
        np.testing.assert_array_equal(found[~gaps], expected[~gaps])
        close(found[gaps], by_sorting(y[gaps], members[gaps, :-1]))


def test_float32_keeps_its_order_from_the_smallest_to_the_largest(simd_level):
    limits, rng = np.finfo(np.float32), np.random.default_rng(0)
    for largest in (2 * limits.smallest_subnormal, limits.tiny, 1 + limits.eps, limits.max):
        sizes = np.float32([0, limits.smallest_subnormal, np.nextafter(largest, 0), largest])
        members = rng.choice(np.r_[sizes, -sizes], size=(24, 21))
        y = members[:, 0].astype(float)
        close(qs.crps_ensemble(y, members), by_sorting(y, members), atol=0)


def test_a_mask_of_whole_packs_leaves_the_rest_alone(simd_level):
    rng = np.random.default_rng(0)
    y, members = rng.normal(size=400), rng.normal(size=(50, 400)).astype(np.float32)
    y[20:90], members[:, 60:250] = np.nan, np.nan
    for nan_policy in ("propagate", "omit", "raise"):
        agree("crps_ensemble", y, members, axis=0, nan_policy=nan_policy)
        options = {"axis": 0, "nan_policy": nan_policy, "compare": same_ensemble_summary}
        agree("summarize_ensemble", y, members, **options)
