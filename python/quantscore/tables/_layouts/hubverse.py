"""The hubverse: rows of output_type, output_type_id and value, and the folders of its hubs.

hub-config/                what the hub declares; see `hub_config`
model-output/<model>/      a file per round
target-data/               oracle-output.* or time-series.*, each a file or a folder
"""

from __future__ import annotations

import os
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from quantscore._base.errors import TableError
from quantscore._base.messages import listed
from quantscore._options import Options
from quantscore.tables._diagnostics.findings import Findings
from quantscore.tables._forecasts.batch import Batch
from quantscore.tables._io import opening, sources
from quantscore.tables._io.remote import Place, is_folder, is_within
from quantscore.tables._io.sources import Source
from quantscore.tables._layouts import hub_config
from quantscore.tables._layouts.declared import ROUND, Declared, TargetData, matching
from quantscore.tables._layouts.layout import Header, Hub, Layout, require

# The columns of the output type and its id. Schema 1 had the later pairs.
_TYPE_COLUMNS = (("output_type", "output_type_id"), ("output_type", "type_id"), ("type", "type_id"))
_MODEL_OUTPUT = "model-output"


def _has_versions(entry: Place, options: Options) -> bool:
    files = sources.find(entry, "truth", Findings())
    return all(opening.read(files, options.encoding, lambda x: "as_of" in {*x.names, *x.constants}))


class HubverseHub(Hub):
    TRUTH_FOLDER = "target-data"

    @classmethod
    def forecast_folder(cls, root: Place) -> Place | None:
        declared = hub_config.configuration(root, "admin.json").get("model_output_dir")
        name = declared.typed(str) or _MODEL_OUTPUT
        folder = Path(os.path.normpath(root / name)) if isinstance(root, Path) else root / name
        if name != _MODEL_OUTPUT and not is_folder(folder):
            raise declared.refusal("a folder")
        return folder if is_folder(folder) else None

    @cached_property
    def declared(self) -> Declared:
        return hub_config.read(self.root)

    def constants(self, file: Place) -> dict[str, str]:
        below = file.parts[len(self.forecasts.parts) : -1]
        rounds = [x for x in self.declared.round_names if file.name.startswith((f"{x}-", f"{x}."))]
        model = {"model_id": below[0]} if below else {}
        return model | ({ROUND: max(rounds, key=len)} if rounds else {})

    def truth(self, options: Options, findings: Findings, *, has_own: bool) -> list[Source]:
        entries: list[Place] = [*self.truth_folder().glob("*")]
        entries.sort(key=str)
        entries = [x for x in entries if is_folder(x) or sources.is_table(x.name)]
        oracle, series = (
            [x for x in entries if x.name.partition(".")[0] == name]
            for name in ("oracle-output", "time-series")
        )
        if not (oracle or series):
            oracle = [x for x in entries if x.name.startswith("oracle-output")]
        chosen = oracle or series
        # The time series has more of the earlier versions, but only the oracle has classes.
        if options.as_of and series and options.output_type not in ("pmf", "cdf"):
            chosen = series if _has_versions(series[0], options) else chosen
        if has_own and chosen is series:
            return []
        if len({x.name.partition(".")[0] for x in chosen}) > 1:
            raise TableError(
                "the hub has several tables of observations, {names}; give one as `truth`",
                names=listed(x.name for x in chosen),
            )
        files = chosen[:1] or [x for x in entries if x.name.startswith("latest-") and not has_own]
        return sources.find(files, "truth", findings) if files else []

    def describes(self, truth: list[Source]) -> TargetData:
        folder = self.root / self.TRUTH_FOLDER
        paths: list[Place] = [*sources.paths_of(truth), *sources.remotes_of(truth)]
        names = [x.parts[len(folder.parts)] if is_within(x, folder) else "" for x in paths]
        known = {"oracle-output": self.declared.oracle, "time-series": self.declared.time_series}
        fits = (y for x, y in known.items() if names and all(z.startswith(x) for z in names))
        return next(fits, TargetData())


def _warn_of_counts(hub: Hub, findings: Findings, batch: Batch) -> None:
    """Warn if a target is declared to be a proportion, but its observations are counts.

    Some hubs call a percentage a proportion, so the forecasts must disagree with the observations
    too.
    """
    for keys in hub.declared.proportions:
        if keys.keys() - batch.identifiers.names and len(hub.declared.tasks) > 1:
            continue  # These forecasts do not say whether they are of this target.
        is_of_target = matching(batch.identifiers, keys)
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
                    target=" ".join(value for values in keys.values() for value in values),
                )


def recognise(header: Header) -> Layout | None:
    options, names = header.options, header.table.names
    columns = next((pair for pair in _TYPE_COLUMNS if {*pair} <= names.keys()), None)
    if columns is None or options.level or options.sample:
        return None
    type_column, position = columns
    kind, has_position = options.output_type, header.has_positions
    has_units = header.hub is not None and kind not in ("pmf", "cdf")
    return Layout(
        "hubverse",
        kind,
        position=position if has_position else None,
        value=require(options.predicted or "value", names, "predicted"),
        type_column=type_column,
        wanted_types=(kind, "categorical") if kind == "pmf" else (kind,),
        unused={} if has_position else {position: "unused"},
        has_optional_identifiers=True,
        check=partial(_warn_of_counts, header.hub, header.findings)
        if header.hub and has_units
        else None,
    )
