"""What some tests need from outside the project: peer libraries and a browser.

Such a test skips when its peer is missing, unless QUANTSCORE_NEEDS_PEERS is set: then it fails.
"""

import importlib
import os
import warnings

import pytest


def skip_for_lack_of(thing):
    assert not os.environ.get("QUANTSCORE_NEEDS_PEERS"), f"this run needs {thing}"
    pytest.skip(f"needs {thing}", allow_module_level=True)


def require(name):
    """Import a peer now. At the top of a file, its absence skips the whole file."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # What a peer says as it loads is not our fault.
            return importlib.import_module(name)
    except ModuleNotFoundError as error:
        missing = error.name
    return skip_for_lack_of(f'{missing}, which pip install ".[peers,test]" brings')


class Peer:
    """A peer that is imported on first use, so that only the tests which use it skip."""

    def __init__(self, name):
        self._name = name

    def __getattr__(self, attribute):
        if attribute.startswith("_") or attribute == "pytestmark":  # pytest probes all globals.
            raise AttributeError(attribute)
        return getattr(require(self._name), attribute)
