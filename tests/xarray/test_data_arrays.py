"""`quantscore.xarray` against `scores`, xskillscore and the array API on plain arrays."""

import inspect

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import quantscore as qs
import quantscore.xarray as qx
from outside import Peer
from quantscore.xarray import _reducing
from support import close

continuous = Peer("scores.continuous")
probability = Peer("scores.probability")
xskillscore = Peer("xskillscore")

LEVELS = [0.9, 0.1, 0.5, 0.25, 0.75]
COORDS = {
    "time": pd.date_range("2024-01-01", periods=3),
    "lat": np.linspace(-75, 75, 6),
    "lon": np.arange(6) * 60,
}
RNG = np.random.default_rng(0)
Y = xr.DataArray(RNG.gamma(2, size=(3, 6, 6)), COORDS)
MEMBERS = xr.DataArray(RNG.gamma(2, size=(9, 3, 6, 6)), {"member": np.arange(9), **COORDS})
Q = MEMBERS.quantile(LEVELS, "member")
WEIGHTS = np.cos(np.deg2rad(Y.lat))


def same(found, expected):
    xr.testing.assert_allclose(found, expected, rtol=1e-12, atol=1e-12)


def never(*_, **__):
    raise AssertionError("computed")


@pytest.fixture(params=["in memory", "lazy"])
def call(request):
    """Calls a function with its observations in another order of dimensions and of labels."""

    def run(function, y, forecast, *arguments, **options):
        y = y.transpose(*reversed(y.dims)).isel(lon=[3, 1, 0, 2, 5, 4], missing_dims="ignore")
        if request.param == "lazy":
            forecast = forecast.chunk(dict.fromkeys(forecast.dims, 4))
        with dask.config.set(scheduler=never):
            result = function(y, forecast, *arguments, **options)
        parts = result if isinstance(result, tuple) else [result]
        assert all(map(dask.is_dask_collection, parts)) == (request.param == "lazy")
        parts = [part.compute().transpose(*COORDS, ..., missing_dims="ignore") for part in parts]
        return parts if isinstance(result, tuple) else parts[0]

    return run


@pytest.mark.parametrize(("fair", "method"), [(False, "ecdf"), (True, "fair")])
def test_ensembles_on_a_grid_with_latitude_weights(call, fair, method):
    found = call(qx.crps_ensemble, Y, MEMBERS, fair=fair).weighted(WEIGHTS).mean(["lat", "lon"])
    options = {"method": method, "preserve_dims": ["time"], "weights": WEIGHTS}
    same(found, probability.crps_for_ensemble(MEMBERS, Y, "member", **options))
    if not fair:
        options = {"dim": ["lat", "lon"], "weights": WEIGHTS}
        same(found, xskillscore.crps_ensemble(Y, MEMBERS, **options))


@pytest.mark.parametrize("keep", [(), "time", ["lon", "time"]])
@pytest.mark.parametrize("most_mixed", [1, 1000])
def test_summaries_on_a_grid_with_latitude_weights(call, monkeypatch, keep, most_mixed):
    monkeypatch.setattr(_reducing, "_MOST_MIXED_GROUPS", most_mixed)
    found = call(qx.summarize, Y, Q, keep=keep, weights=WEIGHTS)
    over = [dim for dim in COORDS if dim not in keep]
    losses = [
        continuous.quantile_score(Q.sel(quantile=x), Y, x, reduce_dims=over, weights=WEIGHTS)
        for x in sorted(LEVELS)
    ]
    losses = xr.concat(losses, "quantile").transpose(..., "quantile")
    same(found.pinball, losses)
    same(found.crps, 2 * losses.mean("quantile"))
    same(found.wis, found.crps)
    inside = (Q.sel(quantile=0.1, drop=True) <= Y) & (Q.sel(quantile=0.9, drop=True) >= Y)
    same(found.coverage.sel(rate=0.8, drop=True), inside.weighted(WEIGHTS).mean(over))
    same(found.n, Y.count(over))
    close(found.pit_histogram.sum("pit").values, np.ones(found.n.shape))


def test_a_summary_takes_a_scale_per_series_and_leaves_out_what_the_levels_lack(call):
    scale = qx.naive_scale(Y)
    same(scale, abs(Y.diff("time")).mean("time"))
    found = call(qx.summarize, Y, Q.sel(quantile=[0.5, 0.9]), keep="lat", scale=scale)
    same(found.ae_median, (abs(Q.sel(quantile=0.5, drop=True) - Y) / scale).mean(["time", "lon"]))
    assert not {"wis", "coverage"} & set(found)


@pytest.mark.parametrize("name", ["crps", "pit", "bias", "score", "wis"])
def test_quantile_scores(call, name):
    options = {} if name in ("pit", "bias") else {"transform": "log", "clip": (0.5, None)}
    found = call(getattr(qx, name), Y, Q.rename(quantile="tau"), "tau", **options)
    close(np.array(found), getattr(qs, name)(Y.values, Q.values, LEVELS, axis=0, **options))


