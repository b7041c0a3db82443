import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.collections import PathCollection

import quantscore as qs
from compat_support import outcome, same
from outside import require
from pictures import assert_legible, awkward_models, bars
from quantscore.compat import kdiagram as ours
from support import DECILES, close, plain_forecasts

theirs = require("kdiagram.plot.probabilistic")

pytestmark = pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")

Y, Q = plain_forecasts(300, DECILES)
FRAME = pd.DataFrame({"low": Q[:, 0], "mid": Q[:, 4], "high": Q[:, 8], "day": Y * 100 % 365})
BAND = FRAME, ("low", "mid", "high"), "day"
MODELS = {"quantiles": DECILES, "names": ["a", "b"]}
CALLS = [
    ("plot_pit_histogram", (Y[:0], Q[:0], DECILES), {}),
    ("plot_pit_histogram", (Y, Q, DECILES), {}),
    (
        "plot_pit_histogram",
        (Y, Q, DECILES),
        {"n_bins": 5, "show_uniform_line": False, "color": "g"},
    ),
    ("plot_polar_sharpness", (Q, Q * 2), MODELS),
    ("plot_crps_comparison", (Y, Q, Q * 2), {"quantiles": DECILES, "cmap": "plasma", "s": 30}),
    ("plot_calibration_sharpness", (Y, Q, Q * 2), MODELS),
    ("plot_credibility_bands", BAND, {"theta_bins": 6, "zero_at": "E", "clockwise": False}),
    (
        "plot_credibility_bands",
        BAND,
        {"theta_period": 365, "theta_bins": 4, "theta_ticklabels": {1: "x"}},
    ),
]


def contents(ax):
    """What the interface promises of a picture: its words, and its numbers."""
    legend = ax.get_legend()
    words = [ax.get_title(), ax.get_xlabel(), ax.get_ylabel(), ax.get_theta_direction()]
    words += [text.get_text() for text in (*ax.texts, *(legend.get_texts() if legend else ()))]
    words += [tick.label1.get_text() for tick in ax.xaxis.get_major_ticks()]
    words += [type(artist) for artist in (*ax.patches, *ax.lines, *ax.collections, *ax.texts)]
    numbers = [ax.get_xlim(), ax.get_theta_offset(), ax.get_xticks(), bars(ax)]
    numbers += [line.get_xydata() for line in ax.lines] + [x.get_position() for x in ax.texts]
    numbers += [artist.get_facecolor() for artist in (*ax.patches, *ax.collections)]
    for marks in ax.collections:
        is_scatter = isinstance(marks, PathCollection)
        numbers += (
            [marks.get_offsets(), marks.get_sizes()]
            if is_scatter
            else [marks.get_paths()[0].vertices]
        )
    return words, numbers


@pytest.mark.parametrize("acov", ["default", "Quarter-Circle"])
@pytest.mark.parametrize(("name", "args", "options"), CALLS)
def test_the_same_picture(name, args, options, acov):
    words, numbers = contents(getattr(ours, name)(*args, acov=acov, **options))
    expected = contents(outcome(lambda: getattr(theirs, name)(*args, acov=acov, **options)))
    assert words == expected[0]
    for found, value in zip(numbers, expected[1], strict=True):
        close(found, value)


@pytest.mark.parametrize(
    ("name", "args", "options"),
    [
        ("plot_pit_histogram", ([], [], DECILES), {}),
        ("plot_pit_histogram", (Y, Q[:, :3], DECILES), {}),
        ("plot_pit_histogram", (Y, Q, DECILES), {"acov": "third"}),
        ("plot_polar_sharpness", (), MODELS),
        ("plot_polar_sharpness", (Q, Q[:, :3]), MODELS),
        ("plot_crps_comparison", (Y[1:], Q, Q), MODELS),
        ("plot_calibration_sharpness", (Y,), MODELS),
        ("plot_credibility_bands", (FRAME, ("low", "mid"), "day"), {}),
        ("plot_credibility_bands", (FRAME, BAND[1], "week"), {}),
        ("plot_credibility_bands", (None, *BAND[1:]), {}),
    ],
)
def test_the_same_errors(name, args, options):
    found, expected = (
        outcome(lambda x=x: getattr(x, name)(*args, **options)) for x in (ours, theirs)
    )
    assert isinstance(expected, Exception)
    same(found, expected)


def test_the_same_warnings():
    with pytest.warns(UserWarning, match="Number of names does not match"):
        assert "Model 1" in ours.plot_polar_sharpness(Q, **MODELS).texts[0].get_text()
    with pytest.warns(UserWarning, match="empty after dropping"):
        assert ours.plot_credibility_bands(FRAME * np.nan, *BAND[1:]) is None
    with pytest.warns(UserWarning, match="empty after dropping"):
        assert ours.plot_credibility_bands(FRAME[:0], *BAND[1:]) is None


def test_saving_and_the_other_options(tmp_path):
    given = pyplot.subplot(projection="polar")
    options = {"mask_radius": True, "show_grid": False, "savefig": tmp_path / "a.png", "dpi": 20}
    ax = ours.plot_crps_comparison(Y, Q, quantiles=DECILES, ax=given, textbook=True, **options)
    assert (ax, pyplot.get_fignums()) == (given, [])
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert not any(label.get_text() for label in ax.get_yticklabels())
    assert not any(line.get_visible() for line in ax.get_ygridlines())
    close(ax.collections[0].get_offsets()[0, 1], qs.crps(Y, Q, DECILES).mean())


def test_months_leave_no_hole():
    months = pd.DataFrame(dict.fromkeys(FRAME, np.arange(1, 13)))
    ax = ours.plot_credibility_bands(months, *BAND[1:], theta_period=12, theta_bins=12)
    close(ax.lines[0].get_ydata(), [12, *range(1, 12)])


@pytest.mark.parametrize("case", ["one", "nearly equal", "twenty"])
@pytest.mark.parametrize("name", ["plot_crps_comparison", "plot_calibration_sharpness"])
def test_labels_do_not_collide(name, case):
    y, forecasts = awkward_models(case)
    ax = getattr(ours, name)(y, *forecasts.values(), quantiles=DECILES, names=list(forecasts))
    shown = " ".join(assert_legible(ax.figure))
    assert all(name in shown for name in forecasts)
