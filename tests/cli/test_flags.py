"""Nothing given to the command is dropped, and it ends cleanly whatever happens."""

import os
import signal
import subprocess
import sys
import tempfile

import polars as pl
import pytest

from quantscore._base.messages import flag
from quantscore._options import DECLARATIONS
from sample_tables import wide
from support import run_python

WIDE = wide(days=12)


@pytest.fixture(autouse=True)
def forecasts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    WIDE.write_csv("a.csv")


def test_repeated_flags_add_up(leaderboard, csv):
    conditions = "--where", "location = 'US'", "--where", "model = 'b' OR date < '2024-01-12'"
    table = leaderboard("a.csv", *conditions, "--by", "model", "--by", "location")
    assert table["model", "location", "n"].rows() == [("a", "US", 1), ("b", "US", 12)]
    truths = "--truth", csv("d,p,y / 1,x,4", "1.csv"), "--truth", csv("d,p,y / 2,x,4", "2.csv")
    given = "--on", "day=d", "--on", "place=p", "--quantiles", "a=0.1", "--quantiles", "b=0.9"
    table = leaderboard(csv("day,place,a,b / 1,x,1,7 / 2,x,1,7"), *truths, *given)
    assert table["n", "crps"].rows() == [(2, pytest.approx(0.6))]


@pytest.mark.parametrize("flag", ["--baseline", "--output", "--weights", "--scheduler"])
def test_other_repeats_are_refused(command, capsys, flag):
    with pytest.raises(SystemExit, match="2"):
        command("a.csv", flag, "a", flag, "b")
    assert f"{flag}: given twice, as 'a' and 'b'" in capsys.readouterr().err


def test_a_column_given_twice_within_a_flag(command):
    assert "--quantiles gives 'y' twice" in command("a.csv", "--quantiles", "y=0.1,y=0.9").err
    assert "--on gives 'a' twice" in command("a.csv", "--on", "a=b", "--on", "a=c").err


def test_every_keyword_is_a_flag(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        command("--help")
    text = capsys.readouterr().out
    assert [name for name in DECLARATIONS if f"{flag(name)} " not in text] == []


def test_a_name_in_backticks_is_no_option(command, csv):
    path = csv("model,y,q50 / `best`,1,2 / {b},1,3", "`by`.csv")
    assert (
        "--baseline is '`x`', but the models are '`best`', '{b}'"
        in command(path, "--baseline", "`x`").err
    )
    assert "`by`.csv: --by names 'site'" in command(path, "--by", "site").err


def test_long_paths_get_labels_that_differ(command, csv):
    folder = "a-folder-with-a-long-name-for-the-runs"
    paths = [csv("y,q50 / 1,2", f"{folder}/{x}/{folder}/{folder}/forecasts.csv") for x in "ab"]
    labels = [line.split()[1] for line in command(*paths, "--model", "file").out.splitlines()[1:]]
    assert (len(set(labels)), max(map(len, labels))) == (2, 48)


def test_a_column_has_one_number_format(command, csv):
    def shown(*errors):
        rows = (f"m{index},0,{error}" for index, error in enumerate(errors))
        _, out, err = command(csv(" / ".join(["model,y,q50", *rows])))
        assert "crps is the weighted interval score (WIS)" in err
        return [line.split()[3] for line in out.splitlines()[1:]]

    assert shown(0.5, 1234.5) == ["0.5000", "1,234.5000"]
    assert shown(0.0008, 27) == ["0.0008000", "27.0000000"]
    assert shown(1e-9, 5, 2e9) == ["1.000e-09", "5.000e+00", "2.000e+09"]
    assert "WIS" not in command("a.csv", "--method", "trapezoid").err
    assert "WIS" not in command(csv("y,q10,q50 / 1,2,3")).err


def test_intervals_stand_beside_the_skill(command):
    code, out, _ = command("a.csv", "--time", "date", "--baseline", "b", "--pairwise", "pairs.csv")
    assert (code, out.split()[3:7]) == (0, ["relative_skill", "95%", "interval", "could_be_best"])
    assert out.splitlines()[2].split()[3:8] == ["1.000", "1.000", "to", "1.000", "no"]
    columns = "model against n ratio low high p_value p_holm"
    assert pl.read_csv("pairs.csv").columns == columns.split()
    assert "needs --time or --independent" in command("a.csv", "--pairwise", "pairs.csv").err


def test_a_plot_of_too_many_groups_takes_nothing_with_it(command):
    wide(days=101).write_csv("a.csv")
    code, out, err = command("a.csv", "--by", "date", "--plot", "a.png", "--output", "all.csv")
    assert (code, bool(out), "there is no --plot: a plot takes up to 100 groups" in err) == (
        1,
        True,
        True,
    )
    assert (sorted(os.listdir()), pl.read_csv("all.csv").height) == (["a.csv", "all.csv"], 101)


def test_a_failed_write_names_what_could_not_be_written(command, monkeypatch, tmp_path):
    def fail(*_, **__):
        raise pl.exceptions.ComputeError("underlying IO error: No space left on device")

    monkeypatch.setattr(pl.LazyFrame, "sink_parquet", fail)
    assert "error: cannot write 'all.parquet': " in command("a.csv", "--output", "all.parquet").err
    monkeypatch.setattr(pl.DataFrame, "write_parquet", fail)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    err = command("a.csv", "--per-forecast", "each.csv").err
    assert err.startswith(f"quantscore: error: cannot write to the temporary folder {tmp_path}")
    assert os.listdir() == ["a.csv"]


@pytest.mark.posix("signals")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP", "SIGINT"])
def test_a_signal_leaves_no_temporary_file(tmp_path, name):
    number = getattr(signal, name)
    program = """if True:
        import signal, sys, time
        from quantscore._cli import main, outputs
        signal.signal(signal.SIGINT, signal.default_int_handler)
        signal.signal(signal.SIGHUP, signal.SIG_DFL)
        outputs._write_csv = lambda *_: print("writing", flush=True) or time.sleep(250)
        sys.exit(main.main(["score", "a.csv", "--per-forecast", "each.csv"]))
    """
    env = {**os.environ, "TMPDIR": str(tmp_path)}
    with subprocess.Popen(
        [sys.executable, "-c", program], stdout=subprocess.PIPE, env=env
    ) as process:
        assert process.stdout.readline() == b"writing\n"
        assert len(os.listdir()) == 3
        process.send_signal(number)
    assert (process.returncode, os.listdir()) == (128 + number, ["a.csv"])


@pytest.mark.posix("fork")
@pytest.mark.parametrize(
    ("before", "expected"),
    [
        ("from quantscore import tables; tables.summarize('a.csv')", "get_context('spawn')"),
        pytest.param(
            "import polars; polars.scan_csv('a.csv').group_by('model').len().collect()",
            "spawn",
            marks=pytest.mark.skipif(
                sys.platform != "linux", reason="only Linux tells of a fork before the import"
            ),
        ),
        ("from quantscore import tables", "scored 2"),
    ],
)
def test_a_forked_child_works_or_says_why_not(before, expected):
    program = f"""
        import os
        {before}
        if os.fork() == 0:
            from quantscore import tables
            try:
                print("scored", tables.summarize("a.csv").height, flush=True)
            except RuntimeError as error:
                print(error, flush=True)
            os._exit(0)
        os.wait()
    """
    assert expected in run_python(program)
