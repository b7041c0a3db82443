"""`at_valid_time`, against look-ups of one label at a time and a real hindcast."""

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import quantscore as qs
import quantscore.xarray as qx
from outside import require
from support import close

DAYS = pd.date_range("2024-01-01", periods=6)
OBSERVED = xr.DataArray(np.arange(6), {"time": DAYS}, name="rain", attrs={"units": "mm"})
STARTS, LEADS = DAYS[[0, 3]], pd.to_timedelta([1, 2, 3], "D")
EXPECTED = [[1, 2, 3], [4, 5, np.nan]]


def forecast(**coords):
    return (
        xr.Dataset(coords=coords)
        .assign(f=lambda d: (list(d.dims), np.zeros([*d.sizes.values()])))
        .f
    )


def with_attrs(name, values, **attrs):
    return {name: (name, values, attrs)}


def never(*_, **__):
    raise AssertionError("computed")


@pytest.fixture
def subx(data):
    require("netCDF4")
    files = ["GMAO-GEOS-V2p1.RMM1.nc", "RMM1.observed.interannual.1974-06.2017-07.nc"]
    return [xr.load_dataset(data / "subx" / name) for name in files]


def test_a_real_hindcast_in_three_lines(subx, data):
    hindcast, observed = subx
    members = hindcast.RMM1.assign_coords(L=hindcast.L - 0.5)
    y = qx.at_valid_time(observed.rmm1, members)
    figures = qx.summarize_ensemble(y, members, "M", keep="L")

    expected = pd.read_csv(data / "subx/expected.csv")
    close(figures.crps, expected.crps)
    assert figures.n.values.tolist() == expected.n.tolist()


def test_the_real_hindcast_as_it_comes(subx):
    hindcast, observed = subx
    with pytest.warns(qs.InputWarning, match="members has 'L' and y does not.*at_valid_time"):
        qx.summarize_ensemble(observed.rmm1.dropna("time")[:3], hindcast.RMM1, "M", keep="L")
    with pytest.raises(ValueError, match=r"first is for 1999-01-01 12:00.* such as 1999-01-02 00:"):
        qx.at_valid_time(observed, hindcast)


@pytest.mark.parametrize(
    "coords",
    [
        {"init": STARTS, "lead": LEADS},
        {"time": STARTS, "step": LEADS},
        {"time": STARTS.as_unit("s"), "prediction_timedelta": LEADS},
        {"init_time": STARTS, "any_name": LEADS},
        {"init": STARTS} | with_attrs("lead_time", [24, 48, 72], units="hours"),
        {"init": STARTS} | with_attrs("lead", np.float32([1, 2, 3]) / 7, units="Weeks"),
        with_attrs("S", STARTS, standard_name="forecast_reference_time")
        | with_attrs("L", np.int8([1, 2, 3]), standard_name="forecast_period", units="d"),
        {"valid_time": (("a", "b"), np.add.outer(STARTS.values, LEADS.values))},
    ],
)
def test_the_ways_to_name_and_store_starts_and_leads(coords):
    members = forecast(**coords)
    found = qx.at_valid_time(OBSERVED, members)
    close(found, EXPECTED)
    assert (found.dims, found.name, found.attrs) == (members.dims, "rain", OBSERVED.attrs)
    assert found.valid_time[1, 2] == np.datetime64("2024-01-07")
    close(qx.crps_ensemble(found, members.expand_dims(member=2)), EXPECTED)


def test_names_that_are_given():
    members = forecast(ahead=LEADS, made=STARTS)
    observed = OBSERVED.rename(time="day").expand_dims(time=DAYS[:1])
    found = qx.at_valid_time(observed, members, start="made", lead="ahead", time="day")
    close(found.isel(time=0).transpose("made", "ahead"), EXPECTED)


def test_one_start_or_lead_and_stacked_ones():
    members = forecast(time=STARTS, step=LEADS)
    everything = qx.at_valid_time(OBSERVED, members)
    for selection in ({"time": 1}, {"step": 1}, {"time": 0, "step": 0}):
        found = qx.at_valid_time(OBSERVED, members.isel(selection))
        xr.testing.assert_equal(found, everything.isel(selection))
    stacked = qx.at_valid_time(OBSERVED, members.stack(case=["time", "step"]))
    close(stacked.unstack(), EXPECTED)


def test_observations_that_are_shuffled_undated_or_boolean():
    undated = xr.DataArray([9, 9], {"time": pd.to_datetime([None, None])})
    observed = xr.concat([undated, OBSERVED[[4, 0, 5, 2, 1, 3]]], "time")
    members = forecast(init=STARTS.insert(2, pd.NaT), lead=LEADS)
    close(qx.at_valid_time(observed, members), [*EXPECTED, [np.nan] * 3])
    events = qx.at_valid_time(OBSERVED > 2, members[:2])
    assert events.dtype == float
    close(events, [[0, 0, 1], [1, 1, np.nan]])


