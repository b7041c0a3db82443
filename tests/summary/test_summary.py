import pickle
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import quantscore as qs
from quantscore._summary import spread_pit
from support import DECILES, QUARTILES, close, figures, forecasts, plain_forecasts, same_summary

GRIDS = {
    "even": DECILES,
    "uneven": np.array([0.01, 0.2, 0.45, 0.5, 0.55, 0.8, 0.99]),
    "without a median": np.array([0.05, 0.3, 0.7, 0.95]),
    "lopsided": np.array([0.02, 0.1, 0.5, 0.6, 0.9]),
    "with the ends": np.array([0, 0.1, 0.9, 1]),
}


def pit_cdf(y, q, levels, x):
    """Each forecast's chance of a randomized PIT below `x`."""
    edges = np.r_[0, levels, 1]
    low, high = edges[(q < y[:, None]).sum(1)], edges[(q <= y[:, None]).sum(1) + 1]
    is_atom = (low == high)[:, None]
    spread = np.clip((x - low[:, None]) / np.where(is_atom, 1, (high - low)[:, None]), 0, 1)
    return np.where(is_atom, low[:, None] < x, spread)


def per_forecast(api, y, q, levels, method):
    """The scores of which the figures are means, named as `figures` names those."""
    scores = {
        "crps": api.crps(y, q, levels, method=method),
        "sharpness": api.sharpness(q, levels),
        "pinball": api.pinball(y, q, levels),
        "quantile_coverage": y[:, None] <= q,
        "histogram": np.diff(pit_cdf(y, q, levels, np.r_[-1, np.arange(1, 7) / 7, 2])),
    }
    if np.allclose(levels + levels[::-1], 1):
        scores |= api.wis(y, q, levels)._asdict()
    if 0.5 in levels:
        scores |= {
            "bias": api.bias(y, q, levels),
            "ae_median": np.abs(y - q[:, levels == 0.5].T[0]),
        }
    for low, high in np.argwhere(np.triu(np.isclose(levels + levels[:, None], 1), 1)):
        rate, lower, upper = round(levels[high] - levels[low], 9), q[:, low], q[:, high]
        scores[f"coverage {rate}"] = (lower <= y) & (y <= upper)
        scores[f"width {rate}"] = upper - lower
        if rate < 1:
            scores[f"interval score {rate}"] = api.interval_score(y, lower, upper, rate)
    return scores


@pytest.mark.parametrize(
    ("grid", "method"),
    [
        (grid, method)
        for grid in GRIDS
        for method in ("mean", "trapezoid", "interpolated")
        if (grid, method) != ("with the ends", "interpolated")
    ],
)
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("groups", [None, 3, 20])
def test_every_figure_is_a_weighted_mean_of_the_scores(api, grid, method, weighted, groups):
    levels, rng = GRIDS[grid], np.random.default_rng(0)
    y, q = plain_forecasts(600, levels.clip(0.05, 0.95))
    y[::2], q[::2] = y[::2].round(), q[::2].round()
    q[::37], y[5::101], q[7::103, 1] = q[::37, ::-1], np.nan, np.nan
    weights = rng.choice([0, 0.3, 1, 7], len(y)) if weighted else np.ones(len(y))
    by = rng.integers(groups or 1, size=len(y))
    options = {"weights": weights if weighted else None, "by": by if groups else None}
    found = figures(api.summarize(y, q, levels, method=method, nan_policy="omit", **options))

    scores = per_forecast(api, y, q, levels, method)
    missing = np.isnan(y) | np.isnan(q).any(axis=1)
    knots = np.r_[levels[levels > 0], levels[levels < 1] + 1e-14]
    for group in range(groups or 1):
        rows = (by == group) & ~missing
        mean = partial(np.average, axis=0, weights=weights[rows])
        expected = {name: mean(values[rows]) for name, values in scores.items()}
        expected |= {
            "n": rows.sum(),
            "n_missing": (missing & (by == group)).sum(),
            "n_crossed": (np.diff(q[rows]) < 0).any(axis=1).sum(),
            "scaled_crps": expected["crps"] / mean(np.abs(y[rows])),
            "calibration_error": np.abs(mean(pit_cdf(y, q, levels, knots)[rows]) - knots).max(),
        }
        assert found.keys() == expected.keys()
        for name, value in expected.items():
            figure = found[name][group] if groups else found[name]
            np.testing.assert_allclose(figure, value, 1e-10, 1e-11, err_msg=name)


