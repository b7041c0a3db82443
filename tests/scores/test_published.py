"""Figures that R packages publish for real forecasts, through the array API."""

import numpy as np
import polars as pl
import pytest

import quantscore as qs

UNIT = ["model", "location", "target_end_date", "target_type", "horizon"]


def read(path):
    return pl.read_csv(path, null_values="NA", infer_schema_length=None)


def forecasts_in(path, position):
    """A row per forecast, whose `predicted` is a list in order of `position`."""
    rows = read(path).drop_nulls("model").sort(position)
    table = rows.group_by(UNIT).agg(pl.col("observed").first(), "predicted", position)
    assert table.height == 887
    return table


def check(data, name, scores, metrics):
    """Compares the means of `scores` with each published figure, and says how many there were."""
    published = read(data / "scoringutils/expected.csv")
    published = published.filter(pl.col("metric").is_in(metrics), data=name)
    for row in published.iter_rows(named=True):
        chosen = scores.filter(**{key: row[key] for key in row["by"].split("+")})
        assert abs(chosen[row["metric"]].mean() - row["expected"]) <= row["abs_tol"] * 1.000001, row
    return published.height


@pytest.fixture(scope="module")
def quantiles(data):
    table = forecasts_in(data / "scoringutils/example_quantile.csv", "quantile_level")
    return table, (table["observed"], table["predicted"], table["quantile_level"][0])


def test_wis_its_parts_and_bias(data, quantiles):
    table, forecast = quantiles
    scores = {**qs.wis(*forecast)._asdict(), "bias": qs.bias(*forecast)}
    assert check(data, "example_quantile", table.with_columns(**scores), list(scores)) == 210


def test_summary_figures(data, quantiles):
    table, forecast = quantiles
    each = qs.summarize(*forecast, by=np.arange(table.height))
    names = ["wis", "overprediction", "underprediction", "dispersion", "bias", "ae_median"]
    scores = {name: getattr(each, name) for name in names}
    scores |= {f"interval_coverage_{rate}": each.coverage(rate / 100) for rate in (50, 90)}
    assert check(data, "example_quantile", table.with_columns(**scores), list(scores)) == 314


def test_coverage_by_level(data, quantiles):
    table, forecast = quantiles
    summary = qs.summarize(*forecast, by=table["model"])
    published = read(data / "scoringutils/expected.csv").filter(table="q_coverage")
    assert published.height == 184
    for row in published.iter_rows(named=True):
        level, model = row["quantile_level"], summary.groups.index(row["model"])
        if row["metric"] == "interval_coverage":
            found = summary.coverage(abs(1 - 2 * level))[model]
        else:
            found = summary.quantile_coverage[model, np.abs(summary.levels - level).argmin()]
        assert abs(found - row["expected"]) <= row["abs_tol"] * 1.000001, row


@pytest.mark.parametrize(("kind", "count"), [("continuous", 24), ("discrete", 10)])
def test_sample_crps(data, kind, count):
    table = forecasts_in(data / f"scoringutils/example_sample_{kind}.csv.gz", "sample_id")
    scores = table.with_columns(crps=qs.crps_ensemble(table["observed"], table["predicted"]))
    assert check(data, f"example_sample_{kind}", scores, ["crps"]) == count


def test_brier(data):
    table = read(data / "scoringutils/example_binary.csv").drop_nulls("model")
    scores = table.with_columns(brier_score=qs.brier(table["observed"], table["predicted"]))
    assert check(data, "example_binary", scores, ["brier_score"]) == 10


def test_isotonic_decomposition_of_rain_in_niamey(data):
    days, published = (
        read(data / "niamey/precip_Niamey_2016.csv"),
        read(data / "niamey/expected.csv"),
    )
    ours = {"mean_score": "score", "miscalibration": "reliability", "discrimination": "resolution"}
    assert published.height == 16
    for forecast, metric, expected, tolerance in published.iter_rows():
        parts = qs.brier_decomposition(days["obs"], days[forecast])
        assert abs(getattr(parts, ours.get(metric, metric)) - expected) <= tolerance
