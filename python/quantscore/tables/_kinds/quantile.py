"""The scores of each forecast, as a frame."""

from __future__ import annotations

import numpy as np
import polars as pl

import quantscore
from quantscore import _engine
from quantscore._core import Kernel
from quantscore._input import refusals, shapes
from quantscore._types import Floats
from quantscore.tables._assemble.reader import Forecasts
from quantscore.tables._options import Options


def coverage_name(rate: float) -> str:
    return f"coverage_{round(100 * rate, 4):g}"


def crps(forecasts: Forecasts, options: Options) -> Floats:
    _, y, values, levels, *_ = forecasts
    if levels is None:
        return quantscore.crps_ensemble(y, values)
    how = {"method": options.method, "crossing": options.crossing, "axis": forecasts.axis}
    return quantscore.crps(y, values, levels.values, **how)  # type: ignore[arg-type]


def _quantile_scores(forecasts: Forecasts, options: Options) -> dict[str, Floats]:
    _, y, values, levels, *_ = forecasts
    if levels is None:
        return {}
    columns = values if isinstance(values, list) else list(values.T)
    if options.crossing == "sort":
        columns = list(np.sort(columns, axis=0))
    given = y, columns, levels.values
    scores = {
        "pit": quantscore.pit(
            *given, method="interpolated" if options.method == "interpolated" else "count", axis=0
        ),
        "sharpness": quantscore.sharpness(*given[1:], axis=0),
    }
    if levels.is_symmetric():
        scores |= quantscore.wis(*given, axis=0)._asdict()
    if levels.has_median():
        scores["bias"] = quantscore.bias(*given, axis=0)
        scores["ae_median"] = 2 * quantscore.pinball(
            y, columns[levels.index(0.5, "ae_median")], 0.5
        )
    for low, high in reversed(levels.intervals()):
        if low < high:
            batch = shapes.intervals(y, columns[low], columns[high], "keep")
            covered = _engine.per_forecast(Kernel.side("within"), batch, refusals.interval)
            scores[coverage_name(1 - 2 * levels.values[low])] = covered
    return scores


def per_forecast(batch: list[Forecasts], options: Options) -> pl.DataFrame:
    """A forecast that misses a value has its row, with no scores."""
    frames = []
    for forecasts in batch:
        scores = {"crps": crps(forecasts, options), **_quantile_scores(forecasts, options)}
        missing = np.isnan(scores["crps"])
        columns = {"observed": forecasts.y.astype(np.float64)}
        columns |= {name: np.where(missing, np.nan, values) for name, values in scores.items()}
        refuse_clashes(forecasts.identifiers.columns, list(columns))
        results = pl.DataFrame(columns, nan_to_null=True)
        frames.append(pl.DataFrame([*forecasts.identifiers, *results]))
    if len(frames) == 1:
        return frames[0]
    places = np.concatenate([x.places for x in batch if x.places is not None])
    return pl.concat(frames, how="diagonal")[np.argsort(places)]


def refuse_clashes(identifiers: list[str], results: list[str]) -> None:
    if both := [name for name in identifiers if name in results]:
        raise ValueError(
            f"column {both[0]!r} has the name of a result; rename it, or leave it out of "
            "`unit` and `by`"
        )
