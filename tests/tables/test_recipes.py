"""The commands among the recipes score the rows that stand beside them, with no warning."""

import re
from pathlib import Path

import polars as pl

from support import close


def test_the_rows_of_each_tool(command, tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs/recipes.md").read_text("utf-8")
    monkeypatch.chdir(tmp_path)
    for name, rows in re.findall(r'^```csv title="(.*?)"\n(.*?)^```', page, re.S | re.M):
        Path(name).write_text(rows)
    commands = re.findall(r"^quantscore score (.*)", page, re.M)
    assert len(commands) == 8
    for arguments in commands:
        code, out, err = command(*arguments.split(), "--output", "-")
        assert (code, "warning" in err) == (0, False), err
        # Each 80% interval is 4 wide and holds its observation: 2 × 0.1 × 4 over two levels.
        close(pl.read_csv(out.encode())["crps"], [0.4])
