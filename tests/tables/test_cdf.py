"""A hub's cdf rows, against observed values and against an oracle of indicators."""

import polars as pl
import pytest

from quantscore import tables
from support import close

HEADER = "id,output_type,output_type_id"


def rows(column, thresholds, *values):
    lines = (f"a,cdf,{t},{x}" for t, x in zip(thresholds, values, strict=False))
    return " / ".join([f"{HEADER},{column}", *lines])


@pytest.mark.parametrize(
    ("y", "rps"), [(0.5, 0.64 + 0.25 + 0.01), (2, 0.3), (11, 0.04 + 0.25 + 0.81)]
)
def test_values_and_indicators_give_one_score(csv, leaderboard, y, rps):
    indicators = [int(y <= t) for t in (10, 1, 2)]
    path = csv(rows("value", (10, 1, 2), 0.9, 0.2, 0.5))
    close(
        leaderboard(path, "--output-type=cdf", "--truth", csv(f"id,y / a,{y}", "t.csv"))["rps"],
        [rps],
    )
    for labels in (
        (10, 1, 2),
        ("EW202301", "EW202251", "EW202252"),
        ("2024-01-06", "2023-12-23", "2023-12-30"),
    ):
        path = csv(rows("value", labels, 0.9, 0.2, 0.5))
        oracle = csv(rows("oracle_value", labels, *indicators), "t.csv")
        close(tables.summarize(path, oracle, output_type="cdf")["rps"], [rps])


@pytest.mark.parametrize(
    ("forecast", "oracle", "message"),
    [
        (((1, 2), 0.2, 0.5), ((1, 2), 1, 0), "must go from 0 to 1 as the threshold rises"),
        (((1, 2), 0.2, 0.5), ((1, 2), 7, 7), "must go from 0 to 1 as the threshold rises"),
        (((1, 1.5), 0.2, 0.5), ((1, 2), 0, 1), "does not say whether threshold 1.5 was passed"),
        ((("low", "high"), 0.2, 0.5), ((1, 2), 0, 1), "must be numbers, dates or weeks"),
        (((1, 2), 20, 50), ((1, 2), 0, 1), "from 0 to 1; got 20.0 for id=a"),
    ],
)
def test_refusals(csv, forecast, oracle, message):
    given = csv(rows("value", *forecast)), csv(rows("oracle_value", *oracle), "t.csv")
    with pytest.raises(ValueError, match=message):
        tables.summarize(*given, output_type="cdf")


def test_unlike_thresholds_are_warned_of(csv):
    path = csv(f"{HEADER},value,y / a,cdf,1,0.2,0 / a,cdf,2,0.5,0 / b,cdf,1,0.2,0")
    with pytest.warns(UserWarning, match="have different thresholds"):
        tables.summarize(path, output_type="cdf")


def test_a_real_hub(data):
    paths = [
        data / "hub-examples" / x for x in ("forecast_outputs.csv", "forecast_oracle_output.csv.gz")
    ]
    forecasts, oracle = (
        pl.read_csv(x, infer_schema=False).filter(output_type="cdf") for x in paths
    )
    miss = pl.col("value").cast(float) - pl.col("oracle_value").cast(float)
    expected = (
        forecasts.join(oracle, on=["location", "target", "target_end_date", "output_type_id"])
        .group_by("model_id", "location", "reference_date", "horizon")
        .agg(rps=(miss**2).sum())
        .group_by("model_id")
        .agg(pl.mean("rps"))
    )
    close(tables.summarize(*paths, output_type="cdf")["rps"], expected.sort("model_id")["rps"])
