"""Different keys stay different, even if one half of their hashes is the same."""

from datetime import date, timedelta
from itertools import product

import numpy as np
import polars as pl
import pytest

import sample_tables as sample
from quantscore import tables
from quantscore.tables._assemble import gathering
from quantscore.tables._io import hashing
from sample_tables import assert_scores_of, quietly
from support import close

_DAYS = [date(2024, 1, 1) + timedelta(days) for days in range(6)]


@pytest.fixture(params=[(0, 2), (0, 0), (1, 0)], ids=["2 + 64 bits", "0 + 64 bits", "64 + 0 bits"])
def collisions(request, monkeypatch):
    """Leave one half of every hash only its highest bits, or none."""
    (half, bits), whole = request.param, hashing._hash_halves

    def cut(values, name):
        both = whole(values, name)
        both[half] = both[half] & np.uint64(2**64 - 2 ** (64 - bits))
        return both

    monkeypatch.setattr(hashing, "_hash_halves", cut)
    assert len(set(hashing.halves(hashing.of(pl.Series(range(99))))[:, half])) == 2**bits


forced = pytest.mark.usefixtures("collisions")


@pytest.fixture(params=["frame", "csv"])
def given(request, tmp_path):
    """Pass a table on as it is, where values are hashed, or as a file, where their text is."""

    def as_file(table):
        table.write_csv(path := tmp_path / f"{len(list(tmp_path.iterdir()))}.csv")
        return path

    return as_file if request.param == "csv" else lambda table: table


def _medians(rows, *columns):
    """Make forecasts of the median alone, whose CRPS is their absolute error."""
    return pl.DataFrame(rows, [*columns, "q0.5"], orient="row").with_columns(y=0.0)


@forced
def test_each_forecast_finds_its_own_observation(given):
    table = sample.wide()
    truth = sample.truth(table).sample(fraction=1, shuffle=True, seed=1)
    assert_scores_of(table, quietly(given(table.drop("y")), given(truth)))


@forced
@pytest.mark.parametrize("kept", [1, 8])
def test_a_forecast_with_no_observation_takes_no_other(given, kept):
    table = sample.wide()
    truth = sample.truth(table).head(kept)
    found = tables.evaluate(given(table.drop("y")), given(truth)).table
    assert_scores_of(table.drop("y").join(truth, ["location", "date"], "left"), found)


@forced
def test_each_observation_has_its_own_latest_version(given):
    table = sample.wide()
    latest = sample.truth(table).with_columns(as_of=pl.int_range(1, pl.len() + 1))
    truth = pl.concat([latest, latest.with_columns(pl.col("y") + 9, pl.col("as_of") - 1)])
    assert_scores_of(table, quietly(given(table.drop("y")), given(truth)))


@forced
@pytest.mark.parametrize("shuffle", [False, True])
def test_rows_are_gathered_into_their_own_forecasts(given, monkeypatch, shuffle):
    monkeypatch.setattr(gathering, "ROWS_AT_ONCE", 100)
    table = sample.wide(days=40)
    rows = sample.long(table).sample(fraction=1, shuffle=shuffle, seed=1)
    assert_scores_of(table, quietly(given(rows)))


@forced
def test_a_hub_of_many_files(tmp_path):
    table = sample.wide()
    assert_scores_of(table, quietly(sample.write_hub(tmp_path, table)))


@forced
def test_only_a_true_repeat_is_refused(tmp_path):
    rows = sample.long(sample.wide())
    rows.head(60).write_csv(tmp_path / "a.csv")
    rows.tail(65).write_csv(tmp_path / "b.csv")
    with pytest.raises(ValueError, match="forecast for model=a, location=US, date=2024-01-14;"):
        tables.evaluate(tmp_path)


@forced
def test_only_a_true_repeat_is_warned_of(given):
    table = _medians([(day, 1.0) for day in _DAYS], "date")
    quietly(given(table))
    (warning,) = tables.evaluate(given(pl.concat([table, table[2]]))).warnings
    assert "more than once" in warning


@forced
def test_groups_keep_their_labels_and_order(given):
    rows = [(*key, float(error)) for error, key in enumerate(product("abc", "uvwxyz"))]
    found = quietly(given(_medians(rows[::-1], "model", "place")), by="model,place")
    assert found["model", "place", "crps"].rows() == rows


@forced
def test_each_series_is_scaled_by_its_own_history(given):
    steps = dict(zip("abcdefg", range(1, 8), strict=True))
    past = [(name, _DAYS[day], 1.0 * day * steps[name]) for name in steps for day in range(5)]
    history = pl.DataFrame(past, ["unique_id", "ds", "y"], orient="row")
    forecasts = _medians([(name, _DAYS[5], 1.0) for name in steps], "unique_id", "ds")
    found = quietly(given(forecasts), history=given(history), by="unique_id")
    close(found["crps"].to_numpy(), [1 / step for step in steps.values()])


