"""Files as people save them give the clean file's result, or say what is wrong."""

import bz2
import gzip
import re

import polars as pl
import pytest

from quantscore import tables
from sample_tables import assert_scores_of, long, truth, wide

WIDE = wide(models=("a", "café"))


def each_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


def with_decimal_commas(text):
    return text.replace(",", ";").replace(".", ",")


def with_header(change):
    return lambda text: change(text.partition("\n")[0]) + "\n" + text.partition("\n")[2]


def with_dates(form):
    return lambda text: re.sub(r"(\d{4})-(\d\d)-(\d\d)", form, text)


WAYS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-le"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "decimal commas": with_decimal_commas,
    "tabs": lambda text: text.replace(",", "\t"),
    "title": lambda text: "Forecasts, as of Monday\n\n" + text,
    "padded title": lambda text: (
        "Forecasts" + "," * text.partition("\n")[0].count(",") + "\n" + text
    ),
    "sep line": lambda text: "sep=;\n" + with_decimal_commas(text),
    "blank rows": lambda text: "\n" + text.replace("\n", "\n\n") + ",,\n  \n",
    "header case": with_header(
        lambda line: " " + line.upper().replace("_", " ").replace(",", " , ")
    ),
    "spaces": lambda text: text.replace(",", " , "),
    "quotes": each_line(lambda line: '"' + line.replace(",", '","') + '"'),
    "spaces and quotes": each_line(lambda line: '"' + line.replace(",", '", "') + '"'),
    "trailing separator": each_line(lambda line: line + ","),
    "row numbers": lambda text: "".join(
        f"{n or ''},{x}\n" for n, x in enumerate(text.splitlines())
    ),
    "columns reversed": each_line(lambda line: ",".join(line.split(",")[::-1])),
    "day first": with_dates(r"\3/\2/\1"),
    "month first": with_dates(r"\2/\3/\1"),
    "dotted dates": with_dates(r"\3.\2.\1"),
    "month names": with_dates(r"\3-Jan-\1"),
    "midnight": with_dates(r"\g<0>T00:00:00Z"),
}


def save(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize("way", WAYS)
def test_ways_to_save(tmp_path, way):
    observations = save(tmp_path / "truth.csv", WAYS[way](truth(WIDE).write_csv()))
    assert_scores_of(WIDE, tables.summarize(WIDE.drop("y"), observations))
    for table in (WIDE.drop("y"), long(WIDE).drop("observed")):
        path = save(tmp_path / "a.csv", WAYS[way](table.write_csv()))
        assert_scores_of(WIDE, tables.summarize(path, truth(WIDE)))


@pytest.mark.parametrize("days", [4, 3000])
def test_a_code_page_is_said_aloud(tmp_path, days):
    table = wide(days, ("a", "café"))
    path = save(tmp_path / "a.csv", table.write_csv().encode("cp1252"))
    with pytest.warns(UserWarning, match="read as Windows-1252"):
        assert_scores_of(table, tables.summarize(path))
    assert tables.summarize(path, encoding="cp1251")["model"].to_list() == ["a", "cafй"]


@pytest.mark.parametrize("spelling", ["", "NA", "N/A", "#N/A", "NaN", "null", " None ", "-"])
def test_missing_values_late_in_a_file(tmp_path, spelling):
    path = save(tmp_path / "a.csv", "id,y,q50\n" + "NA,3,1\n" * 140_000 + f"NA,{spelling},1\n")
    assert tables.summarize(path, by="id").row(0)[:5] == ("NA", 140_000, 1, 0, 2)
    assert tables.score(path).height == 140_001


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (b"PK\x03\x04", "workbook"),
        (b"PAR1 and no more", "cannot be read"),
        (gzip.compress(b"y,q50\n1,2\n")[:-9], "damaged"),
        ("y,q50,Y\n1,2,3\n", "'y' and 'Y' have one name"),
        ("y,q50\n1,2\n1,2\n1,2,5\n", "line 4 has 3 fields"),
        ('y,q50\n1,2\n"1,2\n1,2\n', "line 3 is not valid CSV"),
        ('y,q50\n"1,234",2\n', "'1,234', which is not a number or can be read in two ways"),
        ("y;q50\n1.234;2,5\n", "'1.234', which is not a number or can be read in two ways"),
        ("y,q50\n1,2\ny,q50\n", "has 'q50', which is not a number"),
        ("y,q50\n1.5x,2\n", "has '1.5x'"),
    ],
)
def test_files_that_cannot_be_read(tmp_path, content, message):
    with pytest.raises(ValueError, match=f"a.csv: .*{message}"):
        tables.summarize(save(tmp_path / "a.csv", content))


def test_dates_with_two_readings(tmp_path):
    path = save(tmp_path / "a.csv", "location,date,q50\n06,11/01/2024,0\n")
    with pytest.raises(ValueError, match=r"'11/01/2024', which fit both .* set `date_format`"):
        tables.score(path, truth(WIDE))
    assert (
        tables.score(path, truth(WIDE), date_format="%d/%m/%Y")["observed"].item() == WIDE["y"][0]
    )


def test_accents_match_however_they_are_composed():
    forecasts = pl.DataFrame({"city": ["Zu\u0308rich", "Bern"], "q50": [1, 1]})
    observations = pl.DataFrame({"city": ["Z\u00fcrich", "Bern"], "y": [4, 2]})
    assert tables.score(forecasts, observations)["crps"].to_list() == [3, 1]


def test_a_row_of_totals_is_said_aloud(tmp_path):
    path = save(tmp_path / "a.csv", "store,day,y,q50\na,1,1,2\nb,1,3,4\nTotal,,4,6\n")
    with pytest.warns(UserWarning, match="has a row 'Total', which counts as a forecast"):
        tables.summarize(path)
    hierarchy = save(path, path.read_text().replace("Total,", "Total,1"))
    assert tables.summarize(hierarchy)["n"].item() == 3


def test_a_nul_in_a_cell_is_named(tmp_path):
    (tmp_path / "a.csv").write_text("model,y,q50\na\0,1,1\n")
    with pytest.raises(ValueError, match="has a NUL character"):
        tables.evaluate(tmp_path / "a.csv")


def test_a_history_with_only_a_header_is_named(tmp_path):
    (tmp_path / "a.csv").write_text("date,y,q50\n2024-01-13,1,1\n")
    (tmp_path / "past.csv").write_text("date,y\n")
    with pytest.raises(ValueError, match=r"past\.csv, has no row with a date"):
        tables.evaluate(tmp_path / "a.csv", history=tmp_path / "past.csv")


def test_a_baseline_among_models_without_names_is_refused(tmp_path):
    (tmp_path / "a.csv").write_text("model,id,y,q50\n,1,1,1\n,2,1,1\n")
    with pytest.raises(ValueError, match="the models are all without a name"):
        tables.evaluate(tmp_path / "a.csv", baseline="a")
