"""The CRPS as miscalibration, discrimination and uncertainty."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

import quantscore as qs
from agreement import agree, scale_options
from outside import Peer
from support import DECILES, HUB_LEVELS, LAYOUTS, close, forecasts, laid_out, plain_forecasts

diagnostics = Peer("model_diagnostics.scoring")


@given(st.data(), st.booleans(), st.sampled_from(LAYOUTS), scale_options)
def test_twins(draws, odd, layout, options):
    y, q, levels = draws.draw(forecasts(odd=odd, width=draws.draw(st.integers(1, 9))))
    q, axis = laid_out(q, layout)
    agree("crps_decomposition", y, q, levels, axis=axis, **options)


@pytest.mark.parametrize("level", [0.1, 0.5, 0.75])
def test_against_model_diagnostics(api, level):
    y, q = plain_forecasts(300, [level])
    theirs = diagnostics.decompose(
        y, q[:, 0], scoring_function=diagnostics.PinballLoss(level=level)
    )
    found = api.crps_decomposition(y, q, [level])
    close(found, 2 * theirs[found._fields].to_numpy()[0])


@pytest.mark.parametrize("level", [0.01, 1 / 3, 0.5, 0.9])
def test_tied_forecasts_against_a_linear_program(api, level):
    y, q = (values.round().ravel() for values in plain_forecasts(120, [level], seed=1))
    distinct, which = np.unique(q, return_inverse=True)
    # The unknowns are a fit per distinct forecast, and each error's positive and negative part.
    fits, errors = np.eye(len(distinct)), np.eye(len(y))
    best = linprog(
        np.r_[0 * distinct, np.repeat([level, 1 - level], len(y))],
        A_ub=np.pad(fits[:-1] - fits[1:], ((0, 0), (0, 2 * len(y)))),
        b_ub=0 * distinct[1:],
        A_eq=np.hstack([fits[which], errors, -errors]),
        b_eq=y,
        bounds=[(None, None)] * len(distinct) + [(0, None)] * 2 * len(y),
    )
    parts = api.crps_decomposition(y, q, level)
    close(parts.score - parts.miscalibration, 2 * best.fun / len(y), 1e-9)


def test_the_parts_add_up_and_average_over_the_levels(restore_threads):
    y, q = plain_forecasts(5000, HUB_LEVELS)
    results = set()
    for threads in (1, 2, 5):
        qs.set_num_threads(threads)
        results.add(qs.crps_decomposition(y, q, HUB_LEVELS))
    ((score, miscalibration, discrimination, uncertainty),) = results
    close(score, qs.crps(y, q, HUB_LEVELS).mean())
    close(miscalibration - discrimination + uncertainty, score)
    each = [qs.crps_decomposition(y, *level) for level in zip(q.T, HUB_LEVELS, strict=True)]
    close(np.mean(each, axis=0), results.pop())


def test_a_rising_distortion_changes_only_the_miscalibration(api):
    y, q = plain_forecasts(200, DECILES)
    good, bad = (api.crps_decomposition(y, x, DECILES) for x in (q, q**3 + 1))
    close(bad[2:], good[2:])
    close(bad.miscalibration - good.miscalibration, bad.score - good.score)


def test_perfect_constant_and_reversed_forecasts(api):
    y = [1, 2, 3, 4]
    assert api.crps_decomposition(y, y, 0.5) == (0, 0, 1, 1)
    assert api.crps_decomposition(y, [2] * 4, 0.5) == (1, 0, 0, 1)
    assert api.crps_decomposition(y, y[::-1], 0.5) == (2, 1, 0, 1)
    assert api.crps_decomposition([1, 3], [-0.0, 0.0], 0.5) == (2, 1, 0, 1)


def test_missing_and_infinite_values(api):
    close(api.crps_decomposition([1, None], [1, 2], 0.5), [np.nan] * 4)
    close(api.crps_decomposition([], [], 0.5), [np.nan] * 4)
    close(api.crps_decomposition([1, np.inf], [1, 2], 0.5), [np.inf, np.nan, np.nan, np.nan])
    close(api.crps_decomposition([1, 3], [1, np.inf], 0.5), [np.inf, np.inf, 1, 1])


def test_figure_4_of_gneiting_wolffram_resin_and_others(api, data):
    folder = data / "covid-deaths"
    table = pl.read_csv(
        folder / "covid19-preprocessed.csv.gz",
        schema_overrides={"location": str},
        infer_schema_length=None,
    )
    published = pl.read_csv(folder / "expected-decomposition.csv")
    assert published.height == 9
    for model, level, miscalibration, *others in published.iter_rows():
        chosen = table.filter(model=model, quantile=level, location="US")
        # The paper's pinball loss is half the CRPS, and it prints miscalibration in two parts.
        parts = np.divide(api.crps_decomposition(chosen["truth"], chosen["value"], level), 2)
        close(parts[1], miscalibration, 0, 0.11)
        close(parts[2:], others, 0, 0.051)
