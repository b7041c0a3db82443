"""What the plots draw."""

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_hex
from scipy import stats

import quantscore as qs
from pictures import bars
from quantscore import plot
from quantscore.plot._models import PALETTE
from support import DECILES, QUARTILES, close, plain_forecasts, run_python

SPANS = {"full": 2 * np.pi, "half": np.pi, "quarter": np.pi / 2, "eighth": np.pi / 4}
# PIT cells 0, 1, 1, 3, and the same observations all below a wider forecast.
Y = [0, 1.5, 1.5, 10]
NEAR = qs.summarize(Y, [[1, 2, 4]] * 4, QUARTILES)
FAR = qs.summarize(Y, [[20, 22, 26]] * 4, QUARTILES)
MODELS = {"near": NEAR, "far": FAR}


@pytest.mark.parametrize("span", SPANS)
def test_pit_histogram(span):
    ax = plot.pit_histogram(NEAR, 4, span=span)
    width = SPANS[span] / 4
    close(bars(ax), [(np.arange(4) + 0.5) * width, [width] * 4, [0.25, 0.5, 0, 0.25]])
    close(ax.get_thetamax(), np.degrees(SPANS[span]))
    assert (ax.lines[0].get_linestyle(), set(ax.lines[0].get_ydata())) == ("--", {0.25})


def test_the_chance_band_is_binomial_when_bins_are_cells():
    summary = qs.summarize(*plain_forecasts(900, DECILES), DECILES)
    heights = plot.pit_histogram(summary, polar=False).collections[0].get_paths()[0].vertices[:, 1]
    close([heights.min(), heights.max()], stats.norm(0.1, 0.01).interval(0.95), 1e-6)


def test_the_chance_band_is_narrower_where_a_cell_covers_bins():
    summary = qs.summarize(*plain_forecasts(100, [0.5]), [0.5])
    heights = plot.pit_histogram(summary, polar=False).collections[0].get_paths()[0].vertices[:, 1]
    # A forecast gives a bin 0 or 0.2, each half of the time.
    close([heights.min(), heights.max()], stats.norm(0.1, 0.01).interval(0.95), 1e-6)


@pytest.mark.parametrize(
    ("function", "values"), [(plot.sharpness, [3, 6]), (plot.crps_comparison, [31 / 12, 221 / 12])]
)
def test_a_sector_or_a_bar_per_model(function, values):
    close(bars(function(MODELS)), [[np.pi / 2, 3 * np.pi / 2], [np.pi] * 2, values])
    close(bars(function(MODELS, span="quarter"))[0], [np.pi / 8, 3 * np.pi / 8])
    close(bars(function(MODELS, polar=False))[1], values)


def test_calibration_sharpness():
    ax = plot.calibration_sharpness(MODELS)
    close([line.get_xydata()[0] for line in ax.lines], [[np.pi / 8, 3], [3 * np.pi / 8, 6]])
    assert (ax.get_thetamax(), ax.get_rmin()) == (90, 0)
    flat = plot.calibration_sharpness(MODELS, polar=False)
    close([line.get_xydata()[0] for line in flat.lines], [[0.25, 3], [0.75, 6]])


def test_a_band_over_months_is_whole_and_closed():
    months = np.tile(np.arange(1, 13), 2)
    median = months - 8 + np.repeat([-1, 1], 12)
    for bins in (12, 24):
        ax = plot.credibility_bands(months, median - 1, median, median + 2, 12, bins)
        line = ax.lines[0].get_xydata()
        close(line[ax.lines[0].get_markevery()].T, [np.arange(12) * np.pi / 6, np.arange(12) - 7])
        close(line[[0, -1]], [[0, -7], [2 * np.pi, -7]])
        (outline,) = ax.collections[0].get_paths()
        close([outline.vertices[:, 1].min(), outline.vertices[:, 1].max()], [-8, 6])
        assert ax.get_rorigin() < ax.get_rmin() < -8
        assert [tick.get_text() for tick in ax.get_xticklabels()] == [str(m) for m in range(1, 13)]


def test_a_band_over_a_continuous_feature():
    x = np.array([10, 11, 12, 19, 20, np.nan])
    line = plot.credibility_bands(x, x, 2 * x, 3 * x, bins=2, polar=False).lines[0]
    close(line.get_xydata()[line.get_markevery()], [[12.5, 22], [17.5, 39]])


def test_coverage_and_reliability():
    near, far, diagonal = (line.get_xydata().T for line in plot.coverage(MODELS).lines)
    close([near, far], [[QUARTILES, [0.25, 0.75, 0.75]], [QUARTILES, [1, 1, 1]]])
    close(diagonal, [[0, 1], [0, 1]])
    curve = plot.reliability([0, 1, 0, 1], [0.1, 0.3, 0.7, 0.9]).lines[0].get_xydata().T
    close(curve, [[0.1, 0.1, 0.3, 0.7, 0.9, 0.9], [0, 0, 0.5, 0.5, 1, 1]])


def test_overview():
    scores, widths, coverage, pit = plot.overview({"far": FAR, "near": NEAR}).axes
    assert [label.get_text() for label in scores.get_yticklabels()] == ["near", "far"]
    close(bars(scores)[1].reshape(3, 2), [[5 / 12, 209 / 12], [0.5, 1], [5 / 3, 0]])
    close(bars(widths)[1], [3, 6])
    close(coverage.lines[0].get_ydata(), [0.25, 0.75, 0.75])
    close(pit.lines[1].get_ydata(), [0.4, 0.4, 0.2, *[0] * 7])
    uneven = plot.overview(qs.summarize([1, 1], [[0, 0]] * 2, [0.1, 0.6], by=["a", "b"]))
    close(bars(uneven.axes[0])[1], [0.7, 0.7])


def test_a_model_keeps_its_colour_in_other_company():
    first = plot.crps_comparison({"one": NEAR, "two": FAR, "three": FAR})
    colors = [to_hex(bar.get_facecolor()).upper() for bar in first.patches]
    assert len(set(colors) & set(PALETTE)) == 3
    later = plot.coverage({"three": NEAR, "new": FAR, "one": FAR})
    assert [line.get_color() for line in later.lines[:3:2]] == [colors[2], colors[0]]


def test_plots_use_the_axes_they_are_given():
    figure, (left, right) = pyplot.subplots(1, 2)
    assert plot.sharpness(MODELS, polar=False, ax=left) is left
    assert plot.overview(MODELS, ax=right) is figure
    assert (len(figure.axes), len(pyplot.get_fignums())) == (5, 1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: plot.sharpness({}), "from 1 to 100 models"),
        (lambda: plot.sharpness({"a": [1]}), "model 'a' must come from quantscore.summarize"),
        (lambda: plot.sharpness(MODELS, span="third"), "span must be one of"),
        (lambda: plot.sharpness(MODELS, ax=pyplot.gca()), "pass polar=False"),
        (lambda: plot.pit_histogram(qs.summarize([1], [1], 0.5, by=[1])), "has groups"),
        (lambda: plot.credibility_bands([1], [1], [1, 2], [1]), r"median has shape \(2,\)"),
        (lambda: plot.credibility_bands([1], [1], [1], [1], period=0), "above 0"),
        (lambda: plot.credibility_bands([1], [None], [1], [1]), "nothing to draw"),
        (lambda: plot.reliability([1], [np.nan]), "missing value"),
    ],
)
def test_refusals(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


def test_a_missing_extra_says_how_to_install_it():
    code = """
        import sys
        sys.modules["matplotlib"] = None
        try:
            import quantscore.plot
        except ImportError as error:
            print(error)
    """
    assert 'pip install ".[plot]"' in run_python(code)
