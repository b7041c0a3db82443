"""Refuses a SQL condition that would take too long or too much memory, before it is parsed.

Polars writes shorthands out: `x BETWEEN 0 AND 1` has x twice, so twenty of them within each other
have it a million times. The size that a condition will have is therefore estimated from its text.
What its text cannot show, such as the length of `lpad(id, 2 * n)`, is checked later, on the rows.
"""

from __future__ import annotations

import re
from dataclasses import dataclass

import polars as pl

from quantscore._base.errors import TableError
from quantscore.tables._io.expressions import method, operands, steps

LONGEST_CONDITION = 1_000_000
MOST_CONNECTIVES = 400
MOST_STEPS = 200
MOST_GROWTH = 10_000

_TOKEN = re.compile(
    r"""'[^']*(?:''[^']*)*'|"[^"]*(?:""[^"]*)*"|`[^`]*`|--[^\n]*|/\*.*?(?:\*/|$)"""
    r"|\w+(?:\.\d+)?|[<=>!|:]+|\S",
    re.DOTALL,
)
_CONNECTIVES = ("and", "or")
_REPEATING_OPERATORS = ("between", "distinct", "<=>")
_GROUPING = ("", "not", *_CONNECTIVES)
# Any other function is taken to repeat its arguments, as NULLIF and SPLIT_PART do.
_WITHOUT_REPEATS = frozenset(
    [
        "[",
        "case",
        "when",
        "then",
        "else",
        "between",
        "in",
        "if",
        "ifnull",
        "coalesce",
        "cast",
        "abs",
        "round",
        "lower",
        "upper",
        "trim",
        "length",
        "replace",
    ]
).union(_GROUPING)
_REPEATS_IN_A_FUNCTION = 3
_TYPED_CONSTANTS = ("date", "timestamp", "null")
# Polars' methods that lengthen a text. Their last operand says by how much.
_LENGTHENING = re.compile("pad_|repeat_by|replace|join")
_BEFOREHAND = "filter the table beforehand"


@dataclass
class _Bracket:
    """The part of a condition that has been read within one pair of brackets, or one CASE."""

    opener: str = ""
    steps: int = 0  # Of the test or argument that is being read.
    finished_steps: int = 0
    grouped_steps: int = 0  # Of bracketed tests, which are one test only if something follows them.
    is_logical: bool = False
    awaits_and: bool = False
    subject_steps: int | None = None  # Of the x in CASE x WHEN, which each WHEN repeats.
    growth: int = 1
    last_text_length: int = 2
    largest_number: int = 1

    def finish_part(self) -> None:
        self.finished_steps += self.steps + self.grouped_steps
        self.steps = self.grouped_steps = 0

    def _operate(self, repeats: int) -> None:
        self.steps, self.grouped_steps = repeats * (self.steps + self.grouped_steps) + 1, 0

    def read(self, token: str) -> None:
        """Count a token that neither opens nor closes a bracket."""
        if token.startswith("'"):
            self.last_text_length = max(1, len(token) - 2)
        elif token.isdecimal():
            self.largest_number = max(self.largest_number, int(token[:18]))
        elif token == "and" and self.awaits_and:
            self.awaits_and = False
        elif token in (*_CONNECTIVES, ",", "then", "else"):
            self.is_logical |= token in _CONNECTIVES
            self.finish_part()
        elif token == "when":
            self.subject_steps = self.steps if self.subject_steps is None else self.subject_steps
            self.finish_part()
            self.finished_steps += self.subject_steps
        elif token in _REPEATING_OPERATORS:
            self._operate(2)
            self.awaits_and = token == "between"
        elif not self._is_constant(token):
            self._operate(1)

    def _is_constant(self, token: str) -> bool:
        starts_item = self.opener == "in" and not self.steps
        return token[0].isdigit() or (starts_item and token in ("-", *_TYPED_CONSTANTS))

    def absorb(self, inner: _Bracket) -> None:
        """Count a bracket that has just closed within this one."""
        inner.finish_part()
        steps = inner.finished_steps
        if inner.opener == "in":  # Each item that is not a constant gets a test of its own.
            self.steps = self.steps * (1 + steps) + steps
        elif inner.opener in _GROUPING and inner.is_logical:
            self.is_logical = True
            self.grouped_steps += steps
        else:
            self.steps += steps * (
                1 if inner.opener in _WITHOUT_REPEATS else _REPEATS_IN_A_FUNCTION
            )
        growth = inner.growth
        if inner.opener.endswith("replace"):
            growth *= inner.last_text_length
        elif inner.opener.endswith("pad"):
            growth = max(growth, inner.largest_number)
        self.growth = max(self.growth, growth)


