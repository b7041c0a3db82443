"""`Evaluator` and `MultivariateEvaluator`: GluonTS's classes, with a quicker table per series."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from quantscore._base.formats import require_known_format
from quantscore._base.messages import quoted
from quantscore._base.types import Array, Floats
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

_PICKLE_FORMAT = 1
# The methods that GluonTS calls for each series, and that the kernels' path does not call.
_HOOKS = ("get_metrics_per_ts", "get_base_metrics", "extract_pred_target", "extract_past_data")


@cache
def evaluator_class(name: str) -> type:
    """Make our subclass of GluonTS's `Evaluator` or `MultivariateEvaluator`."""
    theirs = getattr(gluonts("evaluation"), name)
    # The multivariate class passes each variate to the next class in line, which is thus ours.
    bases = (_OnKernels, theirs) if name == "Evaluator" else (theirs, evaluator_class("Evaluator"))
    summary = f"GluonTS's `{name}`, with its arguments and results, on quantscore's kernels."
    return type(name, bases, {"__module__": "quantscore.compat.gluonts", "__doc__": summary})


class _OnKernels:
    """Replaces the loop over series. The arguments and the aggregation are inherited."""

    def __call__(
        self: Any,
        ts_iterator: Iterable[Any],
        fcst_iterator: Iterable[Any],
        num_series: int | None = None,
    ) -> Any:
        """Return a dict of the metrics over all series, and a frame with a row per series."""
        import pandas as pd

        theirs = gluonts("evaluation").Evaluator
        first, forecasts = peek(fcst_iterator)
        if values_of(first) is None or not _has_usual_settings(self, theirs):
            return theirs.__call__(self, ts_iterator, forecasts, num_series)
        keys, tables = [], []
        with np.errstate(all="ignore"):
            for chunk in in_chunks(ts_iterator, forecasts, len, AssertionError):
                keys += [(forecast.item_id, forecast.start_date) for _, forecast in chunk]
                tables.append(_score_chunk(self, chunk))
        if num_series not in (None, len(keys)):
            raise AssertionError(f"num_series is {num_series}, but there are {len(keys):,} series")
        names = pd.DataFrame.from_records(keys, columns=["item_id", "forecast_start"])
        figures = pd.concat(tables, ignore_index=True)
        return self.get_aggregate_metrics(pd.concat([names, figures], axis=1))

    def __getstate__(self) -> tuple[int, dict[str, Any]]:
        return _PICKLE_FORMAT, vars(self)

    def __setstate__(self, state: tuple[int, dict[str, Any]]) -> None:
        version, attributes = state
        require_known_format(self, version, _PICKLE_FORMAT)
        vars(self).update(attributes)


def _has_usual_settings(evaluator: Any, theirs: type) -> bool:
    """Return False if the user has added code for each series, or a setting is out of range."""
    return (
        not evaluator.custom_eval_fn
        and all(getattr(type(evaluator), hook) is getattr(theirs, hook) for hook in _HOOKS)
        and vars(evaluator).keys().isdisjoint(_HOOKS)
        and 0 < evaluator.alpha < 1
        and (evaluator.seasonality or 1) >= 1
    )


class _Window(NamedTuple):
    """A forecast, with its series' values before it and during it."""

    past: Array
    label: Array
    forecast: Any


def _window(series: Any, forecast: Any) -> _Window | None:
    """Cut a series at its forecast, or return None unless it is one variate on regular periods."""
    index, start = series.index, forecast.start_date
    array = values_of(forecast)
    if array is None or array.shape[2:] not in ((), (1,)):
        return None
    if type(index).__name__ != "PeriodIndex":
        return None
    values, ordinals, step = series.to_numpy(), index.asi8, start.freq.n
    if not (is_plain(values) and values.size == len(index) > 0 and index.freq == start.freq):
        return None
    if (ordinals[1:] - ordinals[:-1] != step).any():
        return None
    begin, remainder = divmod(start.ordinal - int(ordinals[0]), step)
    end = begin + forecast.prediction_length
    if remainder or begin < 0 or end > len(values):
        raise AssertionError(
            f"the forecast of item {quoted(forecast.item_id)} has {end - begin} steps from "
            f"{start}, but its series runs from {index[0]} to {index[-1]}; the series must hold "
            "every step"
        )
    values = values.ravel()
    return _Window(values[:begin], values[begin:end], forecast)


