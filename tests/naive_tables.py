"""What `quantscore.tables` should answer, in eager and obvious code that shares nothing with it.

A forecast is a dict of its identifiers, with its numbers under "values": a dict from each level,
sample or class to what was predicted for it.
"""

import math
from collections import defaultdict
from itertools import accumulate, product
from statistics import fmean, geometric_mean, median


def quantile_scores(y, values):
    losses = [max(level * (y - q), (level - 1) * (y - q)) for level, q in values.items()]
    return {"crps": 2 * fmean(losses), "sharpness": values[max(values)] - values[min(values)]}


def sample_scores(y, values):
    members = list(values.values())
    spread = fmean(abs(a - b) for a in members for b in members)
    crps = fmean(abs(x - y) for x in members) - spread / 2
    bias = fmean((x > y) - (x < y) for x in members)
    return {"crps": crps, "bias": bias, "ae_median": abs(median(members) - y)}


def pmf_scores(y, values):
    """The classes are in their order."""
    misses = [p - (name == y) for name, p in values.items()]
    return {
        "rps": sum(miss**2 for miss in accumulate(misses)),
        "log_score": -math.log(values[y]),
        "brier": sum(miss**2 for miss in misses),
    }


def path_scores(y, paths):
    spread = fmean(math.dist(a, b) for a in paths for b in paths)
    gaps = [
        abs(y[i] - y[j]) ** 0.5 - fmean(abs(x[i] - x[j]) ** 0.5 for x in paths)
        for i, j in product(range(len(y)), repeat=2)
    ]
    energy = fmean(math.dist(x, y) for x in paths) - spread / 2
    return {"energy_score": energy, "variogram_score": sum(gap**2 for gap in gaps)}


SCORES = {
    "quantile": quantile_scores,
    "sample": sample_scores,
    "pmf": pmf_scores,
    "mean": lambda y, values: {"se": (values[0] - y) ** 2},
    "median": lambda y, values: {"ae": abs(values[0] - y)},
    "event": lambda y, values: {"brier": (values[0] - y) ** 2},
    "path": lambda y, values: {},
}


def scored(forecasts, truth, kind, keep=lambda forecast: True):
    """Each kept forecast with its "weight" and "scores", which are None if anything is missing.

    `truth` maps a place and a day to an observation and its weight.
    """
    rows = []
    for forecast in filter(keep, forecasts):
        y, weight = truth.get((forecast["place"], forecast["day"]), (None, None))
        is_whole = None not in (y, weight, *forecast["values"].values())
        scores = SCORES[kind](y, forecast["values"]) if is_whole else None
        rows.append({**forecast, "y": y, "weight": weight, "scores": scores})
    return as_paths(rows) if kind == "path" else rows


def as_paths(rows):
    """A row for each path through all the places."""
    places, paths = {row["place"] for row in rows}, []
    for steps in grouped(rows, ["model", "day", "horizon"]).values():
        path = {**steps[0], "place": None, "scores": None}
        is_whole = len(steps) == len(places) and all(x["scores"] is not None for x in steps)
        if is_whole and len({frozenset(step["values"]) for step in steps}) == 1:
            samples = [[step["values"][name] for step in steps] for name in path["values"]]
            path["scores"] = path_scores([step["y"] for step in steps], samples)
            path["weight"] = fmean(step["weight"] for step in steps)
        paths.append(path)
    return paths


def grouped(rows, columns):
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row[column] for column in columns)].append(row)
    return groups


def mean(rows, name):
    weight = sum(row["weight"] for row in rows)
    return sum(row["weight"] * row["scores"][name] for row in rows) / weight if weight else math.nan


def shared_ratio(ours, theirs):
    """The ratio of two models' first scores on the forecasts that both made, or None."""
    a, b = (
        {(x["place"], x["day"], x["horizon"]): x for x in rows if x["scores"] and x["weight"]}
        for rows in (ours, theirs)
    )
    if not (both := a.keys() & b.keys()):
        return None
    name = next(iter(a[min(both)]["scores"]))
    return mean([a[unit] for unit in both], name) / mean([b[unit] for unit in both], name)


def skill(model, rivals):
    ratios = [shared_ratio(rivals.get((model,), []), rows) for rows in rivals.values()]
    known = [ratio for ratio in ratios if ratio is not None]
    taking_part = sum(shared_ratio(rows, rows) is not None for rows in rivals.values())
    return geometric_mean(known) if len(known) >= min(2, max(1, taking_part)) else math.nan


def leaderboard(rows, by, baseline=None):
    """The figures of each group. With `baseline`, the first of `by` is the model."""
    table = {}
    for labels, group in grouped(rows, by).items():
        whole = [row for row in group if row["scores"]]
        figures = {"n": len(whole), "n_missing": len(group) - len(whole)}
        figures |= {name: mean(whole, name) for name in (whole[0]["scores"] if whole else ())}
        if baseline is not None:
            rivals = grouped(grouped(rows, by[1:])[labels[1:]], by[:1])
            figures["relative_skill"] = skill(labels[0], rivals) / skill(baseline, rivals)
        table[labels] = figures
    return table
