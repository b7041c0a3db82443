"""The CRPS of ensembles by size and precision, against the memory floor and an earlier release.

To compare with a release, unpack its wheel and name that folder in `QUANTSCORE_EARLIER`.
"""

from __future__ import annotations

import importlib
import os
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from types import ModuleType

import numpy as np

import quantscore as qs
from quantscore import reference
from report import Table, duration, ratio
from timing import FLOOR, Bench, floor

_VARIABLE = "QUANTSCORE_EARLIER"
# 400 MB in float64, and 200 MB in float32: well beyond any cache.
_VALUES = 50_000_000
# By members: how many times as fast as release 0.2.0, unless the time is near the floor.
_GAINS = {11: 2, 50: 2, 100: 1.75, 1000: 1.2}
_NEAR_THE_FLOOR = 1.5
_CHECKED_ROWS = 100


def _take_our_modules() -> dict[str, ModuleType]:
    names = [name for name in sys.modules if name.partition(".")[0] == "quantscore"]
    return {name: sys.modules.pop(name) for name in names}


def earlier_release() -> ModuleType | None:
    """Imports the release that the environment names beside this one, or returns None."""
    if not (folder := os.environ.get(_VARIABLE)):
        return None
    if not Path(folder, "quantscore", "__init__.py").is_file():
        raise ValueError(f"{_VARIABLE} must name a folder that holds quantscore/; got {folder!r}")
    ours = _take_our_modules()
    sys.path.insert(0, folder)
    try:
        release = importlib.import_module("quantscore")
        release.set_num_threads(qs.get_num_threads())
        return release
    finally:
        sys.path.remove(folder)
        _take_our_modules()
        sys.modules.update(ours)


def ensemble_sizes(bench: Bench) -> Iterator[Table]:
    earlier = earlier_release()
    header = ["Forecasts × members", "Members' axis", "float64", "÷ floor", "÷ float32"]
    table = Table("ensemble-sizes", header + ([f"{earlier.__version__} ÷ now"] if earlier else []))
    rng = np.random.default_rng(0)
    singles = rng.standard_normal(bench.rows(_VALUES), np.float32)
    doubles = singles.astype(float)
    for size, gain in _GAINS.items():
        y = rng.normal(size=len(singles) // size)
        for axis, name, shape in ((-1, "last", (len(y), size)), (0, "first", (size, len(y)))):
            members, single = (x[: len(y) * size].reshape(shape) for x in (doubles, singles))
            calls = {
                "now": partial(qs.crps_ensemble, y, members, axis=axis),
                "float32": partial(qs.crps_ensemble, y, single, axis=axis),
                FLOOR: floor([y, members], len(y)),
            }
            if earlier:
                calls["earlier"] = partial(earlier.crps_ensemble, y, members, axis=axis)
            sample = y[:_CHECKED_ROWS], np.moveaxis(members, axis, -1)[:_CHECKED_ROWS]
            expected = reference.crps_ensemble(*sample)
            np.testing.assert_allclose(calls["now"]()[:_CHECKED_ROWS], expected, 1e-9)
            times = bench.race(calls)
            to_floor = times["now"] / times[FLOOR]
            cells = [
                duration(times["now"]),
                ratio(to_floor),
                ratio(times["now"] / times["float32"], at_least=1.5 if size >= 50 else None),
            ]
            if earlier:
                goal = None if to_floor <= _NEAR_THE_FLOOR else gain
                cells.append(ratio(times["earlier"] / times["now"], at_least=goal))
            table.add(f"{len(y):,} × {size:,}", name, *cells)
    yield table
