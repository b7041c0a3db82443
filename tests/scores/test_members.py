"""Weights of members, ensembles that lack some, thresholds, and the Dawid–Sebastiani score."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import quantscore as qs
from agreement import agree, generators, same_ensemble_summary, scale_options
from outside import Peer, require
from quantscore._scores import thresholds as fast_thresholds
from quantscore.compat import properscoring
from quantscore.reference import _thresholds as plain_thresholds
from support import LAYOUTS, close, forecasts, laid_out

scoringrules, scores, xr = Peer("scoringrules"), Peer("scores.probability"), Peer("xarray")

NAN = np.nan
policies = st.sampled_from(["propagate", "omit", "raise"])
layouts = st.sampled_from(LAYOUTS)


def near(found, expected):
    close(found, expected, 1e-10, 1e-10)


def awkward_weights(rng, shape):
    weights = rng.choice([0, 0.3, 1, 7, NAN], shape, p=[0.2, 0.3, 0.3, 0.19, 0.01])
    if rng.random() < 0.3:
        return np.r_[1, rng.choice([0, 0.3, 2], shape[-1] - 1)]
    return weights


@given(forecasts(inner=True), generators, layouts, st.booleans(), policies, scale_options)
def test_weighted_crps_agrees_with_its_twin(simd_level, batch, rng, layout, fair, policy, scaling):
    (members, axis), weights = laid_out(batch.q, layout), awkward_weights(rng, batch.q.shape)
    # Of several faults, the two may name different ones first.
    y = np.abs(batch.y) if scaling else batch.y
    policy = "omit" if scaling and policy == "raise" else policy
    options = {"fair": fair, "nan_policy": policy, "axis": axis, **scaling}
    weights = weights.T if axis == 0 else weights
    agree("crps_ensemble", y, members, member_weights=weights, compare=near, **options)


@given(generators, st.sampled_from([0.5, 1, 2, 1.3, "plain", "fair"]), scale_options)
def test_weighted_paths_agree_with_their_twins(simd_level, rng, variant, scaling):
    shape = (*rng.integers(0, 4, rng.integers(3)), rng.integers(2, 20), rng.integers(1, 5))
    members, y = rng.normal(2, size=shape), rng.normal(2, size=(*shape[:-2], shape[-1]))
    for value in (NAN, np.inf):
        members[rng.random(shape) < 0.005] = value
    name = "energy_score" if isinstance(variant, str) else "variogram_score"
    options = {"fair": variant == "fair"} if isinstance(variant, str) else {"power": variant}
    weights = awkward_weights(rng, shape[:-1])
    agree(name, y, members, member_weights=weights, compare=near, **options, **scaling)


@pytest.mark.parametrize("size", [2, 3, 17, 64, 130])
def test_a_whole_weight_repeats_a_member(api, size):
    rng = np.random.default_rng(size)
    y, members, counts = rng.normal(size=(9, 3)), rng.normal(size=(9, size, 3)), np.arange(size) % 4
    members[:, 0] = NAN  # Its weight is 0.
    repeated = np.repeat(members, counts, axis=1)
    for score in (api.energy_score, api.variogram_score):
        close(score(y, members, member_weights=counts), score(y, repeated))
    found = api.crps_ensemble(y, members, member_weights=counts, axis=1, nan_policy="raise")
    close(found, api.crps_ensemble(y, repeated, axis=1))


def test_weights_by_hand(api):
    # With weights ¼ and ¾ the error is 1 and the spread ⅜, and 1 − Σw² is ⅜ too.
    close(api.crps_ensemble(2, [1, 3], member_weights=[1, 3]), 0.625)
    close(api.crps_ensemble(2, [1, 3], member_weights=[1, 3], fair=True), 0.0)
    close(api.energy_score([2], [[1], [3]], member_weights=[1e300, 3e300]), 0.625)
    pole = np.cos(np.deg2rad(np.float32([0, 90])))
    close(api.crps_ensemble(1, [np.e, -5], member_weights=pole, transform="log"), 1.0)
    assert np.isnan(api.crps_ensemble(2, [1, 3], member_weights=[0, 3], fair=True))


@pytest.mark.parametrize("fair", [False, True])
def test_weights_against_scoringrules(api, fair):
    rng = np.random.default_rng(0)
    y, x, w = rng.normal(size=(20, 4)), rng.normal(size=(20, 11, 4)), rng.random((20, 11))
    ours, theirs = {"member_weights": w, "fair": fair}, {"ens_w": w, "backend": "numpy"}
    close(api.variogram_score(y, x, member_weights=w), scoringrules.vs_ensemble(y, x, **theirs))
    theirs["estimator"] = "fair" if fair else "nrg"
    close(api.energy_score(y, x, **ours), scoringrules.es_ensemble(y, x, **theirs))
    y, x = y[:, 0], x[..., 0]
    close(api.crps_ensemble(y, x, **ours), scoringrules.crps_ensemble(y, x, **theirs))


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([1, 1], r"has shape \(2,\), but needs shape \(3,\).* or \(2, 3\)"),
        ([[1], [1]], r"has shape \(2, 1\)"),
        ([1, -1, 1], "finite and 0 or more; got -1.0 for member 1"),
        ([[1, 1, 1], [1, np.inf, 1]], "finite and 0 or more; got inf at row 1"),
        ([0, 0, 0], "all 0"),
        ([1, NAN, 1], "member_weights has a missing value at row 0"),
    ],
)
def test_bad_member_weights(api, weights, message):
    with pytest.raises(ValueError, match=message):
        api.crps_ensemble([1, 2], np.ones((2, 3)), member_weights=weights, nan_policy="raise")


def test_weights_whose_labels_are_in_another_order(api):
    members, weights = pd.DataFrame({"a": [1], "b": [3]}), pd.Series({"b": 1, "a": 3})
    with pytest.warns(qs.InputWarning, match="members and member_weights have the same labels"):
        api.crps_ensemble([2], members, member_weights=weights)


@given(forecasts(inner=True), generators, st.booleans(), st.booleans())
def test_omit_members_agrees_with_its_twin(simd_level, batch, rng, fair, is_grouped):
    members = np.where(rng.random(batch.q.shape) < rng.random(), NAN, batch.q)
    rows = len(members)
    options = {"weights": rng.choice([0, 1, 2.5], rows), "fair": fair, "nan_policy": "omit_members"}
    options["by"] = rng.integers(0, 9, rows) if is_grouped else None
    agree("summarize_ensemble", batch.y, members, compare=same_ensemble_summary, **options)


def test_a_member_that_is_always_missing_changes_only_the_bins(api):
    rng = np.random.default_rng(1)
    y, members = rng.normal(size=50), rng.normal(size=(50, 3))
    padded = np.insert(members, 1, NAN, axis=1)
    whole = api.summarize_ensemble(y, members)
    found = pickle.loads(pickle.dumps(api.summarize_ensemble(y, padded, nan_policy="omit_members")))
    figures = "n crps dispersion overprediction bias ae_median rmse spread spread_skill"
    for name in figures.split():
        close(getattr(found, name), getattr(whole, name))
    close(found.rank_histogram, whole.pit_histogram(5))


def test_a_rank_is_spread_in_proportion(api):
    # Above one of two members is the middle third, which has half in each middle quarter.
    summary = api.summarize_ensemble([2, 2], [[1, NAN, 3], [NAN] * 3], nan_policy="omit_members")
    close(summary.rank_histogram, [0, 0.5, 0.5, 0])
    assert (summary.n, summary.n_missing, summary.crps) == (1, 1, 0.5)


@pytest.mark.parametrize("name", ["brier_ensemble", "rps_ensemble"])
@given(forecasts(inner=True), generators, layouts, st.booleans(), policies)
def test_thresholds_agree_with_their_twins(simd_level, name, batch, rng, layout, fair, policy):
    shape = [(), (3,), (1, 2), (len(batch.y), 4)][rng.integers(4)]
    limits = rng.choice([-np.inf, -1, 0, 0.1, 2, np.inf, NAN], shape, p=[0.165] * 6 + [0.01])
    members, axis = laid_out(batch.q, layout)
    agree(name, batch.y, members, limits, fair=fair, nan_policy=policy, axis=axis)


@pytest.mark.parametrize("fair", [False, True])
def test_brier_against_scores(api, fair):
    rng = np.random.default_rng(2)
    y, members, limits = rng.normal(size=30), rng.normal(size=(30, 7)), [-0.5, 0.2, 1]
    labelled = xr.DataArray(members, dims=["case", "member"]), xr.DataArray(y, dims="case")
    expected = scores.brier_score_for_ensemble(
        *labelled, "member", limits, fair_correction=fair, preserve_dims="all"
    ).transpose("case", ...)
    close(api.brier_ensemble(y, members, limits, fair=fair), expected.values)
    close(api.rps_ensemble(y, members, limits, fair=fair), expected.values.sum(axis=1))


@pytest.mark.parametrize("order", "CF")
def test_thresholds_by_place(api, order):
    rng = np.random.default_rng(3)
    y, members = rng.normal(size=(4, 3)), np.array(rng.normal(size=(4, 3, 5)), order=order)
    limits = rng.normal(size=(3, 2))
    shares = (members[:, :, None] > limits[..., None]).mean(axis=-1)
    close(api.brier_ensemble(y, members, limits), (shares - (y[..., None] > limits)) ** 2)
    with pytest.raises(ValueError, match=r"pass thresholds\[..., None\]"):
        api.brier_ensemble(y, members, y)


@given(forecasts(inner=True), layouts, policies, scale_options)
def test_dawid_sebastiani_agrees_with_its_twin(simd_level, batch, layout, policy, scaling):
    members, axis = laid_out(batch.q, layout)
    options = {"nan_policy": policy, "axis": axis, "compare": near, **scaling}
    agree("dawid_sebastiani", batch.y, members, **options)


def test_dawid_sebastiani(api):
    rng = np.random.default_rng(4)
    y, members = rng.normal(size=30), rng.normal(size=(30, 7))
    close(api.dawid_sebastiani(y, members), scoringrules.dssuv_ensemble(y, members))
    close(api.dawid_sebastiani(1e12 + 4, 1e12 + np.array([-2, 0, 2])), 4 + 2 * np.log(2))
    assert api.dawid_sebastiani([0.1, 1], [[0.1] * 3] * 2).tolist() == [-np.inf, np.inf]
    with pytest.raises(ValueError, match="two members or more"):
        api.dawid_sebastiani([1], [[1]])


@pytest.mark.parametrize("module", [fast_thresholds, plain_thresholds])
def test_a_cdf_at_thresholds(module):
    cdf = [[0.1, 0.6, 1 + 2e-16], [0.2, 0.2, 0.5], [0, 0, 1]]
    expected = [0.1**2 + 0.4**2, 0.2**2 + 0.2**2 + 0.5**2, NAN]
    close(module.rps_of_cdf([2, 9, NAN], cdf, [1, 2, 3]), expected)
    with pytest.raises(qs.RowError, match=r"a CDF must be from 0 to 1; got 60.0 at row 0"):
        module.rps_of_cdf([2], [[0.1, 60]], [1, 2])


@given(forecasts(), generators)
def test_a_cdf_agrees_with_its_twin(simd_level, batch, rng):
    arguments = batch.y, rng.random(batch.q.shape), batch.q
    close(fast_thresholds.rps_of_cdf(*arguments), plain_thresholds.rps_of_cdf(*arguments))


def test_a_real_hindcast(data):
    require("netCDF4")
    hindcast = xr.load_dataarray(data / "subx/GMAO-GEOS-V2p1.RMM1.nc").isel(L=0).transpose("S", "M")
    observed = xr.load_dataset(data / "subx/RMM1.observed.interannual.1974-06.2017-07.nc").rmm1
    y = observed.to_series().dropna().loc[hindcast.S.values].to_numpy(float)
    members, expected = hindcast.values, pd.read_csv(data / "subx/expected.csv").crps[0]

    close(qs.crps_ensemble(y, members, member_weights=[3] * 4).mean(), expected)
    close(properscoring.crps_ensemble(y, members).mean(), expected)
    padded = np.insert(members, 2, NAN, axis=1)
    close(qs.summarize_ensemble(y, padded, nan_policy="omit_members").crps, expected)
    # The CRPS is the Brier score integrated over all thresholds.
    close(qs.rps_ensemble(y, members, np.arange(-6, 6, 0.001)).mean() * 0.001, expected, 1e-3)
