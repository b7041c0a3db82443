"""How far each CRPS method is from the true CRPS, for perfectly calibrated forecasts."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import integrate, stats

import quantscore as qs
from forecasts import LEVELS
from report import Table
from timing import Bench

_GRIDS = {"0.1, 0.5, 0.9": 3, "nine deciles": 9, "the hubs' 23": 23}
_TRUTHS = {
    "normal": stats.norm(),
    "lognormal (σ = 0.8)": stats.lognorm(0.8),
    "Student t (4)": stats.t(4),
    "gamma (2)": stats.gamma(2),
}
_METHODS = ("mean", "trapezoid", "interpolated")


def accuracy(bench: Bench) -> Iterator[Table]:
    table = Table("accuracy", ["Levels", "Distribution", *(f'`"{x}"`' for x in _METHODS)])
    rows = bench.rows(1_000_000)
    for grid, width in _GRIDS.items():
        for name, truth in _TRUTHS.items():
            exact, _ = integrate.quad(lambda x, f=truth: f.cdf(x) * f.sf(x), *truth.support())
            # Evenly spaced quantiles stand in for a sample, and have no noise.
            y = truth.ppf((np.arange(rows) + 0.5) / rows)
            q = np.broadcast_to(truth.ppf(LEVELS[width]), (rows, width))
            means = (qs.crps(y, q, LEVELS[width], method=method).mean() for method in _METHODS)
            errors = (f"{round(100 * (mean / exact - 1), 2) + 0:+.2f}%" for mean in means)
            table.add(grid, name, *(error.replace("-", "−") for error in errors))
    yield table
