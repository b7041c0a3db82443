"""What the plots draw of ensembles."""

import numpy as np
import pytest
from scipy import stats

import quantscore as qs
from pictures import assert_legible, awkward_models, bars
from quantscore import plot
from support import close

# Ranks 1, 2, 2 and 4 among three members, and the same observations all below three others.
Y, NEAR_MEMBERS, FAR_MEMBERS = [0, 2, 2, 10], [[1, 3, 5]] * 4, [[20, 24, 28]] * 4
NEAR, FAR = qs.summarize_ensemble(Y, NEAR_MEMBERS), qs.summarize_ensemble(Y, FAR_MEMBERS)
MODELS = {"far": FAR, "near": NEAR}
GROUPED = qs.summarize_ensemble(Y * 2, NEAR_MEMBERS + FAR_MEMBERS, by=["near"] * 4 + ["far"] * 4)
QUANTILES = qs.summarize(Y, Y, 0.5)


def normal_ensembles(rows, size):
    values = np.random.default_rng(0).normal(size=(rows, size + 1))
    return qs.summarize_ensemble(values[:, 0], values[:, 1:])


def test_rank_histogram():
    ax = plot.rank_histogram(NEAR)
    centres, _, heights = bars(ax)
    close(heights, [0.25, 0.5, 0, 0.25])
    close(ax.get_xticks(), centres)
    assert [label.get_text() for label in ax.get_xticklabels()] == ["1", "2", "3", "4"]
    assert set(ax.lines[0].get_ydata()) == {0.25}


def test_the_chance_band_of_ranks_is_binomial():
    (outline,) = plot.rank_histogram(normal_ensembles(900, 9)).collections[0].get_paths()
    heights = outline.vertices[:, 1]
    close([heights.min(), heights.max()], stats.norm(0.1, 0.01).interval(0.95), 1e-6)


def test_pit_histogram():
    close(bars(plot.pit_histogram(NEAR, 2))[2], [0.75, 0.25])


@pytest.mark.parametrize("models", [MODELS, GROUPED], ids=["mapping", "groups"])
def test_plots_of_models(models):
    close(bars(plot.crps_comparison(models))[2], [20.5 - 16 / 9, 10 / 3 - 8 / 9])
    ax = plot.sharpness(models, polar=False)
    close(bars(ax)[1], [4, 2])
    assert ax.get_xlabel() == "spread of the members"
    points = plot.calibration_sharpness(models, polar=False).lines
    close([line.get_xydata()[0] for line in points], [[0.75, 4], [0.25, 2]])
    far, near, _ = (line.get_xydata().T for line in plot.coverage(models).lines)
    close([*near, far[1]], [[0.25, 0.5, 0.75], [0.25, 0.75, 0.75], [1, 1, 1]])


def test_ensembles_and_quantiles_share_the_plots_of_what_they_share():
    models = {"ensemble": NEAR, "quantiles": QUANTILES}
    close(bars(plot.crps_comparison(models))[2], [22 / 9, 0])
    assert len(plot.coverage(models).lines) == 3
    for function in (plot.sharpness, plot.calibration_sharpness):
        with pytest.raises(ValueError, match="model 'ensemble' has ensembles"):
            function(models)


@pytest.mark.parametrize("size", [1, 11, 50, 1000])
def test_ranks_are_legible_at_any_size(size):
    assert "1" in assert_legible(plot.rank_histogram(normal_ensembles(50, size)).figure)


def test_names_are_shown_as_typed():
    y, forecasts = awkward_models("one")
    models = {name: qs.summarize_ensemble(y, members) for name, members in forecasts.items()}
    assert "_costs $1 or $2" in " ".join(assert_legible(plot.calibration_sharpness(models).figure))


def test_refusals():
    with pytest.raises(TypeError, match="only members have ranks"):
        plot.rank_histogram(QUANTILES)
    with pytest.raises(ValueError, match="has groups"):
        plot.rank_histogram(GROUPED)
    with pytest.raises(ValueError, match="use pit_histogram"):
        plot.rank_histogram(normal_ensembles(2, 1001))
