"""A short run of the simulation behind the manual's table of coverage."""

import importlib
from pathlib import Path

import numpy as np
import pytest

from support import close


@pytest.fixture
def simulation(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benches")
    return importlib.import_module("interval_coverage")


@pytest.mark.parametrize(("wave", "least"), [(1, 0.92), (7, 0.92), (55, 0.90)])
def test_the_interval_by_time_holds_the_true_ratio(simulation, wave, least):
    (ends,) = simulation.intervals([simulation.by_time], simulation.Season(wave=wave), 1000)
    assert least <= simulation.share_covered(ends) <= 0.97


def test_the_season_misleads_an_interval_that_ignores_time(simulation):
    (ends,) = simulation.intervals([simulation.by_forecast], simulation.Season(), 100)
    assert simulation.share_covered(ends) < 0.6


def test_a_long_season_has_the_true_ratio(simulation):
    season = simulation.Season(dates=10_000, wave=7, persistence=0.5, contagion=0)
    a, b, *_ = simulation.simulate(np.random.default_rng(0), season)
    shared = ~np.isnan(a + b)
    close(a[shared].sum() / b[shared].sum(), simulation.TRUE_RATIO, 0.01)
