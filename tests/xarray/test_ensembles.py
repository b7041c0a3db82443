"""The summary of ensembles as a Dataset."""

import dask
import numpy as np
import pytest
import xarray as xr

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
