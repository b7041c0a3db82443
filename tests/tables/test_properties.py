"""What must not change a figure. These tests compare two runs, and need no expected values."""

import random
from dataclasses import replace

import polars as pl
import pytest
from hypothesis import assume

from drawn_tables import for_seeds
from drawn_tables.cases import KINDS, KINDS_IN_UNITS, draw_case
from drawn_tables.comparing import BOOTSTRAPPED, assert_same, results_of
from drawn_tables.writing import as_frames, layouts_of, split

BY_COMPARISON = {
    *("relative_skill", "skill_low", "skill_high", "could_be_best", "p_holm"),
    *("win_rate", "win_rate_low", "win_rate_high"),
}
COUNTS = {"n", "n_missing", "n_crossed"}
TABLES = ("forecasts", "truth", "history")
# The new labels sort in another order than the old.
NEW_LABELS = {
    "model": {"a": "zeta", "b": "1.10", "c": "1.1", "d": "Alpha", "e": "alpha beta"},
    "target": {"cases": "wk inc", "deaths": "admissions"},
    "place": {"06": "west", "10": "north", "US": "7", "Z\u00fcrich": "east"},
}


def draw(seed, is_suitable=lambda case: True):
    """Return a generator of random numbers, a suitable case, and a layout that can hold it."""
    rng = random.Random(seed)
    while True:
        # The kinds that take a history have the most ways to go wrong.
        case = draw_case(rng, rng.choice([*KINDS, *KINDS_IN_UNITS]))
        if is_suitable(case):
            case = replace(case, options=case.options | {"by": case.by})
            return rng, case, rng.choice(layouts_of(case))


def run(case, layout):
    return results_of(as_frames(case, layout), case.by)


def assert_same_results(found, expected, ignored=()):
    for ours, theirs in zip(found, expected, strict=True):
        assert_same(ours, theirs, ignored)


def without(case, column):
    """Take the last model, target or place out of the forecasts, the truth and the history."""
    label = max(x[column] for x in case.kept)
    forecasts = [x for x in case.forecasts if x[column] != label]
    truth = {key: row for key, row in case.truth.items() if label not in key}
    history = case.history and {key: x for key, x in case.history.items() if label not in key}
    return replace(case, forecasts=forecasts, truth=truth, history=history)


def shared_limits(case):
    """Return what the manual lets any forecast settle for the others.

    That is the steps that a target's paths need, and where a series' past ends without a cutoff.
    """
    limits = {}
    for x in case.kept:
        if (case.truth.get((x["target"], x["place"], x["date"]), {}) | x).get("w") == 0:
            continue
        if "joint" in case.options:
            limits.setdefault(x["target"], set()).add(x[case.options["joint"]])
        if case.history and "cutoff" not in case.options:
            series = x["target"], x["place"]
            limits[series] = min(x["date"], limits.get(series, x["date"]))
    return limits


@pytest.mark.parametrize("column", ["place", "target", "model"])
@for_seeds(0.25)
def test_an_unrelated_series_target_or_model_changes_no_figure_of_the_others(column, seed):
    def is_suitable(case):
        fewer = without(case, column)
        return (
            column in case.by
            and fewer.can_be_ranked()
            and shared_limits(fewer).items() <= shared_limits(case).items()
        )

    _, case, layout = draw(f"{column} {seed}", is_suitable)
    alone, beside = run(without(case, column), layout), run(case, layout)
    assert len(beside[0]) > len(alone[0])
    others = [{x: table[x] for x in own} for table, own in zip(beside, alone, strict=True)]
    assert_same_results(others, alone, BY_COMPARISON if column == "model" else ())


@for_seeds(0.25)
def test_shuffling_the_rows_changes_no_figure(seed):
    rng, case, layout = draw(f"shuffling {seed}")
    keywords = as_frames(case, layout)
    for name in sorted(keywords.keys() & TABLES):
        keywords[name] = keywords[name].sample(fraction=1, shuffle=True, seed=rng.randrange(99))
    assert_same_results(results_of(keywords, case.by), run(case, layout))


@for_seeds(0.25)
def test_splitting_the_files_changes_no_figure(tmp_path_factory, seed):
    rng, case, layout = draw(f"splitting {seed}")
    keywords, folder = as_frames(case, layout), tmp_path_factory.mktemp("parts")
    parts = split(rng, case.forecasts, case.options.get("joint"), rng.choice([2, 4]))
    frames = {
        "forecasts": [as_frames(replace(case, forecasts=x), layout)["forecasts"] for x in parts]
    }
    for name in sorted(keywords.keys() & {"truth", "history"}):
        frames[name] = [keywords[name].gather_every(2, start) for start in range(2)]
    for name, own in frames.items():
        keywords[name] = folder / name
        keywords[name].mkdir()
        for index, frame in enumerate(own):
            frame.write_parquet(folder / name / f"{index}.parquet")
    assert_same_results(results_of(keywords, case.by), run(case, layout))


@for_seeds(0.25)
def test_renaming_the_keys_changes_no_figure(seed):
    _, case, layout = draw(f"renaming {seed}", lambda case: "where" not in case.options)
    new_names = {"place": "site", "model": "team", "w": "importance", "a": NEW_LABELS["model"]["a"]}
    by = [new_names.get(x, x) for x in case.by]
    keywords = as_frames(case, layout) | {"by": by, "model": "team"}
    for name, value in keywords.items():
        if name in TABLES:
            labels = [pl.col(x).replace(NEW_LABELS[x]) for x in value.columns if x in NEW_LABELS]
            keywords[name] = value.with_columns(labels).rename(new_names, strict=False)
        elif isinstance(value, str):
            keywords[name] = new_names.get(value, value)
    new_labels = {old: new for labels in NEW_LABELS.values() for old, new in labels.items()}
    expected = [
        {tuple(new_labels.get(x, x) for x in labels): row for labels, row in table.items()}
        for table in run(case, layout)
    ]
    # Tasks are resampled in the order of their labels.
    assert_same_results(results_of(keywords, by), expected, BOOTSTRAPPED)


@for_seeds(0.5)
def test_a_forecast_of_weight_0_is_as_good_as_absent_but_for_the_counts(seed):
    rng, case, layout = draw(f"weight {seed}", lambda case: "w" in case.forecasts[0])
    # Weights go by model, target and origin, so that a path has weight 0 in all its steps or none.
    weights = {}
    forecasts = [
        x | {"w": weights.setdefault((x["model"], x["target"], x["origin"]), rng.choice([0, 1, 3]))}
        for x in case.forecasts
    ]
    masked = replace(case, forecasts=forecasts)
    absent = replace(case, forecasts=[x for x in forecasts if x["w"]])
    assume(absent.can_be_ranked())
    (summary, pairs), (expected, expected_pairs) = run(masked, layout), run(absent, layout)
    # A group that has only such forecasts keeps its row, in which every figure is empty.
    empty = {"n_tasks": 0} if "across" in case.options else {}
    assert_same(summary, dict.fromkeys(summary, empty) | expected, COUNTS)
    assert_same(pairs, expected_pairs)
    assert sum(row["n"] + row["n_missing"] for row in summary.values()) == len(masked.scored())
