"""Every row is accounted for, keys are values and not spellings, and a join is checked."""

from datetime import date, datetime, timedelta
from decimal import Decimal

import pandas as pd
import polars as pl
import pytest

from quantscore import tables
from quantscore.tables._assemble import gathering
from quantscore.tables._io import opening
from sample_tables import crps_of, long, quietly, wide


def hourly(zone, start="2024-03-30", periods=72):
    return pd.DataFrame({"time": pd.date_range(start, periods=periods, freq="h", tz=zone)})


@pytest.fixture(params=[True, False], ids=["bundled", "one by one"])
def bundling(request, monkeypatch):
    if not request.param:
        monkeypatch.setattr(opening, "MOST_FILES_IN_A_BUNDLE", 1)


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Europe/London"])
def test_a_naive_time_meets_no_zone_but_utc(tmp_path, zone):
    zoned, naive = hourly(zone, "2024-01-01"), hourly(None, "2024-01-01")
    for forecasts, truth in ((zoned, naive), (naive, zoned)):
        with pytest.raises(
            ValueError, match="'time' have a zone other than UTC and some have none"
        ):
            tables.summarize(forecasts.assign(q50=1), truth.assign(y=0))
    with pytest.raises(ValueError, match=r"have a zone in forecasts\[0\] and none in"):
        tables.summarize([x.assign(q50=1, y=0) for x in (zoned, naive)], by="time")
    assert crps_of(hourly("UTC").assign(q50=range(72)), hourly(None).assign(y=range(72))) == [0]


def test_instants_match_across_a_clock_change_and_across_zones(tmp_path):
    forecasts = hourly("Europe/London").assign(q50=range(72))
    truth = hourly("Europe/London").assign(y=range(72))
    truth.to_csv(tmp_path / "truth.csv", index=False)
    elsewhere = truth.assign(time=truth["time"].dt.tz_convert("Asia/Kolkata"))
    for given in (tmp_path / "truth.csv", elsewhere):
        assert quietly(forecasts, given)[["n", "crps"]].to_numpy().tolist() == [[72, 0]]


@pytest.mark.parametrize(
    "labels",
    [
        pd.date_range("2024-06-01", periods=2, tz="Europe/Berlin"),
        pd.date_range("2024-06-01", periods=2, unit="s"),
        pd.period_range("2024-01", periods=2, freq="M"),
        pd.period_range("2024-01-01", periods=2, freq="W"),
        pd.to_timedelta([1, 2], "h"),
        pd.Categorical(["a", "b"], ["a", "b", "c"]),
        pd.array([2**60 + 1, None], "Int64"),
        pd.array([1, 2], "int8"),
        pd.interval_range(0, 2),
        [date(2024, 1, 1), date(2024, 1, 2)],
        [Decimal("1.10"), Decimal("2.50")],
        [False, True],
        [0.1, 0.1 * 3],
    ],
    ids=lambda labels: str(getattr(labels, "dtype", type(labels[0]).__name__)),
)
def test_identifiers_join_and_come_back_as_they_came(labels):
    forecasts = pd.DataFrame({"When": labels, "q50": [1, 2]})
    truth = pd.DataFrame({"when": labels, "y": [1, 0]})[::-1]
    for result in (quietly(forecasts, truth, by="when"), tables.score(forecasts, truth)):
        pd.testing.assert_series_equal(result["When"], forecasts["When"])
        assert result["crps"].tolist() == [0, 2]


def test_periods_that_pandas_saved(tmp_path):
    table = pd.DataFrame({"month": pd.period_range("2024-01", periods=2, freq="M"), "y": [0, 1]})
    table.to_parquet(tmp_path / "truth.parquet")
    table.assign(q50=3).to_parquet(tmp_path / "a.parquet")
    assert quietly(tmp_path / "a.parquet", by="month")["month"].to_list() == ["2024-01", "2024-02"]
    assert crps_of(table.assign(q50=3), tmp_path / "truth.parquet") == [2.5]


