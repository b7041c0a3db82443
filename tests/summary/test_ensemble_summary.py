"""`summarize_ensemble` and its `EnsembleSummary`."""

import pickle
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st

import quantscore as qs
from agreement import agree, generators, same_ensemble_summary, scale_options
from outside import Peer
from quantscore._scores.ensembles import ensemble_figures
from support import LAYOUTS, close, forecasts, laid_out

probability = Peer("scores.probability")
scoringrules = Peer("scoringrules")

# Against the members 1, 2, 2, 7: below them all, tied with two, and between the last two.
Y, MEMBERS = [0, 2, 4], [[7, 2, 1, 2]] * 3


def calibrated(rows, size, width=1.0):
    """Normal ensembles, each with a mean and a spread of its own."""
    rng = np.random.default_rng(size)
    mean, sd = rng.normal(size=(rows, 1)), rng.uniform(0.5, 2, size=(rows, 1))
    return rng.normal(mean, sd)[:, 0], rng.normal(mean, sd * width, (rows, size))


@given(forecasts(), st.sampled_from(LAYOUTS), generators, scale_options, st.data())
def test_twins(simd_level, batch, layout, rng, options, draws):
    rows, size = batch.q.shape
    choices = {
        "fair": [False, size > 1],
        "weights": [None, rng.choice([0, 0.5, 2, np.nan], rows), rng.normal(2, 1, rows)],
        "scale": [None, None, rng.choice([0, 0.5, 4, 4, np.nan], rows)],
        "by": [None, rng.integers(3, size=rows), np.arange(rows)],
        "nan_policy": ["omit", "omit", "propagate", "raise"],
    }
    options = options | {name: draws.draw(st.sampled_from(x)) for name, x in choices.items()}
    members, axis = laid_out(batch.q, layout)
    options |= {"axis": axis, "compare": same_ensemble_summary}
    agree("summarize_ensemble", batch.y, members, **options)


@pytest.mark.parametrize("size", [*range(1, 12), 50, 257, 4097])
def test_every_size(size):
    agree("summarize_ensemble", *calibrated(11, size), compare=same_ensemble_summary)


def test_the_most_members():
    summary = qs.summarize_ensemble([300_000.5], np.arange(10**6, 0, -1)[None])
    assert (summary.rank_histogram.argmax(), summary.coverage(0.5)) == (300_000, 1)


@pytest.mark.parametrize("groups", [None, 7, 3000])
def test_many_tiles_are_bit_identical_on_any_number_of_threads(restore_threads, groups):
    y, x = (values.round(1) for values in calibrated(40_001, 11))
    y[::997], x[5::1999, 3] = np.nan, np.nan
    by = groups and np.random.default_rng(0).integers(groups, size=len(y))
    results = set()
    for threads in (1, 2, 5):
        qs.set_num_threads(threads)
        results.add(pickle.dumps(qs.summarize_ensemble(y, x, by=by, nan_policy="omit")))
    assert len(results) == 1
    for policy in ("omit", "raise"):
        agree("summarize_ensemble", y, x, by=by, nan_policy=policy, compare=same_ensemble_summary)


def test_a_worked_example(api):
    summary = api.summarize_ensemble(Y, MEMBERS)
    # The mean gap between members is 36/16, and their mean errors are 3, 1.5 and 2.5.
    close(summary.crps, 7 / 3 - 18 / 16)
    close(summary.dispersion, 1.5 - 18 / 16)
    close([summary.overprediction, summary.underprediction], [1.5 / 3, 1 / 3])
    close(summary.scaled_crps, summary.crps / 2)
    close([summary.bias, summary.ae_median], [(1 + 0 - 0.5) / 3, 4 / 3])
    close([summary.rmse, summary.spread], np.sqrt([11 / 3, 22 / 3]))
    close(summary.spread_skill, np.sqrt(5 / 4 * 2))
    close(summary.rank_histogram, np.array([3, 1, 1, 4, 0]) / 9)
    close(summary.pit_histogram(2), [0.5, 0.5])
    close([summary.coverage(0.6), summary.calibration_error], [6 / 9, 0.2])
    assert (summary.n, summary.n_missing, summary.members) == (3, 0, 4)


