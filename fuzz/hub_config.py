"""A hub's tasks.json and target-data.json, read and then used to score a small hub.

Changed bytes are seldom JSON any more. So only an input that starts with { is a whole tasks.json.
Any other has an edit of `_CONFIG` on each line: the name of a member, a colon, and its new value.
admin.json is left out, because all that is read from it is a path.
"""

from __future__ import annotations

import json
import tempfile
from pathlib import Path
from typing import Any

from _support import STRETCH, refusals_allowed, stretched
from quantscore import tables
from quantscore.tables._layouts import hub_config

_TASK = {
    "task_ids": {
        "origin": {"required": ["2024-01-06"]},
        "target": {"required": ["cases"], "optional": None},
        "place": {"$ref": "#/places"},
    },
    "output_type": {"pmf": {"output_type_id": {"required": ["low", "mid", "high"]}}},
    "target_metadata": [
        {"target_keys": {"target": "cases"}, "target_type": "ordinal", "target_units": "count"}
    ],
}
_ROUND = {"round_id_from_variable": True, "round_id": "origin", "model_tasks": [_TASK]}
_CONFIG = {
    "tasks.json": {"rounds": [_ROUND], "derived_task_ids": [], "places": {"optional": ["06", 7]}},
    "target-data.json": {
        "observable_unit": ["day", "target", "place"],
        "date_col": "day",
        "oracle-output": {"non_task_id_schema": {}},
    },
}
_ROWS = ["quantile,0.5,3", "pmf,low,0.5", "pmf,mid,0.25", "pmf,high,0.25"]
_OBSERVED = ["quantile,NA,200", "pmf,low,1", "pmf,mid,0", "pmf,high,0"]
_TABLES = {
    "model-output/a-b/2024-01-06-a-b.csv": [
        "origin,day,target,place,output_type,output_type_id,value",
        *(f"2024-01-06,2024-01-13,cases,06,{row}" for row in _ROWS),
    ],
    "target-data/oracle-output.csv": [
        "day,target,place,output_type,output_type_id,oracle_value",
        *(f"2024-01-13,cases,06,{row}" for row in _OBSERVED),
    ],
}

SEEDS = [
    json.dumps(_CONFIG["tasks.json"]).encode(),
    b'{"rounds": [{"$ref": "#/a~1b/0"}], "a/b": [{"model_tasks": []}]}',
    b"round_id_from_variable:false\nround_id:2024-01-06",
    b"target_type:nominal\ntarget_units:proportion",
    b'output_type_id:{"required":["low"],"optional":["mid","high"]}',
    b'target_keys:{"place":"06","target":["cases"]}',
    b'derived_task_ids:["day"]\ndate_col:origin',
    b'observable_unit:["place"]\nnon_task_id_schema:{"day":"Date"}',
    b"$ref:#/rounds/0\nrequired:[1.5,null,true]",
    b'model_tasks:[{"target_metadata":[{}]},{"task_ids":{"day":{}}}]',
]
_MEMBERS = [*_TASK, *_ROUND, "rounds", "places", "optional", "pmf", "oracle-output"]
WORDS = [f"\n{name}:" for name in _MEMBERS]
WORDS += ["null", "[]", "{}", '""', "NaN", "1e999", "\\ud800", "\\u0000", '{"$ref":"#/"}', STRETCH]
WORDS += ["value", "output_type", "model_id", "oracle_value", "as_of", "target", "place", "day"]
LONGEST_INPUT = 1024


def _edited(value: Any, edits: dict[str, Any]) -> Any:
    if isinstance(value, dict):
        return {x: edits[x] if x in edits else _edited(y, edits) for x, y in value.items()}
    return [_edited(x, edits) for x in value] if isinstance(value, list) else value


def _config_files(data: bytes) -> dict[str, bytes]:
    if data.startswith(b"{"):
        return {"tasks.json": data}
    edits = {}
    for line in data.decode(errors="replace").split("\n"):
        name, _, value = line.partition(":")
        try:
            edits[name] = json.loads(value)
        except (ValueError, RecursionError):
            edits[name] = value
    return {name: json.dumps(_edited(x, edits)).encode() for name, x in _CONFIG.items()}


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)


_already_scored: set[int] = set()


def check(data: bytes) -> None:
    with tempfile.TemporaryDirectory() as folder, refusals_allowed():
        root = Path(folder)
        for name, content in _config_files(stretched(data)).items():
            _write(root / "hub-config" / name, content)
        # Scoring takes a hundred times as long as reading, and most edits declare nothing new.
        if (declared := hash(repr(hub_config.read(root)))) in _already_scored:
            return
        for name, lines in _TABLES.items():
            _write(root / name, "\n".join(lines).encode())
        for output_type in ("quantile", "pmf"):
            with refusals_allowed():
                tables.evaluate(root, output_type=output_type)
        _already_scored.add(declared)
