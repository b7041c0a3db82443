"""Groups of any number, order and kind of label, against sums made with `np.bincount`."""

import datetime
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import quantscore as qs
from quantscore import reference
from quantscore._engine import reduce as _reduce
from support import HUB_LEVELS, close, plain_forecasts, same_summary

CODES = np.random.default_rng(0).integers(4, size=9000)
NAMES = ["", "Zürich", "a name of more than sixteen bytes", "b"]
DAYS = [datetime.date(1969, 12, 31), *(datetime.date(2024, 1, day) for day in (1, 2, 9))]


def each_row(labels):
    return [labels[code] for code in CODES]


def categories(labels):
    return pd.Categorical(each_row(labels), categories=["unused", *labels[::-1]])


LABELS = {
    "close integers": ([-3, -1, 0, 700], np.array),
    "far integers": ([-(2**63), -1, 0, 2**63 - 1], np.array),
    "unsigned": ([0, 1, 2**64 - 2, 2**64 - 1], lambda rows: np.array(rows, np.uint64)),
    "bytes of both signs": ([0, 127, 128, 255], lambda rows: np.array(rows, np.uint8)),
    "swapped bytes": ([-2, 1, 2, 256], lambda rows: np.array(rows, ">i2")),
    "floats": ([-1.5, 0.0, 1e-300, np.inf], np.array),
    "strided": ([1, 2, 3, 4], lambda rows: np.repeat(rows, 2)[::2]),
    "tuples": ([(1, "a"), (1, "b"), (2, "a"), (3, "a")], list),
    "NumPy text": (NAMES, np.array),
    "list of text": (NAMES, list),
    "text and NumPy's": (NAMES, lambda rows: [*rows[:99], *map(np.str_, rows[99:])]),
    "lone surrogates": (["a", "b", "\ud800", "\ud801"], list),
    "pandas text": (NAMES, lambda rows: pd.Series(np.array(rows))),
    "pandas strings": (NAMES, lambda rows: pd.Series(rows, dtype="string[python]")),
    "pandas on Arrow": (NAMES, lambda rows: pd.Series(rows, dtype="string[pyarrow]")),
    "pandas index": (NAMES, pd.Index),
    "pandas nullable": ([1, 2, 3, 4], lambda rows: pd.Series(rows, dtype="Int64")),
    "categorical": (NAMES, lambda _: categories(NAMES)),
    "categorical series": (NAMES, lambda _: pd.Series(categories(NAMES))),
    "MultiIndex": ([(1, "a"), (1, "b"), (2, "a"), (3, "a")], pd.MultiIndex.from_tuples),
    "Polars text": (NAMES, pl.Series),
    "Polars categorical": (NAMES, lambda rows: pl.Series(rows, dtype=pl.Categorical)),
    "Polars enum": (NAMES, lambda rows: pl.Series(rows, dtype=pl.Enum(NAMES[::-1]))),
    "Polars Int128": ([1, 2, 2**100, 2**100 + 1], lambda rows: pl.Series(rows, dtype=pl.Int128)),
    "Arrow text": (NAMES, pa.array),
    "Arrow views": (NAMES, lambda rows: pa.array(rows, pa.string_view())),
    "Arrow dictionaries": (
        NAMES,
        lambda rows: pa.chunked_array(
            [pa.array(part).dictionary_encode() for part in (rows[:1], rows[1:7], rows[7:])]
        ),
    ),
    "dates": (DAYS, list),
    "NumPy dates": (list(np.array(DAYS, "M8[D]")), np.array),
    "Polars dates": (list(np.array(DAYS, "M8[D]")), lambda rows: pl.Series(np.array(rows))),
    "zoned times": (list(pd.DatetimeIndex(DAYS, tz="Europe/Berlin")), pd.Series),
}


@pytest.mark.parametrize("kind", LABELS)
@pytest.mark.parametrize("at_once", [1 << 20, 5, 5000])
def test_every_kind_of_label(monkeypatch, kind, at_once):
    monkeypatch.setattr(_reduce, "_MOST_LABELS", at_once)
    labels, container = LABELS[kind]
    rows = 100 * at_once
    codes, by = CODES[:rows], container(each_row(labels))[:rows]
    y = np.arange(len(codes))
    summary = qs.summarize(y, np.zeros(len(y)), 0.5, by=by)
    assert summary.groups == labels
    close(summary.crps, np.bincount(codes, y) / np.bincount(codes))


def test_equal_labels_in_other_spellings_are_one_group(api):
    assert api.summarize([1] * 3, [0] * 3, 0.5, by=np.array([0.0, -0.0, 1])).n.tolist() == [2, 1]
    assert api.summarize([1] * 3, [0] * 3, 0.5, by=[1, 1.0, 2]).n.tolist() == [2, 1]


@pytest.mark.parametrize(
    "by",
    [
        np.array([1, np.nan]),
        np.array(["2024-01-01", "NaT"], "M8[D]"),
        np.array(["NaT", "NaT"], "M8[D]"),
        np.ma.array([1, 1], mask=[0, 1]),
        pd.Series(["a", None]),
        pd.Series(["a", None], dtype="category"),
        pd.Series(["a", None], dtype="string[pyarrow]"),
        pd.Series([1, None], dtype="Int64"),
        pl.Series(["a", None]),
        pl.Series([1, None]),
        pl.Series(["a", None], dtype=pl.Enum(["a"])),
        pa.array(["a", None]),
        pa.array(["a", None]).dictionary_encode(),
        pa.chunked_array([pa.array(["a", None]).dictionary_encode()]),
    ],
    ids=lambda by: type(by).__name__,
)
def test_a_missing_label_is_refused(api, by):
    with pytest.raises(ValueError, match="by has a missing label"):
        api.summarize([1, 2], [0, 0], 0.5, by=by)


def dealt(groups, order, rows):
    by = np.random.default_rng(0).integers(groups, size=rows)
    if order == "with runs":
        by[1000:3000], by[-700:] = 1, 0
    return np.sort(by) if order == "sorted" else by


@pytest.mark.parametrize("order", ["random", "sorted", "with runs"])
@pytest.mark.parametrize("groups", [7, 100, 3000])
@pytest.mark.parametrize(("dtype", "layout"), [("f8", "C"), ("f4", "F"), ("i4", "C")])
def test_groups_give_the_same_bits_on_any_threads(restore_threads, groups, order, dtype, layout):
    y, q = plain_forecasts(50_003, HUB_LEVELS)
    q, by = np.array(3 * q, dtype, order=layout), dealt(groups, order, len(y))
    y[::997], q[5::1009, 3] = np.nan, 9
    weights, stored = np.random.default_rng(1).random(len(y)), set()
    options = {"by": by, "weights": weights, "nan_policy": "omit"}
    for threads in (1, 2, 5):
        qs.set_num_threads(threads)
        stored.add(pickle.dumps(summary := qs.summarize(y, q, HUB_LEVELS, **options)))
    assert len(stored) == 1
    same_summary(summary, reference.summarize(y, q, HUB_LEVELS, **options))


@pytest.mark.parametrize("order", ["random", "sorted", "with runs"])
@pytest.mark.parametrize("groups", [7, 100, 3000])
@pytest.mark.parametrize("first", [1500, 21_850, 29_999])
def test_the_first_refused_row_is_named_whatever_its_group(groups, order, first):
    y, q = np.ones(30_000), np.ones((30_000, 23))
    y[first:] = np.nan
    with pytest.raises(ValueError, match=f"at row {first};"):
        qs.summarize(y, q, HUB_LEVELS, by=dealt(groups, order, len(y)), nan_policy="raise")
