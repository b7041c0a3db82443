"""A user's frame with what has been worked out from it, and the hand-over to the original."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import cached_property, reduce, wraps
from operator import sub
from typing import Any, ParamSpec, TypeVar

import numpy as np

from quantscore._base.messages import abridged, quoted
from quantscore._base.types import Array, Floats
from quantscore._engine import series
from quantscore._engine.series import Segments, Sums
from quantscore.compat._original import original
from quantscore.compat.utilsforecast._errors import (
    ColumnNotFoundError,
    LeftToOriginal,
    narwhals_error,
)
from quantscore.compat.utilsforecast._libraries import Column, DataFrame, library_for

_P = ParamSpec("_P")
_T = TypeVar("_T")


class Frame:
    """A pandas or Polars frame that remembers its groups and sums.

    `evaluate` hands the same one to each of our losses, which so share their work. `name` is the
    argument that the frame came from. With `sort_by`, it stands for the frame sorted by those
    columns, and the sorting is done only if a function that is not ours needs the frame.
    """

    def __init__(self, native: DataFrame, name: str, sort_by: Sequence[str] = ()) -> None:
        self.library = library_for(native)
        self.native, self.name, self.sort_by = native, name, sort_by
        self._known: dict[Hashable, Any] = {}
        if len(set(native.columns)) < len(native.columns):
            raise LeftToOriginal("a frame with two columns of one name")
        if not len(native):
            raise LeftToOriginal("a frame without rows")

    def __contains__(self, name: str) -> bool:
        return name in self.native.columns

    def __getitem__(self, name: str) -> Column:
        if name not in self:
            raise narwhals_error("ColumnNotFoundError", ColumnNotFoundError)(self._lacks(name))
        return self.native[name]

    def require(self, *names: str) -> None:
        """Refuse a missing column with the frame's own library's error, as the original may."""
        for name in names:
            if name not in self:
                raise self.library.missing_column_error(self._lacks(name))

    def _lacks(self, name: str) -> str:
        columns = abridged(list(self.native.columns))
        return f"`{self.name}` has no column {quoted(name)}; its columns are {columns}"

    def beside(self, other: Any, name: str, sort_by: Sequence[str] = ()) -> Frame:
        """Wrap a second frame of the same call, which must be of the same library."""
        frame = other if isinstance(other, Frame) else Frame(other, name, sort_by)
        if type(frame.library) is not type(self.library):
            raise LeftToOriginal("frames of two libraries in one call")
        return frame

    @cached_property
    def for_others(self) -> DataFrame:
        """The frame as the original would pass it to a loss."""
        return self.library.sorted_by(self.native, self.sort_by) if self.sort_by else self.native

    def remembered(self, key: Hashable, work_out: Callable[[], _T]) -> _T:
        if key not in self._known:
            self._known[key] = work_out()
        found: _T = self._known[key]
        return found

    def numbers(self, name: str) -> Array:
        """Return a column of numbers as an array, with NaN for each null."""
        numbers = self.remembered(("numbers", name), lambda: self.library.numbers(self[name]))
        if numbers is None:
            raise LeftToOriginal(f"the column {quoted(name)} of type {self[name].dtype}")
        return numbers

    def nulls(self, name: str) -> Array:
        return self.library.nulls(self[name])

    def presence(self, *names: str) -> Floats:
        """Return 0 for each row that has all these columns, and NaN for a row with a null."""
        return np.where(reduce(np.logical_or, map(self.nulls, names)), np.nan, 0.0)

    def like(self, *names: str) -> Column:
        """Return an empty column of the type that arithmetic on these columns gives."""
        return reduce(sub, (self.library.empty(self[name]) for name in names))

    def segments(self, names: Sequence[str]) -> Segments:
        """Find the rows of each distinct combination of these columns."""
        return self.remembered(
            ("segments", *names), lambda: series.segments([self[name] for name in names])
        )

    def keys(self, names: Sequence[str]) -> DataFrame:
        """Return the distinct combinations of these columns, in the order of their segments."""
        rows = self.segments(names).first_rows
        return self.remembered(
            ("keys", *names), lambda: self.library.keys_at(self.native, names, rows)
        )

    def settled(self, sums: Sums, most_terms: Array, count_present: Callable[[], Floats]) -> Sums:
        """Apply the library's rule for NaN to sums of this frame, which have left out every NaN.

        In Polars a NaN that no null accounts for makes its sum NaN. `count_present` counts each
        sum's terms that have no null, and is called only if a sum has fewer than `most_terms`.
        """
        if self.library.skips_nan or (sums.counts == most_terms).all():
            return sums
        present = count_present()
        return Sums(np.where(sums.counts < present, np.nan, sums.totals), present)


def unwrapped(argument: Any) -> Any:
    """Return the user's frame for a `Frame`, and anything else as it is."""
    return argument.for_others if isinstance(argument, Frame) else argument


def or_original(module: str) -> Callable[[Callable[_P, _T]], Callable[_P, _T]]:
    """Make a function pass the calls that it cannot serve to its namesake in the `module`."""

    def decorate(function: Callable[_P, _T]) -> Callable[_P, _T]:
        @wraps(function)
        def ours_or_theirs(*args: _P.args, **kwargs: _P.kwargs) -> _T:
            try:
                return function(*args, **kwargs)
            except LeftToOriginal as left:
                reason = str(left)
            theirs: Callable[..., _T] = getattr(original(module, reason), function.__name__)
            return theirs(*map(unwrapped, args), **{k: unwrapped(v) for k, v in kwargs.items()})

        return ours_or_theirs

    return decorate


loss_function = or_original("utilsforecast.losses")
