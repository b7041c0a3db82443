"""The past of each group of forecasts, from `train_df`, and the scales that it gives."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable
from numbers import Integral
from typing import Any

import numpy as np

from quantscore._base.messages import quoted
from quantscore._base.types import Array
from quantscore._engine import series
from quantscore._engine.groups import numbered
from quantscore._input.numbers import SeriesBlocks
from quantscore.compat.utilsforecast._backtest import Backtest, Figure
from quantscore.compat.utilsforecast._errors import LeftToOriginal
from quantscore.compat.utilsforecast._frame import Frame
from quantscore.compat.utilsforecast._libraries import Column


class _Times:
    """The times of a history as `steps`, which are integers in the same order."""

    def __init__(self, history: Frame, name: str) -> None:
        self._library, column = history.library, history[name]
        if history.nulls(name).any() or str(column.dtype).lower().startswith(("cat", "enum")):
            raise LeftToOriginal("a history with missing or categorical times")
        times, self._is_zoned = self._library.times(column)
        self._dtype = times.dtype
        self._labels: list[Any] | None = None
        if times.dtype.kind == "M":
            self.steps = times.view(np.int64)
        elif np.can_cast(times.dtype, np.int64):
            self.steps = times.astype(np.int64, copy=False)
        else:
            self._labels, codes = numbered(SeriesBlocks(column), slice(None), name)
            self.steps = codes.astype(np.int64)

    def last_steps(self, cutoffs: Column) -> Array:
        """Return for each cutoff the greatest step whose time is not after it."""
        limits, is_zoned = self._library.times(cutoffs)
        if self._labels is not None:
            distinct, codes = numbered(SeriesBlocks(cutoffs), slice(None), "the cutoff")
            try:
                return np.array([bisect_right(self._labels, x) - 1 for x in distinct], int)[codes]
            except TypeError:
                pass
        elif self._dtype.kind != "M":
            if np.can_cast(limits.dtype, np.int64):
                return limits
        elif limits.dtype.kind == "M" and is_zoned == self._is_zoned:
            return limits.astype(self._dtype).view(np.int64)  # A coarser unit rounds down.
        raise LeftToOriginal(f"cutoffs of type {cutoffs.dtype} beside times of another")


class Past:
    """Finds for each group of a backtest the rows of the history that come up to its cutoff.

    The past of segment i is the stretch `starts[i]:stops[i]` of the history's rows, once they are
    put in `order`. `groups` has the keys and segments of the groups that have any past; the
    original leaves the others out of its results.
    """

    def __init__(self, backtest: Backtest, history: Frame, time_col: str) -> None:
        self._history, self._target_col = history, backtest.target_col
        self._naive_errors: dict[tuple[int, bool], Figure] = {}
        names: tuple[str, ...] = (backtest.id_col,)
        if backtest.cutoff_col in history:
            if not backtest.has_cutoffs:
                raise LeftToOriginal("a history with cutoffs beside forecasts without")
            names = backtest.key_names
        found, library = history.segments(names), history.library
        keys, matched, pasts = library.matches(backtest.keys, history.keys(names))
        starts, stops = found.starts[pasts], found.stops[pasts]
        if history.sort_by or backtest.has_cutoffs:
            times = _Times(history, time_col)
            found = series.in_time_order(found, times.steps) if history.sort_by else found
        self._order = found.order
        if backtest.has_cutoffs:
            steps, limits = found.arranged(times.steps), times.last_steps(keys[backtest.cutoff_col])
            if history.sort_by or series.is_in_time_order(found, times.steps):
                stops = starts + series.count_up_to(steps, starts, stops, limits)
            else:
                rows, starts, stops = _rows_up_to(steps, starts, stops, limits)
                self._order = rows if found.order is None else found.order[rows]
        segments, kept = backtest.sorted_rows[matched], np.flatnonzero(starts < stops)
        self.groups = library.keys_at(keys, backtest.key_names, kept), segments[kept]
        self._starts, self._stops = np.zeros((2, len(backtest.sorted_rows)), np.intp)
        self._starts[segments], self._stops[segments] = starts, stops

    @classmethod
    def of(cls, backtest: Backtest, train_df: Any, time_col: str) -> Past:
        """Return the past, which is found once for all the losses of a call to `evaluate`."""
        history = backtest.frame.beside(train_df, "train_df")
        key = "past", history, backtest.key_names, backtest.target_col, time_col
        return backtest.frame.remembered(key, lambda: cls(backtest, history, time_col))

    def mean(self) -> Figure:
        """Return the mean of each group's past values."""
        return self._mean_of(series.stretch_sums, self._stops - self._starts)

    def naive_error(self, season: int, *, squared: bool = False) -> Figure:
        """Return the mean absolute or squared error of each group's seasonal naive forecast."""
        if not isinstance(season, Integral) or season < 1:
            raise LeftToOriginal(f"a seasonality of {quoted(season)}")

        def errors(values: Array, starts: Array, stops: Array) -> series.Sums:
            return series.naive_error_sums(values, starts, stops, season, squared=squared)

        pairs = np.maximum(self._stops - self._starts - season, 0)
        if (season, squared) not in self._naive_errors:
            self._naive_errors[season, squared] = self._mean_of(errors, pairs)
        return self._naive_errors[season, squared]

    def _mean_of(
        self, add_up: Callable[[Array, Array, Array], series.Sums], terms: Array
    ) -> Figure:
        history, name = self._history, self._target_col

        def sums_of(values: Array) -> series.Sums:
            in_order = values if self._order is None else values.take(self._order)
            return add_up(in_order, self._starts, self._stops)

        sums = history.settled(
            sums_of(history.numbers(name)), terms, lambda: sums_of(history.presence(name)).counts
        )
        return Figure.mean(sums, history.like(name))


def _rows_up_to(
    steps: Array, starts: Array, stops: Array, limits: Array
) -> tuple[Array, Array, Array]:
    """Pick from each stretch of unsorted `steps` the rows up to its limit, in their order.

    Returns all the rows picked, and the start and stop of each stretch's share of them.
    """
    lengths = stops - starts
    stretch = np.repeat(np.arange(len(starts)), lengths)
    rows = np.arange(len(stretch)) + (stops - np.cumsum(lengths))[stretch]
    picked = steps[rows] <= limits[stretch]
    counts = np.bincount(stretch[picked], minlength=len(starts))
    return rows[picked], np.cumsum(counts) - counts, np.cumsum(counts)
