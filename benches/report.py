"""Results as Markdown tables, and their places in the docs."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"


@dataclass
class Table:
    """`seconds` has the times behind a table that also gets a chart, by row and contestant."""

    name: str
    header: list[str]
    rows: list[tuple[str, ...]] = field(default_factory=list)
    seconds: dict[str, dict[str, float]] = field(default_factory=dict)

    def add(self, *cells: str) -> None:
        self.rows.append(cells)

    def __str__(self) -> str:
        lines = [self.header, ["---"] * len(self.header), *self.rows]
        return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)

    def write(self) -> None:
        """Replaces the table that follows `<!-- name -->` in the docs."""
        marker = f"<!-- {self.name} -->\n"
        (page,) = (page for page in DOCS.glob("*.md") if marker in page.read_text("utf-8"))
        old = re.compile(rf"{re.escape(marker)}(\|.*\n)*")
        page.write_text(old.sub(lambda _: marker + str(self), page.read_text("utf-8")), "utf-8")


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