def peak_memory(call):
    tracemalloc.start()
    try:
        return call(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("method", ["mean", "interpolated"])
def test_thousands_of_levels_need_little_memory(method):
    levels = (np.arange(7001) + 0.5) / 7001

    def all_figures():
        summary = qs.summarize([0.5], [levels], levels, method=method)
        return figures(pickle.loads(pickle.dumps(summary + summary)))

    found, peak = peak_memory(all_figures)
    close([found["crps"], found["wis"], found["calibration_error"]], [1 / 12, 1 / 12, 0.5], 1e-3)
    assert peak < 10e6


def test_a_mixture_of_many_sets_of_levels_needs_little_memory():
    sets = np.linspace(0.001, 0.999, 3000).reshape(3, 1000).T
    parts = [(levels, np.diff(np.r_[0, levels, 1])[None] / 1000) for levels in sets]
    distance, peak = peak_memory(lambda: spread_pit.distance_from_uniform(parts))
    close(distance, [0])
    assert peak < 2e6


@given(
    forecasts(inner=True, symmetric=True),
    st.lists(st.integers(0, 41), max_size=4),
    st.sampled_from(["mean", "trapezoid", "interpolated"]),
    st.sampled_from(["omit", "propagate"]),
    st.booleans(),
)
@pytest.mark.filterwarnings("ignore:nan_policy=.omit. left out every forecast")
def test_the_parts_of_any_split_add_up_to_the_whole(batch, cuts, method, nan_policy, grouped):
    y, q, levels = batch
    rng = np.random.default_rng(len(y))
    weights, labels = rng.integers(4, size=len(y)), rng.choice(list("abcde"), len(y))

    def summary(rows):
        options = {"weights": weights[rows], "by": labels[rows] if grouped else None}
        return qs.summarize(
            y[rows], q[rows], levels, method=method, nan_policy=nan_policy, **options
        )

    parts = np.split(rng.permutation(len(y)), sorted(cuts))
    same_summary(sum(map(summary, parts)), summary(slice(None)))


def test_a_hundred_thousand_groups():
    y, q = plain_forecasts(1_200_000, QUARTILES)
    by = np.random.default_rng(0).permutation(len(y)) % 100_000
    summary = qs.summarize(y, q, QUARTILES, by=by)
    assert summary.groups == list(range(100_000))
    close(summary.crps, np.bincount(by, qs.crps(y, q, QUARTILES)) / 12)
    assert summary.pit_histogram().shape == (100_000, 10)


@pytest.mark.parametrize(
    "labels",
    [["b", "a", "b"], [(2, "x"), (1, "y"), (2, "x")], [10**12, -5, 10**12], [0.5, 0.1, 0.5]],
)
def test_labels_are_sorted_and_keep_their_type(api, labels):
    summary = api.summarize([1, 2, 5], [0, 0, 0], 0.5, by=labels)
    assert summary.groups == [labels[1], labels[0]]
    close(summary.crps, [2, 3])


def test_a_missing_value_spoils_only_its_group(api):
    summary = api.summarize([1, np.nan, 3], [0, 0, 0], 0.5, by=["a", "a", "b"])
    close(summary.crps, [np.nan, 3])
    assert (summary.n.tolist(), summary.n_missing.tolist()) == ([1, 1], [1, 0])


def test_scaled_crps_of_zero_observations_is_nan():
    assert np.isnan(qs.summarize([0], [1], 0.5).scaled_crps)


def test_a_figure_names_the_level_it_lacks():
    summary = qs.summarize([1], [[0, 2]], [0.1, 0.8])
    for name, level in [("wis", "0.9"), ("bias", "0.5"), ("ae_median", "0.5")]:
        with pytest.raises(ValueError, match=f"{name} needs.*level {level}"):
            getattr(summary, name)
    with pytest.raises(ValueError, match=r"needs level 0\.9"):
        summary.coverage(0.8)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"levels": [0.4]}, "levels"), ({"method": "trapezoid"}, "methods"), ({"by": [1]}, "groups")],
)
def test_unlike_summaries_do_not_add(options, message):
    with pytest.raises(ValueError, match=message):
        qs.summarize([1], [[1]], [0.5]) + qs.summarize([1], [[1]], **{"levels": [0.5], **options})


def test_a_pickle_is_small_and_whole():
    y, q = plain_forecasts(100_000, DECILES)
    summary = qs.summarize(y, q, DECILES, by=y > 0, method="interpolated")
    stored = pickle.dumps(summary)
    assert len(stored) < 3000
    same_summary(pickle.loads(stored), summary, tolerance=0)


def test_format_one_opens():
    summary = pickle.loads((Path(__file__).parent / "summary-v1.pickle").read_bytes())
    same_summary(summary, qs.summarize([10, 2], [[1, 2, 4]] * 2, QUARTILES, by=["a", "b"]))
    close(summary.wis, [43 / 6, 0.5])


def test_a_later_format_is_refused():
    with pytest.raises(ValueError, match=r"format 99.*upgrade"):
        object.__new__(qs.Summary).__setstate__({"version": 99})


def test_repr():
    assert "n=1, n_missing=0, n_crossed=0, crps=3," in repr(qs.summarize([5], [[2] * 3], QUARTILES))
    lines = repr(qs.summarize(np.ones(99), np.ones(99), 0.5, by=np.arange(99))).splitlines()
    assert (len(lines), lines[0]) == (12, "Summary(1 levels, method='mean', 99 groups")
