"""Lines observations up with interval forecasts, and gives each row its weights."""

from __future__ import annotations

import re
import warnings
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from quantscore._base.messages import quoted
from quantscore._base.types import Floats
from quantscore.compat.yohou import _time

_BOUND = re.compile(r"(.+)_(lower|upper)_(\d+\.?\d*)")
_IN_PANEL = re.compile(r"(.+?)__(.+)")


def panel(columns: Iterable[str]) -> dict[str, dict[str, str]]:
    """The column of each group and component, for columns named `group__component`."""
    groups: dict[str, dict[str, str]] = {}
    for column in columns:
        if parts := _IN_PANEL.fullmatch(column):
            groups.setdefault(parts[1], {})[parts[2]] = column
    return groups


def bound_columns(y_pred: pl.DataFrame) -> dict[tuple[str, str, float], str]:
    """The column of each target, side and rate."""
    matches = filter(None, map(_BOUND.fullmatch, y_pred.columns))
    return {(parts[1], parts[2], float(parts[3])): parts[0] for parts in matches}


def require_all(kind: str, wanted: Iterable[Any] | None, present: Collection[Any]) -> None:
    if absent := sorted(set(wanted or ()) - set(present)):
        raise ValueError(f"{kind} {absent} not found in the data, which has {sorted(present)}")


def components_in(frame: pl.DataFrame) -> set[str]:
    groups = panel(frame.columns)
    inside = {component for members in groups.values() for component in members}
    if both := sorted(inside & set(frame.columns) - {"time"}):
        raise ValueError(f"{both} are columns and also components of a panel; rename one of them")
    return inside or set(frame.columns) - {"time"}


def _targets(scorer: Any, y_truth: pl.DataFrame) -> list[str]:
    groups, components = panel(y_truth.columns), scorer.components
    present = components_in(y_truth)
    require_all("groups", scorer.groups, groups)
    filtered = any(x is not None for x in (scorer.groups, components, scorer.coverage_rates))
    if groups and filtered:
        members = [member for group in scorer.groups or groups for member in groups[group].items()]
        if chosen := [column for name, column in members if not components or name in components]:
            return chosen
        raise ValueError(f"the groups {list(scorer.groups or groups)} have none of {components}")
    require_all("components", components, present)
    return [x for x in y_truth.columns if x != "time" and (not components or x in components)]


@dataclass
class Forecasts:
    """`frame` has a row per forecast: its time, vintage and step, observations and bounds."""

    frame: pl.DataFrame
    targets: list[str]
    rates: list[float]
    bounds: dict[tuple[str, str, float], str]
    # Per target, what its scores are multiplied by.
    factors: dict[str, Floats] = field(default_factory=dict)
    # In the order in which the vintages first appear.
    vintage_weights: Floats | None = None

    def interval(self, target: str, rate: float) -> list[pl.Series]:
        """The observations, the lower bounds and the upper bounds."""
        sides = [self.bounds[target, side, rate] for side in ("lower", "upper")]
        return [self.frame[column] for column in (target, *sides)]