def _refuse_past(count: float, limit: int, what: str, remedy: str) -> None:
    if count > limit:
        raise TableError(
            "`where` is past the limit of {limit:,} {what}; {remedy}",
            limit=limit,
            what=what,
            remedy=remedy,
        )


def _refuse_growth(growth: float) -> None:
    _refuse_past(growth, MOST_GROWTH, "times that a text may be lengthened", _BEFOREHAND)


def refuse_oversized(sql: str) -> None:
    """Raise a `TableError` if the condition `sql` is past one of the limits above."""
    _refuse_past(len(sql), LONGEST_CONDITION, "characters", _BEFOREHAND)
    brackets, previous, connectives = [_Bracket()], "", 0
    for token in map(str.lower, _TOKEN.findall(sql)):
        if token.startswith(("--", "/*")):
            continue
        if token in ("(", "[", "case"):
            is_named = token == "(" and previous.isidentifier()
            brackets.append(_Bracket(previous if is_named else "" if token == "(" else token))
        elif token in (")", "]", "end") and len(brackets) > 1:
            inner = brackets.pop()
            brackets[-1].absorb(inner)
        else:
            connectives += token in _CONNECTIVES
            brackets[-1].read(token)
        previous, current = token, brackets[-1]
        _refuse_past(connectives, MOST_CONNECTIVES, "ANDs and ORs", "list the values with IN")
        _refuse_past(current.steps, MOST_STEPS, "names and operations in one test", _BEFOREHAND)
        _refuse_growth(current.growth)


def _can_work_out(step: pl.Expr, rows: pl.DataFrame) -> bool:
    return {*step.meta.root_names()} <= {*rows.columns}


def _checked_growth(step: pl.Expr, rows: pl.DataFrame) -> float:
    """Return how many times `step` may lengthen a text in `rows`, or refuse it if too many."""
    if not (_LENGTHENING.search(str(step)) and (parts := operands(step))):
        return 1
    # The operands come first, so that none is worked out before it is known to be small.
    growths = [_checked_growth(part, rows) for part in parts]
    if not ((kind := _LENGTHENING.search(method(step))) and _can_work_out(parts[-1], rows)):
        return max(growths)
    is_text = kind[0] in ("replace", "join")
    amounts = parts[-1].cast(pl.String).str.len_chars() if is_text else parts[-1].to_physical()
    amount = rows.select(amounts.cast(pl.Float64, strict=False).max()).item() or 1
    growth: float = max(*growths, amount if kind[0] == "pad_" else amount * growths[0])
    _refuse_growth(growth)
    return growth


def _refuse_null_in_a_number(test: pl.Expr, rows: pl.DataFrame) -> None:
    """Refuse a test such as NULL = ANY(0), which Polars rewrites until memory runs out."""
    innermost_first = list(steps(test))[::-1] if "is_in" in str(test) else []
    for step in innermost_first:
        if method(step).endswith("is_in") and _can_work_out(step, rows):
            sought, among = (
                rows.lazy().select(x).collect_schema().dtypes() for x in operands(step)
            )
            if sought == [pl.Null] and any(dtype.is_integer() for dtype in among):
                raise TableError("in `where`, ANY takes a list and not a number; use IN (1, 2)")


def refuse_runaway(test: pl.Expr, rows: pl.DataFrame) -> None:
    """Raise a `TableError` if the parsed `test` would take too much memory on `rows`.

    Any part of it that needs a column which `rows` lacks is left for a later call.
    """
    _refuse_null_in_a_number(test, rows)
    _checked_growth(test, rows)
