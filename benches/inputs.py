"""What people really hold: other shapes, types, scales and labels, and labelled grids."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import scores.probability
import xarray as xr
import xskillscore

import forecasts
import quantscore as qs
import quantscore.xarray
from quantscore import reference
from report import Table, duration, overview, ratio
from timing import Bench

PLAIN = "plain"
_CHECKED_ROWS = 1000


def _on_the_middle_axis(y: np.ndarray, values: np.ndarray, steps: int) -> tuple[np.ndarray, ...]:
    """As a forecasting model returns them: series × values × steps."""
    cube = values.reshape(-1, steps, values.shape[-1])
    return y.reshape(-1, steps), np.ascontiguousarray(cube.transpose(0, 2, 1))


def _scores(given: forecasts.Forecasts) -> Iterator[tuple[str, float, partial]]:
    y, q, levels = given
    crps = partial(qs.crps, levels=levels)
    for steps, goal in ((1000, 1.5), (25, 2)):
        call = partial(crps, *_on_the_middle_axis(y, q, steps), axis=1)
        yield f"`crps`, levels on the middle axis, {call.args[1].shape}", goal, call
    longer = np.pad(q.reshape(-1, 1000, len(levels)), ((0, 0), (0, 200), (0, 0)))
    yield (
        "`crps`, a slice of a 3-D array",
        1.5,
        partial(crps, y.reshape(-1, 1000), longer[:, :1000]),
    )
    for dtype, goal in (("int64", 1.5), ("int32", 1.5), ("float16", 2)):
        yield (
            f"`crps`, {dtype}",
            goal,
            partial(crps, (10 * y).astype(dtype), (10 * q).astype(dtype)),
        )
    yield '`crps`, `transform="log1p"`', 4, partial(crps, np.exp(y), np.exp(q), transform="log1p")


def _labels(rows: int) -> Iterator[tuple[str, float, object]]:
    rng = np.random.default_rng(0)
    codes = rng.integers(10, size=rows)
    names = np.array([f"model-{number}" for number in range(10)])[codes]
    yield "10 integers at random", 3, codes
    yield "a categorical of them", 3.5, pd.Series(codes, dtype="category")
    yield "10 names, NumPy text", 6, names
    yield "10 names, pandas objects", 6, pd.Series(names, dtype=object)
    yield "10 names, pandas on Arrow", 6, pd.Series(names, dtype="string[pyarrow]")
    yield "10 names, Polars text", 6, pl.Series(names)
    yield "1,000 dates", 6, np.datetime64("2024-01-01") + rng.integers(1000, size=rows)
    yield "100,000 series in order", 8, np.arange(rows) // 10
    yield "100,000 series at random", 12, rng.integers(rows // 10, size=rows)


def inputs(bench: Bench) -> Iterator[Table]:
    given = forecasts.normal(bench.rows(1_000_000), 23)
    calls, goals, plain = {PLAIN: partial(qs.crps, *given)}, {}, qs.crps(*given)
    for name, goal, call in _scores(given):
        calls[name], goals[name] = call, goal
        first = [array[: max(1, _CHECKED_ROWS // call.args[0][0].size)] for array in call.args]
        expected = reference.crps(*first, **call.keywords)
        np.testing.assert_allclose(call()[: len(expected)], expected, 1e-9, err_msg=name)
    for labels, goal, by in _labels(len(given.y)):
        name = f"`summarize` by {labels}"
        calls[name], goals[name] = partial(qs.summarize, *given, by=by), goal
        expected = pd.Series(plain).groupby(np.asarray(by)).mean()
        np.testing.assert_allclose(calls[name]().crps, expected, 1e-9, err_msg=name)
    times, table = bench.time(calls), Table("inputs", ["Call", "Time", "÷ plain", "Goal"])
    table.add("`crps`, a float64 matrix", duration(times[PLAIN]), "1", "")
    for name, goal in goals.items():
        cost = ratio(times[name] / times[PLAIN], at_most=goal)
        table.add(name, duration(times[name]), cost, f"≤ {goal}")
    yield table


def member_axis(bench: Bench) -> Iterator[Table]:
    lengths = (1000, 100, 25)
    header = ["Forecasts × members", "Last axis", *(f"{steps:,} steps" for steps in lengths)]
    table = Table("member-axis", header)
    for rows, size in ((500_000, 11), (100_000, 50), (5_000, 1_000)):
        rng, count = np.random.default_rng(0), max(bench.rows(rows) // 1000, 1) * 1000
        given = rng.normal(size=count), rng.normal(size=(count, size))
        calls = {"last": partial(qs.crps_ensemble, *given)}
        for steps in lengths:
            call = partial(qs.crps_ensemble, *_on_the_middle_axis(*given, steps), axis=1)
            calls[f"{steps} steps"] = lambda call=call: call().ravel()
        last, *middle = bench.race(calls).values()
        costs = (ratio(seconds / last, at_most=1.2) for seconds in middle)
        table.add(f"{rows:,} × {size:,}", duration(last), *costs)
    yield table


def grids(bench: Bench) -> Iterator[Table]:
    """A global ensemble at a quarter of a degree, scored as a mean per step, weighted by area."""
    lat, lon = np.linspace(-90, 90, 7 if bench.quick else 721), np.arange(0, 360, 0.25)
    coords = {"member": np.arange(50), "step": np.arange(4), "lat": lat, "lon": lon}
    rng, shape = np.random.default_rng(0), tuple(map(len, coords.values()))
    members = xr.DataArray(rng.standard_normal(shape, np.float32), coords)
    y = members.isel(member=0, drop=True).copy(data=rng.standard_normal(shape[1:], np.float32))
    weights, over = np.cos(np.deg2rad(y.lat)), ["lat", "lon"]
    calls = {
        "quantscore": lambda: (
            quantscore.xarray.crps_ensemble(y, members).weighted(weights).mean(over)
        ),
        "xskillscore": partial(xskillscore.crps_ensemble, y, members, dim=over, weights=weights),
        "scores": partial(
            scores.probability.crps_for_ensemble,
            members,
            y,
            "member",
            reduce_dims=over,
            weights=weights,
        ),
    }
    # The others work in float32, and take many seconds.
    ours, *theirs = replace(bench, rounds=min(bench.rounds, 3)).race(calls, rtol=1e-5).values()
    table = Table("grids", ["Members × steps × latitudes × longitudes", *calls])
    gains = (ratio(seconds / ours, at_least=5) for seconds in theirs)
    table.add("50 × 4 × 721 × 1,440, float32", duration(ours), *gains)
    yield table
    libraries = dict(zip(list(calls)[1:], theirs, strict=True))
    yield overview("CRPS in xarray, 50 members × 4 × 721 × 1,440", ours, libraries)