@pytest.mark.parametrize("fair", [False, True])
@pytest.mark.parametrize("size", [2, 5, 20])
def test_the_crps_and_its_parts_against_scoringrules(api, size, fair):
    y, x = calibrated(100, size)
    median, options = np.median(x, axis=1), {"estimator": "fair" if fair else "nrg"}
    crps, dispersion = (
        scoringrules.crps_ensemble(at, x, backend="numpy", **options) for at in (y, median)
    )
    summary = api.summarize_ensemble(y, x, fair=fair, by=np.arange(100))
    close([summary.crps, summary.dispersion], [crps, dispersion])
    close(summary.overprediction, (crps - dispersion) * (y < median))


def test_tied_ranks_against_scores(api):
    y, x = (values.round() for values in calibrated(500, 9))
    weights = np.arange(500.0)
    expected = probability.rank_histogram(
        xarray.DataArray(x, dims=["case", "member"]),
        xarray.DataArray(y, dims="case"),
        "member",
        weights=xarray.DataArray(weights, dims="case"),
    )
    close(api.summarize_ensemble(y, x, weights=weights).rank_histogram, expected)


@pytest.mark.parametrize("size", [5, 50])
def test_a_calibrated_normal_ensemble_is_found_calibrated_at_any_size(size):
    summary = qs.summarize_ensemble(*calibrated(100_000, size))
    close(summary.spread_skill, 1, 0, 0.01)
    rates = [0.1, 0.5, 0.8, 0.9, 0.95]
    close([summary.coverage(rate) for rate in rates], rates, 0, 0.005)
    close(summary.pit_histogram(), [0.1] * 10, 0, 0.004)
    assert summary.calibration_error < 0.005
    narrow = qs.summarize_ensemble(*calibrated(10_000, size, width=0.5))
    assert narrow.spread_skill < 0.6
    assert narrow.coverage(0.5) < 0.35


@pytest.mark.parametrize("size", [5, 50])
def test_calibrated_counts_with_many_zeros_have_a_flat_rank_histogram(size):
    rng = np.random.default_rng(0)
    counts = rng.poisson(rng.gamma(0.3, size=(100_000, 1)), (100_000, size + 1))
    assert (counts == 0).mean() > 0.8
    summary = qs.summarize_ensemble(counts[:, 0], counts[:, 1:])
    close(summary.rank_histogram * (size + 1), np.ones(size + 1), 0, 0.04)
    close(summary.bias, 0, 0, 0.005)


def test_a_large_offset_costs_no_digits(api):
    y, x = (np.round(values * 1024) / 1024 for values in calibrated(50, 8))
    near, far = api.summarize_ensemble(y, x), api.summarize_ensemble(y + 2**38, x + 2**38)
    for name in ("crps", "dispersion", "rmse", "spread"):
        close(getattr(far, name), getattr(near, name))


def test_missing_values(api):
    y, members, by = [*Y, 1], [*MEMBERS, [1, None, 2, 3]], ["a", "a", "b", "b"]
    spoiled = api.summarize_ensemble(y, members, by=by)
    close([spoiled.n, spoiled.n_missing, spoiled.ae_median], [[2, 1], [0, 1], [1, np.nan]])
    assert np.isnan((spoiled + api.summarize_ensemble(Y, MEMBERS, by=by[1:])).crps[1])
    close(api.summarize_ensemble(y, members, by=by, nan_policy="omit").ae_median, [1, 2])
    with pytest.raises(ValueError, match="members has a missing value at row 3"):
        api.summarize_ensemble(y, members, nan_policy="raise")


@given(forecasts(), scale_options.filter(lambda options: options != {"transform": "sqrt"}))
def test_each_forecasts_figures_are_those_of_its_own_summary(batch, options):
    y, x, rows = batch.y, batch.q, np.arange(len(batch.y))
    figures = ensemble_figures(y, x, scale=rows, **options)
    each = qs.reference.summarize_ensemble(y, x, scale=rows, by=rows, **options)
    figures |= {"rmse": figures.pop("se_mean") ** 0.5, "spread": figures.pop("variance") ** 0.5}
    for name, values in figures.items():
        close(values, getattr(each, name))


