"""The kernels that only the replacements use, against their NumPy twins."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from outside import require
from quantscore._core import Kernel, weighted_path_score
from quantscore.compat._arrays import run, run_elementwise
from quantscore.compat._run import on_columns, on_rows
from quantscore.reference import _borrowed, _common
from support import close, forecasts, run_python


def doubles(batch):
    return batch.y.astype(float), batch.q.astype(float), np.sort(batch.levels)


@given(forecasts())
def test_step_sum(simd_level, batch):
    y, q, levels = doubles(batch)
    close(
        on_rows(Kernel.step_sum(levels), y, q, crossing="sort")[0], _borrowed.step_sum(y, q, levels)
    )


@given(forecasts())
def test_linear_cdf(simd_level, batch):
    y, q, levels = doubles(batch)
    close(on_rows(Kernel.linear_cdf(levels), y, q)[0], _borrowed.linear_cdf(y, q, levels))


@given(forecasts(width=2), st.sampled_from(["below", "within", "above"]))
def test_intervals(simd_level, batch, side):
    y, bounds, _ = doubles(batch)
    close(on_rows(Kernel.side(side), y, bounds)[0], _borrowed.side(y, bounds, side))
    scores = on_rows(Kernel.interval_score(3, absolute=True), y, bounds)[0]
    close(scores, _borrowed.absolute_interval_score(y, bounds, 3))


def test_standard_normal(simd_level):
    z = np.r_[np.linspace(-10, 10, 201), np.nan, np.inf, -np.inf]
    close(on_columns(Kernel.standard_normal(True), 0, z=z), _borrowed.erf_cdf(z), atol=1e-16)
    close(on_columns(Kernel.standard_normal(False), 0, z=z), _common.normal_pdf(z), atol=0)


@given(forecasts())
def test_rank(simd_level, batch):
    y, x, _ = doubles(batch)
    close(on_rows(Kernel.ensemble_rank(), y, x, results=2), _borrowed.rank(y, x))


def test_elementwise_formulas(simd_level):
    rng = np.random.default_rng(0)
    (y, mean), (p, alpha) = rng.normal(size=(2, 21)), rng.random((2, 21))
    sd, event = np.r_[0, np.nan, rng.normal(size=19)], np.r_[np.nan, rng.integers(0, 2, 20)]
    found = run_elementwise(Kernel.normal_formula(True), y, mean, sd, results=3)
    close(found.T, _borrowed.normal_formula(y, mean, sd))
    for logarithmic in (False, True):
        found = run_elementwise(Kernel.event_score(logarithmic, 1), event, p)
        close(found, _borrowed.event_score(event, p, logarithmic))
    found = run_elementwise(Kernel.pinball_at_level(), y, sd, alpha)
    close(found, _borrowed.pinball_at_level(y, sd, alpha))
    bounds = mean[:, None], sd[:, None], alpha[:, None]
    found = run(Kernel.interval_scores([]), y, *bounds, results=1)
    close(found, _borrowed.interval_scores(y, *bounds))


def test_formulas_of_rows(simd_level):
    rng = np.random.default_rng(1)
    (y, median), (lower, upper) = rng.normal(size=(2, 21)), rng.normal(size=(2, 21, 3))
    alpha, weights = rng.random((2, 3))
    scores = _borrowed.interval_scores(y, lower, upper, alpha)
    close(run(Kernel.interval_scores(2 / alpha), y, lower, upper, results=3), scores)
    kernel = Kernel.weighted_intervals(list(zip(2 / alpha, weights, strict=True)), 0.7)
    expected = _borrowed.weighted_intervals(y - median, scores, 0.7, weights)
    close(run(kernel, y, lower, upper, median[:, None]), expected)

    classes, p = rng.integers(1, 4, 21), rng.random((21, 3))
    indicators = np.eye(3)[classes - 1]
    expected = _borrowed.category_rps(indicators, p)
    close(run(Kernel.category_rps(False, 1), classes, p), expected)
    close(run(Kernel.category_rps(True, 1), y, p, indicators), expected)


@pytest.mark.parametrize("fair", [False, True])
@pytest.mark.parametrize("is_cumulative", [False, True])
def test_distributions_against_distributions(is_cumulative, fair):
    rng = np.random.default_rng(3)
    (y, p), size = rng.random((2, 85, 3)), rng.integers(2, 9, 85)
    y[rng.random(y.shape) < 0.4] = p[rng.random(p.shape) < 0.4] = np.nan
    found = run(Kernel.distribution_rps(is_cumulative, fair), size, p, y, results=3)
    close(found[:, 0], _borrowed.distribution_rps(y, p, is_cumulative, size if fair else None))
    close(found[:, 1:].T, ~np.isnan([y, p]).all(axis=2))


def test_other_estimators(simd_level):
    rng = np.random.default_rng(2)
    y, x = rng.normal(size=(21, 3)), rng.normal(size=(21, 11, 3))
    weights = rng.choice([0, 1, 2.5], (21, 11))
    found = weighted_path_score(y, x, weights, estimator="cyclic", shift=5)
    close(found, _borrowed.cyclic_energy(y, x, weights, 5))
    arguments = y[:, 0], x[..., 0], weights
    found = run(Kernel.weighted_crps("cyclic", 5, "propagate"), *arguments)
    close(found, _borrowed.cyclic_energy(y[:, :1], x[..., :1], weights, 5))
    found = run(Kernel.weighted_crps("moments", 0, "propagate"), *arguments)
    close(found, _borrowed.crps_by_moments(*arguments))


def test_libraries_load_only_when_a_call_needs_them():
    require("yohou")
    code = """
        import datetime, sys
        from quantscore.compat import kdiagram, sigmaeval, yohou
        heavy = {"pandas", "polars", "matplotlib", "sklearn", "kdiagram", "sigmaeval", "yohou"}
        kdiagram.compute_crps([1], [[1]], [0.5]), sigmaeval.crps_quantile([[1]], [0.5], [1])
        scorer = yohou.MeanIntervalWidth()
        print(sorted(heavy & set(sys.modules)))
        import polars as pl
        frame = pl.DataFrame({"time": [datetime.date(2020, 1, 1)], "x": 1})
        print(scorer.fit(frame)(frame, frame.with_columns(**{"x_lower_0.5": 1, "x_upper_0.5": 3})))
        print(sorted(heavy & set(sys.modules)))
        from yohou.metrics import BaseIntervalScorer, BaseScorer
        print(isinstance(scorer, BaseScorer), isinstance(scorer, BaseIntervalScorer))
    """
    assert run_python(code).splitlines() == ["[]", "2.0", "['polars']", "True True"]
