"""The labels, forecasts and scales of many series, and the loss at each of their time steps."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from quantscore._base.types import Array, Floats
from quantscore._engine.series import naive_error_sums
from quantscore._scores.intervals import interval_score
from quantscore._scores.quantiles import pinball


def seasonal_errors(histories: Sequence[Array], seasons: Sequence[int], masking: bool) -> Floats:
    """Return each history's naive scale at its own season.

    With `masking`, values that are not finite are skipped. Without it, a NaN makes the scale NaN.
    """
    values, lags = np.concatenate(histories, dtype=np.float64), np.array(seasons)
    bounds = np.cumsum([0, *map(len, histories)])

    def scales_of(values: Floats) -> Floats:
        scales = np.empty(len(lags))
        for season in set(seasons):
            rows = np.flatnonzero(lags == season)
            scales[rows] = naive_error_sums(values, bounds[rows], bounds[rows + 1], season).means
        return scales

    if masking:
        values[np.isinf(values)] = np.nan
    elif (missing := np.isnan(values)).any():
        # The kernel skips NaN but not infinity, so this finds the series that pair a NaN.
        is_spoilt = np.isinf(scales_of(np.where(missing, np.inf, 0)))
        return np.where(is_spoilt, np.nan, scales_of(values))
    return scales_of(values)


class Batch(dict[Any, Array]):
    """Arrays of (series, [variate,] time) by GluonTS's names, each fetched when first needed.

    The names are "label", "seasonal_error", "mean" and the levels. Each method has the name and the
    parameters of a statistic in `gluonts.ev.stats`, and gives its value at every time step. With
    `masking` those are masked arrays, as in GluonTS: a step is masked if its label is not finite,
    and so is a ratio that is not finite.
    """

    def __init__(self, labels: Array, fetch: Callable[[Any], Array], masking: bool) -> None:
        self._labels, self._fetch = labels, fetch
        self._mask = ~np.isfinite(labels) if masking else None
        self["label"] = self._masked(labels)

    def __missing__(self, name: Any) -> Array:
        values = self._fetch(name)
        self[name] = values if name == "seasonal_error" else self._like_labels(values)
        return self[name]

    def _like_labels(self, values: Array) -> Array:
        """Give a forecast the shape of the labels, without ever mixing one series with another."""
        given, wanted = values.shape, self._labels.shape
        if given[-1] in (1, wanted[-1]):
            if values.ndim != len(wanted) and values.size == len(values) * given[-1]:
                values = values.reshape(-1, *[1] * (len(wanted) - 2), given[-1])
            if values.ndim == len(wanted) and values.shape[1] in (1, wanted[1]):
                return np.broadcast_to(values, wanted)
        raise ValueError(
            f"each forecast has shape {given[1:]}, but each label has shape {wanted[1:]}; "
            "they need the same variates and prediction length"
        )

    def _masked(self, values: Array) -> Array:
        return values if self._mask is None else np.ma.MaskedArray(values, self._mask)

    def _scaled(self, losses: Array) -> Array:
        return _ratio(losses, self["seasonal_error"])

    def num_masked_target_values(self) -> Array:
        return np.ma.getmaskarray(self["label"])

    def absolute_label(self) -> Array:
        return self._masked(np.abs(self._labels))

    def error(self, forecast_type: str) -> Array:
        return self._masked(self._labels - self[forecast_type])

    def coverage(self, q: float) -> Array:
        return self._masked(self._labels <= self[str(q)])

    def quantile_loss(self, q: float) -> Array:
        return self._masked(2 * pinball(self._labels, self[str(q)], q))

    def absolute_error(self, forecast_type: str) -> Array:
        return self._masked(2 * pinball(self._labels, self[forecast_type], 0.5))

    def squared_error(self, forecast_type: str) -> Array:
        return self._masked(np.square(self.absolute_error(forecast_type)))

    def interval_score(self, alpha: float) -> Array:
        lower, upper = self[str(alpha / 2)], self[str(1 - alpha / 2)]
        return self._masked(interval_score(self._labels, lower, upper, 1 - alpha))

    def absolute_percentage_error(self, forecast_type: str) -> Array:
        return _ratio(self.absolute_error(forecast_type), np.abs(self._labels))

    def symmetric_absolute_percentage_error(self, forecast_type: str) -> Array:
        mean_size = (np.abs(self._labels) + np.abs(self[forecast_type])) / 2
        return _ratio(self.absolute_error(forecast_type), mean_size)

    def absolute_scaled_error(self, forecast_type: str) -> Array:
        return self._scaled(self.absolute_error(forecast_type))

    def scaled_quantile_loss(self, q: float) -> Array:
        return self._scaled(self.quantile_loss(q))

    def scaled_interval_score(self, alpha: float) -> Array:
        return self._scaled(self.interval_score(alpha))


def _ratio(losses: Array, scales: Array) -> Array:
    """Divide as masked arrays do, which mask what is not finite, in fewer passes than they take."""
    ratios: Array = np.asarray(losses) / scales
    if not isinstance(losses, np.ma.MaskedArray):
        return ratios
    return np.ma.MaskedArray(ratios, losses.mask | ~np.isfinite(ratios))


def sum_and_count(values: Array, axis: tuple[int, ...], skip_nan: bool) -> tuple[Floats, Array]:
    """Return the sum along `axis` of the values that are not masked, and how many those are."""
    numbers, absent = np.asarray(values), np.ma.getmaskarray(values)
    if skip_nan:
        absent = absent | np.isnan(numbers)
    if absent.any():
        return np.where(absent, 0, numbers).sum(axis, np.float64), (~absent).sum(axis)
    total = numbers.sum(axis, np.float64)
    return total, np.full(total.shape, numbers.size // total.size)
