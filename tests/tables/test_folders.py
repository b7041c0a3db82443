"""Many files read as one: nothing is dropped, an odd file is read alone, and limits hold."""

import bz2
import gzip
import os
import tracemalloc

import numpy as np
import polars as pl
import pytest

from quantscore import tables
from quantscore.tables._io import chunks, delimited, table
from quantscore.tables._leaderboard import comparison
from sample_tables import crps_of, quietly
from support import close


def many(csv, count=12):
    return [csv(f"id,y,q50 / f{x},0,{x} / g{x},0,{x}", f"runs/{x:02}.csv") for x in range(count)]


@pytest.mark.parametrize(
    "odd",
    [
        "id,y,q50\nf5,0,5\ng5,0,5",
        "id,y,q50\r\nf5,0,5\r\n\r\ng5,0, 5 \r\n",
        'id,y,q50\n"f5\n",0,5\ng5,0,5\n',
        'id,y,q50\nf5,0,"5,0"\ng5,0,5\n',
        "id,y,q50\nf5,0,5,\ng5,0,5,\n",
        "q50,y,id\n5,0,f5\n5,0,g5\n",
        "Title\nid;y;q50\nf5;0;5,0\ng5;0;5\n",
    ],
)
def test_an_odd_file_among_many_keeps_its_place(csv, odd):
    files = many(csv)
    files[5].write_bytes(odd.encode())
    scores = tables.score(files[0].parent, unit="id,file")
    expected = [(f"{y}{x}", str(files[x]), x) for x in range(12) for y in "fg"]
    assert scores["id", "file", "crps"].rows() == expected


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("f,0,many", "column 'q50' has 'many'"),
        ("f,0,1 / g,0,1 / h,0,1,2", "line 4 has 4 fields"),
        ('f,0,1 / g,0,1 / "h,0,1', "line 4 is not valid CSV"),
        ('f,0,"1,234"', "column 'q50' has '1,234'"),
    ],
)
def test_an_error_names_its_file(csv, rows, message):
    folder = many(csv)[0].parent
    csv('id,y,q50 / f,0,"0,5"', "runs/00.csv")
    csv(f"id,y,q50 / {rows}", "runs/07.csv")
    with pytest.raises(ValueError, match=f"07.csv: {message}"):
        tables.summarize(folder)


def test_a_warning_names_its_file(csv):
    files = many(csv)
    csv("id,y,q50 / f,0,1 / Total,0,1", "runs/03.csv")
    files[8].write_bytes("id,y,q50\ncafé,0,1\n".encode("cp1252"))
    assert [os.path.basename(x.split()[0]) for x in tables.evaluate(files).warnings] == [
        "03.csv",
        "08.csv",
    ]


def test_a_file_is_checked_whole_whichever_columns_are_read(csv):
    rows = " / ".join(f"i{x},1,x" for x in range(500))
    truth = csv(f"item,y,note / {rows} / z,1,200,x", "truth.csv")
    with pytest.raises(ValueError, match=r"truth.csv: line 502 has 4 fields"):
        tables.summarize(csv("item,q50 / z,1"), truth)
    with pytest.raises(ValueError, match="has 4 fields"):
        tables.summarize(csv("item,q50 / z,1"), csv("item,y,note / z,1,200,x", "truth.csv"))


def test_unfinished_work_is_skipped_unless_it_is_given(csv, tmp_path):
    csv("y,q50 / 1,2", "part-0.csv")
    draft = csv("y,q50 / 1,2", "_temporary/0/part-0.csv")
    csv("y,q50 / 1,2", "_run=2/part-0.csv")
    counts = [
        quietly(given)["n"].item()
        for given in (tmp_path, f"{tmp_path}/**/*.csv", [tmp_path, draft], f"{tmp_path}/_temp*")
    ]
    assert counts == [2, 2, 3, 1]


