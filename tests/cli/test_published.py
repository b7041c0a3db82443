"""The command against the scores that others have published for real forecasts."""

import polars as pl
import pytest
from scipy.stats import gmean

from support import close


def ours(metric):
    return metric.replace("interval_", "").replace("wis_scaled_", "").removeprefix("wis_")


def published_figure(results, expected, keys):
    """Unscaled skills multiply to 1 within a group of models that all overlap."""
    group = results.filter(pl.lit(True), *(pl.col(x) == expected[x] for x in keys[1:]))
    found = group.filter(pl.col(keys[0]) == expected[keys[0]])[ours(expected["metric"])].item()
    if expected["metric"] == "wis_relative_skill":
        return found / gmean(group["relative_skill"])
    return found


def assert_published(results, expected, keys):
    for row in expected.iter_rows(named=True):
        assert (
            abs(published_figure(results, row, keys) - row["expected"]) <= row["abs_tol"] * 1.000001
        ), row


def test_scoringutils(data, leaderboard, tmp_path):
    folder = data / "scoringutils"
    expected = pl.read_csv(folder / "expected.csv", infer_schema_length=None)
    expected = expected.filter(pl.col("data") != "example_binary", pl.col("table") != "q_coverage")
    assert expected.height == 370
    for (name, by, baseline, how), rows in expected.group_by("data", "by", "baseline", "aggregate"):
        (path,), keys = folder.glob(f"{name}.csv*"), by.split("+")
        if how == "none":
            leaderboard(path, "--per-forecast", tmp_path / "each.csv")
            results = pl.read_csv(tmp_path / "each.csv", infer_schema_length=None)
        else:
            results = leaderboard(
                path, "--by", ",".join(keys), *["--baseline", baseline] * bool(baseline)
            )
        assert_published(results, rows, keys)


def test_hub_examples(data, leaderboard):
    folder = data / "hub-examples"
    truth = "--truth", folder / "forecast_oracle_output.csv.gz"
    results = leaderboard(
        folder / "forecast_outputs.csv", *truth, "--baseline", "Flusight-baseline"
    )
    assert_published(results, pl.read_csv(folder / "expected.csv"), ["model_id"])
    samples = leaderboard(folder / "forecast_outputs.csv", *truth, "--output-type", "sample")
    assert samples["n"].to_list() == [16] * 3


PLACES = {
    "state level": "location <> 'US'",
    "US national level": "location = 'US'",
    "CA only": "location = '06'",
}
TRUTHS = {
    "wk inc flu hosp": "target-hospital-admissions.csv",
    "wk inc flu prop ed visits": "target-ed-visits-prop.csv",
}


@pytest.mark.parametrize(("hub", "count"), [("flusight-2024", 25), ("flusight-2026", 24)])
def test_flusight(data, leaderboard, hub, count):
    expected, keys = pl.read_csv(data / hub / "expected.csv"), ["model_id", "reference_date"]
    assert expected.height == count
    for (target, places), rows in expected.group_by("target", "eval_set"):
        results = leaderboard(
            *(data / hub, "--truth", data / hub / "target-data" / TRUTHS[target]),
            *("--on", "target_end_date=date,location", "--by", ",".join(keys)),
            *("--where", f"target = '{target}' AND horizon BETWEEN 0 AND 3 AND {PLACES[places]}"),
            *("--baseline", "FluSight-baseline"),
        )
        found = rows[keys].join(results, on=keys, how="left", maintain_order="left")
        # The published n also counts forecasts that have no observation.
        assert (found["n"] + found["n_missing"]).to_list() == rows["n"].to_list()
        for column in rows.drop("target", "eval_set", "n", *keys):
            if not column.has_nulls():
                close(found[ours(column.name)], column, 1e-13, 1e-15)


def test_wide_tables(data, leaderboard):
    folder, keys = data / "wide-tables", ["domain", "model", "horizon"]
    results = leaderboard(folder / "predictions_*.csv", "--by", ",".join(keys))
    assert results.select(pl.sum("n", "n_missing", "n_crossed")).row(0) == (8178 - 348, 348, 655)
    expected = pl.read_csv(folder / "expected.csv")
    found = expected[keys].join(results, on=keys, how="left", maintain_order="left")
    close(found["n", "coverage_80"].to_numpy(), expected["n", "coverage_80"].to_numpy())
    years = leaderboard(folder / "min_zhongshan.csv")
    assert years["target"].to_list() == [f"subsidence_{year}" for year in range(2022, 2027)]
    assert (years["n"] > 0).to_list() == [True, True, False, False, False]


