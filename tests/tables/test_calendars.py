"""Each series of a history has its own calendar, and its past ends where the forecast's does."""

from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import polars as pl
import pytest

from quantscore import tables
from support import close

DOUBLING = [1, 2, 4, 8, 16, 32]


def past(name, times, values=None):
    return pd.DataFrame({"id": name, "ds": times, "y": values or range(len(times))})


def scale_of(history, later, **options):
    """The scale of series a, from a forecast whose unscaled score is 1."""
    forecast = pd.DataFrame({"id": ["a"], "ds": later, "y": 0, "q50": 1})
    return 1 / tables.summarize(forecast, history=history, **options)["crps"].item()


def dates(start, frequency, count=6):
    return pd.date_range(start, periods=count, freq=frequency)


@pytest.mark.parametrize(
    ("own", "other", "season", "scale"),
    [
        (dates("2020-01", "QS"), dates("2020-01", "MS", 5), 2, 11.25),
        (dates("2024-01-01", "7D"), dates("2024-01-04", "7D", 3), 1, 6.2),
        (dates("2024-01-03", "B"), dates("2024-01-01", "D", 14), 1, 6.2),
        (dates("2020-01", "BMS"), dates("2020-01", "D", 90), 1, 6.2),
        (dates("2019-01", "YS"), dates("2020-01", "QS"), 1, 6.2),
    ],
)
def test_no_other_series_changes_a_scale(own, other, season, scale):
    alone = past("a", own, DOUBLING)
    for history in (alone, pd.concat([past("b", other), alone]).sample(frac=1, random_state=0)):
        close(scale_of(history, pd.Timestamp("2030"), season=season), scale)


@pytest.mark.parametrize(
    "times",
    [
        dates("2024-01-01", "D", 7),
        dates("2024-01-04", "B", 7),
        dates("2023-11-30", pd.offsets.MonthEnd(), 7),
        dates("2024-01-01", "28D", 7),
        dates("2024-03-28", "D", 7).tz_localize("Europe/Berlin"),
        dates("2024-03-28", "B", 7).tz_localize("Asia/Tokyo"),
        pd.date_range("2024-10-26 23:00", periods=7, freq="h", tz="Europe/Berlin"),
        pd.period_range("2023Q1", periods=7, freq="Q"),
        pd.period_range("2023-09", periods=7, freq="M"),
        pd.period_range("2023-09-04", periods=7, freq="W"),
        pd.Index([202049, 202050, 202051, 202052, 202053, 202101, 202102]),
        pd.Index([202309, 202310, 202311, 202312, 202401, 202402, 202403]),
        pd.Index([20240127, 20240128, 20240129, 20240130, 20240131, 20240201, 20240202]),
        pd.Index(5 * np.arange(7)),
        pd.Index(2020 + np.arange(7) / 12),
    ],
    ids=lambda times: str(times[1]),
)
def test_a_skipped_date_is_a_gap(times):
    history = past("a", times[:6], DOUBLING)
    close(scale_of(history, times[6:]), 31 / 5)
    close(scale_of(history.drop(2), times[6:]), (1 + 8 + 16) / 3)
    close(scale_of(history.drop(2), times[6:], season=2), (6 + 24) / 2)


def test_a_long_gap_takes_no_memory():
    times = [datetime(1900, 1, 1) + timedelta(seconds=x) for x in (0, 1, 2, 3e9, 3e9 + 1, 3e9 + 2)]
    close(scale_of(past("a", times, DOUBLING), pd.Timestamp("2030")), (1 + 2 + 8 + 16) / 4)


