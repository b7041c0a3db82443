"""No label overlaps another or leaves the page, whatever the models."""

import numpy as np
import pytest

import quantscore as qs
from pictures import assert_legible, awkward_models
from quantscore import plot
from support import DECILES, plain_forecasts

CASES = ["one", "nearly equal", "twenty"]


def summaries(case):
    y, forecasts = awkward_models(case)
    return {name: qs.summarize(y, q, DECILES) for name, q in forecasts.items()}


def assert_names_shown(figure, models):
    shown = " ".join(assert_legible(figure))
    assert [name for name in models if name not in shown] == []


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("form", [{}, {"span": "eighth"}, {"polar": False}], ids=str)
@pytest.mark.parametrize("function", [plot.crps_comparison, plot.calibration_sharpness])
def test_comparisons(function, form, case):
    models = summaries(case)
    assert_names_shown(function(models, **form).figure, models)


@pytest.mark.parametrize("case", CASES)
def test_other_plots_of_models(case):
    models = summaries(case)
    assert_names_shown(plot.sharpness(models, span="half").figure, models)
    assert_names_shown(plot.coverage(models).figure, models)
    assert_names_shown(plot.overview(models), models)


def test_nearly_equal_scores_are_told_apart():
    ax = plot.crps_comparison(summaries("nearly equal"), polar=False)
    assert len({text.get_text() for text in ax.texts}) == 3


@pytest.mark.parametrize(
    "form", [{}, {"span": "half"}, {"span": "eighth"}, {"polar": False}], ids=str
)
def test_plots_of_one_model(form):
    y, q = plain_forecasts(500, DECILES)
    assert "uniform" in assert_legible(
        plot.pit_histogram(qs.summarize(y, q, DECILES), 40, **form).figure
    )
    band = np.arange(500) % 365, *(1e9 + q[:, ::4].T)
    assert "mean median" in assert_legible(plot.credibility_bands(*band, 365, **form).figure)
