"""The hubverse: rows of output_type, output_type_id and value, and the folders of its hubs.

hub-config/admin.json      may name another folder than model-output
hub-config/tasks.json      the targets, their units and their classes
model-output/<model>/      a file per round
target-data/               oracle-output.* or time-series.*, each a file or a folder
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from quantscore._base.errors import TableError
from quantscore._base.messages import listed
from quantscore._options import Options, column_key
from quantscore.tables._diagnostics.findings import Findings
from quantscore.tables._forecasts.batch import Batch
from quantscore.tables._io import sources
from quantscore.tables._io.sources import Source
from quantscore.tables._layouts.layout import Classes, Header, Hub, Layout, require

_MODEL_OUTPUT = "model-output"


def _configuration(root: Path, name: str) -> dict[str, Any]:
    """Read one JSON file of the hub's configuration. A missing file counts as empty."""
    path = root / "hub-config" / name
    if not os.path.isfile(path):
        return {}
    import json

    try:
        return dict(json.loads(path.read_text("utf-8-sig")))
    except (ValueError, TypeError) as error:
        problem = TableError("this is not a JSON object ({cause}); mend it", cause=str(error))
        raise problem.within(str(path)) from None


def _allowed(values: Any) -> list[Any]:
    """Return the required and then the optional values of a task id or an output type id."""
    values = values if isinstance(values, dict) else {}
    return [*(values.get("required") or ()), *(values.get("optional") or ())]


def _classes(ids: dict[str, Any], target_type: str | None) -> Classes:
    """Return the classes that `ids` allow. Two lists do not say how their classes interleave."""
    names = list(map(str, _allowed(ids)))
    if target_type in ("nominal", "compositional"):
        return Classes(names, False)
    is_split = ids.get("required") and ids.get("optional") and len(names) > 2
    return Classes(names, None if is_split else True)


class HubverseHub(Hub):
    TRUTH_FOLDER = "target-data"

    @classmethod
    def forecast_folder(cls, root: Path) -> Path | None:
        name = _configuration(root, "admin.json").get("model_output_dir") or _MODEL_OUTPUT
        folder = Path(os.path.normpath(root / str(name)))
        if name != _MODEL_OUTPUT and not folder.is_dir():
            raise TableError(
                "its model_output_dir is {name!r}, which is not a folder; mend it", name=name
            ).within(str(root / "hub-config" / "admin.json"))
        return folder if os.path.isdir(folder) else None

    def constants(self, folder: Path) -> dict[str, str]:
        below = folder.relative_to(self.forecasts).parts
        return {"model_id": below[0]} if below else {}

    def truth(self, options: Options, findings: Findings, *, has_own: bool) -> list[Source]:
        entries = sorted(self.truth_folder().glob("*"))
        entries = [x for x in entries if x.is_dir() or sources.is_table(x.name)]
        oracle, series = (
            [x for x in entries if x.name.partition(".")[0] == name]
            for name in ("oracle-output", "time-series")
        )
        if not (oracle or series):
            oracle = [x for x in entries if x.name.startswith("oracle-output")]
        # Only the time series is sure to have the earlier versions of an observation.
        chosen = (series or oracle) if options.as_of else (oracle or series)
        if has_own and chosen is series:
            return []
        if len({x.name.partition(".")[0] for x in chosen}) > 1:
            raise TableError(
                "the hub has several tables of observations, {names}; give one as `truth`",
                names=listed(x.name for x in chosen),
            )
        files = chosen[:1] or [x for x in entries if x.name.startswith("latest-") and not has_own]
        return sources.find(files, "truth", findings) if files else []

    def date_column(self) -> str | None:
        name = _configuration(self.root, "target-data.json").get("date_col")
        return column_key(name) if name else None

    @cached_property
    def _tasks(self) -> list[dict[str, Any]]:
        rounds = _configuration(self.root, "tasks.json").get("rounds") or ()
        return [task for each in rounds for task in each.get("model_tasks") or ()]

    def _about(self, target: str | None) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
        """Yield each modelling task that has `target`, with the metadata that it gives
        that target.
        """
        for task in self._tasks:
            for facts in task.get("target_metadata") or ():
                if target is None or target in (facts.get("target_keys") or {}).values():
                    yield task, facts

    def classes(self, target: str | None) -> Classes | None:
        declared = [
            _classes(pmf.get("output_type_id") or {}, facts.get("target_type"))
            for task, facts in self._about(target)
            if (pmf := (task.get("output_type") or {}).get("pmf"))
        ]
        # They may differ, as when each season has other weeks.
        return declared[0] if declared and all(x == declared[0] for x in declared) else None

    def is_proportion(self, target: str | None) -> bool:
        units = {str(facts.get("target_units")).lower() for _, facts in self._about(target)}
        return bool(units) and all("proportion" in unit for unit in units)


def _warn_of_counts(hub: Hub, findings: Findings, batch: Batch) -> None:
    """Warn if a target is declared to be a proportion, but its observations are counts.

    Some hubs call a percentage a proportion, so the forecasts must disagree with the observations
    too.
    """
    for target, is_of_target in batch.targets():
        if not hub.is_proportion(target):
            continue
        for part in batch.parts:
            chosen = is_of_target[part.rows] & np.isfinite(part.y)
            y, predicted = part.y[chosen], part.matrix()[chosen]
            if (
                len(y)
                and (y == y.round()).all()
                and y.max() > (100 if (predicted > 1).any() else 1)
            ):
                findings.warn(
                    "target {target!r} is a proportion, but its observations are counts; give its "
                    "own as `truth`, or leave it out with `where`",
                    target=target,
                )


def recognise(header: Header) -> Layout | None:
    options, names = header.options, header.table.names
    if not {"output_type", "output_type_id"} <= names.keys() or options.level or options.sample:
        return None
    kind, has_position = options.output_type, header.has_positions
    has_units = header.hub is not None and kind not in ("pmf", "cdf")
    return Layout(
        "hubverse",
        kind,
        position="output_type_id" if has_position else None,
        value=require(options.predicted or "value", names, "predicted"),
        type_column="output_type",
        wanted_types=(kind,),
        unused={} if has_position else {"output_type_id": "unused"},
        has_optional_identifiers=True,
        check=partial(_warn_of_counts, header.hub, header.findings)
        if header.hub and has_units
        else None,
    )
