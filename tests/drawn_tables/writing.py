"""Writes a case as frames or files, in any of the ways that should mean the same."""

import random
from datetime import date, datetime

import polars as pl

from naive_tables.scoring import grouped

LAYOUTS = {
    "quantile": ["wide", "long", "long", "hubverse"],
    "sample": ["wide", "long", "hubverse"],
    "path": ["wide", "long", "hubverse"],
    "pmf": ["long", "hubverse"],
    "cdf": ["hubverse"],
    "mean": ["wide", "hubverse"],
    "median": ["wide", "hubverse"],
    "event": ["wide"],
    "given": ["wide"],
}
DAY_FIRST = "{:%d/%m/%Y}".format
DATE_SPELLINGS = [
    lambda x: x,
    str,
    DAY_FIRST,
    "{:%d-%b-%Y}".format,
    "{}T00:00:00Z".format,
    lambda x: datetime(x.year, x.month, x.day),
]
NUMBER_SPELLINGS = [int, float, str]
PLACE_SPELLINGS = [str, " {} ".format, lambda x: x.replace("\u00fc", "u\u0308")]


def layouts_of(case):
    """List the layouts that can hold the forecasts. A wide table has one set of columns."""
    is_uniform = len({frozenset(x["values"]) for x in case.forecasts}) == 1
    return [x for x in LAYOUTS[case.kind] if is_uniform or x != "wide"]


def rows_of(forecast, layout, kind):
    row = {name: value for name, value in forecast.items() if name != "values"}
    values, kind = forecast["values"], "sample" if kind == "path" else kind
    if layout == "wide":
        name = {"quantile": "q{}", "sample": "member_{}", "given": "loss"}.get(kind, "predicted")
        return [row | {name.format(x): value for x, value in values.items()}]
    if layout == "long":
        position = {"quantile": "quantile_level", "sample": "sample_id", "pmf": "predicted_label"}
        return [row | {position[kind]: x, "predicted": value} for x, value in values.items()]
    other_kind = ("quantile", "0.5", 7) if kind == "cdf" else ("cdf", "7", 0.5)
    outputs = [*((kind, str(x), value) for x, value in values.items()), other_kind]
    names = "output_type", "output_type_id", "value"
    return [row | dict(zip(names, output, strict=True)) for output in outputs]


def truth_rows(case):
    names = "target", "place", "date"
    return [dict(zip(names, key, strict=True)) | row for key, row in case.truth.items()]


def history_rows(case):
    return [
        {"target": target, "place": place, "date": time, "y": value}
        for (target, place), series in case.history.items()
        for time, value in series.items()
    ]


def with_observations(case):
    """Return the forecasts, each with the columns of the truth beside it."""
    empty = dict.fromkeys(next(iter(case.truth.values()), ()))
    return [x | case.truth.get((x["target"], x["place"], x["date"]), empty) for x in case.forecasts]


def frame_of(rows):
    frame = pl.DataFrame(rows, infer_schema_length=None)
    return frame.cast({pl.Null: pl.Float64})


def respelled(style, rows):
    """Spell each column of keys in one of the ways that mean the same."""
    spell = {"place": style.choice(PLACE_SPELLINGS)}
    for column in "horizon", "origin", "date":
        example = rows[0].get(column)
        if isinstance(example, int):
            spell[column] = style.choice(NUMBER_SPELLINGS)
        elif isinstance(example, date):
            way = style.choice(DATE_SPELLINGS)
            is_unclear = way is DAY_FIRST and all(row[column].day <= 12 for row in rows)
            spell[column] = str if is_unclear else way
    return [row | {x: way(row[x]) for x, way in spell.items()} for row in rows]


def save(rng, style, rows, path):
    """Return the rows as a frame or a file, in any order and with any spelling of their keys."""
    rows = respelled(style, rows)
    order = rng.choice(["as drawn", "shuffled", "shuffled", "reversed"])
    if order != "as drawn":
        rows = rows[::-1] if order == "reversed" else rng.sample(rows, len(rows))
    frame = frame_of(rows)
    frame = frame[style.sample(frame.columns, frame.width)]
    form = style.choice(["frame", "pandas", "csv", "csv", "tsv", "parquet", "arrow"])
    if form in ("frame", "pandas"):
        return frame if form == "frame" else frame.to_pandas()
    path = path.with_suffix(f".{form}")
    if form == "parquet":
        frame.write_parquet(path, row_group_size=rng.choice([25, 1000]))
    elif form == "arrow":
        frame.write_ipc(path)
    else:
        frame.write_csv(path, separator="," if form == "csv" else "\t", null_value="NA")
    return path


def split(rng, forecasts, joint, count):
    """Deal the forecasts into at most `count` parts. The steps of a path stay together."""
    together = {None: ["place", "horizon"], "place": ["horizon"], "horizon": ["place"]}[joint]
    parts = [[] for _ in range(count)]
    for own in grouped(forecasts, ["model", "target", "origin", *together]).values():
        rng.choice(parts).extend(own)
    return [part for part in parts if part]


def as_files(rng, case, folder):
    """Return the keywords of `evaluate` for the case, written in a way that `rng` picks."""
    layout, has_truth = rng.choice(layouts_of(case)), bool(case.truth) and rng.random() < 0.5
    forecasts = case.forecasts if has_truth else with_observations(case)
    parts = split(rng, forecasts, case.options.get("joint"), rng.choice([1, 1, 2, 2, 3, 5, 9]))
    # Files in one style share their header, and so are read as one.
    styles = [rng.random() for _ in range(rng.choice([1, 9]))]
    keywords = {**case.options, "forecasts": []}
    for index, part in enumerate(parts):
        rows = [row for forecast in part for row in rows_of(forecast, layout, case.kind)]
        style = random.Random(rng.choice(styles))
        keywords["forecasts"].append(save(rng, style, rows, folder / str(index)))
    if has_truth:
        keywords["truth"] = save(rng, rng, truth_rows(case), folder / "truth")
    if case.history is not None:
        keywords["history"] = save(rng, rng, history_rows(case), folder / "history")
    return keywords


def as_frames(case, layout):
    """Return the keywords of `evaluate` for the case, with each table as one plain frame."""
    rows = [row for forecast in case.forecasts for row in rows_of(forecast, layout, case.kind)]
    keywords = {**case.options, "forecasts": frame_of(rows)}
    if case.truth:
        keywords["truth"] = frame_of(truth_rows(case))
    if case.history is not None:
        keywords["history"] = frame_of(history_rows(case))
    return keywords
