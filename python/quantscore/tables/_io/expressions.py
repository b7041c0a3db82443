"""Takes apart the Polars expressions that SQL conditions are parsed into."""

from __future__ import annotations

import operator
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import polars as pl

ORDERINGS = (operator.lt, operator.le, operator.gt, operator.ge)
COMPARISONS = (*ORDERINGS, operator.eq, operator.ne)


def operands(test: pl.Expr) -> list[pl.Expr]:
    return test.meta.pop()[::-1]


def operation(test: pl.Expr, candidates: Any) -> Any:
    """Return the binary operator among `candidates` that `test` applies last, or None."""
    parts = operands(test)
    return next((x for x in candidates if len(parts) == 2 and test.meta.eq(x(*parts))), None)


def method(step: pl.Expr) -> str:
    """Return the name of the method that `step` applies last, such as "str.pad_end", or ""."""
    parts = operands(step)
    call = parts and re.match(r"\.([\w.]+)\(", str(step).removeprefix(str(parts[0])))
    return call[1] if call else ""


def constants_in(test: pl.Expr) -> Iterator[pl.Series]:
    """Yield the values of the largest parts of `test` that name no column."""
    if test.meta.root_names():
        for part in operands(test):
            yield from constants_in(part)
    else:
        values = pl.select(test).to_series()
        yield values.explode() if values.dtype.is_nested() else values


def steps(test: pl.Expr) -> Iterator[pl.Expr]:
    """Yield `test` and every expression within it."""
    yield test
    for part in operands(test):
        yield from steps(part)


def ordered_columns(test: pl.Expr) -> set[str]:
    """Return the columns that `test` holds, as they are, to be less or more than something."""
    orderings = (step for step in steps(test) if operation(step, ORDERINGS))
    return {x.meta.output_name() for y in orderings for x in operands(y) if x.meta.is_column()}


def needs_other_rows(test: pl.Expr) -> bool:
    """Return True if `test` aggregates or looks at other rows. Polars before 2.2 checks only its
    last step.
    """
    with suppress(pl.exceptions.ColumnNotFoundError):  # It cannot tell for IN without a schema.
        if not (test.meta.is_literal() or test.meta.is_row_separable()):
            return True
    return any(map(needs_other_rows, operands(test)))