def test_the_other_output_types_of_the_hub_examples(data, leaderboard):
    folder = data / "hub-examples"
    given = folder / "forecast_outputs.csv", "--truth", folder / "forecast_oracle_output.csv.gz"
    expected = pl.read_csv(folder / "expected-other.csv", schema_overrides={"location": pl.String})
    assert expected.height == 8
    for row in expected.iter_rows(named=True):
        options = f"--{row['options']}".split() if row["options"] else []
        options += ["--where", f"location = '{row['location']}'"] if row["location"] else []
        options += ["--categories", "low,moderate,high,very high"] * (row["output_type"] == "pmf")
        results = leaderboard(*given, "--output-type", row["output_type"], *options)
        theirs = [row[model] for model in results["model_id"]]
        close(results[row["metric"]], theirs, rtol=0, atol=row["abs_tol"] * 1.000001)


def test_the_samples_of_scoringutils(data, leaderboard):
    (path,) = (data / "scoringutils").glob("example_sample_continuous.csv*")
    expected = pl.read_csv(data / "scoringutils/expected-samples.csv").sort("model")
    results = leaderboard(path, "--by", "model")
    assert results["model"].equals(expected["model"])
    for column in expected.drop("model"):
        close(results[column.name], column, rtol=0, atol=5e-10 if column.name == "bias" else 5e-6)


def test_the_events_of_scoringutils(data, leaderboard, tmp_path):
    folder = data / "scoringutils"
    expected = pl.read_csv(folder / "expected.csv", infer_schema_length=None)
    expected = expected.filter(data="example_binary").with_columns(
        pl.col("metric").replace("brier_score", "brier")
    )
    assert "brier" in expected["metric"]
    for (by, how), rows in expected.group_by("by", "aggregate"):
        given, keys = (folder / "example_binary.csv", "--probability", "predicted"), by.split("+")
        results = leaderboard(
            *given, "--by", ",".join(keys), "--per-forecast", tmp_path / "each.csv"
        )
        assert results["n", "n_missing"].sum().row(0) == (887, 0)
        each = pl.read_csv(tmp_path / "each.csv", infer_schema_length=None)
        assert_published(each if how == "none" else results, rows, keys)


def test_the_events_of_niamey(data, leaderboard):
    (path,) = (data / "niamey").glob("precip*.csv")
    results = leaderboard(path, "--probability", "EMOS,ENS,EPC,Logistic")
    expected = (
        pl.read_csv(data / "niamey/expected.csv").filter(metric="mean_score").sort("forecast")
    )
    close(results["brier"], expected["expected"], rtol=0, atol=5e-4)


SERIES = ["--truth", "target-data/time-series.parquet"]
HUBS = {
    "china-covid": ["."],
    "cdc-rsv oracle-output": ["."],
    "cdc-rsv time-series": [".", *SERIES],
    "cdc-rsv time-series as of 2026-02-01": [".", *SERIES, "--as-of", "2026-02-01"],
    "respinow": ["submissions", "--truth", "data/icosari/sari/target-icosari-sari.csv"],
}


@pytest.mark.parametrize("case", HUBS)
def test_real_hubs(data, leaderboard, monkeypatch, case):
    hub, _, truth = case.partition(" ")
    monkeypatch.chdir(data / hub)
    expected = pl.read_csv("expected.csv")
    expected = expected.filter(truth=truth).drop("truth") if truth else expected
    keys = expected.columns[:-3]
    for column, options in (("crps", []), ("crps_log1p", ["--clip", "0,", "--transform", "log1p"])):
        results = leaderboard(*HUBS[case], *options).filter(pl.col("n") > 0).sort(keys)
        assert results[[*keys, "n"]].equals(expected.sort(keys)[[*keys, "n"]])
        close(results["crps"], expected.sort(keys)[column], rtol=1e-11)


def test_the_intervals_of_covid_deaths(data, leaderboard):
    (path,) = (data / "covid-deaths").glob("*.csv.gz")
    options = "--where", "location <> 'US'", "--baseline", "COVIDhub-baseline"
    results = leaderboard(path, *options, "--time", "target_end_date")
    results = results.filter(pl.col("model") != "COVIDhub-baseline")
    expected = pl.read_csv(data / "covid-deaths/expected-skill.csv").sort("model")
    assert results["model"].equals(expected["model"])
    close(results[expected.columns[1:]].to_numpy(), expected[:, 1:].to_numpy(), rtol=1e-9)
