"""However one set of forecasts is written out, the result is that of the naive twin."""

import math
import random
from datetime import date, datetime, timedelta
from itertools import product

import polars as pl
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import naive_tables
from quantscore import tables
from quantscore.tables._assemble import gathering
from quantscore.tables._io import chunks, opening, table

PLACES = ["06", "10", "US", "Z\u00fcrich"]
DAYS = [date(2024, 1, 13) + timedelta(7 * week) for week in range(3)]
LEVEL_SETS = [(0.1, 0.5, 0.9), (0.25, 0.5, 0.6, 0.75)]
CLASSES = ["low", "middle", "high"]
KINDS = {
    "quantile": (["wide", "long", "long", "hubverse"], {}),
    "sample": (["wide", "long", "hubverse"], {"output_type": "sample"}),
    "path": (["wide", "long", "hubverse"], {"output_type": "sample", "joint": "place"}),
    "pmf": (["long", "hubverse"], {"output_type": "pmf", "categories": CLASSES}),
    "mean": (["wide", "hubverse"], {"output_type": "mean"}),
    "median": (["wide", "hubverse"], {"output_type": "median"}),
    "event": (["wide"], {"probability": "predicted"}),
}
FILTERS = {
    None: lambda x: True,
    "horizon >= 2": lambda x: x["horizon"] >= 2,
    "place <> 'US' AND day < '2024-01-27'": lambda x: x["place"] != "US" and x["day"] < DAYS[2],
}
SPELLINGS = {
    "place": [str, " {} ".format, lambda x: x.replace("\u00fc", "u\u0308")],
    "horizon": [int, float, str],
    "day": [
        lambda x: x,
        str,
        "{:%d/%m/%Y}".format,
        "{:%d-%b-%Y}".format,
        "{}T00:00:00Z".format,
        lambda x: datetime(x.year, x.month, x.day),
    ],
}


def draw_values(rng, kind, may_vary):
    is_odd = may_vary and rng.random() < 0.1
    if kind == "pmf":
        sizes = [rng.randrange(1, 100) for _ in CLASSES]
        return {name: size / sum(sizes) for name, size in zip(CLASSES, sizes, strict=True)}
    if kind == "event":
        return {0: rng.randrange(1, 64) / 64}
    positions = {"quantile": LEVEL_SETS[is_odd], "mean": [0], "median": [0]}
    return {x: rng.randrange(1, 400) / 8 for x in positions.get(kind, range(1, 4 + is_odd))}


def draw_forecasts(rng, kind, is_wide):
    forecasts = []
    for model, place, day, horizon in product("abc", PLACES, DAYS, (1, 2, 10)):
        values = draw_values(rng, kind, not is_wide)
        if rng.random() < 0.03:
            values[next(iter(values))] = None
        if rng.random() < (0.95 if kind == "path" else 0.6):
            identifiers = {"model": model, "place": place, "day": day, "horizon": horizon}
            forecasts.append({**identifiers, "values": values})
    return forecasts


def draw_truth(rng, kind, is_weighted):
    outcomes = {"pmf": CLASSES, "event": [0, 1]}.get(kind, [x / 8 + 1 / 16 for x in range(400)])
    return {
        (place, day): (rng.choice(outcomes), rng.randrange(4) if is_weighted else 1)
        for place, day in product(PLACES, DAYS)
        if rng.random() < 0.93
    }


def rows_of(forecast, layout, kind):
    row = {name: value for name, value in forecast.items() if name != "values"}
    values, kind = forecast["values"], "sample" if kind == "path" else kind
    if layout == "wide":
        name = {"quantile": "q{}", "sample": "member_{}"}.get(kind, "predicted")
        return [row | {name.format(x): value for x, value in values.items()}]
    if layout == "long":
        position = {"quantile": "quantile_level", "sample": "sample_id", "pmf": "predicted_label"}
        return [row | {position[kind]: x, "predicted": value} for x, value in values.items()]
    outputs = [(kind, str(x), value) for x, value in values.items()] + [("cdf", "7", 0.5)]
    names = "output_type", "output_type_id", "value"
    return [row | dict(zip(names, output, strict=True)) for output in outputs]


