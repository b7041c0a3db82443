"""Calls the kernels on arrays that end where their allocations do, for `.ci/sanitize` to watch.

The sizes lie on both sides of a pack of eight rows and of each step of the sorting network.
"""

import argparse
import itertools
import warnings

import numpy as np

import quantscore as qs
from quantscore import _core
from quantscore._engine import series
from quantscore.compat import properscoring, scoringrules

LAYOUTS = {
    "by row": np.ascontiguousarray,
    "by column": np.asfortranarray,
    "backwards": lambda x: np.flip(np.flip(x).copy()),
}
FEW = ([8, 17], [3, 18, 50], ["f8", "f4", "i2"])
MANY = ([1, 7, 8, 17], [2, 3, 5, 8, 15, 16, 18, 33, 50, 67], ["f8", "f4", "f2", ">f8", "i8", "u1"])


def of_quantiles(y, q):
    levels, groups = np.linspace(0.01, 0.99, q.shape[1]), np.arange(len(y)) % 3
    for score in (qs.crps, qs.pinball, qs.pit, qs.score, qs.wis, qs.crps_decomposition):
        score(y, q, levels)
    qs.crps(y, q, levels, crossing="sort", transform="log1p")
    qs.summarize(y, q, levels)
    qs.summarize(y, q, levels, by=groups, weights=groups + 1.0)
    qs.interval_score(y, q[:, 0], q[:, -1], 0.5)


def of_ensembles(y, x):
    qs.crps_ensemble(y, x)
    qs.crps_ensemble(y, x, member_weights=np.arange(x.shape[1]) + 1.0)
    qs.summarize_ensemble(y, x, by=np.arange(len(y)) % 3)
    qs.rps_ensemble(y, x, [20, 50])
    qs.dawid_sebastiani(y, x)
    scoringrules.crps_ensemble(y, x, estimator="akr")
    properscoring.crps_gaussian(y, x[:, 0], x[:, -1])


def of_paths(y, x):
    """The rows are the members of one forecast."""
    for score in (qs.energy_score, qs.variogram_score):
        score(x[-1], x)
        score(x[-1], x, member_weights=np.arange(len(x)) + 1.0)


def of_probabilities(y, x):
    p, outcomes = x / x.sum(axis=1, dtype=float, keepdims=True), (y > 50).astype(float)
    for score in (qs.brier, qs.log_score, qs.rps):
        score(outcomes, p)
    qs.brier_decomposition(outcomes, p[:, -1])


def of_series(y, x):
    qs.naive_scale(x)
    series.loss_sums("absolute", y, [x], series.segments([np.arange(len(y)) % 3]))


def in_parallel(rng):
    """Enough rows for several blocks, of which the last is short."""
    qs.set_num_threads(2)
    y, x = rng.random(6_001), rng.random((6_001, 50))
    qs.crps(y, x, np.linspace(0.01, 0.99, 50))
    for dtype in ("f8", "f4", "f2"):
        qs.crps_ensemble(y, x.astype(dtype))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--short", action="store_true", help="fewer sizes and types")
    cases = list(itertools.product(*(FEW if parser.parse_args().short else MANY), LAYOUTS))
    warnings.simplefilter("ignore", qs.InputWarning)
    rng = np.random.default_rng(0)
    for level in _core.simd_levels():
        assert _core.set_simd_level(level)
        for rows, width, dtype, layout in cases:
            y, x = rng.uniform(1, 99, rows), np.sort(rng.uniform(1, 99, (rows, width)))
            y, x = (LAYOUTS[layout](each.astype(dtype)) for each in (y, x))
            for family in (of_quantiles, of_ensembles, of_paths, of_probabilities, of_series):
                family(y, x)
        in_parallel(rng)
        print(f"{level}: {len(cases)} kinds of array", flush=True)


main()
