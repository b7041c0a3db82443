import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import quantscore as qs
from support import DECILES, QUARTILES, close, forecasts, plain_forecasts, same_summary


def test_figures_are_weighted_means_of_the_scores(api):
    y, q = plain_forecasts(300, DECILES)
    y, q, weights = y.round(), q.round(), np.arange(300) % 4
    summary = api.summarize(y, q, DECILES, weights=weights)
    crps = api.crps(y, q, DECILES)
    per_forecast = [
        (summary.crps, crps),
        (summary.sharpness, q[:, 8] - q[:, 0]),
        (summary.pinball, api.pinball(y, q, DECILES)),
        (summary.bias, api.bias(y, q, DECILES)),
        (summary.ae_median, np.abs(y - q[:, 4])),
        (summary.quantile_coverage, y[:, None] <= q),
        (summary.coverage(0.6), (q[:, 1] <= y) & (y <= q[:, 7])),
        (summary.width(0.6), q[:, 7] - q[:, 1]),
        (summary.interval_score(0.6), api.interval_score(y, q[:, 1], q[:, 7], 0.6)),
        *(
            (getattr(summary, name), part)
            for name, part in api.wis(y, q, DECILES)._asdict().items()
        ),
    ]
    for found, scores in per_forecast:
        close(found, np.average(scores, axis=0, weights=weights))
    close(summary.scaled_crps, (weights * crps).sum() / (weights * np.abs(y)).sum())


@given(
    forecasts(inner=True, symmetric=True),
    st.lists(st.integers(0, 41), max_size=4),
    st.sampled_from(["mean", "trapezoid", "interpolated"]),
    st.sampled_from(["omit", "propagate"]),
    st.booleans(),
)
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
