"""URLs and storage options, and how to show them without their secrets."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from typing import Any

HIDDEN = "***"
_SCHEME = r"[A-Za-z][A-Za-z0-9+]{1,30}://"  # Unbounded, a search takes quadratic time.
# A secret key may hold slashes. Digits alone after the colon are a port.
_PASSWORD = re.compile(rf"({_SCHEME})[^/@:\s]*:(?!\d+/)[^@\s]*@|(https?://)[^/@\s]*@")
# A lone question mark is part of a glob.
_QUERY = re.compile(rf"""(https?://[^\s?'"]*)\?[^\s'"]*|({_SCHEME}[^\s?'"]*)\?[\w-]+=[^\s'"]*""")
_SECRET_VARIABLE = re.compile(r"(AWS|AZURE|GOOGLE|GCS|FSSPEC).*(KEY|SECRET|TOKEN|STRING).*")
_SHORTEST_SECRET = 4


class StorageOptions(dict[str, Any]):
    """The keywords for fsspec. They hold keys and tokens, so their values are never printed."""

    def __repr__(self) -> str:
        return repr(dict.fromkeys(self, HIDDEN))


def is_url(given: object) -> bool:
    return isinstance(given, str) and re.match(_SCHEME, given) is not None


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, (dict, list, tuple)):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _texts(each)
    elif isinstance(value, str):
        yield value


def shown(text: str) -> str:
    """Return `text` without the password and the query of any URL in it."""
    return _QUERY.sub(r"\1\2", _PASSWORD.sub(r"\1\2", text))


def scrubbed(message: str, options: dict[str, Any]) -> str:
    """Return another library's `message` without any of `options` or of the stores' variables."""
    variables = (value for name, value in os.environ.items() if _SECRET_VARIABLE.fullmatch(name))
    message = shown(message)  # First, since hiding an endpoint would leave no URL to recognise.
    for secret in sorted({*_texts(options), *variables}, key=len, reverse=True):
        message = message.replace(secret, HIDDEN) if len(secret) >= _SHORTEST_SECRET else message
    return message