def test_tables_that_cannot_be_read_are_not_skipped_in_silence(csv, tmp_path):
    csv("y,q50 / 1,2")
    csv("PK", "b.xlsx")
    with pytest.warns(UserWarning, match=r"skipped .*b.xlsx"):
        tables.summarize(tmp_path)


@pytest.mark.posix("symbolic links")
def test_links_that_loop(csv, tmp_path):
    csv("y,q50 / 1,2", "runs/a.csv")
    for name in ("one", "two"):
        (tmp_path / "runs" / name).symlink_to(tmp_path / "runs")
    (tmp_path / "runs/again.csv").symlink_to(tmp_path / "runs/a.csv")
    for given in (tmp_path / "runs", f"{tmp_path}/**/*.csv", f"{tmp_path}/**"):
        assert quietly(given)["n"].item() == 1


def test_formats_and_names_that_look_odd(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pl.DataFrame({"y": 1, "q50": 3}).write_ipc_stream("stream.arrow")
    contents = {
        "a.csv.bz2": bz2.compress(b"y,q50\n1,3\n", 1),
        "zlib.csv": b"x^2,y,q50\n0,1,3\n",
        "~x": b"y,q50\n1,3\n",
        "[a].csv" if os.name == "nt" else "[a]*.csv": b"y,q50\n1,3\n",
        "thousands.csv": b'y,q50\n"1,200.5",1202.5\n40.25,42.25\n"1,200",1202\n',
    }
    for name, content in contents.items():
        (tmp_path / name).write_bytes(content)
    for name in ("stream.arrow", *contents):
        assert crps_of(f"./{name}") == [2], name


def test_quoted_line_ends_wherever_a_chunk_ends(csv, monkeypatch):
    path = csv("id,y,q50" + ' / "a / ""b"" / c",1,3' * 20)
    for size in range(1, 30):
        monkeypatch.setattr(chunks, "CHUNK_BYTES", size)
        assert quietly(path, by="id")["id", "n"].rows() == [('a\n"b"\nc', 20)]


# pytest puts a test's id in an environment variable, whose length Windows limits.
@pytest.mark.parametrize("above", [b"", b"y,q50\n", b"y,q50\n" + b"1,2\n" * 100_000], ids=len)
def test_an_endless_line_is_refused(tmp_path, above):
    piece = gzip.compress(b"1" * delimited.LONGEST_LINE)
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(above) + piece * 128)
    with pytest.raises(ValueError, match="longer than the limit of 16 MB"):
        tables.summarize(tmp_path)


def test_the_limits_on_columns_and_models(csv, monkeypatch):
    path = csv("model,y,q50 / a,1,2 / b,1,2 / c,1,2")
    monkeypatch.setattr(comparison, "MOST_MODELS", 2)
    with pytest.raises(ValueError, match="3 are more than the limit of 2"):
        tables.summarize(path, baseline="a")
    monkeypatch.setattr(table, "MOST_COLUMNS", 2)
    with pytest.raises(ValueError, match="3 columns, and the limit is 2"):
        tables.summarize(path)


def test_many_sets_of_levels_take_little_memory():
    tails = np.arange(1, 301) / 1000
    levels = np.column_stack([tails, np.full(300, 0.5), 1 - tails]).ravel()
    rows = pl.DataFrame(
        {"id": np.arange(900) // 3, "quantile_level": levels, "predicted": 1, "observed": 3}
    )
    tracemalloc.start()
    try:
        result = tables.evaluate(rows, by="id").table
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    close(result["crps"], np.full(300, 2))
    close(result["calibration_error"], 1 - tails)
    assert peak < 30e6


def test_a_forecast_of_very_many_levels():
    levels = np.arange(1, 7001) / 7001
    rows = pl.DataFrame({"quantile_level": levels, "predicted": levels, "observed": 0.5})
    result = quietly(rows)
    close(result["crps"], [1 / 12], rtol=1e-3)  # The CRPS of a uniform at its middle.
    assert sum(name.startswith("coverage_") for name in result.columns) == 3500
