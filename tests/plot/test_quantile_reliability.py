"""The isotonic fits that `quantile_reliability` draws."""

import numpy as np
import pytest

import quantscore as qs
from pictures import assert_legible
from quantscore import plot
from support import HUB_LEVELS, close, plain_forecasts


def test_a_line_per_level_in_ascending_order():
    y, q = [1, 6, 4, 2, 9], np.array([[10, 20, 30, 40, 50], [7, 7, 7, 7, 7]])
    ax = plot.quantile_reliability(y, q, [0.5, 0.25], axis=0)
    quartile, median, diagonal = (line.get_xydata().T for line in ax.lines)
    close(quartile, [[7, 7], [2, 2]])
    close(median, [[10, 10, 20, 40, 50, 50], [1, 1, 4, 4, 9, 9]])
    close(diagonal, [[1, 50], [1, 50]])
    entries = [text.get_text() for text in ax.get_legend().get_texts()]
    assert entries == ["level 0.25", "level 0.5", "calibrated"]


def test_the_line_is_the_fit_of_the_decomposition():
    y, q = (values.round(1).ravel() for values in plain_forecasts(400, [0.8]))
    options = {"clip": (0, None), "transform": "log1p"}
    ax = plot.quantile_reliability(y, q, 0.8, **options)
    fit = np.interp(np.log1p(q.clip(0)), *ax.lines[0].get_xydata().T)
    parts = qs.reference.crps_decomposition(y, q, 0.8, **options)
    close(qs.crps(np.log1p(y.clip(0)), fit, 0.8).mean(), parts.score - parts.miscalibration)
    assert ax.get_xlabel() == "forecast quantile (log1p)"


@pytest.mark.parametrize("unit", [1e-7, 1e9])
def test_many_levels_are_legible(unit):
    y, q = plain_forecasts(200, HUB_LEVELS)
    shown = assert_legible(plot.quantile_reliability(y * unit, q * unit, HUB_LEVELS).figure)
    assert {"level 0.01", "level 0.5", "level 0.99"} <= set(shown)


@pytest.mark.parametrize(("y", "q"), [([], []), ([1, None], [1, 2]), ([1, 2], [1, np.inf])])
def test_refusals(y, q):
    with pytest.raises(ValueError, match="leave such forecasts out"):
        plot.quantile_reliability(y, q, 0.5)
