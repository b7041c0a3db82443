"""`evaluate_forecasts` and `evaluate_model`, for the metrics of `gluonts.ev`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import starmap
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from quantscore._base.types import Array
from quantscore.compat.gluonts._batch import Batch, seasonal_errors, sum_and_count
from quantscore.compat.gluonts._forecasts import (
    Stack,
    gluonts,
    in_chunks,
    is_plain,
    peek,
    report_nan,
    values_of,
)

if TYPE_CHECKING:
    import pandas as pd


def evaluate_forecasts(
    forecasts: Iterable[Any],
    *,
    test_data: Any,
    metrics: Iterable[Any],
    axis: int | tuple[int, ...] | None = None,
    batch_size: int = 100,
    mask_invalid_label: bool = True,
    allow_nan_forecast: bool = False,
    seasonality: int | None = None,
) -> pd.DataFrame:
    """Score forecasts against a `TestData`, as `gluonts.model.evaluate_forecasts` does.

    The frame has a column per metric. `axis` names what is summed or averaged away: 0 is the
    series, the last is time, and None is everything. The result does not depend on `batch_size`.
    """
    metrics = list(metrics)
    first_forecast, forecasts = peek(forecasts)
    first, instances = peek(_instances(test_data))
    if not (
        values_of(first_forecast) is not None
        and first is not None
        and is_plain(first.past)
        and is_plain(first.label)
        and metrics
        and all(map(_is_built_in, metrics))
        and (seasonality is None or seasonality >= 1)
    ):
        frame: pd.DataFrame = gluonts("model").evaluate_forecasts(
            forecasts,
            test_data=test_data,
            metrics=metrics,
            axis=axis,
            batch_size=batch_size,
            mask_invalid_label=mask_invalid_label,
            allow_nan_forecast=allow_nan_forecast,
            seasonality=seasonality,
        )
        return frame

    axes = _read_axes(axis, first.label.ndim)
    columns = {column.name: column for column in (metric(axis=axes) for metric in metrics)}
    totals = {
        part.name: _Total(part, axes) for column in columns.values() for part in _parts(column)
    }
    season_of = cache(lambda freq: seasonality or gluonts("time_feature").get_seasonality(freq))
    keys = []
    for chunk in in_chunks(instances, forecasts, lambda instance: instance.past.size, ValueError):
        batch = _batch(chunk, season_of, mask_invalid_label, allow_nan_forecast)
        with np.errstate(all="ignore"):
            for total in totals.values():
                total.add(batch)
        if 0 not in axes:
            keys += [(forecast.item_id, forecast.start_date) for _, forecast in chunk]
    with np.errstate(all="ignore"):
        return _frame({name: _value(column, totals) for name, column in columns.items()}, keys)


def evaluate_model(
    model: Any,
    *,
    test_data: Any,
    metrics: Iterable[Any],
    axis: int | tuple[int, ...] | None = None,
    batch_size: int = 100,
    mask_invalid_label: bool = True,
    allow_nan_forecast: bool = False,
    seasonality: int | None = None,
) -> pd.DataFrame:
    """Run a `Predictor` on the inputs of a `TestData`, and score it with `evaluate_forecasts`."""
    return evaluate_forecasts(
        model.predict(test_data.input),
        test_data=test_data,
        metrics=metrics,
        axis=axis,
        batch_size=batch_size,
        mask_invalid_label=mask_invalid_label,
        allow_nan_forecast=allow_nan_forecast,
        seasonality=seasonality,
    )


class _Instance(NamedTuple):
    """The values before a forecast and during it, and the name of their frequency."""

    past: Array
    label: Array
    freq: str


def _instances(test_data: Any) -> Iterator[_Instance]:
    """Yield each window of each series of a `TestData`, in its order."""
    split = gluonts("dataset.split")
    if type(test_data) is not split.TestData:
        yield from map(_instance, test_data.input, test_data.label)
    elif type(test_data.splitter) is split.OffsetSplitter and test_data.max_history is None:
        yield from _cut_at_offset(test_data)
    else:
        yield from starmap(_instance, test_data)


def _instance(entry: Any, label: Any) -> _Instance:
    return _Instance(entry["target"], label["target"], entry["start"].freqstr)


def _cut_at_offset(test_data: Any) -> Iterator[_Instance]:
    """Slice only the targets. Copying and dating whole entries would take as long as scoring."""
    splitter, steps = test_data.splitter, test_data.prediction_length
    distance = steps if test_data.distance is None else test_data.distance
    for entry in test_data.dataset:
        target, freq = entry["target"], entry["start"].freqstr
        length = target.shape[-1]
        first_cut = splitter.offset + (length if splitter.offset < 0 else 0)
        for window in range(test_data.windows):
            cut = first_cut + window * distance
            if 0 <= cut <= length - steps:
                yield _Instance(target[..., :cut], target[..., cut : cut + steps], freq)
            else:
                yield _instance(*splitter.test_pair(entry, steps, window * distance))


def _is_built_in(metric: object) -> bool:
    """Return True for one metric of `gluonts.ev`, and False for a collection or a user's own."""
    return type(metric).__module__ == "gluonts.ev.metrics" and not hasattr(metric, "metrics")


