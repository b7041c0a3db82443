"""A large frame that is sorted by series is read by its runs of equal keys, without hashing each
row. It must give what the same frame gives when it is shuffled.
"""

import warnings
from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from quantscore import InputWarning, tables
from quantscore.tables._io import hashing

SERIES, ORIGIN = 700, date(2024, 3, 1)
NUMBER = pl.col("series")
TEXT = pl.format("s{}", NUMBER)
# Each of these makes, from a series' number, the columns that name the series.
KEYS = {
    "text": {"id": TEXT},
    "long text": {"id": pl.format("a prefix that all series share/{}", NUMBER)},
    "categories": {"id": TEXT.cast(pl.Categorical)},
    "enum": {"id": TEXT.cast(pl.Enum([f"s{x}" for x in reversed(range(SERIES))]))},
    "integers": {"id": NUMBER * 2**32},
    "dates": {"cohort": NUMBER.cast(pl.Date)},
    "two columns": {"store": (NUMBER // 7).cast(pl.Int16), "item": pl.format("i{}", NUMBER % 7)},
    "a null": {"id": pl.when(NUMBER != 5).then(TEXT)},
}


def ragged(rng, longest, direction):
    """Draw a value for most of the days of each series, which run from `ORIGIN` in `direction`."""
    lengths = rng.integers(1, longest, SERIES)
    lengths[-100:] = 1  # The long runs at the start of a frame promise nothing of the rest.
    days = np.concatenate([np.arange(1, x + 1) for x in lengths]) * direction
    frame = pl.DataFrame({"series": np.repeat(np.arange(SERIES), lengths), "day": days})
    frame = frame.filter(rng.random(len(days)) < 0.95).sort("series", "day")
    dates = pl.lit(ORIGIN) + pl.duration(days="day")
    return frame.select("series", date=dates, y=rng.gamma(2, 10, frame.height))


def in_layout(rng, truth, layout):
    """Return two models' forecasts, in which each series has one run or one for each model."""
    bounds = {"lo-80": 0.1, "median": 0.5, "hi-80": 0.9}
    quantiles = {x: np.sort(rng.gamma(2, 10, (3, truth.height)), axis=0) for x in "ab"}
    if layout == "nixtla":
        return truth.with_columns(
            pl.Series(f"{model}-{name}", values)
            for model, own in quantiles.items()
            for name, values in zip(bounds, own, strict=True)
        )
    wide = pl.concat(
        truth.drop("y")
        .with_columns(pl.DataFrame(own.T, list(map(str, bounds.values())), orient="row"))
        .with_columns(model=pl.lit(model))
        .filter(rng.random(truth.height) < 0.95)
        for model, own in quantiles.items()
    )
    if layout == "wide":
        return wide
    index = ["series", "model", "date"]
    return wide.unpivot(index=index, variable_name="quantile", value_name="value").sort(index)


def results(frames, names, library):
    """Return the figures of each model, of each model and series, and of each forecast."""
    given = {name: x.to_pandas() if library == "pandas" else x for name, x in frames.items()}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # Some series have too short a past.
        found = [
            tables.summarize(**given, baseline="a", time="date"),
            tables.summarize(**given, by=["model", *names]),
            tables.score(**given),
        ]
    found = [pl.from_pandas(x) if library == "pandas" else x for x in found]
    return [x.cast({pl.Categorical: pl.String}) for x in found]


@pytest.mark.parametrize(
    ("key", "layout", "library"),
    [
        ("text", "nixtla", "polars"),
        ("text", "long", "pandas"),
        ("long text", "wide", "polars"),
        ("categories", "long", "polars"),
        ("categories", "nixtla", "pandas"),
        ("enum", "wide", "polars"),
        ("integers", "nixtla", "polars"),
        ("integers", "wide", "pandas"),
        ("dates", "wide", "polars"),
        ("two columns", "nixtla", "polars"),
        ("two columns", "long", "polars"),
        ("a null", "nixtla", "polars"),
    ],
)
def test_a_sorted_frame_gives_what_a_shuffled_one_does(key, layout, library):
    rng, names = np.random.default_rng(len(key)), list(KEYS[key])
    truth = ragged(rng, 20, 1)
    frames = {"forecasts": in_layout(rng, truth, layout), "history": ragged(rng, 40, -1)}
    frames |= {} if layout == "nixtla" else {"truth": truth}
    ordered = {x: own.with_columns(**KEYS[key]).drop("series") for x, own in frames.items()}
    shuffled = {x: own[rng.permutation(own.height)] for x, own in ordered.items()}
    for name in frames:
        assert hashing.long_runs(ordered[name][names].get_columns()) is not None
        assert hashing.long_runs(shuffled[name][names].get_columns()) is None

    found, expected = (results(x, names, library) for x in (ordered, shuffled))
    assert found[0]["n"].min() > 4000
    for ours, theirs in zip(found, expected, strict=True):
        order = [x for x in ("model", *names, "date") if x in ours.columns]
        assert_frame_equal(ours.sort(order), theirs.sort(order), rel_tol=1e-10, abs_tol=1e-12)
