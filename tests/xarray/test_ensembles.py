"""The scores of labelled ensembles, and their summary as a Dataset."""

import dask
import numpy as np
import pytest
import xarray as xr

import quantscore as qs
import quantscore.xarray as qx
from outside import Peer
from quantscore import reference
from support import close

probability = Peer("scores.probability")

COORDS = {"lead": [1, 2, 3], "lat": np.linspace(-75, 75, 6), "lon": np.arange(4) * 90}
RNG = np.random.default_rng(0)
Y = xr.DataArray(RNG.poisson(3, (3, 6, 4)), COORDS)
MEMBERS = xr.DataArray(RNG.poisson(3, (9, 3, 6, 4)), {"member": np.arange(9), **COORDS})
WEIGHTS = np.cos(np.deg2rad(Y.lat))


def never(*_, **__):
    raise AssertionError("computed")


def test_a_weighted_grid_against_scores():
    turned = Y.T.sortby("lat", ascending=False)
    found = qx.summarize_ensemble(turned, MEMBERS, keep="lead", weights=WEIGHTS)
    options = {"preserve_dims": ["lead"], "weights": WEIGHTS}
    ranks = probability.rank_histogram(MEMBERS, Y, "member", **options)
    xr.testing.assert_allclose(found.rank_histogram, ranks.transpose("lead", "rank"))
    crps = probability.crps_for_ensemble(MEMBERS, Y, "member", **options)
    xr.testing.assert_allclose(found.crps, crps)
    variance = MEMBERS.var("member", ddof=1).weighted(WEIGHTS).mean(["lat", "lon"])
    xr.testing.assert_allclose(found.spread, np.sqrt(variance))


def test_every_figure_is_that_of_the_summary():
    options = {"fair": True, "transform": "sqrt", "scale": 2}
    found = qx.summarize_ensemble(Y, MEMBERS.rename(member="run"), "run", rates=0.8, **options)
    summary = reference.summarize_ensemble(Y.values, MEMBERS.values, axis=0, **options)
    settings = {"members", "fair", "groups", "clip", "transform"}
    assert set(found) == {name for name in dir(summary) if name[0] != "_"} - settings
    close(found.coverage.sel(rate=0.8), summary.coverage(0.8))
    close(found.pit_histogram, summary.pit_histogram())
    for name in set(found) - {"coverage", "pit_histogram"}:
        close(found[name], getattr(summary, name))


@pytest.mark.parametrize("keep", [(), ["lon", "lead"]])
def test_dask_stays_lazy(keep):
    with dask.config.set(scheduler=never):
        lazy = qx.summarize_ensemble(Y, MEMBERS.chunk(member=4, lat=4), keep=keep, weights=WEIGHTS)
    expected = qx.summarize_ensemble(Y, MEMBERS, keep=keep, weights=WEIGHTS)
    xr.testing.assert_allclose(lazy.compute(), expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dim": "number"}, "needs 'number'"),
        ({"keep": "member"}, "keep has 'member'"),
        ({"rates": [50, 90]}, "divide a percentage by 100"),
    ],
)
def test_refusals_come_before_any_computation(options, message):
    with dask.config.set(scheduler=never), pytest.raises(ValueError, match=message):
        qx.summarize_ensemble(Y, MEMBERS.chunk(), **options)


@pytest.fixture(params=["in memory", "lazy"])
def members(request):
    return MEMBERS.chunk(member=4, lat=4) if request.param == "lazy" else MEMBERS


def same(found, expected):
    xr.testing.assert_allclose(found.transpose(*expected.dims), expected, rtol=1e-12)


def test_thresholds_that_are_shared_or_differ_by_place(members):
    def squared_errors(thresholds):
        return ((thresholds < MEMBERS).mean("member") - (thresholds < Y)) ** 2

    same(qx.brier_ensemble(Y, members, 2), squared_errors(2))
    listed = xr.DataArray([3.0, 2.0], {"threshold": [3.0, 2.0]})
    same(qx.brier_ensemble(Y, members, [3, 2]), squared_errors(listed))
    same(qx.rps_ensemble(Y, members, [3, 2]), squared_errors(listed).sum("threshold"))
    terciles = Y.quantile([1 / 3, 2 / 3], "lead")
    for edges in (terciles, terciles.drop_vars("quantile").chunk(quantile=1)):
        same(qx.brier_ensemble(Y, members, edges[:, ::-1]), squared_errors(edges))
        same(qx.rps_ensemble(Y, members, edges), squared_errors(edges).sum("quantile"))
    same(qx.brier_ensemble(Y, members, terciles[0]), squared_errors(terciles[0]))
    fair = reference.rps_ensemble(Y.values, MEMBERS.values, [2], fair=True, axis=0)
    close(qx.rps_ensemble(Y, members, 2, fair=True), fair)


def test_thresholds_on_a_misnamed_dimension():
    with pytest.warns(qs.InputWarning, match="'latitude', with the labels of the forecasts' 'lat'"):
        qx.rps_ensemble(Y, MEMBERS, Y.mean("lead").rename(lat="latitude"))
    with pytest.raises(ValueError, match="may have one dimension that the forecasts lack"):
        qx.rps_ensemble(Y, MEMBERS, Y.quantile([0.5], "lead").rename(lat="latitude"))
    assert qx.brier_ensemble(Y, MEMBERS, [1, 2, 3]).sizes["threshold"] == 3


@pytest.mark.parametrize("name", ["crps_ensemble", "energy_score", "variogram_score"])
def test_a_weight_of_two_is_a_member_given_twice(name, members):
    function, options = getattr(qx, name), {} if name == "crps_ensemble" else {"along": "lon"}
    counts = [2, 0, 1, 1, 0, 0, 0, 0, 3]
    expected = function(Y, MEMBERS[np.repeat(range(9), counts)], **options)
    labelled = xr.DataArray(counts, {"member": MEMBERS.member})[::-1]
    for weights in (counts, labelled, labelled.to_series(), labelled * Y.lead):
        same(function(Y, members, member_weights=weights, **options), expected)


def test_moments_and_missing_members(members):
    variance = MEMBERS.var("member", ddof=1)
    expected = (Y - MEMBERS.mean("member")) ** 2 / variance + np.log(variance)
    same(qx.dawid_sebastiani(Y, members), expected)
    shrinking = members.where(members.member >= members.lead)
    found = qx.summarize_ensemble(Y, shrinking, keep="lead", nan_policy="omit_members")
    close(found.crps, [qx.crps_ensemble(Y[i], MEMBERS[i + 1 :, i]).mean() for i in range(3)])
