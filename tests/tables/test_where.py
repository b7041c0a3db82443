"""`where` is SQL on typed columns, row by row, whichever way the table is stored."""

from datetime import date, datetime

import polars as pl
import pytest

from quantscore import TableError, tables

TABLE = pl.DataFrame(
    {
        "id": ["a", "b", "c"],
        "lead": [2, 10, None],
        "most": [9, 9, 9],
        "place": ["06", "10", "US"],
        "share": pl.Series([0.1, 0.25, 1.0], dtype=pl.Float32),
        "is_test": [True, False, None],
        "d": [date(2024, 1, day) for day in (1, 2, 3)],
        "ts": [datetime(2024, 1, 1, hour) for hour in (0, 6, 7)],
        "y": [1.0, None, 3.0],
        "q50": 1.0,
    }
).with_columns(local=pl.col("ts").dt.replace_time_zone("Asia/Tokyo"))


@pytest.fixture(params=["frame", "csv", "parquet"])
def table(request, tmp_path):
    if request.param == "frame":
        return TABLE
    options = {"null_value": "NA"} if request.param == "csv" else {}
    getattr(TABLE, f"write_{request.param}")(tmp_path / f"a.{request.param}", **options)
    return tmp_path


KEPT = {
    "lead <= most": "a",
    "lead <> most": "ab",
    "lead + 1 <= most": "a",
    "lead + lead > most": "b",
    "lead >= '9'": "b",
    "lead = '2'": "a",
    "lead IN (2, 3)": "a",
    "lead NOT IN (2, 3)": "b",
    "NOT lead > 2": "a",
    "-lead < -2": "b",
    "lead BETWEEN 3 AND 10": "b",
    "place IN ('06', 'US')": "ac",
    "place LIKE '0%' OR lead = 10": "ab",
    "length(place) = 2 AND lead > 2": "b",
    "share = 0.1": "a",
    "y IS NOT NULL": "ac",
    "is_test": "a",
    "NOT is_test": "b",
    "is_test = true": "a",
    "is_test = 'false'": "b",
    "d >= DATE '2024-01-02'": "bc",
    "d >= DATE '2024-01-02' AND d < '2024-01-03'": "b",
    "d = '2024-01-02 00:00:00'": "b",
    "d LIKE '2024-01%' AND d > '2024'": "abc",
    "EXTRACT(day FROM d) = 3": "c",
    "d - INTERVAL '1 day' >= DATE '2024-01-02'": "c",
    "ts >= '2024-01-01 06:00:00'": "bc",
    "ts = '2024-01-01T06:00'": "b",
    "ts <= '2024-01-01'": "a",
    "ts > TIMESTAMP '2024-01-01 06:00:00'": "c",
    "ts < d": "bc",
    "local >= '2024-01-01 06:00:00'": "bc",
    "local >= DATE '2024-01-01'": "abc",
    "local >= '2023-12-31T22:00:00Z'": "c",
    "local = '2024-01-01 06:00:00+09:00'": "b",
    "CASE WHEN place = 'US' THEN most > 1 ELSE lead > 2 END": "bc",
    '"Lead" = 2': "a",
    "1 = 1": "abc",
}


def test_conditions(table):
    assert {sql: "".join(tables.score(table, where=sql)["id"]) for sql in KEPT} == KEPT


@pytest.mark.parametrize(
    ("sql", "message"),
    [
        ("d = max(d)", "needs other rows"),
        ("max(lead) IN (10)", "needs other rows"),
        ("count(*) > 1", "needs other rows"),
        ("lead > avg(lead) OVER (PARTITION BY place)", "needs other rows"),
        ("lead IN (SELECT 2)", "must be a SQL condition"),
        ("d >= 2024-01-02", "single quotes|not a number"),
        ("d < '2024/01/02'", "write it as in '2024-02-01'"),
        ("ts >= '1/2/2024'", "write it as in '2024-02-01'"),
        ("lead = 2 place", "must be a SQL condition"),
        ("lead > DATE '2024-01-01'", "single quotes|for dates"),
    ],
)
def test_refusals(table, sql, message):
    with pytest.raises(ValueError, match=message):
        tables.score(table, where=sql)


@pytest.mark.parametrize(
    "sql",
    [
        "lead IN (SELECT a FROM '{path}')",
        "lead IN (FROM read_csv('{path}'))",
        "lead IN ((\nfrom '{path}'))",
        "EXISTS (WITH a AS (FROM '{path}') FROM a)",
        "lead IN (VALUES (1) UNION FROM '{path}')",
        "lead IN (/* why */ FROM '{path}')",
        "lead IN (-- why\nFROM '{path}')",
        "id = $$'$$ OR lead IN (SELECT a FROM '{path}') OR id = $$'$$",
        "id = E'\\'' OR lead IN (FROM '{path}')",
    ],
)
def test_a_subquery_is_refused_before_its_file_is_opened(sql, tmp_path):
    # To open the missing file would raise FileNotFoundError.
    with pytest.raises(TableError, match=r"has a subquery|unable to parse"):
        tables.score(TABLE, where=sql.format(path=tmp_path / "missing.csv"))


def test_the_words_of_subqueries_can_be_names_and_texts():
    table = TABLE.rename({"place": "from", "lead": "values"})
    sql = "(from = 'US' OR abs(values) = 2) AND id <> '(select'"
    assert tables.score(table, where=sql)["id"].to_list() == ["a", "c"]
    assert tables.score(table, where="(from = 'US') -- why")["id"].to_list() == ["c"]


def test_several_conditions_all_hold():
    assert tables.score(TABLE, where=["most = 9", "id <> 'a'", "id <> 'c'"])["id"].to_list() == [
        "b"
    ]


def test_a_condition_on_many_columns(csv):
    names = [f"c{number}" for number in range(40)]
    path = csv(f"{','.join(names)},y,q50 / {'1,' * 40}1,2 / {'0,' * 40}1,5")
    for sql in (" AND ".join(f"{name} > 0" for name in names), " + ".join(names) + " > 0"):
        assert tables.summarize(path, where=sql)["n", "crps"].rows() == [(1, 1)]


def test_a_condition_on_the_names_of_blocks(csv):
    path = csv("y,A-median,B-median / 1,2,4")
    assert tables.summarize(path, where="model <> 'A'")["model", "crps"].rows() == [("B", 3)]


@pytest.mark.parametrize(
    "sql",
    [
        "id IN ('a', " + ", ".join(f"'z{number}'" for number in range(10_000)) + ")",
        "lead IN (" + ", ".join(map(str, range(-10_000, 3))) + ")",
        "("
        + " OR ".join(f"(id = 'a' AND lead BETWEEN {x} AND {x})" for x in range(50))
        + ") AND most = 9",
        "CASE lead " + " ".join(f"WHEN {x} THEN {x}" for x in range(50)) + " END = 2",
    ],
    ids=["texts", "numbers", "pairs", "cases"],
)
def test_a_long_condition_of_a_usual_kind_is_within_the_limits(sql):
    assert tables.evaluate(TABLE, by="id", where=sql).table["id"].to_list() == ["a"]