def line_up(scorer: Any, y_truth: pl.DataFrame, y_pred: pl.DataFrame) -> Forecasts:
    if y_truth is None or y_pred is None:
        raise ValueError("y_truth and y_pred must be Polars frames; one of them is None")
    labels = ["time", "vintage_time"] if "vintage_time" in y_pred.columns else ["time"]
    _time.check_times(y_truth, "y_truth")
    _time.check_times(y_pred, "y_pred", vintages=len(labels) > 1)
    ours, theirs = sorted(panel(y_truth.columns)), sorted(panel(y_pred.columns))
    if ours != theirs:
        raise ValueError(f"y_truth has the panel groups {ours}, but y_pred has {theirs}")
    bounds, targets = bound_columns(y_pred), _targets(scorer, y_truth)
    sides = {key[:2] for key in bounds}
    for target in y_truth.drop("time").columns:
        if not sides >= {(target, "lower"), (target, "upper")}:
            raise ValueError(f"y_pred has no columns such as {target}_lower_0.9 and its upper twin")
    require_all("coverage_rates", scorer.coverage_rates, {rate for *_, rate in bounds})
    offered = {rate for target, _, rate in bounds if target in targets}
    rates = sorted(map(float, set(scorer.coverage_rates or offered)))
    needed = [(x, side, rate) for x in targets for rate in rates for side in ("lower", "upper")]
    if absent := [key for key in needed if key not in bounds]:
        raise pl.exceptions.ShapeError("y_pred has no column {}_{}_{}".format(*absent[0]))

    truth, frame = (
        y_truth.select("time", *targets),
        y_pred.select(*labels, *map(bounds.get, needed)),
    )
    for name, dtype in (*truth.schema.items(), *frame.schema.items()):
        if name not in labels and not dtype.is_numeric():
            raise ValueError(f"column {quoted(name)} must be numeric; got {dtype}")
    if (truth["time"] == truth["time"].shift()).any():
        raise ValueError("y_truth has a time twice; keep one observation per time")
    if truth["time"].equals(frame["time"], check_dtypes=True):
        frame = frame.hstack(truth.drop("time"))
    else:
        frame = frame.join(truth, on="time", maintain_order="left")
    if len(labels) > 1:
        frame = _time.without_early_last_vintage(frame)
        if scorer.interval_ is not None:
            steps = _time.steps(frame["time"], frame["vintage_time"], scorer.interval_)
            frame = frame.with_columns(forecasting_step=steps)
    return _weighted(scorer, Forecasts(frame, targets, rates, bounds))


def _weights_from(weighter: Any, key: pl.Series, group: str | None, name: str) -> Floats:
    found = weighter.compute_weights(key, group)
    if not isinstance(found, pl.Series) or len(found) != len(key):
        raise ValueError(f"{name}.compute_weights must return a Series of {len(key)} weights")
    weights = found.cast(pl.Float64).to_numpy()
    if not (np.isfinite(weights).all() and (weights >= 0).all() and weights.any()):
        raise ValueError(f"the weights of {name} must be finite, 0 or more, and not all 0")
    return weights


def _weighted(scorer: Any, forecasts: Forecasts) -> Forecasts:
    """Drops the rows that a weighter gives 0 in every group, and scales weights to a mean of 1."""
    frame, groups = forecasts.frame, panel(forecasts.targets)
    keys = {"time": "time", "step": "forecasting_step", "vintage": "vintage_time"}
    weights: dict[str, Floats] = {}
    kept = np.ones(frame.height, bool)
    for kind, column in keys.items():
        if (weighter := getattr(scorer, name := f"{kind}_weighter")) is None:
            continue
        if column not in frame.columns:
            warnings.warn(f"{name} has no effect, as {column} is unavailable", stacklevel=4)
            continue
        key = frame[column].alias("time" if kind == "step" else column)
        weights[kind] = np.array([_weights_from(weighter, key, x, name) for x in groups or [None]])
        if (weights[kind] == weights[kind][0]).all():
            kept &= weights[kind][0] > 0
    if not weights:
        return forecasts
    if not kept.any():
        raise ValueError("All rows have zero weight; the weighters must agree on one at least")
    forecasts.frame = frame = frame.filter(kept)
    if "vintage" in weights:
        firsts = frame["vintage_time"].is_first_distinct().to_numpy()
        forecasts.vintage_weights = weights.pop("vintage")[0, kept][firsts]
    for per_group in weights.values():
        alike = (per_group == per_group[0]).all()
        columns = [forecasts.targets] if alike else [list(x.values()) for x in groups.values()]
        for targets, row in zip(columns, per_group[:, kept], strict=False):
            if not row.any():
                raise ValueError(f"every weight that is left for {targets} is 0")
            for target in targets:
                forecasts.factors[target] = forecasts.factors.get(target, 1) * row / row.mean()
    return forecasts
