"""What the names and labels of dimensions say is heard, and ordinary input stays quiet."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import quantscore as qs
import quantscore.xarray as qx
from outside import require
from support import close

DAYS = pd.date_range("2024-01-01", periods=4)
STEPS = pd.to_timedelta([1, 2], "D")
Y = xr.DataArray(np.arange(8.0).reshape(4, 2), {"time": DAYS, "lat": [0.1, 60.1]})
HINDCAST = Y.expand_dims(step=STEPS).assign_coords(valid_time=lambda x: x.time + x.step)

CALLS = {
    "crps_ensemble": lambda y, f: qx.crps_ensemble(y, f.expand_dims(member=2)),
    "summarize_ensemble": lambda y, f: qx.summarize_ensemble(y, f.expand_dims(member=2)),
    "crps": lambda y, f: qx.crps(y, f.expand_dims(quantile=[0.5])),
    "summarize": lambda y, f: qx.summarize(y, f.expand_dims(quantile=[0.5]).chunk()),
    "interval_score": lambda y, f: qx.interval_score(y, 0, f, 0.5),
    "crps_normal": lambda y, f: qx.crps_normal(y, f, 1),
    "brier": lambda y, f: qx.brier(y > 3, f / 10),
    "energy_score": lambda y, f: qx.energy_score(
        y.expand_dims(x=2), f.expand_dims(x=2, member=2), along="x"
    ),
}
WARNINGS = {
    "a lead": (Y, HINDCAST, "has 'step' and y does not.*at_valid_time"),
    "a lead of numbers": (Y, Y.expand_dims(lead=[1, 2]), "has 'lead'"),
    "a lead of any name": (Y, Y.expand_dims(ahead=STEPS), "has 'ahead'"),
    "valid times alone": (Y, HINDCAST.drop_vars("step").rename(step="k"), "has 'valid_time'"),
    "one lead": (Y, HINDCAST.isel(step=1), "has 'step'"),
    "one lead and no valid time": (Y, Y.assign_coords(step=STEPS[0]), "has 'step'"),
    "an analysis": (Y.assign_coords(step=STEPS[0] * 0), HINDCAST, "has 'step'"),
    "two names": (Y, Y.rename(lat="latitude"), "only y has 'lat' and only .* 'latitude'.*rename"),
    "a start": (Y, Y.rename(time="init"), "only y has 'time'"),
}
QUIET = {
    "models": (Y, Y.expand_dims(model=["a", "b"])),
    "a climate": (Y, Y.mean("time")),
    "the same start and lead": (HINDCAST, HINDCAST.expand_dims(model=2)),
    "no valid time in y": (HINDCAST.drop_vars("valid_time"), HINDCAST),
    "one lead of both": (HINDCAST.isel(step=0), HINDCAST.isel(step=0)),
    "one lead of both, by its label": (Y.assign_coords(step=STEPS[0]), HINDCAST.isel(step=0)),
    "one lead, looked up": (HINDCAST.isel(step=0, drop=True), Y.assign_coords(step=STEPS[0])),
    "a lead of 0": (Y, Y.assign_coords(step=STEPS[0] * 0, valid_time=Y.time)),
    "persistence": (HINDCAST, Y),
    "by valid time": (Y.rename(time="valid_time"), Y.rename(time="valid_time").expand_dims(lead=2)),
    "by time, with starts": (
        Y,
        Y.expand_dims(lead=STEPS).assign_coords(init=lambda x: x.time - x.lead),
    ),
    "one start": (Y, Y.assign_coords(init=DAYS[0], lead=Y.time - DAYS[0].to_numpy())),
}


@pytest.mark.parametrize("function", CALLS)
@pytest.mark.parametrize("case", WARNINGS)
def test_dimensions_that_do_not_pair_up_are_warned_of(function, case):
    y, forecast, message = WARNINGS[case]
    with pytest.warns(qs.InputWarning, match=message) as caught:
        CALLS[function](y, forecast)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("case", QUIET)
def test_ordinary_input_is_quiet(case):
    y, forecast = QUIET[case]
    close(CALLS["crps_ensemble"](y, forecast).sum(), abs(y - forecast).sum())


def test_the_parts_of_a_forecast_are_judged_together():
    spread = xr.DataArray([1, 2], dims="model")
    assert qx.crps_normal(Y, Y.expand_dims(model=2), spread).sizes["model"] == 2
    with pytest.warns(qs.InputWarning, match="only sd has 'latitude'"):
        qx.crps_normal(Y, Y, Y.rename(lat="latitude"))


@pytest.mark.parametrize(
    "times",
    [
        DAYS,
        DAYS.tz_localize("CET"),
        DAYS.to_period(),
        DAYS - DAYS[0],
        DAYS.strftime("%Y-%m-%d"),
        pd.Index([8, 9, 10, 11]),
        "noleap",
    ],
    ids=lambda times: str(getattr(times, "dtype", times)),
)
def test_a_history_is_put_in_order_and_has_gaps(times):
    if isinstance(times, str):
        require("cftime")
        times = xr.date_range("2024-01-01", periods=4, calendar=times)
    history = xr.DataArray([4, 1, 8, 2], {"time": times[[2, 0, 3, 1]]})
    close(qx.naive_scale(history), 7 / 3)
    close(qx.naive_scale(history.chunk(2)), 7 / 3)
    close(qx.naive_scale(history[1:].chunk(2)), 1)  # The third time is skipped.
    close(qx.naive_scale(history[1:], season=2), 6)


@pytest.mark.parametrize("step", ["B", "MS", "QE"])
def test_uneven_calendars_have_no_gaps(step):
    history = xr.DataArray(
        2 ** np.arange(6), {"time": pd.date_range("2024-01-03", periods=6, freq=step)}
    )
    close(qx.naive_scale(history), 6.2)
    close(qx.naive_scale(history[[5, 4, 3, 1, 0]]), 25 / 3)


def test_a_history_with_names_missing_times_or_repeats():
    close(qx.naive_scale(xr.DataArray([1, 2, 4], {"time": ["Jan", "Feb", "Mar"]})), 1.5)
    for times in ([1, 2, 2], DAYS[:2].insert(1, pd.NaT)):
        with pytest.warns(qs.InputWarning, match="a time that is repeated or missing"):
            qx.naive_scale(xr.DataArray([1, 2, 4], {"time": times}))


@pytest.mark.parametrize("function", [qx.brier, qx.log_score, qx.rps])
def test_the_labels_of_classes(function):
    p = xr.DataArray([0.5, 0.25, 0.25], {"class": [2, 1, 0]})
    with pytest.warns(qs.InputWarning, match="has the label '2' on its class number 0"):
        function(0 * Y, p, "class")
    named = function(0 * Y, p.assign_coords({"class": ["dry", "usual", "wet"]}), "class")
    close(named, function(0 * Y, p.assign_coords({"class": [0, 1, 2]}), "class"))


@pytest.fixture(params=["in memory", "lazy forecasts", "all lazy"])
def chunked(request):
    """Gives each latitude a block of its own."""

    def chunk(forecast, beside):
        return (
            forecast if request.param == "in memory" else forecast.chunk(lat=1),
            beside.chunk(lat=1) if request.param == "all lazy" else beside,
        )

    return chunk


def test_the_pole_has_no_weight_and_may_be_missing(chunked):
    y = xr.DataArray([1, 2, np.nan], {"lat": np.float32([0, 60, 90])})
    members, weights = chunked((0 * y).expand_dims(member=2), np.cos(np.deg2rad(y.lat)))
    assert weights.min() < 0
    np.testing.assert_allclose(qx.summarize_ensemble(y, members, weights=weights).crps, 4 / 3, 1e-6)
    q = members.rename(member="quantile").assign_coords(quantile=[0.25, 0.75])
    np.testing.assert_allclose(qx.summarize(y, q, weights=weights).crps, 4 / 3, 1e-6)
    with pytest.raises(ValueError, match=r"weights must be .* at index \{'lat': 2\}"):
        qx.summarize(y.fillna(0), q.fillna(0), weights=weights - 0.01).compute()


def test_probabilities_in_half_precision(chunked):
    p, y = chunked((0 * Y + 1 / 3).astype(np.float16).expand_dims(rank=3), 0 * Y)
    np.testing.assert_allclose(qx.log_score(y, p, "rank"), np.log(3), 1e-3)


def test_omitting_everything_warns_but_omitting_a_block_does_not(chunked):
    members, y = chunked((Y + 1).expand_dims(member=[0, 1]), Y)
    close(qx.summarize_ensemble(y.where(y.lat > 1), members, nan_policy="omit").crps, 1)
    with pytest.warns(qs.InputWarning, match="each lacks member 1") as caught:
        qx.summarize_ensemble(y, members.where(members.member < 1), nan_policy="omit").compute()
    assert len(caught) == 1


def test_unlike_quantities_are_not_pooled_in_silence():
    y = xr.Dataset({"rain": Y, "pressure": 1000 * Y}).to_dataarray()
    members = (1.5 * y).expand_dims(member=2)
    with pytest.warns(qs.InputWarning, match="differ in 'variable'.*add 'variable' to keep"):
        qx.summarize_ensemble(y, members)
    with pytest.warns(qs.InputWarning, match="differ in 'units'.*add 'lat' to keep"):
        qx.summarize(Y.assign_coords(units=("lat", ["K", "Pa"])), Y.expand_dims(quantile=[0.5]))
    close(qx.summarize_ensemble(y, members, keep="variable").crps, [1.75, 1750])
    close(qx.summarize_ensemble(y, members, scale=y.mean(["time", "lat"])).crps, 0.5)
    close(qx.summarize_ensemble(y[:1], members[:, :1]).crps, 1.75)


def test_labels_that_differ_by_rounding_are_the_same():
    members = Y.expand_dims(member=2).assign_coords(height=Y.lat * 3)
    for lat in (np.float32([60.1, 0.1]), [60.1, 0.3 - 0.2]):
        y = Y[:, ::-1].assign_coords(lat=lat).assign_coords(height=lambda x: x.lat * 3)
        xr.testing.assert_equal(
            qx.crps_ensemble(y, members).drop_vars("height", errors="ignore"), 0 * Y
        )
    large = xr.DataArray([1, 2], {"id": np.float32([1e7, 1e7 + 1])})
    with pytest.raises(ValueError, match="different coordinates of 'id'"):
        qx.crps_normal(large, large.assign_coords(id=[1e7 + 1, 1e7 + 2]), 1)


@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1)])
@pytest.mark.parametrize("kind", ["zone", "resolution", "standard", "noleap"])
def test_equal_times_of_two_types(kind, order):
    ours, theirs = DAYS, DAYS.as_unit("s")
    if kind == "zone":
        ours, theirs = DAYS.tz_localize("UTC"), DAYS.tz_localize("UTC").tz_convert("Asia/Tokyo")
    elif kind != "resolution":
        require("cftime")
        theirs = xr.date_range("2024-01-01", periods=4, calendar=kind, use_cftime=True)
    for y_times, times in [(ours, theirs), (theirs, ours)]:
        members = (Y + 1).assign_coords(time=times).expand_dims(member=2)
        found = qx.summarize_ensemble(Y.assign_coords(time=y_times)[order], members, keep="time")
        close(found.crps, np.ones(4))
        assert found.indexes["time"].equals(times)


def test_a_scalar_coordinate_gives_way_and_float32_levels_are_round():
    q = (Y + 1).expand_dims(quantile=np.float32([0.05, 0.95]))
    found = qx.summarize(Y, q, scale=Y.quantile(1))
    close(found.crps, 1 / 7)
    assert (found.rate.values.tolist(), found["quantile"].values.tolist()) == ([0.9], [0.05, 0.95])
    close(qx.pinball(Y.assign_coords(quantile=0.5), q).mean(["time", "lat"]), [0.95, 0.05])
