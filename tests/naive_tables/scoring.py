"""Joins each forecast to its observation, weight and scale, and scores it."""

import math
from collections import defaultdict
from statistics import fmean

from naive_tables.history import naive_error
from naive_tables.kinds import SCORES

IDENTIFIERS = ("model", "target", "place", "origin", "horizon", "date")
TRANSFORMS = {None: float, "log": math.log, "log1p": math.log1p, "sqrt": math.sqrt}


def grouped(rows, columns):
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row.get(column) for column in columns)].append(row)
    return groups


def transformed(value, options):
    if value is None:
        return None
    low, high = options.get("clip", (None, None))
    value = value if low is None else max(value, low)
    value = value if high is None else min(value, high)
    return TRANSFORMS[options.get("transform")](value)


def add_naive_scales(rows, history, options):
    for name, own in grouped(rows, ["target", "place"]).items():
        series = {time: transformed(x, options) for time, x in history.get(name, {}).items()}
        dates = [row["date"] for row in own if row["weight"] != 0]
        for row in own:
            if "cutoff" in options:
                past = [x for x in series if x <= row[options["cutoff"]] and x < row["date"]]
            else:
                past = [x for x in series if all(x < date for date in dates)]
            row["scale"] = naive_error(series, past, options.get("season", 1))


def rescale(row, options):
    y, scale = row["y"], row["scale"]
    row["y"] = transformed(y, options) / scale
    row["values"] = {k: transformed(x, options) / scale for k, x in row["values"].items()}


def as_paths(rows, joint):
    """Join the rows that are steps along the column `joint` into one row for each path."""
    along = {joint, "date"} if joint == "horizon" else {joint}
    all_steps = grouped(rows, [x for x in IDENTIFIERS if x not in along]).values()
    needed, paths = defaultdict(set), []
    for steps in all_steps:
        if any(x["weight"] != 0 for x in steps):
            needed[steps[0]["target"]] |= {x[joint] for x in steps}
    for steps in all_steps:
        path = {name: x for name, x in steps[0].items() if name not in along}
        path["is_whole"] = len(steps) >= len(needed[path["target"]]) and all(
            x["is_whole"] and x["values"].keys() == path["values"].keys() for x in steps
        )
        if path["is_whole"]:
            path["y"] = [x["y"] for x in steps]
            path["values"] = {k: [x["values"][k] for x in steps] for k in path["values"]}
            path["weight"] = fmean(x["weight"] for x in steps)
        paths.append(path)
    return paths


def scored(kind, forecasts, truth, history, options):
    """Return each forecast with its "weight" and "scores", which are None if anything is missing.

    `truth` maps a target, place and date to a dict of columns, such as "observed". `history` is
    None, or maps a target and place to a dict from times to values.
    """
    rows = [truth.get((x["target"], x["place"], x["date"]), {}) | x for x in forecasts]
    for row in rows:
        row["y"] = 0 if kind == "given" else row.get("observed")
        row["weight"] = row.get(options["weights"]) if "weights" in options else 1
        row["scale"] = row.get(options["scale"]) if "scale" in options else 1
    if history is not None:
        add_naive_scales(rows, history, options)
    for row in rows:
        needed = row["y"], row["weight"], row["scale"] or None, *row["values"].values()
        row["is_whole"] = None not in needed
        if row["is_whole"] and kind in ("quantile", "sample", "path", "mean", "median"):
            rescale(row, options)
    if kind == "path":
        rows = as_paths(rows, options["joint"])
    for row in rows:
        row["scores"] = SCORES[kind](row["y"], row["values"], options) if row["is_whole"] else None
    return rows