def save(rng, style, rows, path):
    """The rows as a frame or a file, in any order and with any spelling of their keys."""
    spell = {name: style.choice(ways) for name, ways in SPELLINGS.items()}
    rows = [{name: spell.get(name, lambda x: x)(x) for name, x in row.items()} for row in rows]
    if rng.random() < 0.5:
        rng.shuffle(rows)
    frame = pl.DataFrame(rows, infer_schema_length=None)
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


def plain(column, label):
    """A group's label as the twin has it."""
    if column == "horizon":
        return int(float(label))
    if column == "day":  # A lone frame's text comes back as it was spelled.
        return next(
            x for x in DAYS if str(label)[:10] in (str(spell(x))[:10] for spell in SPELLINGS["day"])
        )
    return label


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=max(25, settings().max_examples // 2))
@given(
    # A seed and not drawn values, since no smaller table would show a fault more clearly.
    seed=st.integers(0, 2**32),
    where=st.sampled_from(list(FILTERS)),
    by=st.sampled_from([["model"], ["model", "horizon"], ["model", "day"]]),
    baseline=st.sampled_from([None, "a"]),
    is_weighted=st.booleans(),
    has_truth=st.booleans(),
)
def test_the_result_is_the_twins(
    tmp_path_factory, kind, seed, where, by, baseline, is_weighted, has_truth
):
    rng, folder = random.Random(seed), tmp_path_factory.mktemp("twin")
    layouts, options = KINDS[kind]
    layout = rng.choice(layouts)
    forecasts = draw_forecasts(rng, kind, layout == "wide")
    truth = draw_truth(rng, kind, is_weighted)
    scored = naive_tables.scored(forecasts, truth, kind, FILTERS[where])
    assume(any(row["scores"] for row in scored))
    expected = naive_tables.leaderboard(scored, by, baseline)

    def observation(place, day):
        y, weight = truth.get((place, day), (None, None))
        return {"observed": y, "w": weight} if is_weighted else {"observed": y}

    parts, homes = [[] for _ in range(rng.choice([1, 2, 5, 9]))], {}
    for forecast in forecasts:
        own = {} if has_truth else observation(forecast["place"], forecast["day"])
        # The steps of a path stay in one file.
        home = homes.setdefault(
            (forecast["model"], forecast["day"], forecast["horizon"]), rng.choice(parts)
        )
        (home if kind == "path" else rng.choice(parts)).extend(
            rows_of(forecast | own, layout, kind)
        )
    # Files in one style share their header, and so are read as one.
    styles = [rng.random() for _ in range(rng.choice([1, 9]))]
    given = [
        save(rng, random.Random(rng.choice(styles)), rows, folder / str(index))
        for index, rows in enumerate(parts)
        if rows
    ]
    observed = [{"place": place, "day": day} | observation(place, day) for place, day in truth]
    options = {**options, "where": where, "by": by, "baseline": baseline}
    options |= {"weights": "w"} if is_weighted else {}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(gathering, "ROWS_AT_ONCE", rng.choice([20, 50, 10**6]))
        patch.setattr(table, "BATCH_ROWS", rng.choice([37, 10**6]))
        patch.setattr(chunks, "CHUNK_BYTES", rng.choice([2000, 10**6]))
        patch.setattr(opening, "MOST_FILES_IN_A_BUNDLE", rng.choice([1, 3, 100]))
        truth = save(rng, rng, observed, folder / "truth") if has_truth else None
        result = tables.evaluate(given, truth, **options).table
    rows = result.to_dicts() if isinstance(result, pl.DataFrame) else result.to_dict("records")
    found = {tuple(plain(column, row[column]) for column in by): row for row in rows}
    assert (len(rows), found.keys()) == (len(expected), expected.keys())
    for labels, figures in expected.items():
        ours = {x: math.nan if found[labels][x] is None else found[labels][x] for x in figures}
        assert ours == pytest.approx(figures, rel=1e-10, nan_ok=True), labels
