"""How often the 95% interval of `compare` holds the true ratio, in simulated seasons of a hub.

Two models forecast 20 places of unequal size, one to four steps ahead of each date. An error is
the sum of the shocks since the forecast was made, so the horizons of neighbouring dates overlap.
Some shocks surprise both models and some only one, and all are correlated across places. Each
model skips a tenth of the dates, and a twentieth of its other forecasts.

The forecasts are calibrated and normal, so the expected CRPS is in proportion to the standard
deviation, and the true ratio is known.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft, signal, stats

import quantscore as qs
from report import Table
from timing import Bench

_PLACES, _HORIZONS = 20, 4
# The size of each model's own shocks, where those that they share have size 1.
_OWN_SHOCKS = 0.7, 0.9
_SKIPPED_DATES, _SKIPPED_FORECASTS = 0.1, 0.05
TRUE_RATIO = np.hypot(1, _OWN_SHOCKS[0]) / np.hypot(1, _OWN_SHOCKS[1])


class Season(NamedTuple):
    """`wave` is the scores' size at mid-season over that at its ends. `persistence` is the
    correlation of each shock with the one before, and `contagion` that between places."""

    dates: int = 28
    wave: float = 1
    persistence: float = 0
    contagion: float = 0.5


class Scores(NamedTuple):
    """Each is dates × horizons × places, and a skipped forecast scores NaN."""

    a: np.ndarray
    b: np.ndarray
    date: np.ndarray
    place: np.ndarray


Method = Callable[[Scores], tuple[float, float]]


def _errors(rng: np.random.Generator, season: Season) -> np.ndarray:
    """The sum of the shocks from each date to each horizon, by place."""
    shape, kept = (season.dates + _HORIZONS, _PLACES), season.persistence
    everywhere, local = rng.normal(size=(shape[0], 1)), rng.normal(size=shape)
    news = np.sqrt(season.contagion) * everywhere + np.sqrt(1 - season.contagion) * local
    news[1:] *= np.sqrt(1 - kept**2)
    totals = signal.lfilter([1], [1, -kept], news, axis=0).cumsum(axis=0)
    ahead = np.arange(season.dates)[:, None] + np.arange(1, _HORIZONS + 1)
    return totals[ahead] - totals[: season.dates, None]


def simulate(rng: np.random.Generator, season: Season) -> Scores:
    date, horizon, place = np.indices((season.dates, _HORIZONS, _PLACES))
    height = np.sin(np.pi * (date + horizon) / (season.dates + _HORIZONS - 2)) ** 2
    size = season.wave**height * rng.lognormal(size=_PLACES)
    lags = np.abs(np.subtract.outer(range(_HORIZONS), range(_HORIZONS)))
    variances = (season.persistence**lags).cumsum(axis=0).cumsum(axis=1).diagonal()
    y, both = _errors(rng, season), []
    for own in _OWN_SHOCKS:
        sd = np.hypot(1, own) * np.sqrt(variances[horizon])
        crps = size * qs.crps_normal(y, own * _errors(rng, season), sd)
        crps[rng.random(season.dates) < _SKIPPED_DATES] = np.nan
        crps[rng.random(crps.shape) < _SKIPPED_FORECASTS] = np.nan
        both.append(crps)
    return Scores(*both, date, place)


def by_time(scores: Scores) -> tuple[float, float]:
    return qs.compare(scores.a, scores.b, time=scores.date, nan_policy="omit")[1:3]


def _unrelated(scores: Scores, labels: np.ndarray) -> tuple[float, float]:
    return qs.compare(scores.a, scores.b, independent=labels, nan_policy="omit")[1:3]


def by_place(scores: Scores) -> tuple[float, float]:
    return _unrelated(scores, scores.place)


def by_forecast(scores: Scores) -> tuple[float, float]:
    return _unrelated(scores, np.arange(scores.a.size).reshape(scores.a.shape))


def by_calendar_cosines(scores: Scores) -> tuple[float, float]:
    """The usual equal-weighted cosine test, in which each date is as long as any other."""
    shared = ~np.isnan(scores.a + scores.b)
    a, b = (np.sum(x, (1, 2), where=shared)[shared.any(axis=(1, 2))] for x in scores[:2])
    dof = max(int(0.4 * len(a) ** (2 / 3)), 1)
    waves = fft.dct(a / a.sum() - b / b.sum(), norm="ortho")[1 : dof + 1]
    reach = stats.t.isf(0.025, dof) * np.sqrt(len(a) * np.mean(waves**2))
    return a.sum() / b.sum() * np.exp(-reach), a.sum() / b.sum() * np.exp(reach)


def intervals(methods: Collection[Method], season: Season, runs: int) -> np.ndarray:
    """For each method, the low and the high end in each of the same `runs` seasons."""
    rng = np.random.default_rng(0)
    seasons = (simulate(rng, season) for _ in range(runs))
    return np.moveaxis([[method(scores) for method in methods] for scores in seasons], 0, -1)


def share_covered(ends: np.ndarray) -> float:
    """A season too short for an interval counts as a miss."""
    return float(np.mean((ends[0] <= TRUE_RATIO) & (ends[1] >= TRUE_RATIO)))


def interval_coverage(bench: Bench) -> Iterator[Table]:
    runs = bench.rows(4000)
    methods = {
        "`time=date`": by_time,
        "Calendar cosines": by_calendar_cosines,
        "`independent=place`": by_place,
        "Each forecast independent": by_forecast,
    }
    seasons = {
        "level": Season(),
        "a 7-fold wave": Season(wave=7),
        "a 55-fold wave": Season(wave=55),
        "level, unrelated places": Season(contagion=0),
        "level, shocks that persist (0.5)": Season(persistence=0.5),
        "level, shocks that persist (0.9)": Season(persistence=0.9),
        "a 55-fold wave, shocks that persist (0.9)": Season(wave=55, persistence=0.9),
    }
    table = Table("interval-coverage", ["Scores over the season", *methods])
    for name, season in seasons.items():
        shares = map(share_covered, intervals(methods.values(), season, runs))
        table.add(name, *(f"{share:.1%}" for share in shares))
    yield table

    table = Table("interval-width", ["Dates", "Coverage", "Median interval", "Wholly below 1"])
    for dates in (8, 14, 28, 52, 156):
        low, high = ends = intervals([by_time], Season(dates), runs)[0]
        typical = f"{np.nanmedian(low):.2f} to {np.nanmedian(high):.2f}"
        table.add(str(dates), f"{share_covered(ends):.1%}", typical, f"{np.mean(high < 1):.0%}")
    yield table
