"""Small backtests in Nixtla's layout, with all that makes them awkward, and their comparison."""

from collections import namedtuple

import numpy as np
import pandas as pd
import polars as pl
from hypothesis import strategies as st

from compat_support import same

Case = namedtuple("Case", "df train_df tolerance")

MODELS = ["a", "b"]
LEVELS = [95, 50]
_FORECASTS = [
    *MODELS,
    *(f"{model}-{side}-{x}" for model in MODELS for side in ("lo", "hi") for x in LEVELS),
]
_IDS = {
    "text": lambda n: [f"series {x}" for x in n],
    "integers": lambda n: 10 * n - 30,
    "dates": lambda n: np.datetime64("2020-01-01", "ns") + n.astype("m8[D]"),
    "categories": lambda n: pd.Categorical(
        [f"s{x}" for x in n], [f"s{x}" for x in (3, 9, 1, 0, 2, 4)]
    ),
}
_TIMES = {
    "integers": lambda t: t,
    "dates": lambda t: pd.to_datetime(t, unit="D"),
    "zoned": lambda t: pd.to_datetime(t, unit="D", utc=True).tz_convert("Asia/Tokyo"),
    "text": lambda t: pd.to_datetime(t, unit="D").strftime("%Y-%m-%d"),
}
# The types of the observations and of the forecasts.
_NUMBERS = [
    ("float64", "float64"),
    ("float32", "float32"),
    ("float64", "float32"),
    ("int64", "float32"),
    ("int16", "float32"),
    ("int32", "int32"),
    ("int64", "int64"),
]
# In pandas 3.1 the mean of float32 by group is float64 unless a value is missing. Ours is float32.
_MEANS_MAY_WIDEN = pd.Series([1], dtype="float32").groupby([0]).mean().dtype != np.float32


@st.composite
def cases(draw, libraries=("pandas", "polars"), numbers=_NUMBERS, positive=False):
    """Ragged series, perhaps shuffled and at several cutoffs, with zeros and missing values."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))

    def pick(options):
        return list(options)[rng.integers(len(options))]

    library, ids, times = pick(libraries), _IDS[pick(_IDS)], _TIMES[pick(_TIMES)]
    y_type, forecast_type = pick(numbers)
    cutoffs, gaps = pick([[], [], [6], [8, 0, 5]]), pick([0, 0, 0.1, 0.5])
    series = rng.permutation(5)[: rng.integers(1, 5)]

    def frame(rows, names, columns):
        rows = np.array(rows)[rng.permutation(len(rows)) if rng.random() < 0.5 else slice(None)]
        keys = {name: times(rows[:, index + 1]) for index, name in enumerate(names)}
        table = pd.DataFrame({"unique_id": ids(rows[:, 0]), **keys}, rng.permutation(len(rows)))
        for name, dtype in columns.items():
            low = 1 if positive and name != "y" else 0 if positive else -2
            table[name] = pd.array(rng.integers(low, 5, len(rows))).astype(dtype)
            if "int" not in dtype:
                table[name] = table[name].mask(rng.random(len(rows)) < gaps)
        if library == "pandas":
            return table
        table = pl.from_pandas(table)
        if rng.random() < 0.4:  # NaN as well as null, which Polars tells apart.
            is_even = pl.int_range(pl.len()) % 2 == 0
            floats = pl.selectors.float()
            table = table.with_columns(
                pl.when(is_even).then(floats.fill_null(np.nan)).otherwise(floats)
            )
        return table

    future = [
        (one, cutoff + 1 + step, cutoff)
        for cutoff in cutoffs or [9]
        for one in series
        for step in range(rng.integers(1, 6))
    ]
    past = [(one, time) for one in [*series, 9] for time in range(rng.integers(9), 10)]
    columns = {"y": y_type} | dict.fromkeys(_FORECASTS, forecast_type)
    df = frame(future, ["ds", "cutoff"] if cutoffs else ["ds"], columns)
    is_single = any(name in forecast_type for name in ("float32", "Float32", "float["))
    return Case(df, frame(past, ["ds"], {"y": y_type}), 1e-4 if is_single else 1e-11)


def same_frame(ours, theirs, tolerance=1e-11, *, any_order=False):
    """Compare results. With `any_order`, the rows of Polars frames may differ in their order."""
    if any_order and isinstance(theirs, pl.DataFrame) and isinstance(ours, pl.DataFrame):
        keys = [name for name in theirs.columns if not theirs[name].dtype.is_float()]
        ours, theirs = ours.sort(keys), theirs.sort(keys)
    if _MEANS_MAY_WIDEN and isinstance(theirs, pd.DataFrame) and isinstance(ours, pd.DataFrame):
        ours = ours.astype({x: theirs[x].dtype for x in ours if ours[x].dtype == np.float32})
    same(ours, theirs, tolerance)
