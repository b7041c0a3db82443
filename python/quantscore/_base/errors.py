"""The errors and the warning that quantscore has of its own. `quantscore` exports them."""

from __future__ import annotations

import sys
import warnings
from types import FrameType
from typing import Any

from quantscore._base.messages import Message, worded

_TABLE_ERROR_FORMAT = 1


class InputWarning(UserWarning):
    """The input was scored, but may not mean what it was taken for. The message says what to do."""


class RowError(ValueError):
    """One forecast in an array cannot be scored.

    Attributes
    ----------
    row : int
        The number of that forecast, counted from 0 in C order.
    """

    def __init__(self, problem: str, row: int, place: str, remedy: str = "") -> None:
        # The parts are kept so that a caller can name the place in its own terms.
        super().__init__(f"{problem} at {place}{remedy}")
        self.problem, self.row, self.place, self.remedy = problem, row, place, remedy

    def moved(self, row: int, place: str) -> RowError:
        """Return the same refusal for a forecast that stands at `row` of a larger whole."""
        return RowError(self.problem, row, place, self.remedy)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.problem, self.row, self.place, self.remedy), self.__dict__


class TableError(ValueError):
    """A table, a file or an option of `quantscore.tables` cannot be used.

    Attributes
    ----------
    source : str or None
        The name of the file or frame at fault, if one is.
    """

    def __init__(self, template: str, /, **values: Any) -> None:
        self.problem = Message(template, **values)
        super().__init__(str(self.problem))
        self.source: str | None = None

    @property
    def message(self) -> Message:
        """The problem, after the name of its source."""
        if self.source is None:
            return self.problem
        return Message("{source}: {problem}", source=self.source, problem=self.problem)

    def within(self, source: str) -> TableError:
        """Name `source` as the one at fault, unless the error names one already."""
        self.source = self.source or source
        return self

    def __str__(self) -> str:
        return str(self.message)

    def __reduce__(self) -> tuple[Any, ...]:
        state = {"version": _TABLE_ERROR_FORMAT, "problem": (*self.args, self.problem.as_flags)}
        return type(self), ("",), self.__dict__ | state

    def __setstate__(self, state: dict[str, Any] | None) -> None:
        state = dict(state or {})
        if state.pop("version", None):  # Earlier releases stored the message itself.
            state |= {"problem": worded(*state["problem"]), "args": state["problem"][:1]}
        super().__setstate__(state)


class WriteError(OSError):
    """A result cannot be stored. The input is not at fault, and no earlier file was damaged."""


class StorageError(OSError):
    """An object store cannot be reached, or its objects changed during the run."""

    is_denial = is_absence = False


def warn(message: str) -> None:
    """Issue an `InputWarning` at the user's own line, however deep in the package the call is."""
    frame: FrameType | None = sys._getframe()
    depth = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "quantscore":
        frame, depth = frame.f_back, depth + 1
    warnings.warn(str(message), InputWarning, stacklevel=depth)
