"""Inputs and comparisons that the tests share."""

import subprocess
import sys
import textwrap
from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st
from scipy import stats

QUARTILES = [0.25, 0.5, 0.75]
DECILES = np.arange(1, 10) / 10
HUB_LEVELS = np.r_[0.01, 0.025, np.arange(1, 20) / 20, 0.975, 0.99]
LAYOUTS = ["C", "F", "columns", "strided", "reversed"]


def close(found, expected, rtol=1e-12, atol=1e-12):
    assert np.shape(found) == np.shape(expected)
    np.testing.assert_allclose(found, expected, rtol=rtol, atol=atol)


def plain_forecasts(n, levels, seed=0):
    """Calibrated normal forecasts, each with a mean and a spread of its own."""
    rng = np.random.default_rng(seed)
    mean, sd = rng.normal(size=n), rng.uniform(0.5, 2, size=n)
    return rng.normal(mean, sd), mean[:, None] + sd[:, None] * stats.norm.ppf(levels)


class Forecasts(NamedTuple):
    y: np.ndarray
    q: np.ndarray
    levels: np.ndarray


@st.composite
def forecasts(draw, *, symmetric=False, inner=False, median=False, odd=True, width=None, rows=None):
    """Awkward forecasts. `inner` keeps two levels or more, off 0 and 1; `odd` allows NaN and ∞."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    width = width or draw(st.integers(2 if inner else 1, 35))
    rows = draw(st.integers(0, 41)) if rows is None else rows
    grid = np.arange(1 if inner else 0, 100) / 200
    if symmetric:
        lower = rng.choice(grid, width // 2, replace=False)
        levels = np.r_[lower, [0.5] * (width % 2), 1 - lower]
    else:
        levels = rng.choice(np.r_[grid, 1 - grid], width, replace=False)
    levels.sort()
    if not inner and width > 2 and draw(st.booleans()):
        levels[[0, -1]] = 0, 1
    if median:
        levels[np.abs(levels - 0.5).argmin()] = 0.5
    y, q = rng.normal(size=rows) * 3, np.sort(rng.normal(size=(rows, width)) * 2, axis=1)
    if draw(st.booleans()):
        y, q = y.round(), q.round()
    crossed = rng.random(rows) < draw(st.sampled_from([0, 0.1, 1]))
    q[crossed] = rng.permuted(q[crossed], axis=1)
    for value in [np.nan, np.inf, -np.inf] if odd else []:
        share = draw(st.sampled_from([0, 0, 0.05, 0.4]))
        y[rng.random(rows) < share / 2] = value
        q[rng.random(q.shape) < share / width] = value
    order = rng.permutation(width) if draw(st.booleans()) else slice(None)
    types = st.sampled_from([np.float64, np.float32])
    return Forecasts(y.astype(draw(types)), q[:, order].astype(draw(types)), levels[order])


@st.composite
def scalings(draw, *, valid=False):
    """`clip` and `transform`, or neither. `valid` ones take any value of 1 or more."""
    clips = [None, None, (0.5, None), (0.25, 4), (None, 2.5)] + ([] if valid else [(-1, 1)])
    transforms = [None, None, "log1p", "log", "sqrt"]
    options = {"clip": draw(st.sampled_from(clips)), "transform": draw(st.sampled_from(transforms))}
    return options if draw(st.booleans()) else {}


def laid_out(q, layout):
    """The same matrix elsewhere in memory, and the axis of its levels."""
    if layout == "columns":
        return [column.copy() for column in q.T], 0
    if layout == "strided":
        return np.repeat(np.repeat(q, 2, axis=0), 2, axis=1)[::2, ::2], -1
    if layout == "reversed":
        return q[::-1, ::-1].copy()[::-1, ::-1], -1
    return np.array(q, order=layout), -1


def figures(summary):
    """Every figure that the summary's levels allow."""
    names = "n n_missing n_crossed crps scaled_crps sharpness pinball quantile_coverage"
    names += " calibration_error"
    levels = summary.levels
    if np.allclose(levels + levels[::-1], 1):
        names += " wis overprediction underprediction dispersion"
    if 0.5 in levels:
        names += " bias ae_median"
    found = {name: getattr(summary, name) for name in names.split()}
    for rate in summary.rates:
        found[f"coverage {rate}"] = summary.coverage(rate)
        found[f"width {rate}"] = summary.width(rate)
        if rate < 1:
            found[f"interval score {rate}"] = summary.interval_score(rate)
    return {**found, "histogram": summary.pit_histogram(7)}


def same_summary(found, expected, tolerance=1e-10):
    assert found.groups == expected.groups
    ours, theirs = figures(found), figures(expected)
    assert ours.keys() == theirs.keys()
    for name in ours:
        np.testing.assert_allclose(ours[name], theirs[name], tolerance, tolerance, err_msg=name)


def run_python(code, **options):
    """What a fresh interpreter prints."""
    command = [sys.executable, "-c", textwrap.dedent(code)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()