@forced
def test_paths_keep_their_own_steps_and_samples(given):
    places, members = list("abcdef"), np.random.default_rng(0).normal(size=(6, 7, 5))
    rows = [
        (places[place], f"s{member}", step, value)
        for (place, member, step), value in np.ndenumerate(members)
    ]
    table = pl.DataFrame(rows, ["location", "sample_id", "horizon", "predicted"], orient="row")
    table = table.with_columns(observed=0.0).sample(fraction=1, shuffle=True, seed=1)
    found = quietly(given(table), joint="horizon", by="location")
    between = np.linalg.norm(members[:, :, None] - members[:, None], axis=-1).mean(axis=(1, 2))
    expected = np.linalg.norm(members, axis=-1).mean(axis=1) - between / 2
    close(found["energy_score"].to_numpy(), expected)


@forced
@pytest.mark.parametrize("categories", [None, list("fedcba")])
def test_each_class_keeps_its_probability(given, categories):
    chances = dict(zip("abcdef", np.arange(1, 7) / 21, strict=True))
    rows = [(place, "pmf", *pair) for place in range(6) for pair in chances.items()]
    table = pl.DataFrame(rows, ["location", "output_type", "output_type_id", "value"], orient="row")
    truth = pl.DataFrame({"location": range(6), "observed": list("cafbed")})
    options = {"output_type": "pmf", "categories": categories, "by": "location"}
    found = quietly(given(table), given(truth), **options)
    close(found["log_score"].to_numpy(), [-np.log(chances[x]) for x in "cafbed"])


@forced
def test_models_are_compared_on_the_units_that_they_share(given):
    errors = {"a": {0: 1, 1: 2, 2: 3, 3: 4, 4: 5}, "b": {1: 7, 2: 1, 3: 9, 4: 4, 5: 50}}
    rows = [(x, _DAYS[day], float(error)) for x in errors for day, error in errors[x].items()]
    found = tables.evaluate(given(_medians(rows, "model", "date")), baseline="a", time="date")
    close(found.table["relative_skill"].to_numpy(), [1, (7 + 1 + 9 + 4) / (2 + 3 + 4 + 5)])


@forced
def test_models_are_compared_task_by_task(given):
    rows = [("a", task, 1.0) for task in range(1, 7)] + [("b", x, 1 / x) for x in range(1, 7)]
    found = quietly(given(_medians(rows, "model", "task")), baseline="a", across="task")
    close(found["skill_score"].to_numpy(), [0, 1 - (1 / 720) ** (1 / 6)])


@forced
def test_a_join_on_too_few_columns_is_noticed(given):
    forecasts = _medians([(x, _DAYS[0], 1.0) for x in "ab"], "location", "date").drop("y")
    truth = pl.DataFrame({"date": _DAYS, "y": 0.0})
    (warning,) = tables.evaluate(given(forecasts), given(truth)).warnings
    assert "'location'" in warning


@pytest.mark.parametrize("options", [{}, {"baseline": "a", "across": "task"}])
@pytest.mark.parametrize("place", "uvwxyz")
def test_units_that_swap_a_value_are_not_the_same_units(given, place, options):
    """Both models have each place once and each day once, so plain sums of hashes would agree."""
    units = [("a", "t", 0), ("a", place, 1), ("b", "t", 1), ("b", place, 0)]
    rows = [(model, "only", where, _DAYS[day], 1.0) for model, where, day in units]
    table = _medians(rows, "model", "task", "location", "date")
    (warning,) = tables.evaluate(given(table), **options).warnings
    assert "did not make the same forecasts" in warning


def test_objects_that_python_hashes_alike():
    table = _medians([(1.0,), (3.0,)]).with_columns(lag=pl.Series([-1, -2], dtype=pl.Object))
    found = quietly(table, by="lag")
    assert list(zip(found["lag"], found["crps"], strict=True)) == [(-2, 3), (-1, 1)]


def test_a_weight_is_not_named_as_a_class():
    table = pl.DataFrame(
        {"output_type_id": ["low", "high"], "value": 0.5, "w": [0.0, 1.0], "observed": "low"}
    ).with_columns(location=pl.lit("a"), output_type=pl.lit("pmf"))
    with pytest.raises(ValueError, match=r"w is both 0\.0 and 1\.0"):
        tables.evaluate(table, output_type="pmf", weights="w")


@pytest.mark.parametrize("prefix", [None, "", "the name of a series, too long to be inlined: "])
def test_the_halves_are_independent(prefix):
    """Polars does not promise that its seeds are. If so, 12 bits of each collide as 24 bits do."""
    values = pl.Series(range(100_000))
    values = values if prefix is None else prefix + values.cast(pl.String)
    for shift in (0, 26, 52):
        bits = hashing.halves(hashing.of(values)) >> np.uint64(shift) & np.uint64(4095)
        collided = len(values) - len(np.unique(bits, axis=0))
        assert collided == pytest.approx(len(values) ** 2 / 2**25, rel=0.3)
