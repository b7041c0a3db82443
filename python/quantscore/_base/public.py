"""Keeps pickles of our functions and classes opening, wherever their code moves.

A pickle stores a function or class as its module and name. So every public name reports its public
module, and the private modules that releases 0.1.0 and 0.2.0 reported lead to the public one.
"""

from __future__ import annotations

import sys
from types import ModuleType
from typing import Any

from quantscore._base.messages import Message

# For each public module, the private ones below it that stored pickles name. This never grows.
_RELEASED_PATHS = {
    "quantscore": "_decomposition _distributions _ensemble.summarize _inference _input.refusals "
    "_intervals _messages _naive _paths _probabilities _quantiles _runtime _summarize",
    "quantscore.compat.kdiagram": "_plots _scores",
    "quantscore.compat.yohou": "_scorers",
    "quantscore.distributed": "_arrays _ensembles",
    "quantscore.plot": "_bands _calibration _comparison _overview _reliability _skill",
    "quantscore.reference": "_decomposition _distributions _ensemble _inference _naive _paths "
    "_probabilities _quantiles _summarize",
    "quantscore.tables": "_api _evaluation",
    "quantscore.xarray": "_ensembles _scores _summarize",
}


def publish(namespace: dict[str, Any]) -> None:
    """Make a public module the home of all in its `__all__`. Call it last, with `globals()`."""
    module = namespace["__name__"]
    public = {x: namespace[x] for x in namespace["__all__"] if callable(namespace.get(x))}
    for thing in public.values():
        if "._" in thing.__module__:
            thing.__module__ = module
    # The notes of 0.2.0 and its errors were stored with their `Message`.
    stored = public | {"Message": Message}
    for path in _RELEASED_PATHS.get(module, "").split():
        # Unpickling imports the public module first, and then finds this entry.
        old = sys.modules.setdefault(f"{module}.{path}", ModuleType(f"{module}.{path}"))
        vars(old).update(stored | vars(old))
