"""The hubs from before the hubverse: rows of type, quantile and value, in a folder per model.

    data-processed/<model>/    or data-forecasts; a file per round
    data-truth/                truth-Incident Cases.csv and the like

Their targets hold the horizon too, as in "2 wk ahead inc case".
"""

from __future__ import annotations

import os
import re
from functools import partial

import polars as pl

from quantscore._base.errors import TableError
from quantscore._options import Options
from quantscore.tables._diagnostics import facts
from quantscore.tables._diagnostics.findings import Findings
from quantscore.tables._forecasts.batch import Batch
from quantscore.tables._io import sources
from quantscore.tables._io.remote import Place, is_folder
from quantscore.tables._io.sources import Source
from quantscore.tables._layouts import vocabulary
from quantscore.tables._layouts.layout import Derived, Header, Hub, Layout

_AHEAD = r"^(-?[0-9]+) (wk|day) ahead "
_TYPES = {"quantile", "point", "mean", "median"}
_TRUTH_FILE = re.compile(r"truth[\w ]*-(Incident|Cumulative) (Case|Death|Hosp)\w*\.\w+(\.gz)?")


def without_horizon(targets: pl.Series) -> pl.Series:
    return targets.str.replace(_AHEAD, "")


def _horizon(targets: pl.Series) -> pl.Series:
    return targets.str.extract(_AHEAD, 1)


class OlderHub(Hub):
    TRUTH_FOLDER = "data-truth"

    @classmethod
    def forecast_folder(cls, root: Place) -> Place | None:
        folders = [root / name for name in ("data-processed", "data-forecasts")]
        return (
            next(filter(is_folder, folders), None) if is_folder(root / cls.TRUTH_FOLDER) else None
        )

    def truth(self, options: Options, findings: Findings, *, has_own: bool) -> list[Source]:
        tables = sorted(
            (x for x in self.truth_folder().glob("*") if sources.is_table(x.name)), key=str
        )
        files = [x for x in tables if _TRUTH_FILE.fullmatch(x.name)] or tables
        if has_own or not files or (len(files) > 1 and not _TRUTH_FILE.fullmatch(files[0].name)):
            return []
        truths = []
        for source in sources.find(files, "truth", findings):
            parts = _TRUTH_FILE.fullmatch(os.path.basename(source.name))
            target = f"{parts[1][:3]} {parts[2]}".lower() if parts else None
            # FluSight names the disease in its target, and not in its file.
            for name in (target, "inc flu hosp") if target == "inc hosp" else (target,):
                named = source.constants | {"target": name} if name else source.constants
                truths.append(source._replace(constants=named))
        return truths


def _check_time_units(findings: Findings, batch: Batch) -> None:
    """Record the time unit of each target, and warn if weekly sums are held against single days."""
    stored = batch.identifiers.stored("target").unique().cast(pl.String).drop_nulls().sort()
    units: dict[str, set[str]] = {}
    for target in stored:
        if parts := re.match(_AHEAD + "(.*)", target.strip()):
            units.setdefault(parts[3], set()).add(parts[2])
    for target, met in units.items():
        findings.record(*(facts.HorizonUnit(target, unit) for unit in met))
        if "wk" in met and target.startswith("inc") and batch.has_daily_truth():
            findings.warn(
                "target {target!r} is weekly, but its observations are daily; add them up by week, "
                "and give those as `truth`",
                target=target,
            )


def refuse_mixed_time_units(findings: Findings) -> None:
    units = findings.facts(facts.HorizonUnit)
    for target, unit in units:
        if unit == "wk" and facts.HorizonUnit(target, "day") in units:
            raise TableError(
                "target {target!r} is forecast both by day and by week; choose one with `where`, "
                "as in \"target LIKE '% wk ahead %'\"",
                target=target,
            )


def recognise(header: Header) -> Layout | None:
    table, options = header.table, header.options
    names, kind = table.names, options.output_type
    is_named_so = (options.level or "quantile", options.predicted or "value") == (
        "quantile",
        "value",
    )
    has_others = options.sample or (
        not options.level and {"quantile_level", "sample_id"} & names.keys()
    )
    if not ({"quantile", "value"} <= names.keys() and is_named_so) or has_others:
        return None
    layout = Layout("long", "quantile", position="quantile", value="value")
    types = {x.lower() for x in table.first_values("type")} if "type" in names else set()
    if types & {"quantile", "point"} or (types and types <= _TYPES):
        layout.name, layout.type_column, layout.wanted_types = "older hubs'", "type", ("quantile",)
        if not header.has_positions:
            layout.kind, layout.position, layout.wanted_types = kind, None, (kind, "point")
            layout.unused["quantile"] = "unused"
        has_model = options.model or {*vocabulary.MODEL} & {*names, *table.constants}
        if "folder" in table.constants and not has_model:
            layout.derived["model"] = Derived("folder", lambda folders: folders)
    is_hub = layout.type_column is not None or header.truth is not None
    if (
        is_hub
        and "target" in names
        and any(re.match(_AHEAD, x) for x in table.first_values("target"))
    ):
        layout.derived["target"] = Derived("target", without_horizon)
        if "horizon" not in names:
            layout.derived["horizon"] = Derived("target", _horizon)
        layout.check = partial(_check_time_units, header.findings)
    return layout
