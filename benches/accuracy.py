"""How far each CRPS method is from the true CRPS, for perfectly calibrated forecasts."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import integrate, stats

import quantscore as qs
from forecasts import LEVELS
from report import Table
from timing import Bench

_GRIDS = {"0.1, 0.5, 0.9": LEVELS[3], "nine deciles": LEVELS[9], "the hubs' 23": LEVELS[23]}
# These are far enough off on a normal forecast to need no other.
_COARSE_GRIDS = {
    "quartiles": [0.25, 0.5, 0.75],
    "the median and 50%, 80% and 95% bounds": [0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975],
    "80% and 95% bounds": [0.025, 0.1, 0.9, 0.975],
}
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
    for grid, levels in (_GRIDS | _COARSE_GRIDS).items():
        for name, truth in list(_TRUTHS.items())[: None if grid in _GRIDS else 1]:
            exact, _ = integrate.quad(lambda x, f=truth: f.cdf(x) * f.sf(x), *truth.support())
            # Evenly spaced quantiles stand in for a sample, and have no noise.
            y = truth.ppf((np.arange(rows) + 0.5) / rows)
            q = np.broadcast_to(truth.ppf(levels), (rows, len(levels)))
            means = (qs.crps(y, q, levels, method=method).mean() for method in _METHODS)
            errors = (f"{round(100 * (mean / exact - 1), 2) + 0:+.2f}%" for mean in means)
            table.add(grid, name, *(error.replace("-", "−") for error in errors))
    yield table