def test_an_index_of_labels_counts_only_in_a_join():
    rows = pd.DataFrame(
        {"quantile_level": [0.1, 0.9], "predicted": [1, 7], "observed": 4}, ["r1", "r2"]
    )
    assert crps_of(rows) == pytest.approx([0.6])
    forecasts, truth = pd.DataFrame({"q50": [1, 2]}, [*"ab"]), pd.DataFrame({"y": [2, 1]}, [*"ba"])
    assert crps_of(forecasts, truth) == [0]


def test_an_index_that_only_names_rows_is_no_key():
    days = pd.to_datetime(["2024-01-01", "2024-01-02"])
    models = {
        x: pd.DataFrame({"model": x, "date": days, "q50": q}) for x, q in (("a", 2), ("b", 1))
    }
    series = pd.Series([0, 0], days)
    for truth in (
        series,
        series.rename_axis("date"),
        pd.DataFrame({"date": days, "y": 0}, [*"01"]),
    ):
        table = quietly(pd.concat(models), truth, baseline="a")
        assert list(table["relative_skill"]) == pytest.approx([1, 0.5])


def test_a_week_after_the_last_is_no_fault(csv):
    path = csv("year,week,q50 / 2024,52,1 / 2025,1,1 / 2025,2,1")
    evaluation = tables.evaluate(path, csv("year,week,y / 2024,52,0 / 2025,1,0", "truth.csv"))
    assert evaluation.left_out == {"forecasts later than the last observation": 1}


def test_a_zoned_midnight_stays_one_in_polars():
    days = pl.Series("day", [datetime(2024, 6, 1)]).dt.replace_time_zone("Europe/Berlin")
    table = days.to_frame().with_columns(y=1, q50=2)
    assert quietly(table, by="day")["day"].equals(days, check_dtypes=True)
    assert quietly([table, table.with_columns(y=2)], by="day")["day"].to_list() == [
        "2024-06-01 00:00:00+02:00"
    ]


@pytest.mark.parametrize(
    ("ours", "theirs", "matches"),
    [
        (0.1 * 3, 0.3, True),
        (0.3 * (1 + 9e-10), "0.30", True),
        (0.3 * (1 + 2e-9), 0.3, False),
        (3 - 1e-10, 3, True),
        ("1.0", 1, True),
        ("1e+05", 100_000, True),
        (-0.0, 0, True),
        (2**60, 2**60 + 1, False),
        ("2024-01-01T06:00:00.500", datetime(2024, 1, 1, 6, 0, 0, 500_000), True),
        ("2024-01-01 6:00", "2024-01-01T06:00:00Z", True),
        (True, "TRUE", True),
        ("12E3", 12_000, False),
    ],
)
def test_keys_are_values(ours, theirs, matches):
    forecasts = [pl.DataFrame({"key": [x], "q50": 1}) for x in (ours, "other")]
    truth = [pl.DataFrame({"key": [x], "y": 0}) for x in (theirs, "other")]
    assert tables.evaluate(forecasts, truth).table["n"].item() == 1 + matches


def test_spellings_of_a_number_are_one_group_but_two_models(csv):
    files = [
        csv("model,h,y,q50 / 1.1,1,0,1", "a.csv"),
        csv("model,h,y,q50 / 1.10,1.0,0,2", "b.csv"),
    ]
    table = quietly(files, by="model,h", baseline="1.1")
    assert table["model", "relative_skill"].rows() == [("1.1", 1), ("1.10", pytest.approx(2))]
    assert quietly(files, by="h")["h", "n"].rows() == [("1", 2)]


def test_codes_that_are_one_number_are_warned_of(csv):
    with pytest.warns(UserWarning, match=r"'code' has both 250.1 and 250.10, which count as one"):
        tables.summarize(csv("code,y,q50 / 250.1,0,1 / 250.10,0,2"), by="code")
    with pytest.raises(ValueError, match=r"250.0 and 250.00 count as one number"):
        tables.summarize(csv("code,q50 / 250.0,1"), csv("code,y / 250.0,1 / 250.00,2", "t.csv"))


def test_the_date_format_reads_any_spelling(csv):
    truth = csv("time,y / 2030-06-01 01:00:00,1", "truth.csv")
    assert crps_of(csv("time,q50 / 20300601 01:00,3"), truth, date_format="%Y%m%d %H:%M") == [2]
    days = pl.DataFrame({"day": [20300601], "q50": 3})
    assert crps_of(days, csv("day,y / 2030-06-01,1"), date_format="%Y%m%d") == [2]


