"""Limits on products of sizes, which a small input can make too large for any machine."""

from __future__ import annotations

# Up to this many bins or thresholds, a result is only a multiple of the input.
ORDINARY_COLUMNS = 1000
MOST_CELLS = 200_000_000
# One score cannot be interrupted, and this many comparisons take in the order of a minute.
MOST_COMPARISONS = 10**11


def check_cells(columns: int, name: str, rows: int, owners: str) -> None:
    """Refuse very many `columns`, such as bins, for each of very many `rows`, such as groups."""
    if columns > ORDINARY_COLUMNS and columns * rows > MOST_CELLS:
        raise ValueError(
            f"{columns:,} {name} for each of {rows:,} {owners} are past the limit of "
            f"{MOST_CELLS:,} in all; use fewer {name}"
        )


def check_comparisons(count: int, remedy: str) -> None:
    """Refuse a single score that takes `count` comparisons of two values, if that is too many."""
    if count > MOST_COMPARISONS:
        raise ValueError(
            f"one score would take {count:,} comparisons, which is past the limit of "
            f"{MOST_COMPARISONS:,}; {remedy}"
        )


def check_thresholds(count: int, members: int, forecasts: int, *, summed: bool = False) -> None:
    """Refuse too many thresholds. Scores that are `summed` over them take no memory for each."""
    check_comparisons(count * members, "use fewer thresholds or members")
    if not summed:
        check_cells(count, "thresholds", forecasts, "forecasts")