def test_the_cutoff(csv, leaderboard):
    days = [date(2024, 1, day) for day in range(1, 7)]
    pl.DataFrame({"date": days, "y": DOUBLING}).write_csv(history := csv("", "past.csv"))
    path = csv(f"origin_date,date,y,q50 / {days[2]},{days[3]},0,1 / {days[4]},{days[5]},0,1")
    evaluation = tables.evaluate(path, history=history, by="origin_date")
    close(1 / evaluation.table["crps"], [1.5, 1.5])
    assert any("set `cutoff` to origin_date" in note for note in evaluation.notes)
    flags = "--history", history, "--by", "origin_date", "--cutoff", "origin_date"
    close(1 / leaderboard(path, *flags)["crps"], [1.5, 3.75])
    with pytest.raises(ValueError, match="`cutoff` names 'made', but the columns are"):
        tables.summarize(path, history=history, cutoff="made")
    with pytest.raises(ValueError, match="`cutoff` says where `history` ends"):
        tables.summarize(path, cutoff="origin_date")


def test_the_past_of_a_nowcast_ends_before_its_date():
    forecasts = pl.DataFrame({"cutoff": 5, "ds": [4, 5, 6], "y": 0, "q50": 1})
    history = pl.DataFrame({"ds": range(1, 7), "y": DOUBLING})
    close(1 / tables.score(forecasts, history=history)["crps"], [1.5, 7 / 3, 3.75])


def test_what_is_wrong_with_a_history_is_said():
    history = past("a", range(6), DOUBLING)
    with pytest.warns(UserWarning, match="infinite value for id=a, ds=2"):
        close(scale_of(history.replace({"y": {4: np.inf}}), 9), 25 / 3)
    with pytest.warns(UserWarning, match="id 'a' is spelled 'A' in rows of history"):
        scale_of(history.assign(id=[*"aaAaaa"]), 9)
    assert "spelled 'A'" in str(
        tables.evaluate(history.assign(ds=9, q50=1)[:1], history=history.assign(id="A")).warnings
    )
    with pytest.warns(UserWarning, match="ds=101 is closer to the date before it"):
        scale_of(past("a", sorted([101, *range(0, 3000, 100)])), 9000)


def test_a_coordinate_is_not_taken_for_the_history_in_silence(csv):
    path = csv("x,y,day,actual,q50 / 1,10,3,0,1")
    with pytest.warns(UserWarning, match="'y' is taken for the observation, and not 'rain'"):
        tables.summarize(path, history=csv("x,y,day,rain / 1,10,1,3 / 1,10,2,5", "past.csv"))
    history = csv("x,y,day,value / 1,10,1,3 / 1,10,2,5", "past.csv")
    close(tables.summarize(path, history=history)["crps"], [0.5])


@pytest.mark.parametrize(
    ("own", "other", "later"),
    [
        (
            ["2020W50", "2020W51", "2020W52", "2021W01", "2021W02", "2021W03"],
            ["2020W53"],
            "2022W01",
        ),
        ([202010, 202011, 202012, 202101, 202102, 202103], [202030], 202201),
        (
            dates("2024-01-04", "B").tz_localize("Asia/Tokyo"),
            [pd.Timestamp("2024-01-04 12:00", tz="Asia/Tokyo")],
            pd.Timestamp("2030", tz="Asia/Tokyo"),
        ),
    ],
)
def test_no_other_series_changes_how_labels_are_counted(own, other, later):
    close(scale_of(pd.concat([past("a", own, DOUBLING), past("b", other)]), later), 6.2)


def test_a_forecast_is_never_scaled_by_its_own_observation():
    history = pl.DataFrame({"date": range(1, 7), "y": DOUBLING})
    forecasts = pl.DataFrame({"date": [3, 4], "y": 0, "q50": 1, "w": [0, 1]})
    close(1 / tables.score(forecasts, history=history, cutoff="date")["crps"], [1, 1.5])
    ahead = forecasts.drop("y").with_columns(horizon=1, q50=pl.Series([5, 9]))
    close(1 / tables.score(ahead, history, history=history, cutoff="date")["crps"], [1, 1.5])
    close(1 / tables.summarize(forecasts, history=history, weights="w")["crps"], [1.5])
