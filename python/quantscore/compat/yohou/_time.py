"""Time columns: their checks, their spacing, and the steps between a vintage and its times."""

from __future__ import annotations

import re
from datetime import timedelta

import polars as pl

from quantscore._base.messages import abridged, quoted

_MICROSECONDS = {
    "w": 604_800e6,
    "d": 86_400e6,
    "h": 3600e6,
    "m": 60e6,
    "s": 1e6,
    "ms": 1e3,
    "us": 1,
}
_MONTHS = {"mo": 1, "q": 3}


def check_times(frame: pl.DataFrame, name: str, *, vintages: bool = False) -> None:
    for column in ["time", "vintage_time"] if vintages else ["time"]:
        if column not in frame.columns:
            raise ValueError(
                f"{name} must contain a {column!r} column; it has {abridged(frame.columns)}"
            )
        if frame.schema[column] not in (pl.Datetime, pl.Date):
            raise ValueError(f"{column!r} of {name} must hold dates; got {frame.schema[column]}")
        if frame[column].null_count():
            raise ValueError(f"{column!r} of {name} has null values; drop those rows")
    if frame["time"].is_sorted():
        return
    falls = pl.col("time") < pl.col("time").shift()
    if not vintages or frame.select(falls.over("vintage_time").any()).item():
        raise ValueError(f"'time' of {name} must be sorted in ascending order; sort by it")


def spacing(time: pl.Series) -> str:
    """The interval between two or more times, as in "1d" or "3mo"."""
    gaps: list[timedelta] = time.diff().drop_nulls().unique().sort().to_list()
    if gaps[0].days >= 365 and gaps[-1].days <= 366:
        return "1y"
    if gaps[0].days >= 28:
        months = (time.dt.year() * 12 + time.dt.month()).diff().drop_nulls().unique().to_list()
        day = time.dt.day()
        same_day = ((day == day.max()) | (day == time.dt.days_in_month())).all()
        if len(months) == 1 and months[0] in (1, 2, 3, 6) and same_day:
            return f"{months[0]}mo"
    # Within a day, the hour that daylight saving moves is no irregularity.
    if len(gaps) > 1 and (gaps[-1].days or gaps[-1] - gaps[0] > timedelta(hours=1)):
        raise ValueError(
            f"y_train has inconsistent intervals, from {gaps[0]} to {gaps[-1]}; fill its gaps"
        )
    length = gaps[len(gaps) // 2] // timedelta(microseconds=1)
    unit = next(unit for unit, size in _MICROSECONDS.items() if unit != "w" and length % size == 0)
    return f"{length // int(_MICROSECONDS[unit])}{unit}"


def steps(time: pl.Series, vintage: pl.Series, interval: str) -> pl.Series:
    """How many intervals each time is after its vintage."""
    parts = re.fullmatch(r"(\d+)(mo|ms|us|min|[qywdhms])", interval)
    if parts is None:
        raise ValueError(
            f"cannot read the interval {quoted(interval)}; use one such as '1d' or '3mo'"
        )
    count, unit = int(parts[1]), parts[2].removesuffix("in")
    if unit in _MICROSECONDS:
        ahead = ((time - vintage).dt.total_microseconds() / (count * _MICROSECONDS[unit])).round()
    else:
        ahead = time.dt.year() - vintage.dt.year()
        if unit in _MONTHS:
            ahead, count = ahead * 12 + time.dt.month() - vintage.dt.month(), count * _MONTHS[unit]
        ahead //= count
    return ahead.cast(pl.Int64)


def without_early_last_vintage(frame: pl.DataFrame) -> pl.DataFrame:
    """A last vintage that follows more closely than most is the stub of a rolling forecast."""
    vintages = frame["vintage_time"].unique().sort()
    gaps = vintages.diff().drop_nulls()
    # Of spacings that are equally common, yohou picks one at random; the shortest drops the least.
    if len(gaps) > 1 and gaps[-1] < gaps.mode().min():
        return frame.filter(pl.col("vintage_time") != vintages[-1])
    return frame