def test_a_column_has_one_reading_across_files(csv, bundling):
    files = [
        csv("date,y,q50 / 01/02/2024,0,1", "a.csv"),
        csv("date,y,q50 / 01/02/2024,5,1 / 13/02/2024,0,1", "b.csv"),
    ]
    assert quietly(files, by="date")["date", "n"].rows() == [("2024-02-01", 2), ("2024-02-13", 1)]
    files.append(csv("date,y,q50 / 02/13/2024,0,1", "c.csv"))
    with pytest.raises(ValueError, match=r"a.csv: .*'01/02/2024', which fit both"):
        tables.summarize(files, by="date")
    assert quietly(files[1:], by="date")["n"].to_list() == [1, 2]


@pytest.mark.parametrize("day", [1, 2, 3])
def test_a_stray_spelling_in_the_truth_is_warned_of(day):
    forecasts = pl.DataFrame({"place": "north", "day": [1, 2, 3], "q50": 1})
    places = ["North" if x == day else "north" for x in (1, 2, 3)]
    truth = pl.DataFrame({"place": places, "day": [1, 2, 3], "y": 0})
    with pytest.warns(UserWarning, match=f"place=north is day={day}, place=North in truth"):
        assert tables.summarize(forecasts, truth)["n"].item() == 2


def test_every_row_is_accounted_for(csv):
    truth = csv(
        "place,date,y / A,2024-01-01,1 / A,2024-01-08,NA / A,2024-01-22,1 / B,2024-01-15,1",
        "truth.csv",
    )
    places_and_days = ["A,2024-01-01", "A,2024-01-08", "A,2024-01-15", "A,2024-01-16"]
    places_and_days += ["A,2024-01-29", "B,2024-01-22", "C,2024-01-01", "D,2024-01-01"]
    rows = [f"{x},quantile,0.5,1" for x in places_and_days]
    rows += ["A,2024-01-22,quantile,0.5,NA", "A,2024-01-01,mean,NA,1", "A,2024-01-01,quantile,NA,1"]
    path = csv(" / ".join(["place,date,output_type,output_type_id,value", *rows]))
    evaluation = tables.evaluate(path, truth, where="place <> 'D'")
    assert evaluation.left_out == {
        "rows of output type 'mean'": 1,
        "rows that `where` excludes": 1,
        "rows with no output_type_id": 1,
        "forecasts later than the last observation": 2,
        "forecasts whose observation is missing": 1,
        "forecasts whose place is not in the truth": 1,
        "forecasts whose date is not in the truth": 1,
        "forecasts for whose date and place together the truth has no row": 1,
        "forecasts with a missing value or weight": 1,
    }
    assert evaluation.table["n", "n_missing"].row(0) == (1, 7)
    examples = ["2024-01-01, place=C", "2024-01-16, place=A", "2024-01-15, place=A"]
    assert [x in y for x, y in zip(examples, evaluation.warnings, strict=True)] == [True] * 3
    assert "left out forecasts later than the last observation: 2" in evaluation.notes


@pytest.mark.parametrize("split", [False, True])
@pytest.mark.parametrize(
    ("header", "rows", "truth", "on", "column"),
    [
        (
            "location,target_end_date,q50",
            ["A,2024-01-01,1", "B,2024-01-01,1"],
            "location,date,y / A,2024-01-01,0",
            "target_end_date=date",
            "location",
        ),
        (
            "model,year,week,horizon,q50",
            ["m,2024,1,1,1", "m,2024,1,2,1"],
            "year,week,observed / 2024,1,0",
            None,
            "horizon",
        ),
        (
            "forecast_date,horizon,q50",
            ["2024-01-01,1,1", "2024-01-01,2,1"],
            "date,y / 2024-01-01,0",
            "forecast_date=date",
            "horizon",
        ),
        (
            "week,horizon,q50",
            ["2024-01-01,1,1", "2024-01-01,2,1"],
            "week,y / 2024-01-01,0",
            None,
            "horizon",
        ),
        (
            "origin,date,q50",
            ["JFK,2024-01-01,1", "SFO,2024-01-01,1"],
            "date,y / 2024-01-01,0",
            None,
            "origin",
        ),
        (
            "date,timestamp,q50",
            [f"2024-01-01,2024-01-01 0{x}:00,1" for x in "12"],
            "date,y / 2024-01-01,0",
            None,
            "timestamp",
        ),
        ("store,ds,q50", ["s,2024-01-01,1", "s,2024-01-02,1"], "store,y / s,0", None, "ds"),
    ],
)
def test_a_column_that_the_join_leaves_out(csv, bundling, split, header, rows, truth, on, column):
    parts = rows if split else [" / ".join(rows)]
    files = [csv(f"{header} / {part}", f"{index}.csv") for index, part in enumerate(parts)]
    with pytest.warns(UserWarning, match=f"differ in '{column}' are held against one observation"):
        tables.summarize(files, csv(truth, "truth.csv"), on=on)


