"""The drop-in gives the original's numbers, types, names, coordinates and attributes."""

import inspect
import warnings

import dask
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from outside import Peer
from quantscore.compat import xskillscore as ours
from support import close, run_python

theirs = Peer("xskillscore")

# A case takes the original and xarray a tenth of a second.
FEWER = settings(max_examples=settings().max_examples // 2)
SIZES = {"time": 3, "lat": 2, "lon": 2}
Y = xr.DataArray([2.0, 5.0], {"time": [0, 1]})
MEMBERS = xr.DataArray([[1.0, 3.0], [1.0, 3.0]], {"time": [0, 1], "member": [1, 2]})


@st.composite
def cases(draw, *, broadcasts=True, cuts_members=False):
    """Observations, forecasts and the common keywords, in every form that the original takes."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    sizes = SIZES | {"member": pick(1, 2, 3, 5)}
    has_ties, missing = pick(False, True), pick(0, 0, 0.2, 0.7)

    def array(dims, **attrs):
        dims = rng.permutation(dims).tolist()
        values = rng.normal(size=[sizes[dim] for dim in dims])
        values = np.where(rng.random(values.shape) < missing, np.nan, values)
        values = values.round() if has_ties else values
        values = values.astype(pick(float, float, "f4", int if has_ties and not missing else float))
        coords = {dim: (dim, np.arange(sizes[dim]), {"axis": dim}) for dim in dims if dim != "lon"}
        coords |= pick({}, {"height": pick(2, 10)}, {"week": ("time", [1, 1, 2])})
        return xr.DataArray(values, coords, dims, pick("rain", "rain", "snow", None), attrs)

    y_dims, dims = pick(
        *[([*SIZES], [*SIZES])] * 3, (["time", "lon"], [*SIZES]), ([*SIZES], ["time"])
    )
    if not broadcasts:
        y_dims = dims = [*SIZES]
    y = array(y_dims, units="mm", source="gauge")
    forecasts = array([*dims, "member"], units="mm", source="model", run=1)
    if pick(False, False, True):
        y = xr.Dataset({"a": y, "b": -y}, attrs={"title": "observed"})
        forecasts = xr.Dataset({"a": forecasts, "b": forecasts + 1}, attrs={"title": "forecast"})
    if pick(False, False, False, True):
        forecasts = forecasts.chunk(time=2, member=2 if cuts_members else -1)
    options = {
        "dim": pick(None, "time", ["time"], [], ["time", "lon"]),
        "keep_attrs": pick(True, False),
    }
    if pick(False, False, True):
        options["weights"] = xr.DataArray([0, 1, 2.5], {"time": np.arange(3)})
    return y, forecasts, options, pick


def agree(name, *arguments, **options):
    results = []
    for module in (theirs, ours):
        np.random.seed(0)  # noqa: NPY002
        with warnings.catch_warnings(), dask.config.set(scheduler="sync"):
            if module is theirs:
                warnings.simplefilter("ignore")
            result = getattr(module, name)(*arguments, **options)
            results.append((dask.is_dask_collection(result), result.compute()))
    (was_lazy, expected), (is_lazy, found) = results
    assert (type(found), is_lazy) == (type(expected), was_lazy)
    pairs = [(found, expected)]
    if isinstance(expected, xr.Dataset):
        assert (set(found), found.attrs) == (set(expected), expected.attrs)
        pairs = [(found[variable], expected[variable]) for variable in expected]
    is_single = any(
        each.dtype == "f4"
        for data in arguments[:3]
        if isinstance(data, (xr.DataArray, xr.Dataset))
        for each in (data.values() if isinstance(data, xr.Dataset) else [data])
    )
    for one, other in pairs:
        assert one.dims == other.dims
        assert is_lazy or one.dtype == other.dtype
        np.testing.assert_allclose(one, other, *[1e-5 if is_single else 1e-12] * 2)
        xr.testing.assert_identical(one.copy(data=other.values), other)


@FEWER
@given(cases())
def test_crps_ensemble(case):
    y, forecasts, options, pick = case
    y = y.isel(time=pick(slice(None), slice(None), [2, 0, 1], [0, 1]))
    agree("crps_ensemble", y, forecasts, **options)


@FEWER
@given(cases(broadcasts=False))
def test_member_weights(case):
    y, forecasts, options, pick = case
    if isinstance(y, xr.Dataset):
        y, forecasts = y.a, forecasts.a
    forecasts = forecasts.compute().transpose(..., "member")
    weights = np.resize([1, 0.5, 2, pick(1, 0, -1, np.nan), 3, 1, 4], forecasts.shape)
    weights[(weights == 0) & (forecasts.count("member").values[..., None] == 1)] = 1
    agree("crps_ensemble", y, forecasts, pick(weights, forecasts.copy(data=weights)), **options)


@FEWER
@given(cases())
def test_crps_gaussian(case):
    y, forecasts, options, pick = case
    mu = forecasts.isel(member=0, drop=True)
    agree("crps_gaussian", y, pick(mu, mu, 1), pick(abs(mu) + 1, mu, 2.5), **options)


@FEWER
@given(cases(cuts_members=True))
def test_brier_score(case):
    y, forecasts, options, pick = case
    y, events = (pick(x > 0, (x > 0).where(x.notnull()), 1 * (x > 0)) for x in (y, forecasts))
    agree("brier_score", y, events, fair=True, **options)
    p = (abs(forecasts) / 10).isel(member=0, drop=True)
    agree("brier_score", y, pick(events, p, abs(forecasts) / 10), **options)


@FEWER
@given(cases(broadcasts=False))
def test_threshold_brier_score(case):
    y, forecasts, options, pick = case
    threshold = pick(0, 0.5, [1, -1, 0], [0.5], xr.DataArray([0.0, 1.0], dims="threshold"))
    agree("threshold_brier_score", y, forecasts, threshold, **options)


@FEWER
@given(cases(broadcasts=False, cuts_members=True))
def test_rps_of_ensembles(case):
    y, forecasts, options, pick = case
    by_place = xr.DataArray([[-1, 0], [0.1, np.nan]], dims=["lat", "category_edge"])
    if isinstance(y, xr.Dataset):
        by_place = xr.Dataset({"a": by_place, "b": by_place + 1})
    shared = np.array(pick([-1, 0, 1], [0.1, 1 / 3], [0.0]))
    edges = pick(shared, shared, by_place, (by_place - 1, by_place), (shared, shared + 1)[:1] * 2)
    agree("rps", y, forecasts, edges, fair=pick(False, forecasts.sizes["member"] > 1), **options)


@FEWER
@given(cases(broadcasts=False))
def test_rps_of_distributions(case):
    y, forecasts, options, pick = case
    y, p = (x.rename(lat="category") for x in (pick(y > 0, abs(y)), abs(forecasts) / 3))
    if fair := pick(False, True):
        p = p.isel(member=0).assign_coords(member=7)
    agree("rps", y, p, None, fair=fair, input_distributions=pick("c", "p"), **options)


@FEWER
@given(cases(broadcasts=False))
def test_rank_histogram(case):
    y, forecasts, options, _ = case
    options = {"dim": options["dim"] or None, "keep_attrs": options["keep_attrs"]}
    agree("rank_histogram", y, forecasts, random_for_tied=False, **options)
    agree("rank_histogram", y, forecasts.compute(), **options)


def test_the_ties_of_a_large_call_are_broken_evenly():
    members = xr.DataArray([0, 1, 1, 1, *[2] * 96], dims="member")
    y = xr.DataArray(np.repeat([1, 3], [40_000, 10_000]), dims="time")
    np.random.seed(0)  # noqa: NPY002
    counts = ours.rank_histogram(y, members)
    np.testing.assert_allclose(counts[1:5], 10_000, rtol=0.04)
    assert (counts[1:5].sum(), counts[-1]) == (40_000, 10_000)


@pytest.mark.parametrize("size", [5, 255, 256])
def test_many_events(size):
    rng = np.random.default_rng(0)
    events = xr.DataArray(
        rng.random((size, 600)) < np.linspace(0, 1.1, 600), dims=["member", "time"]
    )
    y = xr.DataArray(rng.choice([0, 1, np.nan], 600), dims="time")
    for fair in (False, True):
        agree("brier_score", y, events, fair=fair, dim=[])


BAD_CALLS = [
    ("crps_ensemble", (Y, MEMBERS), {"member_dim": "run"}, "needs 'run'"),
    ("crps_ensemble", (Y, MEMBERS), {"dim": "lat"}, "lat"),
    ("crps_ensemble", (Y, MEMBERS, np.ones(3)), {}, "member_weights has shape"),
    ("crps_gaussian", (Y, Y.assign_coords(time=[1, 2]), 1), {}, "cannot align"),
    ("brier_score", (Y, Y / 10), {}, "must be 0 or 1"),
    ("brier_score", (Y, MEMBERS > 2), {}, "must be 0 or 1"),
    ("brier_score", (Y > 2, Y), {}, "from 0 to 1"),
    ("brier_score", (Y > 2, Y > 2), {"fair": True}, "needs 'member'"),
    ("threshold_brier_score", (Y, MEMBERS, (1, 2)), {}, "got tuple"),
    ("threshold_brier_score", (Y, MEMBERS, Y), {}, "one dimension is 'threshold'"),
    ("threshold_brier_score", (Y, MEMBERS, -Y.rename(time="threshold")), {}, "ascending"),
    ("rps", (Y, MEMBERS, [1, 2]), {}, "got list"),
    ("rps", (Y, Y, np.ones(1)), {}, "needs 'member'"),
    ("rps", (Y.to_dataset(name="a"), MEMBERS, np.ones(1)), {}, "all DataArrays or all Datasets"),
    ("rps", (Y, MEMBERS, None), {}, "input_distributions must be"),
    ("rps", (Y, MEMBERS, None), {"input_distributions": "p"}, "Expected dimension"),
    ("rps", (Y, MEMBERS, None), {"fair": True}, "size of the ensemble"),
    ("rank_histogram", (Y, MEMBERS, []), {}, "dim must name"),
    ("rank_histogram", (Y, MEMBERS, "member"), {}, "dim must name"),
    ("rank_histogram", (Y, MEMBERS, "lat"), {}, "dim has 'lat'"),
]


@pytest.mark.parametrize(("name", "arguments", "options", "message"), BAD_CALLS)
def test_bad_input_gets_the_originals_type_of_error(name, arguments, options, message):
    with pytest.raises(ValueError):  # noqa: PT011
        getattr(theirs, name)(*arguments, **options)
    with pytest.raises(ValueError, match=message):
        getattr(ours, name)(*arguments, **options)


def test_plain_arrays_and_no_forecasts():
    for module in (theirs, ours):
        for arguments in [(Y.values, MEMBERS), (Y, MEMBERS.values)]:
            with pytest.raises(AttributeError, match="ndarray"):
                module.crps_ensemble(*arguments)
    agree("rps", Y[:0], MEMBERS[:0], np.array([1, 2]))


def test_signatures_and_other_names_are_the_originals():
    def parameters(module, name):
        found = inspect.signature(getattr(module, name)).parameters.values()
        return [(each.name, each.kind, each.default) for each in found]

    for name in ours.__all__:
        assert parameters(ours, name) == parameters(theirs, name)
    assert (ours.rmse, ours.Contingency) == (theirs.rmse, theirs.Contingency)


def test_what_the_original_refuses_or_gets_wrong():
    by_name = xr.DataArray([3, 1], {"member": [2, 1]})
    close(ours.crps_ensemble(Y, MEMBERS.chunk(member=1), by_name, dim=[]), [0.625, 2.125])
    close(ours.crps_ensemble(Y, MEMBERS[:, ::-1], issorted=True, dim=[]), [0.5, 2.5])
    close(ours.rank_histogram(Y, MEMBERS.expand_dims(model=3)), [0, 3, 3])
    assert np.isnan(ours.rps(Y, MEMBERS[:, :1], np.array([2]), fair=True))
    assert np.isnan(ours.crps_ensemble(Y, MEMBERS[:, :1], np.zeros((2, 1))))


def test_it_runs_without_the_original():
    code = """
        import sys
        sys.modules.update(dict.fromkeys(["xskillscore", "properscoring", "xhistogram", "scipy"]))
        import numpy as np, xarray as xr
        import quantscore.compat.xskillscore as xs
        y, members = xr.DataArray([2, 5], dims="t"), xr.DataArray([1, 3], dims="member")
        scores = [
            xs.crps_ensemble(y, members),
            xs.crps_gaussian(y, y, 1).round(4),
            xs.brier_score(y > 2, members > 2),
            xs.threshold_brier_score(y, members, 4),
            xs.rps(y, members, np.array([2, 4])),
            xs.rank_histogram(y, members)[2],
        ]
        print(*map(float, scores))
        try:
            xs.rmse
        except ImportError as error:
            print(error)
    """
    scores, message = run_python(code).splitlines()
    assert scores == "1.5 0.2337 0.25 0.5 0.75 1.0"
    assert "leaves 'rmse' to xskillscore" in message
