"""A key compares, groups and joins as it does in the library that it came from."""

import operator
from datetime import date, datetime, time, timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset
import pyarrow.feather
import pyarrow.parquet as pq
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from outside import require
from quantscore import tables
from quantscore.tables._io import arrow
from sample_tables import quietly

RISKS = ["low", "mid", "high"]
TEXTS = ["B", "a", "é"]
DAYS = [date(2023, 12, 31), date(2024, 1, 2), date(2024, 10, 1)]
TIMES = [datetime(2024, 1, 1), datetime(2024, 1, 1, 3, 30), datetime(2024, 7, 1, 0, 0, 1)]
LEADS = [timedelta(hours=hours) for hours in (2, 10, 48)]
CLOCKS = [time(1), time(2, 30), time(13)]
NUMBERS, FRACTIONS = [2, 10, 100], [0.5, 2.25, 10.0]
DECIMALS = [Decimal(text) for text in ("1.10", "2.00", "10.50")]
UNITS = ("ms", "us", "ns")


def sql(value):
    if isinstance(value, timedelta):
        return f"INTERVAL '{value.total_seconds():.0f} seconds'"
    if isinstance(value, datetime):
        return f"'{value.replace(tzinfo=None)}'"
    if isinstance(value, (int, float, Decimal, np.number, np.bool_)):
        return str(value)
    return f"'{value.decode() if isinstance(value, bytes) else value}'"


# Three values of each type, in ascending order. Truth values have to repeat one.
PANDAS = [
    *(pd.Series(NUMBERS, dtype=x) for x in ("int8", "uint64", "Int64", "int32[pyarrow]")),
    *(pd.Series(FRACTIONS, dtype=x) for x in ("float32", "float64", "Float64")),
    *(pd.Series(TEXTS, dtype=x) for x in (object, "string", "string[pyarrow]", "category")),
    *(pd.Series([False, True, True], dtype=x) for x in (bool, "boolean")),
    *(pd.Series(TIMES).dt.as_unit(x) for x in ("s", *UNITS)),
    *(
        pd.Series(TIMES).dt.tz_localize(x)
        for x in ("UTC", "Asia/Tokyo", "+05:30", "-03:30", "+01:00")
    ),
    *(pd.Series(LEADS).dt.as_unit(x) for x in ("s", "ns")),
    *(pd.Series(pd.period_range("2024-09", periods=3, freq=x)) for x in "YQMWDh"),
    *(pd.Series(pd.Categorical(x, x, ordered=True)) for x in (RISKS, ["9", "10", "1"], NUMBERS)),
    *map(pd.Series, (DAYS, CLOCKS, DECIMALS, pd.interval_range(0, 15, 3))),
]
POLARS = [
    *(pl.Series(NUMBERS, dtype=x) for x in (pl.Int8, pl.UInt64, pl.Int128)),
    *(pl.Series(FRACTIONS, dtype=x) for x in (pl.Float16, pl.Float32, pl.Float64)),
    *(pl.Series(TEXTS, dtype=x) for x in (pl.String, pl.Categorical)),
    pl.Series(TEXTS).cast(pl.Binary),
    *(pl.Series(x, dtype=pl.Enum(x)) for x in (RISKS, ["9", "10", "1"])),
    *(pl.Series(TIMES, dtype=pl.Datetime(x)) for x in UNITS),
    *(pl.Series(LEADS, dtype=pl.Duration(x)) for x in UNITS),
    pl.Series(TIMES).dt.replace_time_zone("America/New_York"),
    *map(pl.Series, (DAYS, CLOCKS, DECIMALS, [False, True, True])),
]
ARROW = [
    *(pa.array(NUMBERS, x) for x in (pa.int16(), pa.uint32(), pa.float32())),
    *(pa.array(TEXTS, x) for x in (pa.string(), pa.large_string(), pa.binary())),
    *(pa.array(DAYS, x) for x in (pa.date32(), pa.date64())),
    *(pa.array(TIMES, pa.timestamp("s", x)) for x in (None, "Europe/Paris", "+05:45", "-03:30")),
    *(pa.array(CLOCKS, x) for x in (pa.time32("s"), pa.time64("ns"))),
    *(pa.array(LEADS, pa.duration("s")), pa.array(DECIMALS), pa.array(TEXTS).dictionary_encode()),
    pa.DictionaryArray.from_arrays([0, 1, 2], RISKS, ordered=True),
]
OPERATORS = {"<": "lt", "<=": "le", "=": "eq", "<>": "ne", ">=": "ge", ">": "gt"}


class Pandas:
    def __init__(self, values):
        self.values, self.constants = values, values.tolist()

    def table(self, rows, **columns):
        return pd.DataFrame({"k": self.values.iloc[rows].reset_index(drop=True), **columns})

    def save(self, table, path):
        table.to_parquet(path)

    def kept(self, table, name, place):
        keys = table["k"]
        if keys.dtype == "category" and not keys.dtype.ordered:  # pandas gives these no order.
            keys = keys.astype(object)
        return table["q50"][getattr(operator, name)(keys, self.constants[place])].tolist()

    def means(self, table):
        return table.groupby("k", observed=True)["q50"].mean().tolist()

    def joined(self, table, truth):
        return table.merge(truth, on="k", how="left")["y"].tolist()


