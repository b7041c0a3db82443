"""The Rust kernels against the NumPy reference, at every SIMD level of this CPU."""

import inspect

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import quantscore as qs
from agreement import agree
from quantscore import reference
from support import (
    LAYOUTS,
    close,
    forecasts,
    laid_out,
    plain_forecasts,
    run_python,
    same_summary,
    scalings,
)

layouts = st.sampled_from(LAYOUTS)
crossings = st.sampled_from(["keep", "keep", "sort", "raise"])

CALLS = {
    "pinball": ("pinball", {}, {}),
    "crps": ("crps", {}, {}),
    "trapezoid": ("crps", {"method": "trapezoid"}, {}),
    "interpolated": ("crps", {"method": "interpolated"}, {"inner": True}),
    "pit": ("pit", {}, {}),
    "randomized pit": ("pit", {"method": "randomized", "seed": 1}, {}),
    "interpolated pit": ("pit", {"method": "interpolated"}, {"inner": True}),
    "score": ("score", {}, {}),
    "wis": ("wis", {}, {"symmetric": True}),
    "bias": ("bias", {}, {"median": True}),
}


def test_signatures_are_equal():
    functions = {name for name in qs.__all__ if inspect.isfunction(getattr(qs, name))}
    runtime = {"get_num_threads", "set_num_threads", "show_config"}
    assert functions - runtime == set(reference.__all__)
    for name in reference.__all__:
        assert inspect.signature(getattr(qs, name)) == inspect.signature(getattr(reference, name))


def test_the_reference_runs_no_kernel():
    code = """
        import sys
        calls = []
        def watch(frame, event, function):
            if event == "c_call" and function.__name__ in ("run", "binned", "isotonic"):
                calls.append(function)
        sys.setprofile(watch)
        from quantscore import crps, reference
        reference.summarize([1], [[0, 2]], [0.25, 0.75], method="interpolated").crps
        reference.brier_decomposition([1], [0.5]), reference.crps_ensemble([1], [[0, 2]])
        print(len(calls))
        crps([1], [[0, 2]], [0.25, 0.75])
        print(len(calls))
    """
    assert run_python(code).split() == ["0", "1"]


@pytest.mark.parametrize("call", CALLS)
@given(draws=st.data(), layout=layouts, crossing=crossings)
def test_quantile_scores(simd_level, call, draws, layout, crossing):
    name, options, needs = CALLS[call]
    y, q, levels = draws.draw(forecasts(**needs))
    if name not in ("pit", "bias"):
        options = {**options, **draws.draw(scalings())}
    q, axis = laid_out(q, layout)
    agree(name, y, q, levels, axis=axis, crossing=crossing, **options)


@given(forecasts(), layouts, crossings, scalings())
def test_sharpness(simd_level, batch, layout, crossing, scaling):
    q, axis = laid_out(batch.q, layout)
    agree("sharpness", q, batch.levels, axis=axis, crossing=crossing, **scaling)


@given(forecasts(width=2), st.floats(0, 0.999), crossings, scalings())
def test_interval_score(simd_level, batch, coverage, crossing, scaling):
    agree("interval_score", batch.y, *batch.q.T, coverage, crossing=crossing, **scaling)


@given(
    forecasts(inner=True),
    layouts,
    st.booleans(),
    st.sampled_from(["propagate", "omit", "raise"]),
    scalings(),
)
def test_ensemble(simd_level, batch, layout, fair, nan_policy, scaling):
    members, axis = laid_out(batch.q, layout)
    agree("crps_ensemble", batch.y, members, axis=axis, fair=fair, nan_policy=nan_policy, **scaling)


@given(forecasts(width=2), st.booleans())
def test_normal(simd_level, batch, allow_negative):
    mean, sd = batch.q.T
    agree("crps_normal", batch.y, mean, sd if allow_negative else np.abs(sd))


@given(
    st.integers(0, 2**32),
    st.integers(0, 70),
    st.integers(1, 10),
    st.sampled_from([None, 1, 3, 10, 100]),
    st.sampled_from([None, None, None, np.nan, 1.5]),
)
def test_probabilities(simd_level, seed, rows, classes, bins, spoiler):
    rng = np.random.default_rng(seed)
    size = max(classes, 2)
    y = rng.integers(size, size=rows).astype(float)
    p = rng.multinomial(rng.choice([1, 10, 100, 10**6]), np.full(size, 1 / size), size=rows)
    p = p / p.sum(axis=1, keepdims=True)
    p = p[:, 1] if classes == 1 else p
    if spoiler is not None and rows:
        (y if seed % 2 else p)[seed % rows] = spoiler
    agree("brier", y, p)
    agree("brier_decomposition", y, p, bins=bins)
    agree("expected_calibration_error", y, p, bins=bins or 10)


