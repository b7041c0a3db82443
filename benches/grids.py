"""Labelled ensembles: the drop-in for xskillscore against the original, and memory on Dask."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr
import xskillscore

import quantscore.compat.xskillscore
from processes import PEAK, python
from report import Table, duration, ratio
from timing import Bench, Times

_MEMBERS = 50


def _calls(rows: int) -> Iterator[tuple[str, float, str, tuple[object, ...], dict[str, object]]]:
    """Yield a label, the least gain wanted, a function's name, its arguments and its keywords."""
    rng, coords = np.random.default_rng(0), {"time": np.arange(rows // 10), "lat": np.arange(10)}
    members = xr.DataArray(
        rng.normal(size=(rows // 10, 10, _MEMBERS)), coords | {"member": np.arange(_MEMBERS)}
    )
    y = xr.DataArray(rng.normal(size=(rows // 10, 10)), coords)
    events, edges = members > 0, np.array([-0.43, 0.43])
    weights = {"member_weights": members.copy(data=rng.random(members.shape))}
    yield "", 8, "crps_ensemble", (y, members), {}
    yield "with member weights", 3, "crps_ensemble", (y, members), weights
    yield "", 3, "crps_gaussian", (y, members.mean("member"), members.std("member")), {}
    yield "of probabilities", 1.5, "brier_score", (y > 0, events.mean("member")), {}
    yield "of members", 1.5, "brier_score", (y > 0, events), {}
    yield "fair", 1.5, "brier_score", (y > 0, events), {"fair": True}
    yield "3 thresholds", 3, "threshold_brier_score", (y, members, [-1.0, 0.0, 1.0]), {}
    yield "2 edges", 3, "rps", (y, members, edges), {}
    classes = xr.DataArray([0, 1, 2], dims="category")
    observed, p = ((x.copy(data=np.digitize(x, edges)) == classes) for x in (y, members))
    given = observed.astype(float), p.mean("member"), None
    yield "of 3 probabilities", 3, "rps", given, {"input_distributions": "p"}
    yield "", 30, "rank_histogram", (y, members), {}
    yield "with ties", 30, "rank_histogram", (y.round(), members.round()), {}


def _race(bench: Bench, name: str, arguments: tuple[object, ...], options: dict) -> Times:
    modules = {"ours": quantscore.compat.xskillscore, "theirs": xskillscore}
    calls = {
        x: partial(getattr(module, name), *arguments, **options) for x, module in modules.items()
    }
    # Ties are broken at random, so counts of ranks agree only roughly.
    if name != "rank_histogram":
        return bench.race(calls)
    ours, theirs = (call() for call in calls.values())
    np.testing.assert_array_less(abs(ours - theirs), 6 * np.sqrt(ours + theirs + 1))
    return bench.time(calls)


def drop_in(bench: Bench) -> Iterator[Table]:
    header = ["Call", "Drop-in", "xskillscore", "Times as fast", "Ten forecasts: ours ÷ theirs"]
    table, bench = Table("xskillscore", header), replace(bench, rounds=min(bench.rounds, 3))
    for (label, goal, name, *large), (*_, arguments, options) in zip(
        _calls(bench.rows(400_000)), _calls(10), strict=True
    ):
        # The original takes several seconds to rank, so that one turn must do.
        turns = replace(bench, rounds=1) if name == "rank_histogram" else bench
        ours, theirs = _race(turns, name, *large).values()
        few_ours, few_theirs = _race(bench, name, arguments, options).values()
        table.add(
            f"`{name}`, {label}".removesuffix(", "),
            duration(ours),
            duration(theirs),
            ratio(theirs / ours, at_least=goal),
            ratio(few_ours / few_theirs, at_most=1),
        )
    yield table


_ON_DASK = {
    "`crps_ensemble`, then a mean": "qx.crps_ensemble(y, members).mean(['init', 'lat', 'lon'])",
    "`summarize_ensemble`": "qx.summarize_ensemble(y, members, keep='lead', weights=weights)",
}


def _peak_memory(call: str, starts: int, side: int) -> float:
    """Return the peak bytes of a process that verifies a hindcast with a block per start."""
    code = f"""
        import dask.array as da, numpy as np, xarray as xr, quantscore.xarray as qx
        def field(coords, chunks):
            shape = [len(labels) for labels in coords.values()]
            values = da.ones(shape, chunks=chunks, dtype="f4").map_blocks(np.copy)
            return xr.DataArray(values, coords)
        grid = dict(lat=np.linspace(-89, 89, {side}), lon=np.arange(2 * {side}))
        runs = dict(init=4 * np.arange({starts}), member=np.arange({_MEMBERS}), lead=np.arange(4))
        members = field(runs | grid, (1, -1, -1, -1, -1))
        y = qx.at_valid_time(field(dict(time=np.arange(4 * {starts})) | grid, (4, -1, -1)), members)
        weights = np.cos(np.deg2rad(y.lat))
        {call}.compute(num_workers=2)
        print({PEAK})
    """
    return float(python(code))


def dask_memory(bench: Bench) -> Iterator[Table]:
    table = Table("dask-memory", ["Call", "1 GB of members", "10 GB", "Ratio"])
    starts, side = (2, 4) if bench.quick else (20, 180)
    for label, call in _ON_DASK.items():
        small, large = (_peak_memory(call, count, side) for count in (starts, 10 * starts))
        sizes = (f"{peak / 1e6:.0f} MB" for peak in (small, large))
        table.add(label, *sizes, ratio(large / small, at_most=1.1))
    yield table
