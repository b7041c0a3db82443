"""Refuses a SQL condition that would take too long or too much memory, before it is parsed.

Polars writes shorthands out: `x BETWEEN 0 AND 1` has x twice, so twenty of them within each other
have it a million times. The size that a condition will have is therefore estimated from its text.
"""

from __future__ import annotations

import re
from dataclasses import dataclass

from quantscore._base.errors import TableError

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


def _refuse_past(count: int, limit: int, what: str, remedy: str) -> None:
    if count > limit:
        raise TableError(
            "`where` is past the limit of {limit:,} {what}; {remedy}",
            limit=limit,
            what=what,
            remedy=remedy,
        )


def refuse_oversized(sql: str) -> None:
    """Raise a `TableError` if the condition `sql` is past one of the limits above."""
    beforehand = "filter the table beforehand"
    _refuse_past(len(sql), LONGEST_CONDITION, "characters", beforehand)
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
        _refuse_past(current.steps, MOST_STEPS, "names and operations in one test", beforehand)
        _refuse_past(current.growth, MOST_GROWTH, "times that a text may be lengthened", beforehand)
