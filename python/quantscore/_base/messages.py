"""Messages that can name an option either as a keyword or as a flag of the command."""

from __future__ import annotations

import re
from collections.abc import Iterable
from string import Formatter
from typing import Any

_OPTION = re.compile(r"`([a-z_]+)`")
_LONGEST_QUOTE = 120
# A phrase may hold several quotes, or a path, or the whole message of another library.
_LONGEST_PHRASE = 400
_LONGEST_LIST = 800
_OVERLONG_WORD = re.compile(rf"[^\s/\\]{{{_LONGEST_QUOTE + 1},}}")


def _without_middle(text: str, most: int) -> str:
    kept = (most - len("...")) // 2
    return text if len(text) <= most else f"{text[:kept]}...{text[-kept:]}"


def quoted(value: object) -> str:
    """Return the repr of a user's `value`, cut to a line. Messages use this in place of `!r`."""
    return _without_middle(repr(value), _LONGEST_QUOTE)


def abridged(phrase: object, most: int = _LONGEST_PHRASE) -> str:
    """Cut a `phrase` that may hold a user's text to `most` characters, and its words to a line."""
    text = _without_middle(str(phrase), most)
    return _OVERLONG_WORD.sub(lambda word: _without_middle(word[0], _LONGEST_QUOTE), text)


class _Abridging(Formatter):
    """Fills a template as `str.format` does, but cuts each value that is not a `Message`."""

    def convert_field(self, value: Any, conversion: str | None) -> Any:
        return quoted(value) if conversion == "r" else super().convert_field(value, conversion)

    def format_field(self, value: Any, format_spec: str) -> str:
        text = format(value, format_spec)
        return text if isinstance(value, Message) else abridged(text)


def flag(option: str) -> str:
    # That flag is given once for each option.
    return "--" + option.replace("_", "-").replace("storage-options", "storage-option")


class Message(str):
    """A sentence that names options as keywords, and has a second wording that names them as flags.

    The template is ours, and puts options in backticks. Whatever came from users is among the
    values, so it is never taken for an option, and is cut if it is long.
    """

    as_flags: str

    def __new__(cls, template: str, /, **values: Any) -> Message:
        flagged = _OPTION.sub(lambda option: flag(option[1]), template)
        parts = {
            name: worded(x.as_flags, x.as_flags) if isinstance(x, Message) else x
            for name, x in values.items()
        }
        fill = _Abridging().vformat
        return worded(fill(template, (), values), fill(flagged, (), parts))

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
    """Quote the first `most` of `names`, or fewer if they are long, and count the others."""
    every = list(names)
    shown = [quoted(name) for name in every[:most]]
    while sum(map(len, shown)) > _LONGEST_LIST:
        shown.pop()
    others = len(every) - len(shown)
    text = ", ".join(shown) + (f" and {others} more" if others else "")
    return worded(text, text)