def test_zones():
    observed = OBSERVED.assign_coords(time=DAYS.tz_localize("UTC"))
    starts = STARTS.tz_localize("UTC").tz_convert("Asia/Kolkata")
    close(qx.at_valid_time(observed, forecast(init=starts, lead=LEADS)), EXPECTED)
    with pytest.raises(ValueError, match=r"first is for 2024-01-02 05:30:00\+05:30"):
        qx.at_valid_time(OBSERVED, forecast(init=starts, lead=LEADS))


@pytest.mark.parametrize("calendar", [None, "noleap", "360_day"])
@pytest.mark.parametrize("step", ["MS", "ME"])
def test_leads_in_months(calendar, step):
    options = {"calendar": calendar, "use_cftime": bool(require("cftime"))} if calendar else {}
    months = xr.date_range("2023-11-01", periods=6, freq=step, **options)
    members = forecast(init=months[[0, 3]], **with_attrs("lead", [1, 2, 3], units="months"))
    close(qx.at_valid_time(OBSERVED.assign_coords(time=months), members), EXPECTED)


def test_a_calendar_without_leap_days_against_real_dates():
    require("cftime")
    starts = xr.date_range("2024-02-27", periods=1, calendar="noleap", use_cftime=True)
    observed = OBSERVED.assign_coords(time=pd.date_range("2024-02-27", periods=6))
    close(qx.at_valid_time(observed, forecast(init=starts, lead=LEADS)), [[1, 3, 4]])


def test_numbers():
    observed = OBSERVED.assign_coords(time=np.arange(6) / 10)
    close(qx.at_valid_time(observed, forecast(init=[0, 0.3], lead=[0.1, 0.2, 0.3])), EXPECTED)
    members = forecast(
        init=np.float32([1990, 1993]), **with_attrs("lead", [1, 2, 3], units="years")
    )
    close(qx.at_valid_time(OBSERVED.assign_coords(time=np.arange(1990, 1996)), members), EXPECTED)


@pytest.mark.parametrize("lazy", ["observed", "forecast"])
def test_a_dataset_on_dask_stays_lazy(lazy):
    place = xr.DataArray([1, 10], {"lat": [0, 60]})
    observed = xr.Dataset({"rain": place * OBSERVED, "height": place}, attrs={"title": "t"})
    members = forecast(init=STARTS, lead=LEADS)
    with dask.config.set(scheduler=never):
        if lazy == "observed":
            found = qx.at_valid_time(observed.chunk(time=2), members)
        else:
            found = qx.at_valid_time(observed, members.chunk(init=1))
    assert found.rain.chunksizes["init"] == (1, 1)
    assert (found.rain.dims, found.attrs) == (("lat", "init", "lead"), {"title": "t"})
    close(found.rain, np.multiply.outer([1, 10], EXPECTED))
    close(found.height, [1, 10])


REFUSALS = {
    "no coordinate that is known as the start": forecast(made=STARTS, lead=LEADS),
    "no coordinate that is known as the lead": forecast(init=STARTS),
    "needs units such as": forecast(init=STARTS, lead=[1, 2]),
    "has 0.5 months": forecast(init=STARTS, **with_attrs("lead", [0.5], units="months")),
    "make the starts dates, with": forecast(init=["2024-01-01"], lead=LEADS),
    "is in days and the lead 'lead' in hours": forecast(
        **with_attrs("init", [0], units="days"), **with_attrs("lead", [24], units="hours")
    ),
    "the first is for 2024-01-02 06:00": forecast(init=STARTS + pd.Timedelta("6h"), lead=LEADS),
    "the first is for 3,": forecast(init=[1], lead=[2]),
    "forecast must be a DataArray": np.zeros(3),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusals(message):
    with pytest.raises((TypeError, ValueError), match=message):
        qx.at_valid_time(OBSERVED, REFUSALS[message])


def test_observations_that_are_repeated_periods_or_looked_up_already():
    members = forecast(init=STARTS, lead=LEADS)
    close(qx.at_valid_time(OBSERVED[[0, 0, 1, 2, 3, 4, 5]], members), EXPECTED)
    with pytest.raises(ValueError, match=r"2024-01-02 00:00:00 more than once"):
        qx.at_valid_time(OBSERVED[[0, 1, 1]], members)
    with pytest.raises(ValueError, match="score it as it is"):
        qx.at_valid_time(qx.at_valid_time(OBSERVED, members), members)
    with pytest.raises(TypeError, match="are periods"):
        qx.at_valid_time(OBSERVED.assign_coords(time=DAYS.to_period()), members)
