"""The errors that utilsforecast's callers catch, and the signal that a call is not for us."""

from __future__ import annotations

import importlib


class LeftToOriginal(Exception):
    """Raised on input that only the original handles. Its argument says what the input is."""


class ColumnNotFoundError(KeyError, ValueError):
    """Stands in for the narwhals error of this name, where narwhals is not installed."""

    __str__ = ValueError.__str__


def narwhals_error(name: str, stand_in: type[Exception]) -> type[Exception]:
    """Return the class of error that the original raises through narwhals, or else `stand_in`."""
    try:
        found: type[Exception] = getattr(importlib.import_module("narwhals.exceptions"), name)
    except ImportError:
        return stand_in
    return found