def _score_chunk(evaluator: Any, chunk: list[tuple[Any, Any]]) -> pd.DataFrame:
    """Return the figures of each (series, forecast). Those of one length go together."""
    import pandas as pd

    columns: dict[str, Floats] = defaultdict(lambda: np.empty(len(chunk)))
    by_length: dict[int, dict[int, _Window]] = defaultdict(dict)
    for row, (series, forecast) in enumerate(chunk):
        if window := _window(series, forecast):
            by_length[len(window.label)][row] = window
            continue
        for name, figure in evaluator.get_metrics_per_ts(series, forecast).items():
            if name not in ("item_id", "forecast_start"):
                columns[name][row] = np.nan if figure is np.ma.masked else figure
    for windows in by_length.values():
        rows = np.array(list(windows))
        for name, figures in _score_windows(evaluator, list(windows.values())).items():
            columns[name][rows] = figures
    return pd.DataFrame(columns)


def _score_windows(evaluator: Any, windows: list[_Window]) -> dict[str, Array]:
    """Return the columns of the table per series, in GluonTS's order."""
    pasts, labels, forecasts = zip(*windows, strict=True)
    masking = evaluator.ignore_invalid_values
    batch = Batch(np.array(labels), Stack(forecasts).__getitem__, masking)
    for name in ["mean", *(str(quantile.value) for quantile in evaluator.quantiles)]:
        if (missing := np.isnan(batch[name])).any():
            report_nan(forecasts[missing.nonzero()[0][0]], name, evaluator.allow_nan_forecast)
            break

    usual_season = cache(gluonts("time_feature").get_seasonality)
    freqs = [forecast.start_date.freqstr for forecast in forecasts]
    seasons = [evaluator.seasonality or usual_season(freq) for freq in freqs]
    lags = [
        season if season < len(past) else 1 for season, past in zip(seasons, pasts, strict=True)
    ]
    scale = seasonal_errors(pasts, lags, masking)
    errors, sizes = batch.absolute_error("0.5"), batch.absolute_label()
    columns = {
        "MSE": _mean(batch.squared_error("mean")),
        "abs_error": _sum(errors),
        "abs_target_sum": _sum(sizes),
        "abs_target_mean": _mean(sizes),
        "seasonal_error": scale,
        "MASE": _mean(errors) / scale,
        "MAPE": _mean(batch.absolute_percentage_error("0.5")),
        "sMAPE": _mean(batch.symmetric_absolute_percentage_error("0.5")),
        "num_masked_target_values": _sum(batch.num_masked_target_values()),
        "ND": _sum(errors) / _sum(sizes),
        "MSIS": _mean(batch.interval_score(evaluator.alpha)) / scale,
    }
    if evaluator.calculate_owa:
        each = zip(windows, map(usual_season, freqs), strict=True)
        batch["naive_2"] = np.array([_naive_2(window, season, masking) for window, season in each])
        columns["sMAPE_naive2"] = _mean(batch.symmetric_absolute_percentage_error("naive_2"))
        columns["MASE_naive2"] = _mean(batch.absolute_error("naive_2")) / scale
    for quantile in evaluator.quantiles:
        columns[f"QuantileLoss[{quantile}]"] = _sum(batch.quantile_loss(quantile.value))
        columns[f"Coverage[{quantile}]"] = _mean(batch.coverage(quantile.value))
    return columns


def _naive_2(window: _Window, season: int, masking: bool) -> Array:
    """Return the forecast of the M4 baseline, which GluonTS fits to each series."""
    past = np.ma.masked_invalid(window.past) if masking else window.past
    forecast = gluonts("ext.naive_2").naive_2(past, len(window.label), season)
    filled: Array = np.ma.filled(forecast, np.nan)
    return filled


def _sum(values: Array) -> Floats:
    """Sum each series over time, with NaN if all of it is masked."""
    total, count = sum_and_count(values, (1,), skip_nan=False)
    return np.where(count > 0, total, np.nan)


def _mean(values: Array) -> Floats:
    total, count = sum_and_count(values, (1,), skip_nan=False)
    return total / count
