"""scoringrules' back ends: which calls are left to it, and the types that each back end returns."""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import cache, wraps
from importlib.util import find_spec
from typing import Any, ParamSpec

from quantscore._base.messages import quoted
from quantscore._base.types import Array, Floats
from quantscore.compat import _arrays
from quantscore.compat._original import original

_P = ParamSpec("_P")


class LeftToOriginal(Exception):
    """Raised by a drop-in for a call that no kernel can take. It carries what makes it so."""


@cache
def _default_backend() -> str:
    return "numba" if find_spec("numba") else "numpy"


def active_backend(backend: str | None) -> str:
    """Return the name of the back end that the original would use, without importing it."""
    if backend is not None:
        return backend
    loaded = sys.modules.get("scoringrules.backend")
    return _default_backend() if loaded is None else str(loaded.backends.active.name)


def or_original(function: Callable[_P, Any]) -> Callable[_P, Any]:
    """Hand a call to the original if it is for another back end, or raises `LeftToOriginal`."""

    @wraps(function)
    def either(*args: _P.args, **kwargs: _P.kwargs) -> Any:
        backend = active_backend(kwargs.get("backend"))  # type: ignore[arg-type]
        try:
            if backend in ("numpy", "numba"):
                return function(*args, **kwargs)
            reason = f"the back end {quoted(backend)}"
        except LeftToOriginal as signal:
            reason = str(signal)
        return getattr(original("scoringrules", reason), function.__name__)(*args, **kwargs)

    return either


def as_from_numba(scores: Floats, obs: Array) -> Any:
    """Return `scores` as the Numba back end does: in the type of `obs`, or as a Python float.

    It would also cut the scores of whole observations to whole numbers, which is not followed.
    """
    cast = _arrays.typed(scores, _arrays.float_type(obs))
    return cast if scores.ndim else cast.item()
