"""However one set of forecasts is written out, the result is that of the naive twin."""

import math
import random
import warnings
from datetime import date, datetime, timedelta
from itertools import product

import polars as pl
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import naive_tables
from quantscore import tables
from quantscore.tables._assemble import stretches as _stretches

PLACES = ["06", "10", "US", "Z\u00fcrich"]
DAYS = [date(2024, 1, 13) + timedelta(7 * week) for week in range(3)]
LEVEL_SETS = [(0.1, 0.5, 0.9), (0.25, 0.5, 0.6, 0.75)]
FILTERS = {
    None: lambda x: True,
    "horizon >= 2": lambda x: x["horizon"] >= 2,
    "place <> 'US' AND day < '2024-01-27'": lambda x: x["place"] != "US" and x["day"] < DAYS[2],
}
SPELLINGS = {
    "place": [str, " {} ".format, lambda x: x.replace("\u00fc", "u\u0308")],
    "horizon": [int, str],
    "day": [
        lambda x: x,
        str,
        "{:%d/%m/%Y}".format,
        "{:%d-%b-%Y}".format,
        "{}T00:00:00Z".format,
        lambda x: datetime(x.year, x.month, x.day),
    ],
}


def draw_forecasts(rng, kind, is_wide):
    forecasts = []
    for model, place, day, horizon in product("abc", PLACES, DAYS, (1, 2, 10)):
        if kind == "quantile":
            positions = LEVEL_SETS[not is_wide and rng.random() < 0.2]
        else:
            positions = range(1, 4 + (not is_wide and rng.random() < 0.2))
        values = {x: rng.randrange(1, 400) / 8 for x in positions}
        if rng.random() < 0.05:
            values[positions[0]] = None
        if rng.random() < 0.6:
            identifiers = {"model": model, "place": place, "day": day, "horizon": horizon}
            forecasts.append({**identifiers, "values": values})
    return forecasts


def draw_truth(rng, is_weighted):
    return {
        (place, day): (rng.randrange(400) / 8 + 1 / 16, rng.randrange(4) if is_weighted else 1)
        for place, day in product(PLACES, DAYS)
        if rng.random() < 0.9
    }


def rows_of(forecast, layout, kind):
    row = {name: value for name, value in forecast.items() if name != "values"}
    values = forecast["values"]
    if layout == "wide":
        return [row | {f"q{level}": value for level, value in values.items()}]
    if layout == "long":
        position = "quantile_level" if kind == "quantile" else "sample_id"
        return [row | {position: x, "predicted": value} for x, value in values.items()]
    outputs = [(kind, str(x), value) for x, value in values.items()] + [("cdf", "7", 0.5)]
    names = "output_type", "output_type_id", "value"
    return [row | dict(zip(names, output, strict=True)) for output in outputs]


def save(rng, rows, path):
    """The rows as a frame or a file, in any order and with any spelling of their keys."""
    spell = {name: rng.choice(ways) for name, ways in SPELLINGS.items()}
    rows = [{name: spell.get(name, lambda x: x)(x) for name, x in row.items()} for row in rows]
    if rng.random() < 0.5:
        rng.shuffle(rows)
    table = pl.DataFrame(rows, infer_schema_length=None)
    table = table[rng.sample(table.columns, table.width)]
    form = rng.choice(["frame", "pandas", "csv", "csv", "tsv", "parquet", "arrow"])
    if form in ("frame", "pandas"):
        return table if form == "frame" else table.to_pandas()
    path = path.with_suffix(f".{form}")
    if form == "parquet":
        table.write_parquet(path, row_group_size=rng.choice([5, 1000]))
    elif form == "arrow":
        table.write_ipc(path)
    else:
        table.write_csv(path, separator="," if form == "csv" else "\t", null_value="NA")
    return path


def plain(column, label):
    """A group's label as the twin has it."""
    if column == "horizon":
        return int(float(label))
    return date.fromisoformat(str(label)[:10]) if column == "day" else label


@settings(max_examples=max(150, settings().max_examples))
@given(
    seed=st.integers(0, 2**32),
    kind_and_layout=st.sampled_from(
        [
            *product(["quantile"], ["wide", "long", "hubverse"]),
            *product(["sample"], ["long", "hubverse"]),
        ]
    ),
    files=st.integers(2, 5),
    where=st.sampled_from(list(FILTERS)),
    by=st.sampled_from([["model"], ["model", "horizon"], ["model", "day"]]),
    baseline=st.sampled_from([None, "a"]),
    is_weighted=st.booleans(),
    has_truth=st.booleans(),
    rows_at_once=st.sampled_from([3, 50, 10**6]),
)
def test_the_result_is_the_twins(
    tmp_path_factory,
    seed,
    kind_and_layout,
    files,
    where,
    by,
    baseline,
    is_weighted,
    has_truth,
    rows_at_once,
):
    rng, folder, (kind, layout) = (
        random.Random(seed),
        tmp_path_factory.mktemp("twin"),
        kind_and_layout,
    )
    forecasts, truth = draw_forecasts(rng, kind, layout == "wide"), draw_truth(rng, is_weighted)
    scored = naive_tables.scored(forecasts, truth, kind, FILTERS[where])
    assume(any(row["scores"] for row in scored))
    expected = naive_tables.leaderboard(scored, by, baseline)

    def observation(place, day):
        y, weight = truth.get((place, day), (None, None))
        return {"observed": y, "w": weight} if is_weighted else {"observed": y}

    parts = [[] for _ in range(files)]
    for forecast in forecasts:
        own = {} if has_truth else observation(forecast["place"], forecast["day"])
        rng.choice(parts).extend(rows_of(forecast | own, layout, kind))
    given = [save(rng, rows, folder / str(index)) for index, rows in enumerate(parts) if rows]
    observed = [{"place": place, "day": day} | observation(place, day) for place, day in truth]
    options = {"where": where, "by": by, "baseline": baseline}
    options |= {"weights": "w"} if is_weighted else {}
    options |= {"output_type": kind} if layout == "hubverse" else {}
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        patch.setattr(_stretches, "_ROWS_AT_ONCE", rows_at_once)
        result = tables.summarize(
            given, save(rng, observed, folder / "truth") if has_truth else None, **options
        )
    rows = result.to_dicts() if isinstance(result, pl.DataFrame) else result.to_dict("records")
    found = {tuple(plain(column, row[column]) for column in by): row for row in rows}
    assert (len(rows), found.keys()) == (len(expected), expected.keys())
    for labels, figures in expected.items():
        ours = {x: math.nan if found[labels][x] is None else found[labels][x] for x in figures}
        assert ours == pytest.approx(figures, rel=1e-10, nan_ok=True), labels
