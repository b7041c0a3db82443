"""Detects a join on too few columns, which gives unlike forecasts the same observation.

If forecasts have a `location` and are joined on their date alone, every location is scored against
one value. The sign of it is that one model has several locations for one observation.
"""

from __future__ import annotations

from typing import TypeAlias

import numpy as np

from quantscore._base.types import Array
from quantscore.tables._forecasts.identifiers import Identifiers
from quantscore.tables._io import hashing
from quantscore.tables._io.sources import PATH_COLUMNS
from quantscore.tables._layouts import vocabulary

# The table that is joined, "truth" or "history", and a column that its join leaves out.
UnjoinedColumn: TypeAlias = tuple[str, str]

# Merging fewer pairs than this is not worth a call.
_PAIRS_AT_ONCE = 100_000


def telling_columns(
    identifiers: Identifiers, keys: list[str], exempt: list[str | None]
) -> list[str]:
    """Return the identifiers outside the join's `keys` that should have been joined if they vary.

    If the join has the date being forecast, origins and horizons are not among them, since many
    forecasts of one date rightly differ in those. Nor are the `exempt` columns, such as the model.
    """

    def holds_dates(name: str) -> bool:
        return not identifiers.stored(name).dtype.is_numeric() and identifiers.key(name).holds_dates

    def dates_the_observation(name: str) -> bool:
        is_vague = vocabulary.is_origin(name) or name in ("week", "month", "year")
        return vocabulary.is_date_forecast(name) or (not is_vague and holds_dates(name))

    def is_origin_or_horizon(name: str) -> bool:
        if vocabulary.says_when_made(name):
            return True
        if vocabulary.is_origin(name) or vocabulary.is_horizon(name):
            # `origin` may be an airport and `lead` a customer, so the values must be numbers, dates
            # or durations.
            return bool(identifiers.key(name).keys.str.contains(r"^-?P?T?[0-9]|^NA$").all())
        # Any other date is an origin, unless it may be the one that should have been joined.
        may_be_target_date = vocabulary.is_date_forecast(name) and not {*keys} & {
            *vocabulary.TARGET_DATES
        }
        return not (may_be_target_date or name in vocabulary.TARGET_DATES) and holds_dates(name)

    left_out = [x for x in identifiers.names if x not in (*keys, *exempt, *PATH_COLUMNS)]
    if left_out and any(dates_the_observation(name) for name in keys if name in identifiers.names):
        return [name for name in left_out if not is_origin_or_horizon(name)]
    return left_out


class SharedObservations:
    """Detects a column that a join left out, although forecasts differ in it.

    For each such column it keeps pairs of hashes: one of the model and observation, and one of the
    column's value. Two values for one observation mark the column, and its pairs are then dropped.
    """

    def __init__(self) -> None:
        self._pairs: dict[UnjoinedColumn, list[tuple[Array, Array]]] = {}
        self._waiting: dict[UnjoinedColumn, int] = {}
        self._differing: dict[UnjoinedColumn, None] = {}

    def add(self, column: UnjoinedColumn, observations: Array, values: Array) -> None:
        """Add, for some forecasts, the hashes of model and observation, and of `column`'s value."""
        self._add(column, observations, hashing.shortened(values))

    def _add(self, column: UnjoinedColumn, observations: Array, values: Array) -> None:
        if column in self._differing:
            return
        pieces = self._pairs.setdefault(column, [])
        pieces.append((observations, values))
        self._waiting[column] = self._waiting.get(column, 0) + len(observations)
        if self._waiting[column] > len(pieces[0][0]) + _PAIRS_AT_ONCE:
            self._merge(column)

    def _merge(self, column: UnjoinedColumn) -> None:
        observations, values = map(np.concatenate, zip(*self._pairs.pop(column), strict=True))
        codes, firsts = hashing.numbered(observations)
        self._waiting[column] = 0
        if (values != values[firsts][codes]).any():
            self._differing[column] = None
        else:
            self._pairs[column] = [(observations[firsts], values[firsts])]

    def extend(self, other: SharedObservations) -> None:
        self._differing |= other._differing
        for column, pieces in other._pairs.items():
            for piece in pieces:
                self._add(column, *piece)

    def differing_columns(self) -> list[UnjoinedColumn]:
        for column in list(self._pairs):
            self._merge(column)
        return list(self._differing)
