"""What macOS and Windows do in their own way, played out on whichever system runs the tests."""

import errno
import os
import sys
from pathlib import Path

import pytest

from quantscore._base import files as _files
from sample_tables import wide


@pytest.fixture(autouse=True)
def forecasts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    wide().write_csv("a.csv")


@pytest.mark.parametrize("system", ["darwin", "win32"])
def test_results_whose_names_differ_in_case(command, monkeypatch, system):
    monkeypatch.setattr(_files, "SYSTEM", system)
    for one, other in ("all.csv", "ALL.csv"), ("caf\u00e9.csv", "cafe\u0301.csv"):
        assert "one place" in command("a.csv", "--output", one, "--per-forecast", other).err
    assert os.listdir() == ["a.csv"]


def test_an_input_spelled_in_two_cases_is_one_file(leaderboard, csv):
    forecasts, truth = csv("id,q50 / 1,2", "runs/a.csv"), csv("id,y / 1,5", "runs/truth.csv")
    if not os.path.exists("RUNS"):
        os.mkdir("RUNS")
        os.link(forecasts, "RUNS/A.csv")
        os.link(truth, "RUNS/Truth.csv")
    table = leaderboard("runs", "RUNS/A.csv", "--truth", "RUNS/Truth.csv")
    assert table["n", "crps"].rows() == [(1, 3)]


def test_two_files_whose_names_differ_in_case_are_both_read(leaderboard, csv):
    csv("id,y,q50 / 1,0,2", "runs/a.csv")
    if os.path.exists("runs/A.csv"):
        pytest.skip("this file system ignores case")
    csv("id,y,q50 / 2,0,4", "runs/A.csv")
    assert leaderboard("runs")["n", "crps"].rows() == [(2, 3)]


@pytest.mark.parametrize("output", [[], ["--output", "-"]])
@pytest.mark.parametrize(("system", "code"), [("win32", 141), ("linux", 1)])
def test_a_closed_pipe_on_windows(command, monkeypatch, output, system, code):
    def refuse(_):
        raise OSError(errno.EINVAL, "Invalid argument")

    with open("stdout", "w", encoding="utf-8") as stdout, monkeypatch.context() as patch:
        patch.setattr(_files, "SYSTEM", system)
        patch.setattr(stdout, "write", refuse)
        patch.setattr(sys, "stdout", stdout)
        outcome = command("a.csv", *output)
    assert (outcome.code, "cannot write to stdout" in outcome.err) == (code, code == 1)


def deny(*_):
    raise PermissionError(errno.EACCES, "Access is denied")


def test_a_result_that_is_open_on_windows(command, csv, monkeypatch):
    old = csv("old", "all.csv")
    monkeypatch.setattr(_files, "SYSTEM", "win32")
    monkeypatch.setattr(Path, "replace", deny)
    code, _, err = command("a.csv", "--output", "all.csv")
    assert (code, "'all.csv': it is open in another program" in err) == (1, True)
    assert (sorted(os.listdir()), old.read_bytes()) == (["a.csv", "all.csv"], b"old\n")


def test_a_file_that_cannot_be_removed_does_not_hide_an_interruption(monkeypatch):
    monkeypatch.setattr(Path, "unlink", deny)
    with pytest.raises(KeyboardInterrupt), _files.StagedFiles() as files, files.writing("all.csv"):
        raise KeyboardInterrupt
