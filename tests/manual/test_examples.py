"""The examples in the README, the docs and the docstrings do what they show."""

import doctest
import importlib
import pkgutil
import re
import runpy
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import quantscore
from outside import require
from quantscore import tables
from quantscore.tables import _kinds, _layouts
from support import close

ROOT = Path(__file__).parents[2]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]
MODULES = ["quantscore"] + [
    module.name
    for module in pkgutil.walk_packages(quantscore.__path__, "quantscore.")
    if not module.name.endswith(("__main__", "_core"))
]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


def pages_with(language):
    found = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", found, ids=lambda page: page.name)


@pytest.fixture(autouse=True)
def beside_the_examples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


def test_docstrings():
    results = [
        doctest.testmod(importlib.import_module(name), extraglobs={"np": np, "xr": xr})
        for name in MODULES
    ]
    assert sum(result.failed for result in results) == 0
    assert sum(result.attempted for result in results) >= len(quantscore.reference.__all__)


@pages_with("pycon")
def test_python(page):
    text = "\n".join(blocks(page, "pycon"))
    for library in re.findall(r"^>>> (?:from|import) (\w+)", text, re.M):
        require(library)
    examples = doctest.DocTestParser().get_doctest(text, {}, page.name, None, None)
    result = doctest.DocTestRunner().run(examples)
    assert (result.failed, result.attempted > 0) == (0, True)


@pages_with("console")
def test_commands(page, command):
    for block in blocks(page, "console"):
        line, _, shown = block.partition("\n")
        code, out, err = command(*shlex.split(line.removeprefix("$ quantscore score")))
        assert (code, err + out) == (0, shown)


def test_the_example_rows_of_each_layout(leaderboard):
    page = (ROOT / "docs/layouts.md").read_text("utf-8")
    scores = []
    for flags, rows in re.findall(r'^```csv(?: title="(.*?)")?\n(.*?)^```', page, re.S | re.M):
        Path("rows.csv").write_text(rows)
        (row,) = leaderboard("rows.csv", *flags.split()).to_dicts()
        assert row["n"] == 1
        scores.append(next(x for x in row.values() if isinstance(x, float)))
    energy = (2**0.5 + 10**0.5) / 2 - 20**0.5 / 4
    close(scores, [16 / 15] * 9 + [4 / 3] * 3 + [energy, 0.2**2 + 0.3**2, 0.3**2, 1])


def test_a_layout_and_a_kind_are_added_as_the_manual_shows(monkeypatch, csv):
    added = {}
    for block in blocks(ROOT / "docs/architecture.md", "python"):
        exec(block, added)
    monkeypatch.setattr(_layouts, "GUESSED", (*_layouts.GUESSED, added["recognise"]))
    monkeypatch.setattr(_kinds, "KINDS", (*_kinds.KINDS, added["Modes"]))
    close(tables.summarize(csv("y,pct_10,pct_90 / 4,1,7"))["crps"], [0.6])
    rows = "a,1,mode,,1,1 / a,2,mode,,5,1 / b,1,mode,,5,1 / b,2,mode,,5,1"
    path = csv(f"model,day,output_type,output_type_id,value,y / {rows}")
    table = tables.summarize(path, output_type="mode", baseline="b")
    close(table["miss", "relative_skill"].to_numpy(), [[0.5, 0.5], [1, 1]])


def test_the_example_hub_is_what_its_script_makes():
    runpy.run_path("examples/make_hub.py")["write_hub"](Path("made"))
    made, kept = (
        {path.relative_to(root): path.read_text() for path in Path(root).rglob("*.csv")}
        for root in ("made", "examples/hub")
    )
    assert made == kept


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
