"""What a run finds beside scores: notes, warnings, and a count of all that it left out."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple, SupportsInt

from quantscore._base.messages import Message


class Omission(NamedTuple):
    """How many rows or forecasts were left out for one reason. `detail` is about the first."""

    number: int
    detail: str
    is_warning: bool


@dataclass
class Findings:
    """The findings of one table, or of several. Dicts of None are sets that keep their order."""

    notes: dict[str, None] = field(default_factory=dict)
    warnings: dict[str, None] = field(default_factory=dict)
    omissions: dict[str, Omission] = field(default_factory=dict)
    roles: dict[str, str] = field(default_factory=dict)
    # What only the whole run can judge: for a topic, the values met, each with its first source.
    seen: dict[tuple[str, ...], dict[Any, str]] = field(default_factory=dict)

    def note(self, template: str, /, **values: Any) -> None:
        self.notes[Message(template, **values)] = None

    def warn(self, template: str, /, **values: Any) -> None:
        self.warnings[Message(template, **values)] = None

    def leave_out(
        self, number: SupportsInt, reason: str, detail: str = "", *, warn: bool = False
    ) -> None:
        """Counts rows or forecasts. `reason` completes "left out 3 ...", and `detail` follows."""
        if number:
            before = self.omissions.get(reason, Omission(0, detail, warn))
            self.omissions[reason] = before._replace(number=before.number + int(number))

    def see(self, topic: tuple[str, ...], values: Any, source: str) -> None:
        met = self.seen.setdefault(topic, {})
        for value in values:
            met.setdefault(value, source)

    def about(self, subject: str) -> dict[tuple[str, ...], dict[Any, str]]:
        """What was seen under each topic that starts with `subject`, by the rest of the topic."""
        return {topic[1:]: met for topic, met in self.seen.items() if topic[0] == subject}

    def add(self, other: Findings) -> None:
        self.notes |= other.notes
        self.warnings |= other.warnings
        for name, role in other.roles.items():
            self.roles.setdefault(name, role)
        for reason, (number, detail, is_warning) in other.omissions.items():
            self.leave_out(number, reason, detail, warn=is_warning)
        for topic, met in other.seen.items():
            for value, source in met.items():
                self.see(topic, [value], source)

    def said(self) -> tuple[list[str], list[str]]:
        """The notes and the warnings, with a sentence for each omission."""
        notes, warnings = list(self.notes), list(self.warnings)
        for reason, (number, detail, is_warning) in self.omissions.items():
            template = "left out {reason}: {number:,}" + ("; {detail}" if detail else "")
            sentence = Message(template, number=number, reason=reason, detail=detail)
            (warnings if is_warning else notes).append(sentence)
        return notes, warnings