def test_origins_horizons_and_models_rightly_share_an_observation(csv):
    rows = [f"{x},2024-01-0{3 - y},{y},2024-01-03,Bern,1" for x in "ab" for y in (1, 2)]
    path = csv(" / ".join(["model,made,horizon,date,name,q50", *rows]))
    assert crps_of(path, csv("date,y / 2024-01-03,0", "truth.csv")) == [1, 1]


def test_a_date_beside_a_target_date_is_warned_of(csv):
    path = csv("date,target_end_date,q50 / 2024-01-01,2024-01-08,1")
    truth = csv("date,y / 2024-01-01,0 / 2024-01-08,1", "truth.csv")
    with pytest.warns(UserWarning, match="also have 'target_end_date'"):
        tables.summarize(path, truth)
    assert crps_of(path, truth, on="target_end_date=date") == [0]


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_a_forecast_cut_in_two_by_the_end_of_a_large_file(tmp_path, bundling, form):
    rows = long(wide(days=3000))
    for name, part in (("a", rows[:45_002]), ("b", rows[45_002:])):
        getattr(part, f"write_{form}")(tmp_path / f"{name}.{form}")
    with pytest.raises(
        ValueError, match=f"a.{form} and .*b.{form} both have the forecast for model=b"
    ):
        tables.summarize(tmp_path)


def test_a_forecast_spelled_in_two_ways_is_one(csv):
    path = csv("id,quantile_level,predicted,observed / a,0.1,1,4 / b,0.5,4,4 /  a ,0.9,7,4")
    assert tables.score(path)["id", "crps"].rows() == [("a", pytest.approx(0.6)), ("b", 0)]


def test_an_incomplete_forecast_in_a_stream_is_no_error(tmp_path, monkeypatch):
    monkeypatch.setattr(gathering, "ROWS_AT_ONCE", 5)
    rows = long(wide())
    rows.sort("quantile_level").write_parquet(tmp_path / "a.parquet", row_group_size=5)
    found, expected = (crps_of(x, method="interpolated") for x in (tmp_path, rows))
    assert found == pytest.approx(expected)


@pytest.mark.parametrize("rows", ["model,y,q50 / a,1,2", "model,day,y,q50 / a,1,1,2"])
def test_a_fence_around_a_wide_file(csv, rows):
    evaluation = tables.evaluate(csv(f"``` / {rows} / ```"))
    assert evaluation.table["model", "n", "n_missing"].rows() == [("a", 1, 0)]
    assert evaluation.left_out == {"lines that are no rows of the table": 1}


def test_equal_repeats_are_one_observation_and_versions_have_a_latest():
    day = date(2024, 1, 1)
    forecasts = pl.DataFrame({"date": day, "q50": 0})
    versions = [day + timedelta(days) for days in (20, 1, 10, 10)]
    truth = pl.DataFrame({"date": day, "as_of": versions, "y": [3, 1, 2, 2]})
    results = [crps_of(forecasts, truth, as_of=x) for x in (None, "2024-01-11", day + timedelta(9))]
    assert results == [[3], [2], [1]]
    with pytest.raises(ValueError, match="first version in truth is 2024-01-02"):
        tables.summarize(forecasts, truth, as_of=day)
    with pytest.raises(ValueError, match="needs a column as_of"):
        tables.summarize(forecasts, truth.drop("as_of")[0], as_of=day)