class Polars:
    def __init__(self, values):
        self.values, self.constants = values, values.to_list()

    def table(self, rows, **columns):
        return pl.DataFrame({"k": self.values.gather(rows), **columns})

    def save(self, table, path):
        table.write_parquet(path)

    def kept(self, table, name, place):
        keeps = getattr(operator, name)(table["k"], self.values[place : place + 1])
        return table["q50"].filter(keeps).to_list()

    def means(self, table):
        return table.group_by("k").agg(pl.mean("q50")).sort("k")["q50"].to_list()

    def joined(self, table, truth):
        return table.join(truth, "k", "left", maintain_order="left")["y"].to_list()


class Arrow(Pandas):
    """Arrow does not sort dictionaries, so its own conversion to pandas gives the answers."""

    def __init__(self, values):
        self.values, self.constants = values, values.to_pylist()

    def table(self, rows, **columns):
        return pa.table({"k": pc.take(self.values, rows), **columns})

    def save(self, table, path):
        pq.write_table(table, path)

    def kept(self, table, name, place):
        return super().kept(table.to_pandas(), name, place)

    def means(self, table):
        return super().means(table.to_pandas())

    def joined(self, table, truth):
        return super().joined(table.to_pandas(), truth.to_pandas())


KEYS = [*map(Pandas, PANDAS), *map(Polars, POLARS), *map(Arrow, ARROW)]


def name_of(key):
    return f"{type(key).__name__} {getattr(key.values, 'dtype', None) or key.values.type}"


