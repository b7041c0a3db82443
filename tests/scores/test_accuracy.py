"""The interpolated CRPS and the spread PIT against what they are meant to estimate."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import ndtr, ndtri

import quantscore as qs
from support import DECILES, HUB_LEVELS, close, plain_forecasts

GRIDS = {"three": ([0.1, 0.5, 0.9], 0.01), "deciles": (DECILES, 0.002), "hub": (HUB_LEVELS, 0.001)}
DISTRIBUTIONS = {
    "normal": stats.norm(),
    "lognormal": stats.lognorm(0.8),
    "t": stats.t(4),
    "gamma": stats.gamma(2),
}


def crps_by_quadrature(y, q, levels):
    """2 ∫ pinball(y, Q(τ)) dτ, over z = Φ⁻¹(τ)."""
    z = ndtri(levels)
    slopes = np.diff(q) / np.diff(z)
    knots = np.r_[-12, z, 12]
    values = np.r_[q[0] + slopes[0] * (-12 - z[0]), q, q[-1] + slopes[-1] * (12 - z[-1])]

    def loss(at):
        miss = y - np.interp(at, knots, values)
        return 2 * (ndtr(at) - (miss < 0)) * miss * np.exp(-at * at / 2) / np.sqrt(2 * np.pi)

    kinks = np.unique(np.r_[knots, np.interp(y, values, knots)])
    return sum(integrate.quad(loss, *ends, epsabs=1e-11)[0] for ends in pairwise(kinks))


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("ties", [False, True])
def test_interpolated_crps_equals_quadrature(api, grid, ties):
    levels = GRIDS[grid][0]
    rng = np.random.default_rng(0)
    for _ in range(3):
        q = np.sort(rng.gamma(1, 2, len(levels)))
        q = np.floor(q) if ties else q
        y = np.r_[-1e6, -30, q[0], q[1], q[-1], rng.uniform(0, 6, 3), 40, 1e6]
        found = api.crps(y, np.tile(q, (len(y), 1)), levels, method="interpolated")
        close(found, [crps_by_quadrature(value, q, levels) for value in y], 1e-9, 1e-8)


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_mean_interpolated_crps_is_near_the_true_one(grid, name):
    (levels, tolerance), truth = GRIDS[grid], DISTRIBUTIONS[name]
    true_crps = integrate.quad(lambda x: truth.cdf(x) * truth.sf(x), *truth.support())[0]
    y = truth.ppf((np.arange(200_000) + 0.5) / 200_000)
    q = np.broadcast_to(truth.ppf(levels), (len(y), len(levels)))
    close(qs.summarize(y, q, levels, method="interpolated").crps, true_crps, rtol=tolerance)


def test_normal_quantiles_give_the_normal_crps_and_cdf(api):
    y = np.linspace(-9, 9, 101)
    q = np.tile(stats.norm(1, 2).ppf([0.2, 0.3, 0.95]), (len(y), 1))
    close(api.crps(y, q, [0.2, 0.3, 0.95], method="interpolated"), api.crps_normal(y, 1, 2))
    close(api.pit(y, q, [0.2, 0.3, 0.95], method="interpolated"), stats.norm(1, 2).cdf(y))


@pytest.mark.parametrize("grid", GRIDS)
def test_a_calibrated_forecast_is_flat(grid):
    levels = GRIDS[grid][0]
    y, q = plain_forecasts(400_000, levels)
    summary = qs.summarize(y, q, levels)
    close(summary.pit_histogram(10), np.full(10, 0.1), atol=0.002)
    assert summary.calibration_error < 0.003
    randomized = qs.pit(y, q, levels, method="randomized", seed=0)
    assert stats.kstest(randomized, "uniform").statistic < 0.003


def test_calibration_error_is_the_distance_of_the_randomized_pit():
    y, q = plain_forecasts(400_000, DECILES)
    forecast = y.round(), (q / 2).round(), DECILES
    randomized = qs.pit(*forecast, method="randomized", seed=0)
    summary = qs.summarize(*forecast)
    close(summary.calibration_error, stats.kstest(randomized, "uniform").statistic, atol=0.003)
    close(summary.pit_histogram(7), np.histogram(randomized, 7, (0, 1))[0] / len(y), atol=0.003)
