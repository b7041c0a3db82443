"""Bad input gets an error that names the cause and the remedy."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest

from support import QUARTILES

Y, Q = np.zeros(5), np.zeros((5, 3))


@pytest.mark.parametrize(
    ("y", "q", "levels", "message"),
    [
        (Y[:4], Q, QUARTILES, r"y has shape \(4,\) and q has shape \(5, 3\)"),
        (Y, Q.T, QUARTILES, r"\(3, 5\).*pass axis=0"),
        (0, Q, QUARTILES, r"y needs shape \(5,\)"),
        (Y[None], Q, QUARTILES, r"y has shape \(1, 5\)"),
        (Y, Q, [0.1, 0.9], r"levels has shape \(2,\)"),
        (Y, Q, 0.5, r"y has shape \(5,\), q has shape \(5, 3\)"),
        (Y, Q, [0.1, 0.5, 0.5], "level 0.5 is repeated"),
        (Y, Q, [0.1, np.nan, 0.9], "got nan"),
        (Y, Q, [-0.1, 0.5, 0.9], "got -0.1$"),
        (Y, Q, [10, 50, 90], "got 10.*divide them by 100"),
        (Y, Q, [QUARTILES], "flat list"),
        (Y, Q[:, :0], [], "from 1 to 1,000,000 levels"),
        (Y, Q, np.broadcast_to(0.5, 10**11), "from 1 to 1,000,000 levels"),
        ([1, 2], [[1, 2, 3], [1, 2]], QUARTILES, "rows of different lengths"),
        ([10**400], [[1, 2, 3]], QUARTILES, "too large"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_shapes_and_levels(api, y, q, levels, message):
    with pytest.raises(ValueError, match=message):
        api.crps(y, q, levels)


@pytest.mark.parametrize(
    "y",
    [
        ["1"],
        [b"1"],
        [1j],
        [datetime.date(2020, 1, 1)],
        np.array(["2020"], "M8[Y]"),
        np.array([1], "m8[s]"),
        np.array(["1"], object),
        pd.Series(["1"]),
        pd.Series(["1"], dtype="string"),
        pd.Series(pd.to_datetime(["2020"], utc=True)),
        pl.Series(["1"]),
        pl.Series([datetime.date(2020, 1, 1)]),
    ],
)
def test_what_is_not_a_number(api, y):
    with pytest.raises(TypeError, match="y must hold real numbers"):
        api.crps(y, [[1]], [0.5])
    with pytest.raises(TypeError, match="q must hold real numbers"):
        api.crps([1], y, 0.5)


CROSSED = np.array([[1, 2, 3]] * 3 + [[1, 3, 2]] * 2)
WIDE = np.broadcast_to(0.0, (1, 10**11))
REFUSALS = {
    "method must be one of 'mean'": lambda qs: qs.crps(Y, Q, QUARTILES, method="exact"),
    "crossing must be one of": lambda qs: qs.pit(Y, Q, QUARTILES, crossing=None),
    "no axis 2": lambda qs: qs.pit(Y, Q, QUARTILES, axis=2),
    "cross at row 3: 3.0 at level 0.5": lambda qs: qs.crps(Y, CROSSED, QUARTILES, crossing="raise"),
    "drop levels 0 and 1": lambda qs: qs.crps(Y, Q, [0, 0.5, 1], method="interpolated"),
    "two levels or more": lambda qs: qs.pit(Y, Y, 0.5, method="interpolated"),
    "0.1 has no level 0.9": lambda qs: qs.wis(Y, Q, [0.1, 0.5, 0.8]),
    "bias needs level 0.5": lambda qs: qs.bias(Y, Q, [0.1, 0.4, 0.9]),
    "divide a percentage by 100": lambda qs: qs.interval_score(Y, 0, 1, 90),
    "coverage must be below 1": lambda qs: qs.interval_score(Y, 0, 1, 1),
    "seed must be 0 or more": lambda qs: qs.pit(Y, Q, QUARTILES, method="randomized", seed=-1),
    "sd must be 0 or more; got -1.0 at row 1": lambda qs: qs.crps_normal([0, 0], 0, [1, -1]),
    "fair=True needs two members": lambda qs: qs.crps_ensemble([0], [[1]], fair=True),
    "from 1 to 1,000,000 values": lambda qs: qs.crps_ensemble([0], WIDE),
    "weights must be finite and 0 or more": lambda qs: qs.summarize(Y, Q, QUARTILES, weights=Y - 1),
    "weights has shape": lambda qs: qs.summarize(Y, Q, QUARTILES, weights=[1]),
    "by has shape": lambda qs: qs.summarize(Y, Q, QUARTILES, by=["a"]),
    "by has a missing label": lambda qs: qs.summarize(Y, Q, QUARTILES, by=[*"abcd", None]),
    "y has a missing value at row 0": lambda qs: qs.summarize([None], [1], 0.5, nan_policy="raise"),
    "p must be from 0 to 1; got 70": lambda qs: qs.brier([1], [70]),
    "y must be 0 or 1; got -1": lambda qs: qs.brier([-1], [0.5]),
    "class number from 0 to 2": lambda qs: qs.brier([3], [[0.2, 0.3, 0.5]]),
    "p must sum to 1": lambda qs: qs.expected_calibration_error([0], [[0.2, 0.3]]),
    "one-hot": lambda qs: qs.brier([[0, 1]], [[0.5, 0.5]]),
    "bins must be from 1 to 1,000,000": lambda qs: qs.brier_decomposition([1], [1], bins=10**9),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusals(api, message):
    with pytest.raises(ValueError, match=message):
        REFUSALS[message](api)


def test_the_first_crossed_row_of_many_blocks_is_named(api):
    q = np.tile([1.0, 2, 3], (300_000, 1))
    q[[123_457, 250_000], 0] = 9
    with pytest.raises(ValueError, match="row 123457"):
        api.summarize(q[:, 1], q, QUARTILES, crossing="raise", by=-np.arange(len(q)) % 3)
    with pytest.raises(ValueError, match="row 123457"):
        api.crps(q[:, 1], q.astype(int), QUARTILES, crossing="raise")


@pytest.mark.parametrize("levels", [[0.25, 0.5, 0.75], [0.75, 0.25, 0.5]])
@pytest.mark.parametrize("name", ["crps", "pit", "score", "wis", "bias"])
@pytest.mark.parametrize(
    ("y_shape", "q_shape"), [(4, (4, 5)), (4, (4, 2)), (3, (4, 3)), (5, (4, 3)), ((4, 2), (4, 3))]
)
def test_small_float_arrays_must_fit_like_any_others(api, name, levels, y_shape, q_shape):
    with pytest.raises(ValueError, match=r"y has shape .* and q has shape"):
        getattr(api, name)(np.zeros(y_shape), np.zeros(q_shape), np.array(levels))