@pytest.mark.parametrize("key", KEYS, ids=name_of)
@settings(max_examples=max(2, settings().max_examples // 20), phases=[Phase.generate])
@given(more=st.lists(st.integers(0, 2), max_size=3), random=st.randoms(use_true_random=True))
def test_keys_of_every_type(tmp_path, key, more, random):
    rows = random.sample([0, 1, 2, *more], 3 + len(more))
    table = key.table(rows, model=list(range(len(rows))), q50=[2.0**x for x in range(len(rows))])
    distinct = [x for x in (2, 0, 1) if key.constants.index(key.constants[x]) == x]
    truth = key.table(distinct, y=[-100.0 * x for x in distinct])
    zeros = key.table(distinct, y=[0.0] * len(distinct))
    key.save(table, path := tmp_path / "a.parquet")
    is_interval = isinstance(key.constants[0], pd.Interval)
    for forecasts in (table, path):
        assert list(tables.score(forecasts, truth)["observed"]) == key.joined(table, truth)
        means = list(quietly(forecasts, zeros, by="k")["crps"])
        in_order = sorted if is_interval and forecasts is path else list
        assert in_order(means) == pytest.approx(in_order(key.means(table)))
        sign = random.choice(list(OPERATORS))
        place = {"<": 2, ">": 0}.get(sign, 1)
        try:
            scores = tables.score(forecasts, zeros, where=f"k {sign} {sql(key.constants[place])}")
        except ValueError as error:
            assert is_interval and "'k'" in str(error)  # noqa: PT017, PT018
        else:
            assert list(scores["crps"]) == key.kept(table, OPERATORS[sign], place)


def forms(table, folder):
    """Yield a pandas table as it is, and in each form that Arrow gives it."""
    table.to_parquet(folder / "a.parquet")
    pyarrow.feather.write_feather(table, folder / "a.feather")
    yield from (table, pa.table(table), folder / "a.parquet", folder / "a.feather")
    yield pyarrow.dataset.dataset(folder / "a.parquet")
    with pq.ParquetFile(folder / "a.parquet") as file:
        yield file


def numbered(keys):
    return pd.DataFrame({"k": keys, "y": 0, "q50": range(len(keys))})


@pytest.mark.parametrize(
    ("keys", "where", "kept"),
    [
        (pd.Categorical(RISKS, RISKS, ordered=True), "k >= 'mid'", [1, 2]),
        (pd.Categorical(RISKS, RISKS, ordered=True), "k BETWEEN 'low' AND 'mid'", [0, 1]),
        (pd.Categorical(RISKS, RISKS, ordered=True), "k LIKE 'h%' OR k = 'none'", [2]),
        (pd.period_range("2024", periods=4, freq="Q"), "k >= '2024-07-01'", [2, 3]),
        (pd.period_range("2024", periods=4, freq="M"), "DATE '2024-02-15' >= k", [0, 1]),
        (pd.period_range("2024", periods=4, freq="Q"), "k IN ('2024Q3', '2024-01-01')", [0, 2]),
        (pd.to_timedelta([2, 24, 240], "h"), "k >= INTERVAL '24 hours'", [1, 2]),
        (pd.date_range("2024", periods=3, tz="+05:30"), "k >= '2024-01-02'", [1, 2]),
        (pd.date_range("2024", periods=3, tz="+05:30"), "k = '2024-01-01T18:30Z'", [1]),
    ],
)
def test_conditions_in_every_form(tmp_path, keys, where, kept):
    for table in forms(numbered(keys), tmp_path):
        assert list(tables.score(table, where=where)["crps"]) == kept


@pytest.mark.parametrize(
    ("keys", "where", "message"),
    [
        (pd.to_timedelta([2, 24], "h"), "k >= 24", "'k' holds durations.*INTERVAL"),
        (pd.to_timedelta([2, 24], "h"), "k IN (2, 24)", "INTERVAL"),
        (pd.to_timedelta([2, 24], "h"), "k >= '24'", "INTERVAL"),
        (pd.to_timedelta([2, 24], "h"), "CASE WHEN k > 3 THEN true ELSE false END", "INTERVAL"),
        (pd.Categorical(RISKS, RISKS, ordered=True), "k > 'medium'", "'k' holds the ordered"),
        (pd.Categorical([3, 1, 2], [3, 1, 2], ordered=True), "k > 1", "'k' holds the ordered"),
        (pd.period_range("2024", periods=2, freq="Q"), "k > 'soon'", "periods in 'k'"),
        (["2024Q1", "2024Q3"], "k >= '2024-07-01'", "'k' has periods as text"),
        (pd.period_range("2024", periods=2, freq="Q"), "k > y", "order of the values in 'k'"),
    ],
)
def test_a_condition_that_does_not_fit_the_type(keys, where, message):
    with pytest.raises(ValueError, match=message):
        tables.score(numbered(keys), where=where)


def test_two_columns_of_durations():
    table = numbered(pd.to_timedelta([2, 10], "D")).assign(most=pd.Timedelta(days=9))
    assert list(tables.score(table, where="k < most")["crps"]) == [0]


@pytest.mark.parametrize(
    "keys",
    [
        pd.Categorical([3, 1, 2], [3, 1, 2], ordered=True),
        pd.cut([1, 7, 12], [0, 5, 10, 15]),
        pd.date_range("2024", periods=3, tz="+05:30"),
        pd.array(TIMES, pd.ArrowDtype(pa.timestamp("us", "+05:30"))),
    ],
)
def test_groups_come_back_in_their_type_and_order(keys):
    table = numbered(keys)
    pd.testing.assert_series_equal(quietly(table[::-1], by="k")["k"], table["k"])


def test_periods_of_two_frequencies_do_not_join():
    ours, theirs = (numbered(pd.PeriodIndex(["2024Q1"], freq=x)) for x in ("Q-DEC", "Q-MAR"))
    with pytest.raises(ValueError, match="periods in 'k' differ"):
        tables.score(ours, theirs)


def test_an_index_that_is_stored_as_a_range(tmp_path):
    table = pd.DataFrame({"y": 0, "q50": [1, 2, 3]}, pd.RangeIndex(1, 4, name="horizon"))
    for form in forms(table, tmp_path):
        assert list(tables.score(form, where="horizon > 1")["horizon"]) == [2, 3]
    table.set_axis(pd.RangeIndex(4, 7, name="horizon")).to_parquet(tmp_path / "b.parquet")
    assert list(tables.score(f"{tmp_path}/*.parquet")["horizon"]) == list("123456")


def test_without_pyarrow_a_type_that_needs_it_is_refused(tmp_path, monkeypatch):
    numbered(pd.Categorical(RISKS, RISKS, ordered=True)).to_parquet(tmp_path / "risks.parquet")
    numbered(pd.date_range("2024", periods=3, tz="+05:30")).to_parquet(tmp_path / "times.parquet")
    monkeypatch.setattr(arrow, "find_spec", lambda _: None)
    assert len(tables.score(tmp_path / "risks.parquet", where="k = 'mid'")) == 1
    with pytest.raises(ValueError, match="order of the values in 'k'"):
        tables.score(tmp_path / "risks.parquet", where="k >= 'mid'")
    with pytest.raises(ValueError, match="offset \\+05:30, which only pyarrow"):
        tables.score(tmp_path / "times.parquet")


def test_big_endian_columns_and_bytes():
    table = pd.DataFrame({x: np.array([1, 2], y) for x, y in (("k", ">i4"), ("q50", ">f8"))})
    truth = pd.DataFrame({"k": [2, 1], "b": [b"\xff", b"a"], "y": 0})
    assert list(tables.score(table.assign(b=[b"a", b"\xff"]), truth)["crps"]) == [1, 2]


def test_groups_of_objects():
    table = pl.DataFrame({"k": pl.Series([2j, 1j], dtype=pl.Object), "y": 0, "q50": [2, 1]})
    assert quietly(table, by="k")["crps"].to_list() == [1, 2]


def test_a_dask_frame_gets_advice():
    frame = require("dask.dataframe").from_pandas(numbered([1]), 1)
    with pytest.raises(TypeError, match=r"is a Dask collection; pass its .compute\(\)"):
        tables.score(frame)
