"""Datasets give what their variables give one by one, and a path may span several dimensions."""

import dask
import numpy as np
import pytest
import xarray as xr

import quantscore as qs
import quantscore.xarray as qx
from quantscore import reference
from support import close

RNG = np.random.default_rng(0)
COORDS = {"time": [1, 2, 3], "lat": [0, 30, 60, 80], "lon": [0, 180]}
FIELD = xr.DataArray(RNG.random((3, 4, 2)), COORDS)
SPREAD = xr.DataArray(RNG.random((5, 3, 4, 2)), {"member": np.arange(5), **COORDS})
Y = xr.Dataset({"rain": FIELD, "flow": FIELD.mean("lon") / 2})
MEMBERS = xr.Dataset({"rain": SPREAD, "flow": SPREAD.mean("lon")})
Q = MEMBERS.quantile([0.25, 0.5, 0.75], "member")
MEAN, SD = MEMBERS.mean("member"), MEMBERS.std("member")

ARGUMENTS = {
    **dict.fromkeys(["bias", "crps", "pinball", "pit", "score", "summarize", "wis"], (Y, Q)),
    **dict.fromkeys(["crps_ensemble", "summarize_ensemble"], (Y, MEMBERS)),
    **dict.fromkeys(["energy_score", "variogram_score"], (Y, MEMBERS)),
    **dict.fromkeys(["brier", "log_score"], (Y > 0.5, MEAN)),
    "rps": (Y > 0.5, MEMBERS / MEMBERS.sum("member"), "member"),
    "crps_normal": (Y, MEAN, SD),
    "interval_score": (Y, 0, MEAN, 0.8),
    "naive_scale": (Y,),
    **dict.fromkeys(["brier_ensemble", "rps_ensemble"], (Y, MEMBERS, Q.mean("time"))),
    "dawid_sebastiani": (Y, MEMBERS),
    "sharpness": (Q,),
}


@pytest.mark.parametrize("name", sorted(set(qx.__all__) - {"at_valid_time"}))
def test_every_function(name):
    function, arguments, options = getattr(qx, name), ARGUMENTS[name], {}
    if name in ("energy_score", "variogram_score"):
        options = {"along": ["time", "lat"]}
    found = function(*arguments, **options)
    for variable in Y:
        alone = [each[variable] if isinstance(each, xr.Dataset) else each for each in arguments]
        expected = function(*alone, **options)
        if isinstance(expected, xr.Dataset):
            xr.testing.assert_equal(found.sel(variable=variable, drop=True), expected)
        elif isinstance(expected, tuple):
            assert type(found) is type(expected)
            for ours, theirs in zip(found, expected, strict=True):
                xr.testing.assert_equal(ours[variable], theirs)
        else:
            xr.testing.assert_equal(found[variable], expected)


def test_a_lazy_summary_with_a_scale_per_variable():
    options = {"keep": ["variable", "time"], "scale": Y.std(), "weights": Y.lat}
    found = qx.summarize_ensemble(Y, members=MEMBERS.chunk(time=1), **options)
    assert dask.is_dask_collection(found)
    assert found.crps.dims == ("variable", "time")
    scaled = qx.crps_ensemble(Y, MEMBERS) / Y.std()
    close(found.crps, scaled.mean("lon").weighted(Y.lat).mean("lat").to_dataarray())


def test_which_variables_are_scored():
    models = xr.Dataset({"a": SPREAD, "b": 2 * SPREAD})
    assert list(qx.crps_ensemble(FIELD, models)) == ["a", "b"]
    assert list(qx.crps_ensemble(Y, MEMBERS[["flow"]])) == ["flow"]
    mapped = MEMBERS.assign(crs=0, rain=SPREAD.assign_attrs(grid_mapping="crs"))
    assert list(qx.crps_ensemble(Y.assign(crs=0), mapped)) == ["rain", "flow"]
    with pytest.warns(
        qs.InputWarning, match=r"members has the variables \['rain'\], which y lacks"
    ):
        assert list(qx.crps_ensemble(Y[["flow"]], MEMBERS)) == ["flow"]


REFUSALS = {
    "paired by the names of their variables": lambda: qx.crps(Y.rename(rain="a", flow="b"), Q),
    "scale is a Dataset, so it needs the variable 'flow'": lambda: qx.summarize(
        Y, Q, scale=Y[["rain"]]
    ),
    "in the variable 'flow', keep has 'lon'": lambda: qx.summarize(Y, Q, keep="lon"),
    r"'lon': 0\} of 'rain'": lambda: qx.crps(-Y, Q, transform="log"),
    "along must name a dimension": lambda: qx.energy_score(FIELD, SPREAD, along=[]),
    "dim must be the name of one dimension": lambda: qx.crps_ensemble(FIELD, SPREAD, ["member"]),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusals(message):
    with pytest.raises((TypeError, ValueError), match=message):
        REFUSALS[message]()


@pytest.mark.parametrize("name", ["energy_score", "variogram_score"])
@pytest.mark.parametrize("members", [SPREAD, SPREAD.chunk(lat=2, time=2)], ids=["numpy", "dask"])
def test_paths_along_several_dimensions(name, members):
    function = getattr(qx, name)
    fields = FIELD.values.reshape(3, 8), SPREAD.values.reshape(5, 3, 8).swapaxes(0, 1)
    found = function(FIELD.T[::-1], members, along=("lon", "lat"))
    close(found, getattr(reference, name)(*fields))
    close(function(FIELD, members, along=["lat"]), function(FIELD, members, along="lat"))