@pytest.mark.parametrize("method", ["mean", "trapezoid", "interpolated"])
@given(draws=st.data(), layout=layouts, crossing=crossings, symmetric=st.booleans())
def test_summaries(simd_level, method, draws, layout, crossing, symmetric):
    y, q, levels = draws.draw(forecasts(inner=method == "interpolated", symmetric=symmetric))
    rng = np.random.default_rng(len(y))
    options = {
        "weights": draws.draw(st.sampled_from([None, rng.choice([0, 0.5, 2, np.nan], len(y))])),
        "by": draws.draw(st.sampled_from([None, rng.integers(3, size=len(y)), np.arange(len(y))])),
        "nan_policy": draws.draw(st.sampled_from(["omit", "omit", "propagate", "raise"])),
        "scale": draws.draw(st.sampled_from([None, None, rng.choice([0, 0.3, 1, 7], len(y))])),
        **draws.draw(scalings()),
    }
    q, axis = laid_out(q, layout)
    options |= {"method": method, "axis": axis, "crossing": crossing}
    agree("summarize", y, q, levels, compare=same_summary, **options)


@pytest.mark.parametrize("weighted", [False, True])
def test_summaries_tell_ties_from_the_least_differences(simd_level, weighted):
    near_zero = [-1e-310, -5e-324, -0.0, 0.0, 5e-324, 2**-1050, 1e-310, 1e-300]
    values = [-1.0, *near_zero, 1.0, 1 + 2**-52]
    levels = np.arange(1, len(values) + 1) / (len(values) + 1)
    y = np.tile(values, 8)
    q, weights = np.tile(values, (len(y), 1)), np.arange(len(y)) if weighted else None
    summary = qs.summarize(y, q, levels, weights=weights)
    close(summary.quantile_coverage, np.average(y[:, None] <= q, axis=0, weights=weights))
    same_summary(summary, reference.summarize(y, q, levels, weights=weights))


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("groups", [2, 10, 60, 300])
def test_groups_of_uneven_size_over_many_tiles(layout, groups):
    levels = np.arange(1, 24) / 24
    y, q = plain_forecasts(30_000, levels)
    y, q = y.round(1), q.round(1)
    by = (groups * np.random.default_rng(0).random(len(y)) ** 3).astype(int)
    by[5000:6000], y[::997] = 1, np.nan
    q, axis = laid_out(q, layout)
    for policy in ("omit", "raise"):
        agree("summarize", y, q, levels, compare=same_summary, by=by, axis=axis, nan_policy=policy)


@pytest.mark.parametrize("layout", ["C", "F"])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_every_width(simd_level, layout, dtype):
    for width in [*range(1, 70), 127, 128, 129]:
        levels = np.arange(1, width + 1) / (width + 1)
        y, q = plain_forecasts(19, levels)
        q = np.array(q, dtype, order=layout)
        for name in ("pinball", "crps", "pit", "score", "wis"):
            agree(name, y, q, levels)
        agree("crps_ensemble", y, np.random.default_rng(0).permuted(q, axis=1))
        same_summary(qs.summarize(y, q, levels), reference.summarize(y, q, levels))


@pytest.mark.parametrize("members", [255, 257, 300, 513, 1000, 1025, 2049, 4096, 4097])
def test_wide_ensembles(members):
    rng = np.random.default_rng(0)
    agree("crps_ensemble", rng.normal(size=3), rng.normal(size=(3, members)))


@pytest.mark.parametrize("layout", ["C", "F"])
@pytest.mark.parametrize("rows", [1023, 1025, 5463, 5464, 5465, 6143, 6144, 6145, 21857, 50_001])
def test_rows_across_tiles_blocks_and_threads(restore_threads, rows, layout):
    qs.set_num_threads(3)
    levels = np.arange(1, 24) / 24
    y, q = plain_forecasts(rows, levels)
    q[::1001, 3], q[5::1002, 22], y[7::1003] = np.nan, np.inf, np.inf
    q = np.array(q, order=layout)
    for name in ("pinball", "score", "wis"):
        agree(name, y, q, levels)
    options = {"by": np.arange(rows) % 1002, "nan_policy": "omit"}
    agree("summarize", y, q, levels, compare=same_summary, **options)


@pytest.mark.parametrize("crossing", ["keep", "sort", "raise"])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_pinball_takes_long_columns_a_few_at_a_time(crossing, dtype):
    levels = np.arange(1, 10) / 10
    y, q = plain_forecasts(2**16 + 3, levels)
    q[::1001, 3], q[5::1002, 8], q[9::1003, 4], y[7::1004] = np.nan, np.inf, -9, np.inf
    shuffle = np.random.default_rng(0).permutation(9)
    agree(
        "pinball", y, np.array(q[:, shuffle], dtype, order="F"), levels[shuffle], crossing=crossing
    )
