"""The scale of a series, as docs/history.md defines it."""

from datetime import date, timedelta
from itertools import pairwise
from statistics import fmean

DAY = timedelta(1)


def shortest_interval(numbers):
    return min((b - a for a, b in pairwise(numbers)), default=1)


def counted(times):
    """Count ascending times in the unit of their calendar, such as months or working days."""
    if isinstance(times[0], str):  # Such as 2023Q4, 2023-12 or 2023W52.
        return [int(x[:4]) * {"Q": 4, "-": 12, "W": 52}[x[4]] + int(x[5:]) for x in times]
    if not isinstance(times[0], date):
        return times
    if len({x.day for x in times}) == 1 or all((x + DAY).day == 1 for x in times):
        return [12 * x.year + x.month for x in times]
    days = [x.toordinal() for x in times]
    if shortest_interval(days) == 1 and all(x.weekday() < 5 for x in times):
        return [day - 2 * (day // 7) for day in days]  # Day 1 is a Monday.
    return days


def step_numbers(times):
    """Map each time of a series to the number of steps since its first."""
    times = sorted(times)
    numbers = counted(times)
    step = shortest_interval(numbers)
    return {time: round((x - numbers[0]) / step) for time, x in zip(times, numbers, strict=True)}


def naive_error(series, past, season):
    """Return the mean seasonal change over the times `past`, or None if they hold no pair.

    `series` maps each time to its value, or to None.
    """
    steps = step_numbers(series) if series else {}
    values = {steps[time]: series[time] for time in past if series[time] is not None}
    changes = [abs(x - values[k - season]) for k, x in values.items() if k - season in values]
    return fmean(changes) if changes else None
