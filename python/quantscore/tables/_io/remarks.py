"""Tells the remarks below a table in a text file, such as "Source: our model", from its rows."""

from __future__ import annotations

import csv
import re

from quantscore.tables._io.delimited import MISSING, Dialect, is_blank

LABELLED = re.compile(r"""[^\w\s"'+\-.<>]|[^:]*[^\W\d]:(\s|$)""")
_SENTENCE = re.compile(r"(?=.*\b[a-z]+\b)\S+(\s+\S+){2}")
# A number, unless it is one that a remark may well have: a year.
_FIGURE = re.compile(r"(?!(19|20)\d\d\.?$)[-+]?[\d.,]+(e[-+]?\d+)?")
_DIGIT = re.compile(r"\d")
# Remarks are looked for in this much of a file's end.
TAIL_BYTES = 4096


def is_remark(row: list[str], dialect: Dialect) -> bool:
    """Return True if `row` is prose. A row of the table that merely has a fault is never taken.

    Prose starts with a mark, a label or a sentence, where the table's first row does not. A line
    of words with no separator at all is prose too.
    """
    usual = next(iter(dialect.first_rows), row)
    start, *rest = (cell.strip() for cell in row)
    if not rest and start[:1].isalpha():
        return True
    if not any(x.match(start) and not x.match(usual[0].strip()) for x in (LABELLED, _SENTENCE)):
        return False
    if is_blank(rest):
        return True
    # Separators have cut it up, so it must lack whatever the cells of a row would have.
    has_figures = any(_FIGURE.fullmatch(x) or x.lower() in MISSING for x in rest)
    pairs = zip(row, usual, strict=False)
    fits = len(row) == len(usual) and all(_DIGIT.search(x) for x, y in pairs if _DIGIT.search(y))
    return not (has_figures or fits)


def cut_off(tail: bytes, dialect: Dialect, found: list[str]) -> int:
    """Return how many bytes at the end of `tail` are remarks, and add those remarks to `found`."""
    _, *lines = tail.splitlines(keepends=True) or [b""]  # The first line may be incomplete.
    size, cut, place = 0, 0, len(found)
    for line in reversed(lines):
        if line.count(b'"') % 2:  # This ends a quoted cell of several lines.
            break
        text, size = line.decode(errors="replace"), size + len(line)
        row = next(csv.reader([text], delimiter=dialect.separator))
        if not is_blank(row):
            if not is_remark(row, dialect):
                break
            found.insert(place, text.strip().rstrip(dialect.separator))
        cut = size
    return cut if len(found) > place else 0
