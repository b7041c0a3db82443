"""Hands whatever a drop-in does not do itself to the package that it replaces."""

from __future__ import annotations

import importlib
from types import ModuleType
from typing import Any

from quantscore._base.messages import quoted


def original(module: str, needed_for: str) -> ModuleType:
    """Import `module` of a replaced package, or say that `needed_for` takes it to be installed."""
    package = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        if error.name != package:
            raise
        raise ImportError(
            f"quantscore leaves {needed_for} to {package}, which is not installed; "
            f"run pip install {package}",
            name=package,
        ) from None


def original_attribute(module: str, name: str) -> Any:
    """Look `name` up in the replaced `module`. It serves a drop-in's `__getattr__`."""
    if name.startswith("_") and name != "__version__":  # Tools probe every module for such names.
        raise AttributeError(f"the drop-in for {module} has no attribute {quoted(name)}")
    return getattr(original(module, quoted(name)), name)
