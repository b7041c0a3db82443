"""Fills the template of the report. The template engine escapes all that is not a chart."""

from __future__ import annotations

import base64
import hashlib
import math
import shlex
import subprocess
import sys
from dataclasses import dataclass, field
from importlib import resources

import jinja2
import numpy as np
import polars as pl
from matplotlib.colors import to_hex

from quantscore import __version__
from quantscore._base.text import printable
from quantscore._base.types import Array
from quantscore._report import charts, svg
from quantscore._report.charts import Chart
from quantscore.plot import _evaluations
from quantscore.tables._io import hashing
from quantscore.tables._layouts import vocabulary
from quantscore.tables._leaderboard import display
from quantscore.tables._leaderboard.board import Leaderboard
from quantscore.tables._run.account import Account

# Past these a page would be too long to read, and too large to send.
MOST_SECTIONS_WITH_CHARTS = 12
MOST_MODELS_IN_CHARTS = 60
MOST_ROWS = 2000


@dataclass
class Section:
    """One part of the page: the table and charts of the models of one target, or other group."""

    title: str
    score: str
    columns: list[display.Column]
    names: list[str]
    colors: list[str] = field(default_factory=list)
    skill: Chart | None = None
    pairs: Chart | None = None
    breakdowns: list[Chart] = field(default_factory=list)
    calibration: list[Chart] = field(default_factory=list)
    presence: Chart | None = None


def _groups(board: Leaderboard) -> tuple[list[tuple[str, Array]], list[str]]:
    """Return the title and ranked rows of each section, and the columns that name those rows."""
    if board.model is None:
        return _evaluations.rows_by_target(board)
    rows = board.ranked_rows()
    groups = [
        rows[x] for x in hashing.rows_of_each(board.sections[rows], int(board.sections.max()) + 1)
    ]
    titles = [
        ", ".join(
            ("" if name in vocabulary.TARGETS else f"{name} ")
            + _evaluations.names_of(board, group[:1], [name])[0]
            for name in board.others
        )
        for group in groups
    ]
    return list(zip(titles, groups, strict=True)), [board.model]


def _draw(section: Section, board: Leaderboard, rows: Array, columns: list[str]) -> None:
    """Add to `section` the charts of the best models among the board's `rows`."""
    rows = rows[board.table["n"].to_numpy()[rows] > 0][:MOST_MODELS_IN_CHARTS]
    if not len(rows):
        return
    names = section.names = display.short_names(
        pl.Series(_evaluations.names_of(board, rows, columns))
    )
    colors = charts.colors_of(len(rows))
    section.colors = list(map(to_hex, colors)) if len(set(colors)) > 1 else []
    if board.has_intervals(rows):
        section.skill = charts.skill_chart(board, rows, names)
    if board.pairwise is not None and len(rows) > 1:
        section.pairs = charts.pairs_chart(board, rows, names)
    candidates, period = list(charts.breakdowns(board, rows)), board.kind.options.time
    time = charts.time_of(candidates, period, origin=False)
    for breakdown in charts.worth_drawing(candidates, time):
        is_ordered = breakdown is time or vocabulary.is_horizon(breakdown.column)
        section.breakdowns.append(
            charts.score_chart(breakdown, names, section.score, is_ordered=is_ordered)
        )
    if pooled := _evaluations.pooled_summary(board):
        section.calibration = charts.calibration_charts(pooled, rows, names)
    if origin := charts.time_of(candidates, period, origin=True):
        section.presence = charts.presence_chart(origin, names)


def _sections(board: Leaderboard) -> list[Section]:
    groups, columns = _groups(board)
    sections, room = [], MOST_ROWS
    for title, rows in groups:
        shown = display.columns(board, rows[:room], [] if board.model else columns)
        sections.append(Section(title, board.score_name(rows), shown, []))
        if len(sections) <= MOST_SECTIONS_WITH_CHARTS:
            _draw(sections[-1], board, rows, columns)
        if (room := room - len(rows)) <= 0:
            break
    return sections


def _sort_key(value: float | None) -> str:
    """Write a number so that JavaScript can read it. None becomes empty."""
    if value is None:
        return ""
    return repr(float(value)) if math.isfinite(value) else str(np.sign(value) * 1e308)


def command_line(arguments: list[str]) -> str:
    """Write the command as this system's shell would read it."""
    join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    return join(["quantscore", *arguments])


def render(board: Leaderboard, account: Account) -> str:
    """Return the page for a leaderboard and the account of its run."""
    files = resources.files(__package__)
    script = files.joinpath("report.js").read_text("utf-8")
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters |= {"printable": printable, "sort_key": _sort_key}
    with svg.drawing():
        sections = _sections(board)
    return environment.from_string(files.joinpath("report.html").read_text("utf-8")).render(
        style=files.joinpath("report.css").read_text("utf-8"),
        script=script,
        # The page lets no other script run.
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        sections=sections,
        options=board.kind.options,
        is_wis=display.crps_is_wis(board),
        scored=int(board.table["n"].sum()),
        hidden_rows=max(0, board.table.height - MOST_ROWS),
        most_sections=MOST_SECTIONS_WITH_CHARTS,
        **account._asdict(),
        version=__version__,
    )
