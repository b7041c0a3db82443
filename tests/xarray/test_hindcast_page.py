"""The manual's page on a real hindcast runs, prints what it shows, and draws its pictures."""

import re
from pathlib import Path

import pandas as pd

from outside import require
from support import close

PAGE = Path(__file__).parents[2] / "docs/hindcast.md"


def test_the_page(data, tmp_path, monkeypatch, capsys):
    require("netCDF4")
    for path in (data / "subx").glob("*.nc"):
        (tmp_path / path.name).write_bytes(path.read_bytes())
    monkeypatch.chdir(tmp_path)
    text, names = PAGE.read_text("utf-8"), {}
    for block in re.findall(r"^```python\n(.*?)^```", text, re.S | re.M):
        exec(block, names)
    assert f"```text\n{capsys.readouterr().out}```" in text
    close(names["figures"].crps, pd.read_csv(data / "subx/expected.csv").crps)
    assert {path.name for path in tmp_path.glob("*.png")} == set(re.findall(r"images/(.*)\)", text))
