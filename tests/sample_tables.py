"""One set of forecasts in every layout."""

from datetime import date

import numpy as np
import polars as pl

import quantscore as qs
from quantscore import tables
from support import close, plain_forecasts

LEVELS = [0.1, 0.25, 0.5, 0.75, 0.9]
QUANTILES = [f"q{level}" for level in LEVELS]
KEYS = ["model", "location", "date"]


def wide(days=4, models=("a", "b")):
    """Each model forecasts each location and day."""
    dates = pl.date_range(date(2024, 1, 11), date(2500, 1, 1), eager=True)[:days]
    places = pl.DataFrame({"location": ["06", "10", "US"]}).join(
        dates.to_frame("date"), how="cross"
    )
    frames = []
    for spread, model in enumerate(models, start=1):
        y, q = plain_forecasts(places.height, LEVELS)
        columns = dict(zip(QUANTILES, (q * spread).round(4).T, strict=True))
        frames.append(places.with_columns(model=pl.lit(model), y=y.round(2), **columns))
    return pl.concat(frames).select(*KEYS, "y", *QUANTILES)


def long(table):
    rows = table.rename({"y": "observed"}).unpivot(
        QUANTILES,
        index=pl.exclude(QUANTILES),
        variable_name="quantile_level",
        value_name="predicted",
    )
    return rows.with_columns(pl.col("quantile_level").str.slice(1).cast(float)).sort(
        KEYS, maintain_order=True
    )


def truth(table):
    return table.select("location", "date", "y").unique(maintain_order=True)


def write_hub(folder, table):
    names = {"date": "target_end_date", "quantile_level": "output_type_id", "predicted": "value"}
    rows = long(table).drop("observed").rename(names).with_columns(output_type=pl.lit("quantile"))
    for index, ((model, day), part) in enumerate(
        rows.group_by("model", "target_end_date", maintain_order=True)
    ):
        path = folder / "model-output" / model / f"{day}-{model}"
        path.parent.mkdir(parents=True, exist_ok=True)
        if index % 2:
            part.drop("model").write_parquet(path.with_suffix(".parquet"))
        else:
            part.drop("model").write_csv(path.with_suffix(".csv"))
    (folder / "target-data").mkdir()
    oracle = truth(table).rename({"date": "target_end_date", "y": "oracle_value"})
    kinds = pl.DataFrame({"output_type": ["quantile", "mean"], "output_type_id": "NA"})
    oracle.join(kinds, how="cross").write_csv(folder / "target-data/oracle-output.csv")
    return folder


def quietly(forecasts, truth=None, **options):
    """The table of an evaluation that has no warnings."""
    evaluation = tables.evaluate(forecasts, truth, **options)
    assert evaluation.warnings == []
    return evaluation.table


def crps_of(forecasts, truth=None, **options):
    return quietly(forecasts, truth, **options)["crps"].to_list()


def assert_scores_of(table, results, **options):
    """`results` has a row per model, with what the array API says of `table`."""
    summary = qs.summarize(
        table["y"], table[QUANTILES], LEVELS, by=table["model"], nan_policy="omit", **options
    )
    assert list(results[results.columns[0]]) == summary.groups
    names = "n n_missing n_crossed crps scaled_crps sharpness calibration_error wis dispersion bias"
    for name in names.split():
        close(np.asarray(results[name]), getattr(summary, name))
    close(np.asarray(results["coverage_80"]), summary.coverage(0.8))
