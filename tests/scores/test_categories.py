"""The ranked probability score and the log score."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agreement import agree, generators
from outside import Peer
from support import close

scoringrules = Peer("scoringrules")
sklearn_metrics = Peer("sklearn.metrics")


@given(
    generators,
    st.integers(0, 70),
    st.integers(1, 12),
    st.sampled_from([None, None, None, np.nan, 1.5, -1]),
    st.sampled_from("CF"),
)
def test_twins(simd_level, rng, rows, classes, spoiler, order):
    size = max(classes, 2)
    y = rng.integers(size, size=rows).astype(float)
    p = rng.multinomial(rng.choice([1, 10, 10**6]), np.full(size, 1 / size), size=rows)
    p = np.array(p / p.sum(axis=1, keepdims=True), order=order)
    p = p[:, 1] if classes == 1 else p
    if spoiler is not None and rows:
        spoiled = y if rng.random() < 0.5 else p
        spoiled.flat[rng.integers(spoiled.size)] = spoiler
    agree("rps", y, p)
    agree("log_score", y, p)


def test_against_scoringrules_and_scikit_learn(api):
    rng = np.random.default_rng(0)
    y, p = rng.integers(5, size=200), rng.dirichlet(np.ones(5), size=200)
    close(api.rps(y, p), scoringrules.rps_score(y + 1, p, backend="numpy"))
    close(api.log_score(y, p).mean(), sklearn_metrics.log_loss(y, p))
    close(api.log_score(y == 0, p[:, 0]), scoringrules.log_score(y == 0, p[:, 0], backend="numpy"))


def test_an_event_scores_as_its_two_classes(api):
    y, p, both = [1, 0], [0.75, 0.5], [[0.25, 0.75], [0.5, 0.5]]
    close([api.rps(y, p), api.rps(y, both)], [[0.0625, 0.25]] * 2)
    close([api.log_score(y, p), api.log_score(y, both)], [np.log([4 / 3, 2])] * 2)


def test_one_outcome_for_several_events(api):
    close(api.rps(1, [0.5, 0.75]), [0.25, 0.0625])


def test_the_log_score_has_no_floor_and_keeps_small_numbers(api):
    scores = api.log_score([1, 0, 1, 1, 0], [0, 1, 1, 1e-320, 1e-20])
    close(scores, [np.inf, np.inf, 0, -np.log(1e-320), 1e-20], atol=0)
    assert not np.signbit(scores).any()


@pytest.mark.parametrize("name", ["rps", "log_score"])
def test_any_missing_probability_makes_the_score_missing(api, name):
    p = [[1, 0, None], [None, 0, 1], [1, 0, 0], [1, 0, 0]]
    close(getattr(api, name)([0, 2, None, 0], p), [np.nan, np.nan, np.nan, 0])


@pytest.mark.parametrize("name", ["rps", "log_score"])
@pytest.mark.parametrize(
    ("y", "p", "message"),
    [
        ([0, 3], [[0.5, 0.5, 0]] * 2, "a class number from 0 to 2; got 3.0 at row 1"),
        ([0], [[0.5, 0.4]], "p must sum to 1"),
        ([1], [70], "divide percentages by 100"),
        ([[0, 1]], [[0.5, 0.5]], "one-hot"),
        (0, [0.2, 0.3, 0.5], r"pass \[y\] and \[p\]"),
    ],
)
def test_refusals(api, name, y, p, message):
    with pytest.raises(ValueError, match=message):
        getattr(api, name)(y, p)


def test_the_figures_that_hubevals_publishes(api, data):
    def read(name):
        table = pl.read_csv(data / "hub-examples" / name, infer_schema=False)
        return table.filter(output_type="pmf")

    classes = ["low", "moderate", "high", "very high"]
    happened = read("forecast_oracle_output.csv.gz").filter(pl.col("oracle_value").cast(float) == 1)
    y = pl.col("output_type_id").replace_strict(classes, range(4)).alias("y")
    table = (
        read("forecast_outputs.csv")
        .pivot("output_type_id", values="value")
        .join(happened.select("location", "target_end_date", y), ["location", "target_end_date"])
    )
    published = read("expected-other.csv")
    assert published.height == 3
    for row in published.iter_rows(named=True):
        for model in ("Flusight-baseline", "MOBS-GLEAM_FLUH", "PSI-DICE"):
            chosen = table.filter(model_id=model, location=row["location"])
            scores = getattr(api, row["metric"])(chosen["y"], chosen[classes].cast(pl.Float64))
            close(scores.mean(), float(row[model]), 0, float(row["abs_tol"]))
