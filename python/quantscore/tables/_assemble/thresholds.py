"""Reads the thresholds of cdf forecasts, and an oracle that says which of them were passed."""

from __future__ import annotations

import numpy as np
import polars as pl

from quantscore._base.errors import TableError
from quantscore._base.messages import listed
from quantscore._base.types import Array
from quantscore.tables._assemble.keyed import Columns, row_hashes
from quantscore.tables._io import hashing
from quantscore.tables._io.keys import ClassNames, Key


def threshold_numbers(key: Key) -> Array:
    """Return each distinct threshold as a number. A date is 20240131, and EW202240 is 202240."""
    texts = key.keys.str.replace(r"^([0-9]{4})-([0-9]{2})-([0-9]{2})$|^EW", "$1$2$3")
    numbers = texts.cast(pl.Float64, strict=False).to_numpy()
    if (is_unclear := np.isnan(numbers) & ~key.is_missing).any():
        raise TableError(
            "the thresholds of a cdf must be numbers, dates or weeks as in EW202240; got {labels}",
            labels=listed(key.labels.filter(is_unclear), 3),
        )
    return np.asarray(numbers)


def from_indicators(columns: Columns, observed: str) -> ClassNames:
    """Replace an oracle's indicators [y ≤ t] by a y that gives them all, and return the thresholds.

    That y is the lowest threshold whose indicator is 1, or ∞ if there is none.
    """
    key, indicators = columns.keys["output_type_id"], columns.numbers[observed]
    numbers = threshold_numbers(key)
    if np.isnan(thresholds := numbers[key.codes]).all():
        return ClassNames()  # These rows hold the observed values themselves.
    others = {name: x for name, x in columns.keys.items() if name != "output_type_id"}
    rows = pl.DataFrame(
        {
            "key": hashing.numbered(row_hashes(list(others.values()), columns.height))[0],
            "y": np.select([indicators == 1, indicators == 0], [thresholds, np.inf], -np.inf),
        }
    )
    y = rows.select(pl.col("y").min().over("key")).to_numpy()[:, 0]
    is_wrong = ~np.isnan(indicators) & (indicators != (y <= thresholds)) & (y > -np.inf)
    if (is_wrong := is_wrong | ~(np.isin(indicators, (0, 1)) | np.isnan(indicators))).any():
        raise TableError(
            "the oracle of a cdf must go from 0 to 1 as the threshold rises; mend that for {key}",
            key=columns.describe(int(is_wrong.argmax()), {name: name for name in others}),
        )
    columns.numbers[observed] = np.where(y == -np.inf, np.nan, y)
    return ClassNames(zip(numbers.tolist(), key.labels, strict=True))
