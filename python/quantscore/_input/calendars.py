"""Works out the calendar of each series from its own times, so that a skipped date is a gap."""

from __future__ import annotations

import numpy as np

from quantscore._base.types import Array, Floats

_MONTH_DAYS = 365.2425 / 12
# How far a run of calendar months can be from as many average ones, even if dated on working days.
_MONTH_SLACK_DAYS = 5.5


def calendar_positions(times: Array, bounds: Array) -> Array | None:
    """Number each time by its step in its series' calendar, or return None if none skips a step.

    Series i has the strictly ascending `times[bounds[i]:bounds[i + 1]]`, which are numbers or
    datetime64 on the local clock. Its step is the shortest interval between two of them: a number
    of calendar months if all its intervals are whole months, a working day if it is daily and never
    on a weekend, and otherwise a fixed amount. Only differences within a series mean anything.
    """
    are_dates = times.dtype.kind == "M"
    intervals = np.diff(times.view(np.int64) if are_dates else times)
    # A series whose intervals are all equal has no gap, and most are like that.
    changes = np.flatnonzero(intervals[1:] != intervals[:-1])
    series = np.searchsorted(bounds, changes, "right") - 1
    uneven = np.unique(series[changes + 2 < bounds[series + 1]])
    if not len(uneven):
        return None
    counts = np.diff(bounds)[uneven] - 1
    firsts = np.cumsum(counts) - counts
    rows = np.repeat(bounds[uneven] - firsts, counts) + np.arange(counts.sum())
    if are_dates:
        lengths = _in_calendar_units(times[rows], times[rows + 1], firsts, counts)
    else:
        lengths = intervals[rows].astype(np.float64)
    steps = np.ones(len(times), np.int64)
    steps[rows + 1] = _in_steps(lengths, firsts, counts)
    return np.cumsum(steps)


def _in_calendar_units(starts: Array, ends: Array, firsts: Array, counts: Array) -> Floats:
    """Measure intervals in months, working days or days, whichever suits their series.

    Each series has `counts` intervals, from its place in `firsts` on.
    """

    def in_whole_series(holds: Array) -> Array:
        return np.repeat(np.logical_and.reduceat(holds, firsts), counts)

    days: Floats = (ends - starts) / np.timedelta64(1, "D")
    months = np.round(days / _MONTH_DAYS)
    is_monthly = in_whole_series(
        (months > 0) & (abs(days - months * _MONTH_DAYS) <= _MONTH_SLACK_DAYS)
    )
    # A day has 23 or 25 hours where the clocks change.
    is_daily = np.repeat(abs(np.minimum.reduceat(days, firsts) - 1) < 0.1, counts)
    starts, ends = starts.astype("M8[D]"), ends.astype("M8[D]")
    is_working = is_daily & in_whole_series(np.is_busday(starts) & np.is_busday(ends))
    days[is_working] = np.busday_count(starts[is_working], ends[is_working]).clip(1)
    return np.where(is_monthly, months, days)


def _in_steps(lengths: Floats, firsts: Array, counts: Array) -> Floats:
    """Round each interval to a whole number of its series' steps."""
    shortest = np.repeat(np.minimum.reduceat(lengths, firsts), counts)
    # Times may be a little early or late, so the step is the mean of the intervals of one step.
    is_one_step = lengths < 1.5 * shortest
    step = np.add.reduceat(lengths * is_one_step, firsts) / np.add.reduceat(is_one_step, firsts)
    return np.round(lengths / np.repeat(step, counts)).clip(1, 1 << 32)
