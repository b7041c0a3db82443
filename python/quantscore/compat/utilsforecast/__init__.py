"""A drop-in replacement for `losses` and `evaluation` of utilsforecast 0.2.17."""

from importlib.util import find_spec as _find_spec
from typing import Any as _Any

from quantscore.compat import _original
from quantscore.compat.utilsforecast import evaluation, losses

__all__ = ["evaluation", "losses"]


def __getattr__(name: str) -> _Any:
    # The original does not import its submodules, so they are not its attributes yet.
    if name.isidentifier() and _find_spec("utilsforecast") and _find_spec(f"utilsforecast.{name}"):
        return _original.original(f"utilsforecast.{name}", repr(name))
    return _original.original_attribute("utilsforecast", name)
