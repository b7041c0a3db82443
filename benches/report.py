"""Results as Markdown tables, and their places in RESULTS.md and the docs."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"
RESULTS = Path(__file__).parent / "RESULTS.md"


@dataclass
class Table:
    """`seconds` has the times behind a table that also gets a chart, by row and contestant.
    A table that `is_part` holds only some rows of the one on its page."""

    name: str
    header: list[str]
    rows: list[tuple[str, ...]] = field(default_factory=list)
    seconds: dict[str, dict[str, float]] = field(default_factory=dict)
    is_part: bool = False

    def add(self, *cells: str) -> None:
        self.rows.append(cells)

    def __str__(self) -> str:
        lines = [self.header, ["---"] * len(self.header), *self.rows]
        return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)

    def write(self) -> None:
        """Replaces the table that follows `<!-- name -->`, on the one page that has it."""
        marker = f"<!-- {self.name} -->\n"
        pages = [RESULTS, *DOCS.glob("*.md")]
        (page,) = (page for page in pages if marker in page.read_text("utf-8"))
        before, _, rest = page.read_text("utf-8").partition(marker)
        old = re.match(r"(\|.*\n)*", rest)[0]
        lines = str(self).splitlines(keepends=True)
        if self.is_part:
            by_first_cell = {line.split("|")[1]: line for line in old.splitlines(True) + lines}
            lines = list(by_first_cell.values())
        page.write_text(before + marker + "".join(lines) + rest[len(old) :], "utf-8")


def overview(task: str, ours: float, theirs: dict[str, float]) -> Table:
    """A row of the manual's one table: our seconds against the fastest of theirs."""
    header = ["Task", "quantscore", "Fastest other library", "Its time", "Times as long"]
    fastest = min(theirs, key=theirs.get)
    row = task, duration(ours), fastest, duration(theirs[fastest]), ratio(theirs[fastest] / ours)
    return Table("overview", header, [row], is_part=True)


def ratio(value: float, *, at_most: float | None = None, at_least: float | None = None) -> str:
    """Bold if it misses its goal."""
    text = f"{value:,.{0 if value >= 20 else 1 if value >= 4.5 else 2 if value >= 0.2 else 3}f}"
    missed = value > (at_most or value) or value < (at_least or value)
    return f"**{text}**" if missed else text


def duration(seconds: float) -> str:
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= 0.9995 * size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds / 1e-9:.3g} ns"
