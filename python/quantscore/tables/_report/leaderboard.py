"""From a run's sums to the table with a row per group."""

from __future__ import annotations

from collections.abc import Callable
from operator import attrgetter, methodcaller
from typing import Any

import numpy as np
import polars as pl

from quantscore._summary.pooled import PooledSummary
from quantscore._summary.summary import Summary, summary_of
from quantscore._summary.sums import Sums
from quantscore._types import Array
from quantscore.tables._io.keys import example, frame_of
from quantscore.tables._kinds.quantile import coverage_name, refuse_clashes
from quantscore.tables._options import Options, listed
from quantscore.tables._report.skill import relative_skill
from quantscore.tables._report.totals import SAMPLE_SUMS, added_up, grouped, stacked
from quantscore.tables._task import Partial

_WHERE_LEVELS_ALLOW = (
    "wis",
    "overprediction",
    "underprediction",
    "dispersion",
    "bias",
    "ae_median",
)


def natural_order(column: pl.Series) -> pl.Series:
    """Text that is all numbers sorts as numbers, so that horizon 10 follows horizon 2."""
    numbers = column.cast(pl.Float64, strict=False) if column.dtype == pl.String else column
    return numbers if numbers.null_count() == column.null_count() else column


class Results:
    """`table` has a row per group, in order. `mixture` is None for samples."""

    def __init__(self, found: Partial, options: Options) -> None:
        sets, self._warnings = found.tally.sets(), found.findings.warnings
        keys, codes = grouped(stacked([lines.keys for _, lines in sets]))
        self._rows = np.split(codes, np.cumsum([len(lines.sums) for _, lines in sets])[:-1])
        self._count = keys.height
        if options.by is None and "target" in keys.columns and keys["target"].n_unique() == 1:
            keys = frame_of([x for x in keys if x.name != "target"], keys.height)
        self.by, self.model = keys.columns, found.model if found.model in keys.columns else None
        self.mixture: PooledSummary | None = None
        if sets[0][0] is None:
            figures = self._sample_figures(added_up(codes, keys.height, sets[0][1].sums))
        else:
            parts = [
                summary_of(Sums(levels, lines.sums, rows.tolist()), options.method)
                for (levels, lines), rows in zip(sets, self._rows, strict=True)
                if levels is not None
            ]
            self.mixture = PooledSummary(parts, list(range(keys.height)))
            figures = self._quantile_figures(self.mixture)
            self._warn_of_levels(parts, options)
        refuse_clashes(self.by, [*figures, "relative_skill"])
        table = pl.DataFrame([*keys, *pl.DataFrame(figures, nan_to_null=True)])
        self.labels = keys.rows() if self.by else [("all forecasts",)]
        if options.baseline is not None:
            table = self._with_skill(table, found, str(options.baseline))
        elif self.model:
            marks = added_up(codes, keys.height, np.concatenate([lines.marks for _, lines in sets]))
            self._warn_of_unequal_forecasts(table.with_columns(__mark=marks))
        order = [natural_order(table[name]) for name in self.by]
        self.table = table.sort(order, nulls_last=True) if order else table

    def _sample_figures(self, sums: Array) -> dict[str, Array]:
        n, n_missing, weight, crps, abs_y = sums.reshape(-1, len(SAMPLE_SUMS)).T
        with np.errstate(all="ignore"):
            means = {
                "crps": crps / weight,
                "scaled_crps": crps / np.where(abs_y == 0, np.nan, abs_y),
            }
        return {"n": n.astype(np.int64), "n_missing": n_missing.astype(np.int64), **means}

    def _quantile_figures(self, mixture: PooledSummary) -> dict[str, Array]:
        figures: dict[str, Array] = {
            x: mixture.total(x).astype(np.int64) for x in ("n", "n_missing", "n_crossed")
        }
        figures["crps"], scale = mixture.mean(attrgetter("crps")), mixture.total("abs_y")
        with np.errstate(all="ignore"):
            figures["scaled_crps"] = (
                figures["crps"] * mixture.total("weight") / np.where(scale == 0, np.nan, scale)
            )
        figures["sharpness"] = mixture.mean(attrgetter("sharpness"))
        figures["calibration_error"] = mixture.calibration_error()
        optional: dict[str, Callable[[Summary], Any]] = {
            x: attrgetter(x) for x in _WHERE_LEVELS_ALLOW
        }
        for rate in sorted({rate for part in mixture.parts for rate in part.rates.tolist()}):
            optional[coverage_name(rate)] = methodcaller("coverage", rate)
        scored = figures["n"] > 0
        for name, figure in optional.items():
            if (mixture.allows(figure) & scored).any():
                figures[name] = mixture.mean(figure)
        return figures

    def _warn_of_levels(self, parts: list[Summary], options: Options) -> None:
        sizes = sorted(len(part.levels) for part in parts if part.n.any())
        if len(sizes) > 1 and options.method != "interpolated":
            self._warnings[
                f"the forecasts have {len(sizes)} different sets of levels ({listed(sizes)} "
                "levels), which shifts their scores; set `method` to 'interpolated' to compare them"
            ] = None

    def _warn_of_unequal_forecasts(self, table: pl.DataFrame) -> None:
        others = [name for name in self.by if name != self.model]
        kinds = pl.struct("n", "__mark").n_unique()
        unequal = table.filter(pl.col("n") > 0).filter(
            (kinds.over(others) if others else kinds) > 1
        )
        if unequal.height:
            within = f" (as for {example(unequal.sort(others), others)})" if others else ""
            self._warnings[
                f"the models did not make the same forecasts{within}, so their means may mislead; "
                "set `baseline` to compare them on those they share"
            ] = None

    def _with_skill(self, table: pl.DataFrame, found: Partial, baseline: str) -> pl.DataFrame:
        if self.model is None:
            raise ValueError(
                "`baseline` compares models, so `by` must hold their column; if that is not "
                "'model', set `model`"
            )
        models = table[self.model].cast(pl.String).drop_nulls().unique().sort()
        if baseline not in models:
            raise ValueError(f"`baseline` is {baseline!r}, but the models are {listed(models, 30)}")
        skill = relative_skill(stacked(found.contests), self.by, self.model, baseline)
        table = table.join(skill, on=self.by, how="left", nulls_equal=True, maintain_order="left")
        if (lacking := table.filter(pl.col("relative_skill").is_null(), pl.col("n") > 0)).height:
            self._warnings[
                f"there is no relative skill for {example(lacking, self.by)}: it, or the baseline "
                "there, shares no forecast with another model. If a column differs between "
                "models, list the others in `unit`"
            ] = None
        return table
