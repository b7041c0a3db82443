"""Every layout of the same forecasts gives the same scores."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import quantscore as qs
from outside import require
from quantscore import reference, tables
from quantscore.tables._assemble import gathering
from sample_tables import KEYS, LEVELS, QUANTILES, assert_scores_of, long, truth, wide, write_hub
from support import close

WIDE = wide()
LONG = long(WIDE)


@pytest.mark.parametrize(
    "names",
    [
        ["q10", "q25", "q50", "q75", "q90"],
        ["P10", "P25", "P50", "P75", "P90"],
        ["0.1", "0.25", "0.5", "0.75", "0.9"],
        [f"y_{name}" for name in QUANTILES],
        [f"pred_q{level}" for level in (10, 25, 50, 75, 90)],
    ],
)
def test_wide_names(names):
    assert_scores_of(WIDE, tables.summarize(WIDE.rename(dict(zip(QUANTILES, names, strict=True)))))


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("method", ["mean", "trapezoid", "interpolated"])
def test_long(method, shuffled):
    rows = LONG.sample(fraction=1, shuffle=shuffled, seed=0)
    assert_scores_of(WIDE, tables.summarize(rows, method=method), method=method)


@pytest.mark.parametrize(("batch", "stretch"), [(7, 20), (1, 1), (2, 3), (5, 5), (10, 1000)])
def test_forecasts_across_batches(tmp_path, monkeypatch, batch, stretch):
    monkeypatch.setattr(gathering, "ROWS_AT_ONCE", stretch)
    LONG.write_parquet(tmp_path / "together.parquet", row_group_size=batch)
    at_median = LONG.with_columns(pl.when(quantile_level=0.5).then("observed"))
    at_median.write_parquet(tmp_path / "observed_once.parquet", row_group_size=batch)
    LONG.sort("quantile_level").write_parquet(tmp_path / "apart.parquet", row_group_size=batch)
    for path in tmp_path.iterdir():
        assert_scores_of(WIDE, tables.summarize(path))
        close(tables.score(path)["crps"], qs.crps(WIDE["y"], WIDE[QUANTILES], LEVELS))


@pytest.mark.parametrize(
    ("column", "message"),
    [("observed", "observed is both"), ("quantile_level", "quantile_level 0.9 is given twice")],
)
def test_an_error_in_a_late_batch_names_its_forecast(tmp_path, monkeypatch, column, message):
    monkeypatch.setattr(gathering, "ROWS_AT_ONCE", 20)
    spoiled = LONG.with_columns(LONG[column].clone().scatter(91, 0.9))
    spoiled.write_parquet(tmp_path / "spoiled.parquet", row_group_size=7)
    with pytest.raises(ValueError, match=f"{message}.* model=b, location=10, date=2024-01-13"):
        tables.summarize(tmp_path / "spoiled.parquet")


@given(
    grids=st.lists(
        st.sampled_from([(0.1, 0.5, 0.9), (0.9, 0.5, 0.1), (0.1, 0.5, 0.8), (0.2, 0.7)])
    ),
    alike=st.integers(1, 6),
    batch=st.integers(1, 12),
    stretch=st.integers(1, 40),
)
def test_each_forecast_keeps_its_levels_wherever_batches_end(
    tmp_path_factory, grids, alike, batch, stretch
):
    grids = [(0.1, 0.5, 0.9)] * alike + grids
    rows = [(f"f{i}", level, i * level, 1.0) for i, grid in enumerate(grids) for level in grid]
    path = tmp_path_factory.mktemp("long") / "a.parquet"
    table = pl.DataFrame(rows, ["id", "quantile_level", "predicted", "observed"], orient="row")
    table.write_parquet(path, row_group_size=batch)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(gathering, "ROWS_AT_ONCE", stretch)
        scores = tables.score(path)
    assert scores["id"].to_list() == [f"f{i}" for i in range(len(grids))]
    close(scores["crps"], [reference.crps(1, i * np.array(x), x) for i, x in enumerate(grids)])


@pytest.mark.parametrize("form", ["parquet", "csv"])
@pytest.mark.parametrize("table", [WIDE, LONG], ids=["wide", "long"])
def test_columns_in_any_order_beside_a_partition(tmp_path, table, form):
    for folder, order in (("13.01.2024", 1), ("14.01.2024", -1)):
        (tmp_path / f"Made On={folder}").mkdir()
        stored = table[table.columns[::order]].rename(str.upper)
        getattr(stored, f"write_{form}")(tmp_path / f"Made On={folder}/0.{form}")
    assert_scores_of(pl.concat([WIDE, WIDE]), tables.summarize(tmp_path))
    assert_scores_of(WIDE, tables.summarize(tmp_path, where="made_on = '2024-01-14'"))


def test_a_date_in_a_folder_name_is_never_guessed(tmp_path):
    (tmp_path / "made=01-02-2024").mkdir()
    WIDE.write_parquet(tmp_path / "made=01-02-2024/0.parquet")
    where = "made >= '2024-02-01'"
    with pytest.raises(ValueError, match="'01-02-2024', which fit both"):
        tables.summarize(tmp_path, where=where)
    assert_scores_of(WIDE, tables.summarize(tmp_path, where=where, date_format="%d-%m-%Y"))


def test_many_batches_and_groups():
    table = wide(days=50_000)
    assert_scores_of(table, tables.summarize(table))
    by_day = tables.summarize(table, by="date")
    scores = qs.crps(table["y"], table[QUANTILES], LEVELS)
    close(by_day["crps"], scores.reshape(6, -1).mean(axis=0))


def test_a_hub_in_mixed_formats(tmp_path):
    hub = write_hub(tmp_path, WIDE)
    assert_scores_of(WIDE, tables.summarize(hub))
    assert_scores_of(WIDE, tables.summarize(str(hub / "model-output/*/*")))
    assert tables.summarize(hub, by="location")["location"].to_list() == ["06", "10", "US"]


def test_partitions_and_files_as_columns(tmp_path):
    for (model,), part in WIDE.group_by("model"):
        (tmp_path / f"model={model}").mkdir()
        long(part).drop("model").write_parquet(tmp_path / f"model={model}/0.parquet")
    assert_scores_of(WIDE, tables.summarize(tmp_path))
    by_file = tables.summarize(tmp_path, model="file", unit=["location", "date"])
    close(by_file["crps"], tables.summarize(WIDE)["crps"])


def test_containers_and_what_comes_back():
    assert_scores_of(WIDE, tables.summarize(WIDE.lazy()))
    assert_scores_of(WIDE, tables.summarize(WIDE.to_arrow()))
    assert_scores_of(WIDE, tables.summarize([WIDE[:5], WIDE[5:]]))
    frame = WIDE.to_pandas().rename(columns={"model": "Model", "q0.5": 0.5}).set_index("Model")
    results = tables.summarize(frame)
    assert (type(results), results.columns[0]) == (pd.DataFrame, "Model")
    assert_scores_of(WIDE, results)


def test_columns_with_other_names():
    other = WIDE.rename({"y": "actual", "model": "team", "q0.1": "low", "q0.9": "high"})
    levels = dict(zip(["low", *QUANTILES[1:4], "high"], LEVELS, strict=True))
    assert_scores_of(
        WIDE, tables.summarize(other, observed="actual", model="team", quantiles=levels)
    )
    other = LONG.rename({"quantile_level": "tau", "predicted": "x"}).with_row_index("line")
    assert_scores_of(
        WIDE, tables.summarize(other, level="tau", predicted="x", unit="date,location")
    )


@pytest.mark.parametrize("table", [WIDE.drop("y"), LONG.drop("observed")], ids=["wide", "long"])
def test_a_truth_table(table):
    observations = truth(WIDE).reverse().with_columns(pl.col("date").cast(pl.Datetime))
    assert_scores_of(WIDE, tables.summarize(table, observations))
    renamed = observations.rename({"date": "day"}).slice(1)
    gappy = WIDE.with_columns(pl.when(pl.int_range(24) % 12 < 11).then("y"))
    assert_scores_of(
        gappy, tables.summarize(table, renamed, on={"date": "day", "location": "location"})
    )


def test_weights_from_either_table():
    weighted = WIDE.with_columns(w=pl.col("date").dt.day() % 3)
    for inputs in [
        (weighted,),
        (long(weighted),),
        (WIDE.drop("y"), truth(WIDE).join(weighted["date", "w"].unique(), on="date")),
    ]:
        assert_scores_of(WIDE, tables.summarize(*inputs, weights="w"), weights=weighted["w"])


def test_several_targets():
    table = pl.DataFrame(
        {"x": 5, "x_q25": 1, "x_q75": 3, "z": 2, "z_q25": 1, "z_q75": 3, "later_q50": 0}
    )
    rows = tables.summarize(table).select("target", "n", "n_missing", "crps").rows()
    assert rows == [("later", 0, 1, None), ("x", 1, 0, 2.5), ("z", 1, 0, 0.5)]


def test_different_sets_of_levels_are_pooled_by_forecast():
    ragged = pl.DataFrame(
        {
            "id": [1, 1, 1, 2, 2, 3, 3],
            "quantile_level": [0.75, 0.5, 0.25, 0.25, 0.75, 0.1, 0.9],
            "predicted": [4, 2, 1, 1, 3, 0, 10],
            "observed": [10, 10, 10, 2, 2, 5, 5],
        }
    )
    close(tables.score(ragged)["crps"], [43 / 6, 0.5, 1])
    with pytest.warns(UserWarning, match="3 different sets of levels"):
        (row,) = tables.summarize(ragged).to_dicts()
    close([row["crps"], row["wis"], row["sharpness"]], [26 / 9, 26 / 9, 5])
    # The PIT is uniform on (0.75, 1), (0.25, 0.75) and (0.1, 0.9); the gap is widest at 0.25.
    close(row["calibration_error"], 0.25 - 0.15 / 0.8 / 3)
    assert not {"bias", "coverage_50"} & row.keys()


def test_samples():
    rows = pl.DataFrame(
        {
            "id": [1, 1, 2, 2, 2, 3],
            "sample_id": list("ababca"),
            "predicted": [1, 3, 0, 0, 0, None],
            "observed": 2,
        }
    )
    assert tables.score(rows)["crps"].to_list() == [0.5, 2, None]
    assert tables.summarize(rows)[:, :4].rows() == [(2, 1, 1.25, 0.625)]


@pytest.mark.parametrize("crossing", ["keep", "sort"])
def test_per_forecast_scores_average_to_the_summary(crossing):
    table = WIDE.with_columns(pl.col("q0.25").shift(1), y=pl.col("y").round())
    scores = tables.score(long(table), crossing=crossing)
    assert scores[KEYS].equals(table[KEYS])
    assert scores.row(0)[4:] == (None,) * 13
    summary = tables.summarize(table, by=[], crossing=crossing)
    for name in set(scores.columns) & set(summary.columns):
        close(scores[name].mean(), summary[name].item())


def test_where_compares_text_or_numbers_as_it_is_asked(tmp_path):
    table = WIDE.with_columns(Horizon=pl.col("date").dt.day() - 3)
    table.write_csv(tmp_path / "a.csv")
    kept = table.filter(pl.col("Horizon") >= 9, pl.col("date").dt.day() < 14, location="06")
    for source in (table, tmp_path / "a.csv"):
        where = "horizon IN (9, 10, 11) AND HORIZON >= 9 AND location = '06'"
        where += " AND date < '2024-01-14' AND y > -99"
        assert_scores_of(kept, tables.summarize(source, where=where))
        assert [int(x) for x in tables.summarize(source, by="horizon")[:, 0]] == [8, 9, 10, 11]


def test_relative_skill_uses_only_shared_forecasts():
    errors = {"a": [1, 2, None], "b": [2, 4, 9], "c": [None, 8, 3]}
    rows = [(model, day, 0, x) for model, xs in errors.items() for day, x in enumerate(xs)]
    table = pl.DataFrame(rows, ["model", "day", "y", "q50"], orient="row")
    skill = np.array([(3 / 6) * (2 / 8), (6 / 3) * (13 / 11), (8 / 2) * (11 / 13)]) ** (1 / 3)
    close(tables.summarize(table, baseline="b")["relative_skill"], skill / skill[1])
    with pytest.warns(UserWarning, match="did not make the same forecasts"):
        tables.summarize(table.filter(pl.col("model") != "b"))
    with pytest.warns(UserWarning, match="no relative skill for model=b, day=2"):
        by_day = tables.summarize(table, by="model,day", baseline="a")
    close(by_day.filter(model="b")["relative_skill"], [2, 2, np.nan])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.interop
def test_real_output_of_nixtla():
    StatsForecast = require("statsforecast").StatsForecast
    HistoricAverage = require("statsforecast.models").HistoricAverage
    Naive = require("statsforecast.models").Naive

    days = pd.date_range("2024-01-01", periods=30)
    series = pd.DataFrame({"unique_id": "s", "ds": days, "y": np.sin(np.arange(30.0))})
    engine = StatsForecast([Naive(), HistoricAverage()], freq="D")
    folds = engine.cross_validation(df=series, h=3, n_windows=2, level=[80, 95])
    results = tables.summarize(folds, baseline="Naive").set_index("model")
    bounds = folds[[f"Naive-{bound}" for bound in ("lo-95", "lo-80", "hi-80", "hi-95")]]
    close(
        results.loc["Naive", "crps"], qs.crps(folds["y"], bounds, [0.025, 0.1, 0.9, 0.975]).mean()
    )
    future = engine.forecast(df=series[:27], h=3, level=[80])
    assert tables.summarize(future, series)["n"].tolist() == [3, 3]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.interop
def test_real_output_of_yohou():
    SplitConformalForecaster = require("yohou.interval").SplitConformalForecaster
    SeasonalNaive = require("yohou.point").SeasonalNaive

    time = wide(days=60)["date"][:60].cast(pl.Datetime)
    series = pl.DataFrame({"time": time, "sales": np.sin(np.arange(60.0))})
    model = SplitConformalForecaster(point_forecaster=SeasonalNaive(), calibration_size=30)
    model.fit(series[:55], forecasting_horizon=5, coverage_rates=[0.5, 0.9])
    forecast = model.predict_interval(forecasting_horizon=5, coverage_rates=[0.5, 0.9])
    bounds = forecast[[f"sales_{x}" for x in ("lower_0.9", "lower_0.5", "upper_0.5", "upper_0.9")]]
    expected = qs.crps(series["sales"][55:], bounds, [0.05, 0.25, 0.75, 0.95])
    close(tables.score(forecast, series)["crps"], expected)
