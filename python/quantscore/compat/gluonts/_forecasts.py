"""Reads a stream of GluonTS forecasts in chunks, and stacks each chunk into one forecast."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice, zip_longest
from typing import Any

import numpy as np

from quantscore._base.messages import quoted
from quantscore._base.types import Array
from quantscore.compat._original import original

# A chunk ends at about this many numbers, which keeps memory flat however long the stream is.
_CHUNK_VALUES = 1 << 21
# What a pair's Python objects count for, so that a chunk of tiny forecasts ends too.
_VALUES_PER_PAIR = 100
_NUMBER_TYPES = frozenset(map(np.dtype, ("float32", "float64", "int32", "int64")))
_ARRAY_ATTRIBUTES = {"QuantileForecast": "forecast_array", "SampleForecast": "samples"}
_ENDED = object()


def gluonts(module: str) -> Any:
    """Import a module of GluonTS, such as "model", or say that the package must be installed."""
    return original(f"gluonts.{module}", "the classes of forecasts and metrics")


def peek(items: Iterable[Any]) -> tuple[Any, Iterator[Any]]:
    """Return the first item, or None if there is none, and an iterator over all the items."""
    rest = iter(items)
    first = list(islice(rest, 1))
    return (first[0] if first else None), chain(first, rest)


def is_plain(array: object) -> bool:
    """Return True for a NumPy array of ordinary numbers that has no mask of its own."""
    return type(array) is np.ndarray and array.dtype in _NUMBER_TYPES


def values_of(forecast: object) -> Array | None:
    """Return the array of a QuantileForecast or SampleForecast, and None for any other type."""
    kind = type(forecast)
    if kind.__module__ != "gluonts.model.forecast" or kind.__name__ not in _ARRAY_ATTRIBUTES:
        return None
    values = getattr(forecast, _ARRAY_ATTRIBUTES[kind.__name__])
    return values if is_plain(values) else None


def in_chunks(
    series: Iterable[Any],
    forecasts: Iterable[Any],
    size_of: Callable[[Any], int],
    error: type[Exception],
) -> Iterator[list[tuple[Any, Any]]]:
    """Yield lists of (series, forecast), and raise `error` if one stream ends before the other."""
    chunk: list[tuple[Any, Any]] = []
    size = 0
    for count, (one, forecast) in enumerate(zip_longest(series, forecasts, fillvalue=_ENDED)):
        if one is _ENDED or forecast is _ENDED:
            short, long = ("series", "forecasts") if one is _ENDED else ("forecasts", "series")
            raise error(
                f"the {short} end after {count:,}, but there are more {long}; "
                "give one forecast for each series and window"
            )
        if size >= _CHUNK_VALUES:
            yield chunk
            chunk, size = [], 0
        chunk.append((one, forecast))
        size += _VALUES_PER_PAIR + size_of(one) + getattr(values_of(forecast), "size", 0)
    if chunk:
        yield chunk


def report_nan(forecast: Any, name: object, allowed: bool) -> None:
    """Refuse a forecast whose level or mean `name` has NaN, or log it if NaN is allowed."""
    fault = (
        f"the forecast of item {quoted(forecast.item_id)} from {forecast.start_date} "
        f"contains NaN values at {quoted(name)}"
    )
    if not allowed:
        raise ValueError(f"{fault}; fill them, or pass allow_nan_forecast=True")
    logging.getLogger("gluonts").warning("%s, so some metrics may mislead", fault)


class Stack:
    """Many forecasts, whose mean or quantile is one array of (forecast, [variate,] time).

    Forecasts that are alike become one large forecast of their own class. So it is GluonTS that
    interpolates a level or picks a sample, and it does so once for all of them.
    """

    def __init__(self, forecasts: Sequence[Any]) -> None:
        self._forecasts = forecasts
        self._merged = None
        arrays: list[Any] = [values_of(forecast) for forecast in forecasts]
        first, model = forecasts[0], arrays[0]
        keys = getattr(first, "forecast_keys", None)
        if any(
            array is None
            or array.shape != model.shape
            or array.dtype != model.dtype
            or getattr(forecast, "forecast_keys", None) != keys
            for array, forecast in zip(arrays, forecasts, strict=True)
        ):
            return
        self._shape = (len(arrays), *model.shape[1:])
        stacked = np.concatenate(arrays).reshape(len(arrays), len(model), -1).swapaxes(0, 1)
        if keys is None:
            self._merged = type(first)(stacked, first.start_date)
        else:
            self._merged = type(first)(np.ascontiguousarray(stacked), first.start_date, keys)

    def __getitem__(self, name: str | float) -> Array:
        if self._merged is None:
            return np.stack([forecast[name].T for forecast in self._forecasts])
        values: Array = self._merged[name]
        if values.ndim == 1:  # GluonTS cannot tell this level, and gives one NaN per forecast.
            values = np.full(self._shape, np.nan)
        return np.moveaxis(values.reshape(self._shape), 1, -1)
