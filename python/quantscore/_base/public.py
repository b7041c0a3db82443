"""Gives each public function and class the name of the module that users import it from."""

from __future__ import annotations

from typing import Any


def publish(namespace: dict[str, Any]) -> None:
    """Set `__module__` on everything in the `__all__` of a public module, given its `globals()`.

    A pickle stores a function or class as its module and name. Only public modules are sure to
    stay where they are, so only they may end up in users' pickles.
    """
    for name in namespace["__all__"]:
        if callable(thing := namespace.get(name)) and "._" in thing.__module__:
            thing.__module__ = namespace["__name__"]
