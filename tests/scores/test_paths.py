"""The energy score and the variogram score."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import quantscore as qs
from agreement import agree, generators, scale_options
from outside import Peer
from support import close

scoringrules = Peer("scoringrules")

SCORES = ["energy_score", "variogram_score"]


def plain_paths(*shape):
    rng = np.random.default_rng(0)
    return rng.normal(size=(*shape[:-2], shape[-1])), rng.normal(size=shape)


@st.composite
def paths(draw):
    """Awkward paths, of any type and anywhere in memory."""
    rng = draw(generators)
    shape = draw(st.sampled_from([(), (0,), (1,), (9,), (3, 4)]))
    size, steps = draw(st.integers(2, 35)), draw(st.integers(1, 11))
    y, x = rng.normal(3, 2, (*shape, steps)), rng.normal(3, 2, (*shape, size, steps))
    dtype = draw(st.sampled_from(["f8", "f8", "f4", "f2", ">f8", "i4"]))
    for value in [np.nan, np.inf, -np.inf] if dtype != "i4" else []:
        share = draw(st.sampled_from([0, 0, 0.2]))
        y[rng.random(y.shape) < share / steps] = value
        x[rng.random(x.shape) < share / (size * steps)] = value
    axes = rng.permutation(x.ndim) if draw(st.booleans()) else np.arange(x.ndim)
    return y, x.astype(dtype).transpose(axes).copy().transpose(np.argsort(axes))


@given(paths(), st.booleans(), st.sampled_from([0.5, 1, 2, 0.3]), scale_options)
def test_twins(simd_level, batch, fair, power, options):
    agree("energy_score", *batch, fair=fair, **options)
    agree("variogram_score", *batch, power=power, **options)


def test_every_number_of_members_and_steps(simd_level):
    for size in [*range(1, 36), 64, 65, 257]:
        for steps in (1, 2, 3, 4, 5, 8, 9, 17):
            for name in SCORES:
                agree(name, *plain_paths(2, size, steps))


def test_against_scoringrules(api):
    y, x = plain_paths(30, 21, 5)
    close(api.energy_score(y, x), scoringrules.es_ensemble(y, x, backend="numpy"))
    fair = scoringrules.es_ensemble(y, x, estimator="fair", backend="numpy")
    close(api.energy_score(y, x, fair=True), fair)
    for power in (0.5, 1, 1.5, 2):
        expected = scoringrules.vs_ensemble(y, x, p=power, backend="numpy")
        close(api.variogram_score(y, x, power=power), expected)


@pytest.mark.parametrize("fair", [False, True])
def test_the_energy_score_of_one_step_is_the_crps(api, fair):
    y, x = plain_paths(20, 13, 1)
    close(api.energy_score(y, x, fair=fair), qs.crps_ensemble(y, x[..., 0], fair=fair))


@pytest.mark.parametrize("name", SCORES)
def test_close_members_keep_their_digits(api, name):
    y, x = (np.round(values * 1024) / 1024 for values in plain_paths(5, 20, 6))
    close(getattr(api, name)(y + 2**40, x + 2**40), getattr(api, name)(y, x))


@pytest.mark.parametrize("unit", [1e-300, 1e-170, 1e170, 1e300])
def test_the_energy_score_neither_overflows_nor_vanishes(api, unit):
    close(api.energy_score([0, 0], np.array([[3, 4], [-3, -4]]) * unit), 2.5 * unit, atol=0)


@pytest.mark.parametrize("member", range(0, 24, 8))
def test_the_variogram_takes_roots_to_the_last_place_at_any_magnitude(simd_level, member):
    # Against an observation with no gap, a lone gap among 32 members scores 2 (√gap / 32)².
    gaps = np.geomspace(1e-300, 1e300, 2001)
    x = np.zeros((len(gaps), 32, 2))
    x[:, member, 1] = gaps
    found = qs.variogram_score(np.zeros((len(gaps), 2)), x, power=0.5)
    np.testing.assert_allclose(found, gaps / 512, rtol=5e-16)


def test_a_perfect_variogram_of_whole_roots_is_zero(simd_level):
    y = np.arange(1000.0)[:, None] ** 2 * [0, 1]
    assert not qs.variogram_score(y, np.repeat(y[:, None], 50, axis=1), power=0.5).any()


@pytest.mark.parametrize("name", SCORES)
def test_missing_and_infinite_values(api, name):
    y, x = np.ones((5, 3)), np.ones((5, 9, 3))
    y[0, 1], x[1, 8, 2], x[2, 0, 0], y[3], x[3] = np.nan, np.nan, -np.inf, np.inf, np.inf
    close(getattr(api, name)(y, x), [np.nan, np.nan, np.inf, np.inf, 0])
    close(getattr(api, name)(y[4], np.ma.masked_equal(x[4], 1)), np.nan)


@pytest.mark.parametrize("name", SCORES)
def test_a_clip_and_a_transform_come_first(api, name):
    y, x = plain_paths(4, 7, 3)
    expected = getattr(api, name)(np.log1p(y.clip(0, 1)), np.log1p(x.clip(0, 1)))
    close(getattr(api, name)(y, x, clip=(0, 1), transform="log1p"), expected)


def test_frames(api):
    y, x = plain_paths(4, 7, 3)
    close(api.energy_score(pl.DataFrame(y, orient="row"), x.tolist()), api.energy_score(y, x))
    close(api.energy_score(pd.Series(y[0]), pd.DataFrame(x[0])), api.energy_score(y, x)[0])


@pytest.mark.parametrize("name", SCORES)
def test_many_blocks_are_bit_identical_on_any_number_of_threads(restore_threads, name):
    y, x = plain_paths(30_001, 10, 4)
    results = set()
    for threads in (1, 2, 5):
        qs.set_num_threads(threads)
        results.add(getattr(qs, name)(y, x).tobytes())
    assert len(results) == 1
    agree(name, y, x)
    y, x = np.abs(y), np.abs(x)
    x[29_000, 3, 1], y[29_500, 0] = -1, -1
    qs.set_num_threads(1)
    with pytest.raises(ValueError, match=r"members is -1\.0 at row 29000"):
        getattr(qs, name)(y, x, transform="sqrt")


@pytest.mark.parametrize(
    ("name", "shapes", "options", "message"),
    [
        ("energy_score", [(5, 3), (5, 3, 9)], {}, r"np.swapaxes\(members, -1, -2\) fits"),
        ("energy_score", [(5,), (5,)], {}, r"need shapes \(..., D\) and \(..., M, D\)"),
        ("energy_score", [(4, 3), (5, 9, 3)], {}, r"y has shape \(4, 3\)"),
        ("energy_score", [(3,), (0, 3)], {}, "got 0 members"),
        ("energy_score", [(3,), (1, 3)], {"fair": True}, "two members or more"),
        ("energy_score", [(3,), (2, 3)], {"fair": "yes"}, "True or False"),
        ("variogram_score", [(3,), (2, 3)], {"power": 0}, "above 0"),
        ("variogram_score", [(3,), (2, 3)], {"power": np.nan}, "above 0"),
        ("variogram_score", [(3,), (2, 3)], {"transform": "log"}, "needs values above 0"),
    ],
)
def test_refusals(api, name, shapes, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        getattr(api, name)(*map(np.zeros, shapes), **options)


def test_the_figures_that_hubevals_publishes(api, data):
    def read(name):
        table = pl.read_csv(data / "hub-examples" / name, infer_schema=False)
        return table.filter(output_type="sample")

    table = (
        read("forecast_outputs.csv")
        .join(read("forecast_oracle_output.csv.gz"), ["location", "target_end_date", "target"])
        .sort("reference_date", "location", "output_type_id", "horizon")
    )
    published = read("expected-other.csv")
    assert published["metric"].to_list() == SCORES
    for row in published.iter_rows(named=True):
        for model in ("Flusight-baseline", "MOBS-GLEAM_FLUH", "PSI-DICE"):
            columns = table.filter(model_id=model)["oracle_value", "value"].cast(pl.Float64)
            y, members = (column.to_numpy().reshape(4, 100, 4) for column in columns)
            scores = getattr(api, row["metric"])(y[:, 0], members)
            close(scores.mean(), float(row[model]), 0, float(row["abs_tol"]))