def test_summaries_add_up(api):
    y, x = calibrated(90, 6)
    by, options = np.arange(90) // 20, {"fair": True, "clip": (0, None), "transform": "sqrt"}
    parts = [
        api.summarize_ensemble(y[rows], x[rows], by=by[rows], **options)
        for rows in (slice(50, 90), slice(0, 0), slice(0, 50))
    ]
    same_ensemble_summary(sum(parts), api.summarize_ensemble(y, x, by=by, **options))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"members": [[1, 2]] * 3}, "of 4 and of 2 members"),
        ({"fair": True}, "fair=True and fair=False"),
        ({"transform": "sqrt"}, "different scales"),
        ({"scale": 2}, "different scales"),
        ({"by": Y}, "pass `by` to both"),
    ],
)
def test_unlike_summaries_do_not_add(options, message):
    other = qs.summarize_ensemble(Y, **{"members": MEMBERS, **options})
    with pytest.raises(ValueError, match=message):
        qs.summarize_ensemble(Y, MEMBERS) + other


def test_a_summary_of_quantiles_does_not_add():
    with pytest.raises(TypeError, match="unsupported operand"):
        qs.summarize_ensemble(Y, MEMBERS) + qs.summarize(Y, Y, 0.5)


def test_the_stored_format_1_opens():
    stored = pickle.loads(Path(__file__).with_name("ensemble-summary-v1.pickle").read_bytes())
    fresh = qs.summarize_ensemble(
        Y, MEMBERS, fair=True, by=["a", "b", "a"], clip=(None, 9), scale=2
    )
    same_ensemble_summary(stored, fresh)
    same_ensemble_summary(pickle.loads(pickle.dumps(fresh)) + stored, fresh + fresh)
    close(stored.ae_median, [1, 0])


def test_a_later_format_is_refused():
    summary = qs.summarize_ensemble(Y, MEMBERS)
    with pytest.raises(ValueError, match=r"format 2.*upgrade"):
        summary.__setstate__({**summary.__getstate__(), "version": 2})


def test_repr():
    assert repr(qs.summarize_ensemble(Y, MEMBERS)) == (
        "EnsembleSummary(4 members, fair=False, n=3, n_missing=0, crps=1.208, spread_skill=1.581, "
        "calibration_error=0.2)"
    )
    lines = repr(qs.summarize_ensemble(*calibrated(12, 3), by=range(12), clip=(0, 1))).splitlines()
    assert lines[0] == "EnsembleSummary(3 members, fair=False, clip=(0.0, 1.0), 12 groups"
    assert (len(lines), lines[1][:8], lines[-1]) == (12, "  0: n=1", "  ...)")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": [1, -1, 1]}, "weights must be finite and 0 or more; got -1.0 at row 1"),
        ({"scale": [1, 1, -2]}, "scale must be finite and 0 or more; got -2.0 at row 2"),
        ({"transform": "log"}, "y is 0.0 at row 0"),
        ({"by": ["a", None, "b"]}, "missing label"),
        ({"axis": 0}, "pass axis=1"),
        ({"nan_policy": "drop"}, "nan_policy must be one of"),
    ],
)
def test_refusals(api, options, message):
    with pytest.raises(ValueError, match=message):
        api.summarize_ensemble(Y, MEMBERS, **options)


def test_the_figures_that_scoringutils_publishes(api, data):
    folder = data / "scoringutils"
    rows = pl.read_csv(
        folder / "example_sample_continuous.csv.gz", null_values="NA", infer_schema_length=None
    )
    unit = ["model", "location", "target_end_date", "target_type", "horizon"]
    table = rows.drop_nulls("model").group_by(unit).agg(pl.first("observed"), "predicted")
    summary = api.summarize_ensemble(table["observed"], table["predicted"], by=table["model"])
    published = pl.read_csv(folder / "expected-samples.csv").sort("model")
    assert summary.groups == published["model"].to_list()
    for column in published.drop("model"):
        close(getattr(summary, column.name), column, 0, 5e-10 if column.name == "bias" else 5e-6)
