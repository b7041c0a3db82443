"""Runs `tables`, reads its results into the form of the twin's, and compares two in that form."""

import math
import unicodedata
import warnings
from datetime import date, datetime

import polars as pl

from naive_tables.results import has_periods
from quantscore import InputWarning, tables

BOOTSTRAPPED = {"win_rate_low", "win_rate_high", "skill_score_low", "skill_score_high"}


def plain(column, label):
    """Return a group's label as the twin has it. A lone frame's comes back as it was spelled."""
    text = unicodedata.normalize("NFC", str(label)).strip()
    if column not in ("horizon", "origin", "date"):
        return text
    if isinstance(label, date):
        return date(label.year, label.month, label.day)
    for form in "%Y-%m-%d", "%d/%m/%Y", "%d-%b-%Y":
        try:
            return datetime.strptime(text.split("T")[0].split()[0], form).date()
        except ValueError:
            continue
    return text if text[4:5] in ("Q", "W", "-") else int(float(text))


def figures_by_label(table, by):
    """Map the labels of each row to all its other columns, with NaN for what is empty."""
    if isinstance(table, pl.DataFrame):
        rows = table.to_dicts()
    else:
        rows = table.astype(object).where(table.notna(), None).to_dict("records")
    found = {}
    for row in rows:
        labels = tuple(plain(column, row.pop(column)) for column in by)
        found[labels] = {name: math.nan if x is None else x for name, x in row.items()}
    assert len(found) == len(rows), "a group has two rows"
    return found


def results_of(keywords, by):
    """Return the summary, and the table of pairs if there are periods.

    Only `evaluate` gives the pairs. It also prepares a report, so the others use `summarize`.
    """
    if has_periods(keywords):
        evaluation = tables.evaluate(**keywords)
        pairs = figures_by_label(evaluation.pairwise, ["model", "against", *by[1:]])
        return figures_by_label(evaluation.table, by), pairs
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # The input is ragged on purpose.
        return figures_by_label(tables.summarize(**keywords), by), {}


def are_close(a, b, name):
    # The ends of an interval are exponentials of up to a few hundred, which magnify rounding.
    relative = 1e-7 if name.endswith(("low", "high")) or name.startswith("p_") else 1e-10
    return math.isclose(a, b, rel_tol=relative, abs_tol=1e-12) or (math.isnan(a) and math.isnan(b))


def assert_same(found, expected, ignored=()):
    """Compare every figure that either side has. One that the other lacks must be empty."""
    assert found.keys() == expected.keys()
    differences = [
        (labels, name, a, b)
        for labels in expected
        for name in sorted({*found[labels], *expected[labels]} - {*ignored})
        for a, b in [(found[labels].get(name, math.nan), expected[labels].get(name, math.nan))]
        if not are_close(a, b, name)
    ]
    assert not differences, f"(group, figure, found, expected): {differences[:6]}"
