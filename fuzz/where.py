"""The SQL of `where`, parsed and then tried on a typed table and on the same table as text."""

from __future__ import annotations

import re
from datetime import date, datetime, timedelta

import pandas  # noqa: F401  (Periods need it, and its import must not count against one input.)
import polars as pl

from _support import STRETCH, argument_of, refusals_allowed, table_of
from quantscore._options import Options
from quantscore.tables._io.dates import DateFormats
from quantscore.tables._io.keys import KeyReader
from quantscore.tables._io.numbers import NumberReader
from quantscore.tables._io.where import Readers, Where

SEEDS = [
    b"h >= 0 AND s <> 'US'",
    b"NOT (h IN (1, 2) OR x BETWEEN 0.1 AND 2e3)",
    b"s LIKE '0%' OR s ~ '^U' OR s IS NULL",
    b"d >= DATE '2024-01-02' AND t < '2024-01-01T06:00+01:00'",
    b"d - INTERVAL '1 day' > t OR EXTRACT(day FROM d) = 3",
    b"w > INTERVAL '24 hours' AND e >= 'low'",
    b"CASE WHEN b THEN h % 2 ELSE abs(x) / 2 END = 1",
    b"\"H\"::text || `s` = replace(lower(s), 'u', 'v') -- why",
    b"CAST(x AS INT) IS DISTINCT FROM coalesce(h, 0) /* why */",
    b"substr(s, 1, 1) = lpad(s, 3, '0') OR round(x, 1) > h",
    b"h > '1' AND 1 = 1",
    b"h = ANY(ARRAY[1, 2]) OR strftime(d, '%Y') = '2024'",
    b"p >= '2024-02' AND p IN ('2024-01', '2024-03')",
    b"x = max(x)",
    b"repeat(s, h * 2) = rpad(s, 1 + 1) OR 2 // h IS NULL",
]
WORDS = [
    *(f" {x} " for x in ["AND", "OR", "XOR", "NOT", "IN", "IS", "AS", "ILIKE", "ESCAPE", "OVER"]),
    *["NULL", "TRUE", "DATE ", "TIME ", "TIMESTAMP ", "INTERVAL ", "SELECT ", "VALUES ", "ANY("],
    *(f"::{x}" for x in ["int", "float", "date", "time", "bool", "bytea", "decimal(9,2)", "int[]"]),
    *(f"{x}(" for x in ["left", "right", "split_part", "concat", "concat_ws", "nullif", "least"]),
    *(f"{x}(" for x in ["strptime", "date_part", "pow", "log", "trim", "strpos", "regexp_like"]),
    *(f"{x}(" for x in ["columns", "unnest", "string_to_array", "array_get", "count", "lag", "if"]),
    *(f"{x}(" for x in ["repeat", "rpad", "array_to_string", "array_sum", "bit_not", "div"]),
    *["<=>", "->", "//", "[1]", "x'00'", "$$", "*", "''", "()", "9223372036854775808", STRETCH],
]
LONGEST_INPUT = 512
# Polars opens what a subquery names. Those are refused, but fuzzed text must not rely on that.
_MAY_NAME_A_FILE = re.compile(
    rb"(?<! is distinct )(?<!extract\(day )from|table|update|into|read_", re.IGNORECASE
)

_TYPED = pl.DataFrame(
    {
        "h": [2, -10, None],
        "x": [0.1, None, 1e300],
        "s": ["06", "US", None],
        "b": [True, None, False],
        "d": [date(2024, 1, 1), None, date(2024, 1, 3)],
        "t": [None, datetime(2024, 1, 1), datetime(2024, 1, 1, 6)],
        "p": ["2024-01", "2024-02", None],
        "e": pl.Series(["low", "high", None], dtype=pl.Enum(["low", "high"])),
        "w": [timedelta(days=1), timedelta(hours=36), None],
    }
)
_TEXT = _TYPED.with_columns(pl.exclude("w").cast(pl.String), w=pl.lit("NA"))


def _kept(where: Where, frame: pl.DataFrame) -> list[bool]:
    table = table_of(frame)
    table.periods = {"p": "M"} if frame.schema == _TYPED.schema else {}
    keys = KeyReader(table, DateFormats(table.sources, None, None), compared=where.columns)
    keeps = where.keeps(frame.get_column, Readers(table, NumberReader(table, []), keys, []))
    assert keeps.dtype == pl.Boolean
    assert len(keeps) in (1, frame.height)
    return keeps.to_list() * (frame.height // len(keeps))


def check(data: bytes) -> None:
    if _MAY_NAME_A_FILE.search(data):
        return
    with refusals_allowed():
        (sql,) = Options(where=[argument_of(data)]).where or [""]
        where = Where(sql)
        if {*where.columns} <= {*_TYPED.columns}:
            with refusals_allowed():
                # Each row is judged by itself, so the order of the rows cannot matter.
                assert _kept(where, _TYPED) == _kept(where, _TYPED.reverse())[::-1]
            _kept(where, _TEXT)