def _read_axes(axis: int | tuple[int, ...] | None, label_ndim: int) -> tuple[int, ...]:
    if label_ndim not in (1, 2):
        raise AssertionError(f"a target must have 1 or 2 dimensions; got {label_ndim}")
    if axis is None:
        return tuple(range(label_ndim + 1))
    axes = (axis,) if isinstance(axis, int) else axis
    if not set(axes) <= {0, 1, 2}:
        raise AssertionError(f"axis must be None, 0, 1, 2 or a tuple of those; got {axis}")
    return axes


def _batch(
    chunk: list[tuple[Any, Any]], season_of: Callable[[str], int], masking: bool, allow_nan: bool
) -> Batch:
    """Gather a chunk of (instance, forecast) into arrays."""
    instances, forecasts = zip(*chunk, strict=True)
    labels, stack = np.array([instance.label for instance in instances]), Stack(forecasts)

    def fetch(name: str) -> Array:
        if name == "seasonal_error":
            return _scales(instances, season_of, masking).reshape(*labels.shape[:-1], 1)
        values = stack[name]
        if (missing := np.isnan(values)).any():
            report_nan(forecasts[missing.nonzero()[0][0]], name, allow_nan)
        return values

    return Batch(labels, fetch, masking)


def _scales(
    instances: Iterable[_Instance], season_of: Callable[[str], int], masking: bool
) -> Array:
    """Return the seasonal error of each variate of each past, in the type that GluonTS gives."""
    histories, seasons = [], []
    for past, _, freq in instances:
        season = season_of(freq)
        if type(past) is not np.ndarray:
            past = np.ma.filled(past.astype(float), np.nan)
        for history in past if past.ndim == 2 else [past]:
            histories.append(history)
            seasons.append(season if season <= len(history) else 1)
    is_single = not masking and all(history.dtype == np.float32 for history in histories)
    return seasonal_errors(histories, seasons, masking).astype(np.float32 if is_single else float)


def _parts(metric: Any) -> Iterator[Any]:
    """Yield the plain sums and means that a metric is derived from, or itself if it is one."""
    if hasattr(metric, "stat"):
        yield metric
    else:
        for inner in metric.metrics.values():
            yield from _parts(inner)


class _Total:
    """Works out one of GluonTS's `DirectMetric`s: the sum or mean of a statistic along `axes`."""

    def __init__(self, metric: Any, axes: tuple[int, ...]) -> None:
        self._metric, self._axes = metric, axes
        self._is_mean = isinstance(metric.aggregate, gluonts("ev.aggregations").Mean)
        self._sums: list[tuple[Array, Array]] = []
        self._example: Any = None

    def add(self, batch: Batch) -> None:
        stat = self._metric.stat
        method = getattr(batch, getattr(stat, "func", stat).__name__)
        values = method(**getattr(stat, "keywords", {}))
        # In GluonTS, NaN gets through only to a mean across series.
        is_pooled = 0 in self._axes
        total, count = sum_and_count(values, self._axes, not (is_pooled and self._is_mean))
        if is_pooled and self._sums:
            earlier_total, earlier_count = self._sums.pop()
            total, count = total + earlier_total, count + earlier_count
        self._sums.append((total, count))
        if not is_pooled:
            # The result's type follows from NumPy's rules for masked arrays, so let GluonTS show
            # it on one step of ones.
            step = (slice(1),) * values.ndim
            ones = {name: np.ones_like(array[step]) for name, array in batch.items()}
            self._example = self._metric.update(ones).get()

    def value(self) -> Array:
        parts = [total / count if self._is_mean else total for total, count in self._sums]
        if 0 in self._axes:
            return parts[0]
        joined: Array = np.concatenate(parts).astype(self._example.dtype).view(type(self._example))
        return joined


def _value(metric: Any, totals: dict[str, _Total]) -> Array:
    """Return a metric's result. GluonTS itself derives one from its parts."""
    if hasattr(metric, "stat"):
        return totals[metric.name].value()
    parts = {name: _value(inner, totals) for name, inner in metric.metrics.items()}
    value: Array = metric.post_process(**parts)
    if isinstance(value, np.ma.MaskedArray):
        # The next step may drop the mask, and must not find a number beneath it.
        return np.ma.MaskedArray(value.filled(np.nan))
    return value


def _frame(columns: dict[str, Array], keys: list[tuple[Any, Any]]) -> pd.DataFrame:
    """Lay results out with a row per cell. A series is named by its item and start, in `keys`."""
    import pandas as pd

    shape = next(iter(columns.values())).shape
    index: Any = [None]
    if shape:
        codes: list[Any] = list(np.indices(shape).reshape(len(shape), -1))
        levels: list[Any] = [np.arange(length) for length in shape]
        if keys:
            series = pd.MultiIndex.from_arrays(list(zip(*keys, strict=True)))
            levels[:1], codes[:1] = series.levels, [each[codes[0]] for each in series.codes]
        index = pd.MultiIndex(levels, codes)
    return pd.DataFrame({name: np.asarray(x).ravel() for name, x in columns.items()}, index)