def test_the_other_scores(call):
    low, high = Q.sel(quantile=0.1, drop=True), Q.sel(quantile=0.9, drop=True)
    losses = call(qx.pinball, Y, Q)
    same(losses.sel(quantile=0.9, drop=True), np.maximum(0.9 * (Y - high), 0.1 * (high - Y)))
    same(qx.sharpness(Q), high - low)
    miss = (low - Y).clip(0) + (Y - 50).clip(0)
    same(call(qx.interval_score, Y, low, 50, 0.8), 50 - low + 10 * miss)
    same(call(qx.crps_normal, Y, low, high), xskillscore.crps_gaussian(Y, low, high, dim=[]))
    p = (MEMBERS > 2).mean("member")
    same(call(qx.brier, Y > 2, p), (p - (Y > 2)) ** 2)
    classes = xr.concat([0.5 - p / 2, 0.5 - p / 2, p], "class")
    same(call(qx.rps, 0 * Y, classes, "class"), (0.5 + p / 2) ** 2 + p**2)
    same(call(qx.log_score, 0 * Y, classes / 2 + 1 / 6, "class"), -np.log(5 / 12 - p / 4))
    paths = Y.transpose(..., "time").values, MEMBERS.transpose(..., "member", "time").values
    for name in ("energy_score", "variogram_score"):
        close(call(getattr(qx, name), Y, MEMBERS, along="time"), getattr(qs, name)(*paths))


def test_every_per_forecast_function_is_there():
    functions = [name for name in qs.__all__ if inspect.isfunction(getattr(qs, name))]
    results = {name: inspect.signature(getattr(qs, name)).return_annotation for name in functions}
    expected = {name for name in functions if results[name] in ("Floats", "Scores", "WisParts")}
    assert expected | {"summarize"} <= set(qx.__all__)


def test_random_draws_repeat(call):
    first, second = (call(qx.pit, 0 * Y, 0 * Q, method="randomized", seed=1) for _ in "12")
    same(first, second)
    assert len(np.unique(first)) == Y.size


def test_dimensions_broadcast_and_coordinates_stay(call):
    climate = MEMBERS.isel(time=0, drop=True).assign_coords(height=2, land=Y.lat > 0)
    found = call(qx.crps_ensemble, Y, climate)
    same(found, qx.crps_ensemble(Y, climate.expand_dims(time=Y.time)))
    assert (found.name, set(found.coords)) == ("crps_ensemble", {*COORDS, "height", "land"})
    same(found.isel(time=0), qx.crps_ensemble(Y, MEMBERS.assign_coords(found.coords)).isel(time=0))
    one = call(qx.crps_ensemble, xr.DataArray(2), xr.DataArray([1, 3], dims="member"))
    assert (one.dims, float(one)) == ((), 0.5)


def test_stacked_dimensions_and_the_order_of_the_result():
    assert qx.crps(Y.T, Q).dims == Y.T.dims
    stacked = [array.stack(cell=["lat", "lon"]) for array in (Y.T, Q)]
    same(qx.crps(*stacked).unstack(), qx.crps(Y, Q))
    same(qx.summarize(*stacked, keep="cell").unstack().crps, qx.crps(Y, Q).mean("time"))


def test_forecasts_that_are_cut_by_member_do_not_make_huge_blocks():
    members = MEMBERS.chunk(member=1)
    with dask.config.set({"array.chunk-size": "1KiB"}):
        found = qx.crps_ensemble(Y, members)
    assert np.prod(found.data.chunksize) * 9 * 8 <= 2048
    same(found.compute(), qx.crps_ensemble(Y, MEMBERS))


def test_a_refusal_names_the_dimensions(call):
    q = Q.copy()
    q[0, 2, 5, 4] = -1
    for function in (qx.crps, qx.summarize):
        with pytest.raises(ValueError, match=r"at index \{'time': 2, 'lat': 5, 'lon': 4\}"):
            call(function, Y, q, transform="log")


REFUSALS = {
    "different coordinates of 'lat': only the second has -75": lambda: qx.crps(
        Y.assign_coords(lat=Y.lat + 1e-6), Q
    ),
    "y and q have 2 and 3 values along 'time'": lambda: qx.crps(Y[:2], Q),
    "have 1 and 3 values along 'time'": lambda: qx.crps(Y[:1].drop_vars("time"), Q),
    "with repeated labels": lambda: qx.crps(Y.isel(time=[0, 0, 1]), Q),
    "weights and q have different": lambda: qx.summarize(
        Y, Q, weights=WEIGHTS.assign_coords(lat=np.arange(6))
    ),
    "different coordinates 'name'": lambda: qx.crps(
        Y.assign_coords(name=("time", list("abc"))), Q.assign_coords(name=("time", list("cba")))
    ),
    "but needs 'quantile'": lambda: qx.crps(Y, MEMBERS),
    "y must not have the dimension 'member'": lambda: qx.crps_ensemble(MEMBERS, MEMBERS),
    "must give the levels": lambda: qx.crps(Y, Q.drop_vars("quantile")),
    "divide them by 100": lambda: qx.crps(Y, Q.assign_coords(quantile=[90, 10, 50, 25, 75])),
    "y must be a DataArray": lambda: qx.crps(Y.values, Q),
    "take no axis": lambda: qx.crps(Y, Q, axis=0),
    "takes no by": lambda: qx.summarize(Y, Q, by=Y.lat),
    "keep has 'quantile'": lambda: qx.summarize(Y, Q, keep="quantile"),
    "weights has the dimension 'latitude'": lambda: qx.summarize(
        Y, Q, weights=WEIGHTS.rename(lat="latitude")
    ),
    "needs the name 'rate'": lambda: qx.summarize(
        Y.rename(lon="rate"), Q.rename(lon="rate"), keep="rate"
    ),
    "'time' has a length of 0": lambda: qx.summarize(Y[:0], Q[:, :0]),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusals(message):
    with pytest.raises((TypeError, ValueError), match=message):
        REFUSALS[message]()
