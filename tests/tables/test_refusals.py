"""What would give a wrong leaderboard is refused, naming the file and an example."""

import polars as pl
import pytest

from quantscore import tables
from sample_tables import long, truth, wide

WIDE = wide()
LONG, BARE, TRUTH = long(WIDE), WIDE.drop("y"), truth(WIDE)
FIRST = "model=a, location=06, date=2024-01-11"
TWO_TARGETS = BARE.with_columns(target=pl.col("model").str.to_uppercase())


def named(*names):
    return pl.DataFrame(dict.fromkeys(["y", *names], 1))


CASES = {
    f"a.csv: quantile_level 0.1 is given twice for {FIRST}": (pl.concat([LONG, LONG[0]]), None, {}),
    "truth.csv has two observations for date=2024-01-11, location=06": (
        BARE,
        pl.concat([TRUTH, TRUTH[0].with_columns(y=99.0)]),
        {},
    ),
    "no forecast has an observation: .*a.csv has date=2024-01-11.*truth.csv has date=2025": (
        BARE,
        TRUTH.with_columns(pl.col("date").dt.offset_by("1y")),
        {},
    ),
    r"a.csv: the forecasts have several targets \('A', 'B'\).*cannot tell apart": (
        TWO_TARGETS,
        TRUTH,
        {},
    ),
    "a.csv: column 'q0.5' has '12 kg'": (WIDE.with_columns(**{"q0.5": pl.lit("12 kg")}), None, {}),
    "location '06' is spelled '6' in": (
        BARE,
        TRUTH.with_columns(pl.col("location").str.strip_chars_start("0")),
        {},
    ),
    f"observed is both .* for {FIRST}": (LONG.with_columns(observed=pl.int_range(120)), None, {}),
    "each would be a forecast by itself.*`unit`": (LONG.with_row_index("line"), None, {}),
    "'q1', 'q2', 'q3' can be read in more than one way": (named("q1", "q2", "q3"), None, {}),
    "'q025', 'q975' can be read": (named("q025", "q975"), None, {}),
    "'q0.1', 'q50' can be read": (named("q0.1", "q50"), None, {}),
    "'q1', .* and 7 more can be read": (named(*(f"q{n}" for n in range(1, 20))), None, {}),
    "level 0.1 is repeated": (named("q10", "p10"), None, {}),
    "named in different ways": (named("q10", "a-lo-80"), None, {}),
    "'observed', 'y' could each be meant": (named("q10", "observed"), None, {}),
    "no forecasts among the columns 'y', 'mean'": (named("mean"), None, {}),
    "no observations": (BARE, None, {}),
    "there are no rows": (WIDE.clear(), None, {}),
    "`where` keeps only": (WIDE, None, {"where": "y > 99"}),
    "`where` must be a SQL condition": (WIDE, None, {"where": "y >"}),
    "column 'location' has 'US', which is not a number": (WIDE, None, {"where": "location <> 6"}),
    "`where` names 'horizon'": (WIDE, None, {"where": "horizon > 0"}),
    "`by` names 'site'": (WIDE, None, {"by": "site"}),
    "`on` names 'day'": (BARE, TRUTH, {"on": "date=day"}),
    "`baseline` is 'c', but the models are 'a', 'b'": (WIDE, None, {"baseline": "c"}),
    "`by` must hold their column": (WIDE, None, {"baseline": "a", "by": "date"}),
    "have the same identifiers": (WIDE.drop("date"), None, {"baseline": "a"}),
    f"weights must be finite and 0 or more; got -1.0 for {FIRST}": (
        WIDE.with_columns(w=-1),
        None,
        {"weights": "w"},
    ),
    f"quantiles cross for {FIRST}": (
        WIDE.with_columns(**{"q0.1": 99}),
        None,
        {"crossing": "raise"},
    ),
    "column 'n' has the name of a result": (WIDE.with_columns(n=1), None, {"by": "n"}),
}


@pytest.mark.parametrize("message", CASES)
def test_refusals(tmp_path, message):
    forecasts, observations, options = CASES[message]
    forecasts.write_csv(tmp_path / "a.csv")
    if observations is not None:
        observations.write_csv(observations := tmp_path / "truth.csv")
    with pytest.raises(ValueError, match=message):
        tables.summarize(tmp_path / "a.csv", observations, **options)


def test_faults_that_span_files(tmp_path):
    LONG.write_csv(tmp_path / "a.csv")
    LONG[:5].write_parquet(tmp_path / "b.parquet")
    with pytest.raises(
        ValueError, match=f"a.csv and .*b.parquet both have the forecast for {FIRST}"
    ):
        tables.summarize(tmp_path)
    with pytest.raises(ValueError, match="several targets"):
        tables.summarize(TWO_TARGETS.partition_by("target"), TRUTH)


def test_what_is_no_table(tmp_path):
    with pytest.raises(FileNotFoundError, match="no file or folder matches"):
        tables.score(tmp_path / "*.csv")
    with pytest.raises(TypeError, match="Polars, pandas or Arrow table"):
        tables.score({"y": [1]})
    with pytest.raises(TypeError, match="no option 'by'"):
        tables.score(WIDE, by="model")
