"""The versions of the state that objects are pickled with."""

from __future__ import annotations


def require_known_format(stored: object, version: object, newest: int) -> None:
    """Refuse to restore `stored` from a `version` of its state that only a later release writes."""
    if version not in range(1, newest + 1):
        known = "format 1" if newest == 1 else f"formats 1 to {newest}"
        raise ValueError(
            f"this {type(stored).__name__} was stored in format {version}, and this release reads "
            f"{known}; upgrade quantscore"
        )
