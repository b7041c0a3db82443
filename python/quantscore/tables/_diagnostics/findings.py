"""Notes, warnings, and a count of everything that a run left out."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple, SupportsInt, TypeVar

from quantscore._base.messages import Message

_Fact = TypeVar("_Fact")


class Omission(NamedTuple):
    """How many rows or forecasts were left out for one reason. `detail` describes the first."""

    number: int
    detail: str
    is_warning: bool


@dataclass
class Findings:
    """What one table, or a whole run, has to tell the user or the final checks.

    `notes` and `warnings` are dicts of None, which serve as sets that keep their order. `roles`
    says what each column was taken for.
    """

    notes: dict[str, None] = field(default_factory=dict)
    warnings: dict[str, None] = field(default_factory=dict)
    omissions: dict[str, Omission] = field(default_factory=dict)
    roles: dict[str, str] = field(default_factory=dict)
    _facts: dict[type, dict[Any, str]] = field(default_factory=dict)

    def note(self, template: str, /, **values: Any) -> None:
        self.notes[Message(template, **values)] = None

    def warn(self, template: str, /, **values: Any) -> None:
        self.warnings[Message(template, **values)] = None

    def leave_out(
        self, number: SupportsInt, reason: str, detail: str = "", *, warn: bool = False
    ) -> None:
        """Count rows or forecasts that are not scored. `reason` completes "left out 3 ..."."""
        if number:
            before = self.omissions.get(reason, Omission(0, detail, warn))
            self.omissions[reason] = before._replace(number=before.number + int(number))

    def record(self, *facts: object, source: str = "") -> None:
        """Keep some records of the `facts` module, for the checks at the end of the run."""
        for fact in facts:
            self._facts.setdefault(type(fact), {}).setdefault(fact, source)

    def facts(self, kind: type[_Fact]) -> dict[_Fact, str]:
        """Return the recorded facts of one type, each with the first source that showed it."""
        return self._facts.get(kind, {})

    def add(self, other: Findings) -> None:
        """Take in the findings of a later table."""
        self.notes |= other.notes
        self.warnings |= other.warnings
        for name, role in other.roles.items():
            self.roles.setdefault(name, role)
        for reason, (number, detail, is_warning) in other.omissions.items():
            self.leave_out(number, reason, detail, warn=is_warning)
        for facts in other._facts.values():
            for fact, source in facts.items():
                self.record(fact, source=source)

    def omission_messages(self, *, are_warnings: bool) -> list[str]:
        """Return a sentence for each omission that is a warning, or for each that is not."""
        return [
            Message(
                "left out {reason}: {number:,}" + ("; {detail}" if detail else ""),
                number=number,
                reason=reason,
                detail=detail,
            )
            for reason, (number, detail, is_warning) in self.omissions.items()
            if is_warning == are_warnings
        ]

    def all_notes(self) -> list[str]:
        return [*self.notes, *self.omission_messages(are_warnings=False)]

    def all_warnings(self) -> list[str]:
        return [*self.warnings, *self.omission_messages(are_warnings=True)]
