import csv
import json
import os
import subprocess
import sys

import polars as pl
import pytest

import quantscore
from quantscore._cli import outputs
from sample_tables import assert_scores_of, long, wide

WIDE = wide()
PROGRAM = [sys.executable, "-m", "quantscore"]


@pytest.fixture(autouse=True)
def forecasts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    WIDE.write_csv("a.csv")


def test_the_table_is_ranked_and_the_notes_go_to_stderr(command):
    WIDE.with_columns(pl.col("model").replace({"a": "sharp"})).write_csv("a.csv")
    code, out, err = command("a.csv")
    assert code == 0
    assert [line.split()[:3] for line in out.splitlines()] == [
        ["rank", "model", "n"],
        ["1", "sharp", "12"],
        ["2", "b", "12"],
    ]
    assert err.startswith("recognised the wide layout, levels 0.1, 0.25")
    assert "warning" not in err


@pytest.mark.parametrize("suffix", ["csv", "parquet", "json"])
def test_result_files(command, suffix):
    assert (
        command("a.csv", "--output", f"all.{suffix}", "--per-forecast", f"each.{suffix}").code == 0
    )
    read = getattr(pl, f"read_{suffix}")
    assert_scores_of(WIDE, read(f"all.{suffix}"))
    assert read(f"each.{suffix}")["location", "observed"].rows() == WIDE["location", "y"].rows()
    assert sorted(os.listdir()) == ["a.csv", f"all.{suffix}", f"each.{suffix}"]


def test_json_keeps_an_infinite_score(command, tmp_path):
    (tmp_path / "a.csv").write_text("model,y,q50\na,1,inf\nb,,1\n")
    assert command("a.csv", "--output", "all.json").code == 0
    rows = json.loads((tmp_path / "all.json").read_text(), parse_constant=pytest.fail)
    assert [row["crps"] for row in rows] == [float("inf"), None]


def test_a_plot_of_models_with_different_levels(command, tmp_path):
    long(WIDE).filter((pl.col("model") == "a") | (pl.col("quantile_level") < 0.8)).write_csv(
        "a.csv"
    )
    code, _, err = command("a.csv", "--plot", "a.png")
    assert (code, (tmp_path / "a.png").read_bytes()[:4]) == (0, b"\x89PNG")
    assert "set --method to 'interpolated'" in err


def test_text_stays_text(command):
    names = ["=1+1", "@SUM(A1)", "-1", "\x1b[2Jx\nline", "$a$"]
    wide(models=names).write_parquet("a.parquet")
    _, out, _ = command("a.parquet", "--output", "all.csv")
    assert "\x1b" not in out
    assert r"\x1b[2Jx\nline" in out
    with open("all.csv", encoding="utf-8", newline="") as file:
        assert {row["model"] for row in csv.DictReader(file)} == {"'=1+1", "'@SUM(A1)", *names[2:]}
    assert "\x1b" not in command("a.parquet", "--baseline", "none").err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["b.csv"], "no file or folder matches 'b.csv'"),
        (["a.csv", "--by", "site"], "a.csv: --by names 'site'"),
        (["a.csv", "--output", "./a.csv"], "is an input of this run"),
        (["a.csv", "--output", "x.csv", "--per-forecast", "x.csv"], "one place"),
        (["a.csv", "--output", "x.xlsx"], "must end in .csv, .parquet, .json"),
        (["a.csv", "--plot", "no/x.png"], "folder does not exist"),
        (["a.csv", "--encoding", "klingon"], "encoding 'klingon' is unknown"),
    ],
)
def test_an_error_is_one_line(command, arguments, message):
    code, out, err = command(*arguments)
    assert (code, out, err.count("\n")) == (1, "", 1)
    assert message in err
    assert pl.read_csv("a.csv").shape == WIDE.shape


@pytest.mark.posix("symbolic links")
def test_a_link_to_an_input_is_no_place_for_results(command):
    os.symlink("a.csv", "link.csv")
    code, out, err = command("a.csv", "--per-forecast", "link.csv")
    assert (code, out, err.count("\n")) == (1, "", 1)
    assert "is an input of this run" in err
    assert pl.read_csv("a.csv").shape == WIDE.shape


def test_a_failed_write_leaves_everything_as_it_was(command, monkeypatch, tmp_path):
    def fail(table, file):
        file.write("[")
        raise OSError("No space left on device")

    monkeypatch.setattr(outputs, "_write_json", fail)
    (tmp_path / "all.json").write_text("old")
    code, _, err = command("a.csv", "--per-forecast", "each.csv", "--output", "all.json")
    assert (code, err.splitlines()[-1]) == (
        1,
        "quantscore: error: cannot write 'all.json': No space left on device",
    )
    assert (sorted(os.listdir()), (tmp_path / "all.json").read_text()) == (
        ["a.csv", "all.json"],
        "old",
    )


def test_progress_shows_only_on_a_terminal(command, monkeypatch):
    assert "\r" not in command("a.csv").err
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "\rfile 1 of 1: 24 forecasts" in command("a.csv").err


def test_help_and_version():
    assert subprocess.check_output([*PROGRAM, "--version"], text=True).split() == [
        "quantscore",
        quantscore.__version__,
    ]
    assert "--baseline MODEL" in subprocess.check_output([*PROGRAM, "score", "--help"], text=True)


def test_a_closed_pipe_is_no_traceback():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(
        [*PROGRAM, "score", "a.csv"], stdout=writer, stderr=subprocess.PIPE, text=True
    )
    os.close(writer)
    assert (done.returncode, "Error" in done.stderr) == (141, False)


def test_csv_on_stdout_is_utf8_in_any_locale():
    wide(models=["café"]).write_csv("a.csv")
    env = {**os.environ, "PYTHONIOENCODING": "ascii"}
    for output, name in (["--output", "-"], "café"), ([], r"caf\xe9"):
        printed = subprocess.check_output([*PROGRAM, "score", "a.csv", *output], env=env)
        assert name in printed.decode()
