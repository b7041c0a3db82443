"""Messages that can name an option either as a keyword or as a flag of the command."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

_OPTION = re.compile(r"`([a-z_]+)`")


def flag(option: str) -> str:
    # That flag is given once for each option.
    return "--" + option.replace("_", "-").replace("storage-options", "storage-option")


class Message(str):
    """A sentence that names options as keywords, and has a second wording that names them as flags.

    The template is ours, and puts options in backticks. Whatever came from users is among the
    values, so it is never taken for an option.
    """

    as_flags: str

    def __new__(cls, template: str, /, **values: Any) -> Message:
        flagged = _OPTION.sub(lambda option: flag(option[1]), template)
        parts = {name: x.as_flags if isinstance(x, Message) else x for name, x in values.items()}
        return worded(template.format(**values), flagged.format(**parts))

    def __reduce__(self) -> tuple[Any, ...]:
        return worded, (str(self), self.as_flags)


def worded(text: str, as_flags: str) -> Message:
    """Make a `Message` from its two finished wordings."""
    message = str.__new__(Message, text)
    message.as_flags = as_flags
    return message


def with_flags(text: str) -> str:
    """Return `text` as the command says it, where options are flags."""
    return text.as_flags if isinstance(text, Message) else text


def named(option: str) -> Message:
    """Return the name of an option, for use as a value in another message."""
    return Message(f"`{option}`")


def joined(parts: Iterable[str], separator: str) -> Message:
    values = {f"part{index}": part for index, part in enumerate(parts)}
    return Message(separator.join(f"{{{name}}}" for name in values), **values)


def listed(names: Iterable[object], most: int = 12) -> str:
    shown = [repr(name) for name in names]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if len(shown) > most else "")
