"""Messages that stay data until they are shown, and the error that carries one."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

_OPTION = re.compile(r"`([a-z_]+)`")


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")


class Message(str):
    """A sentence, and the parts that it was made of.

    The template is ours and names options in backticks. Whatever came from users is among the
    values, so it is never taken for an option.
    """

    template: str
    values: dict[str, Any]

    def __new__(cls, template: str, /, **values: Any) -> Message:
        self = super().__new__(cls, template.format(**values))
        self.template, self.values = template, values
        return self

    def __getnewargs_ex__(self) -> tuple[tuple[str], dict[str, Any]]:
        return (self.template,), self.values


def with_flags(text: str) -> str:
    """`text` as the command says it, where options are flags."""
    if not isinstance(text, Message):
        return text
    values = {
        name: with_flags(value) if isinstance(value, Message) else value
        for name, value in text.values.items()
    }
    return _OPTION.sub(lambda option: flag(option[1]), text.template).format(**values)


def named(option: str) -> Message:
    """The name of an option, as a value of another message."""
    return Message(f"`{option}`")


def joined(parts: Iterable[str], separator: str) -> Message:
    values = {f"part{index}": part for index, part in enumerate(parts)}
    return Message(separator.join(f"{{{name}}}" for name in values), **values)


def listed(names: Iterable[object], most: int = 12) -> str:
    shown = [repr(name) for name in names]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if len(shown) > most else "")


class TableError(ValueError):
    """Input that cannot be scored. `source` names the file or frame at fault, if one is."""

    def __init__(self, template: str, /, **values: Any) -> None:
        self.problem = Message(template, **values)
        super().__init__(str(self.problem))
        self.source: str | None = None

    @property
    def message(self) -> Message:
        if self.source is None:
            return self.problem
        return Message("{source}: {problem}", source=self.source, problem=self.problem)

    def within(self, source: str) -> TableError:
        """This error, laid at the door of `source` unless it has a source already."""
        self.source = self.source or source
        return self

    def __str__(self) -> str:
        return str(self.message)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), ("",), self.__dict__ | {"args": self.args}
