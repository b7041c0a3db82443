"""`clip`, `transform` and `scale`, against values from outside the package."""

import pickle
from decimal import Decimal, localcontext
from pathlib import Path

import numpy as np
import pytest

import quantscore as qs
from outside import Peer
from support import DECILES, HUB_LEVELS, QUARTILES, close, plain_forecasts, same_summary

scoringrules = Peer("scoringrules")

TRANSFORMS = {"log1p": np.log1p, "log": np.log, "sqrt": np.sqrt}
CLIPS = [(-0.5, 1), (None, 0.2), (0.7, None)]


def positive_forecasts(rows, levels):
    return tuple(map(np.exp, plain_forecasts(rows, levels)))


def limits(clip):
    return {"a": -np.inf if clip[0] is None else clip[0], "b": clip[1] or np.inf}


@pytest.mark.parametrize("clip", CLIPS)
@pytest.mark.parametrize(("fair", "estimator"), [(False, "nrg"), (True, "fair")])
def test_a_clipped_ensemble_gets_the_threshold_weighted_crps(api, clip, fair, estimator):
    rng = np.random.default_rng(0)
    y, members = rng.normal(size=50), rng.normal(size=(50, 21))
    options = {"estimator": estimator, "backend": "numpy", **limits(clip)}
    expected = scoringrules.twcrps_ensemble(y, members, **options)
    close(api.crps_ensemble(y, members, fair=fair, clip=clip), expected)


@pytest.mark.parametrize("clip", CLIPS)
@pytest.mark.parametrize("method", ["mean", "trapezoid"])
def test_clipped_quantiles_get_the_threshold_weighted_crps(api, clip, method):
    levels = (np.arange(20) + 0.5) / 20  # Quantiles at these levels score as an ensemble does.
    y, q = plain_forecasts(50, levels)
    expected = scoringrules.twcrps_ensemble(y, q, estimator="nrg", backend="numpy", **limits(clip))
    close(api.crps(y, q, levels, method=method, clip=clip), expected)


@pytest.mark.parametrize("transform", TRANSFORMS)
def test_every_score_clips_and_then_transforms(api, transform):
    y, q = positive_forecasts(1500, HUB_LEVELS)
    y, q, options = y - 1, q - 1, {"clip": (0.25, 9), "transform": transform}
    by_hand = [TRANSFORMS[transform](np.clip(array, 0.25, 9)) for array in (y, q)]
    calls = [
        lambda y, q, **options: api.pinball(y, q, HUB_LEVELS, **options),
        lambda y, q, **options: api.crps(y, q, HUB_LEVELS, method="interpolated", **options),
        lambda y, q, **options: api.sharpness(q, HUB_LEVELS, **options),
        lambda y, q, **options: api.score(y, q, HUB_LEVELS, **options),
        lambda y, q, **options: api.wis(y, q, HUB_LEVELS, **options),
        lambda y, q, **options: api.interval_score(y, q[:, 2], q[:, 20], 0.9, **options),
        lambda y, q, **options: api.crps_ensemble(y, q, **options),
        lambda y, q, **options: api.summarize(y, q, HUB_LEVELS, **options).wis,
    ]
    for call in calls:
        close(call(y, q, **options), call(*by_hand), atol=1e-11)


def transformed(values, transform):
    """The kernel's own transform: the width from a quantile that it takes to 0."""
    zero = np.full(len(values), 1.0 if transform == "log" else 0.0)
    return qs.sharpness([zero, values], [0.25, 0.75], axis=0, transform=transform)


@pytest.mark.parametrize("transform", ["log", "log1p"])
def test_the_logarithm_is_within_two_units_in_the_last_place(simd_level, transform):
    rng = np.random.default_rng(0)
    near_one = 1 + rng.normal(size=300) * 10.0 ** rng.uniform(-16, -1, 300)
    cuts = np.sqrt(2) * 2.0 ** rng.integers(-3, 4, 300) * near_one
    values = np.r_[near_one, cuts, rng.uniform(0.01, 4, 900)] - (transform == "log1p")
    extremes = [5e-324, 2.2e-308, 2.3e-308, 2.0**53, 9e306, 2e307, np.finfo(float).max]
    values = np.r_[values, 10.0 ** rng.uniform(-30, 300, 300), extremes]
    with localcontext() as context:
        for value, found in zip(values, transformed(values, transform), strict=True):
            context.prec = 60 + max(0, -Decimal(value).adjusted())
            exact = (Decimal(value) + (transform == "log1p")).ln()
            assert abs(Decimal(found) - exact) <= 2 * Decimal(np.spacing(abs(float(exact))))


@pytest.mark.parametrize("transform", ["log", "log1p"])
def test_the_logarithm_makes_no_quantiles_cross(simd_level, transform):
    cuts = np.sqrt(2) * 2.0 ** np.arange(-30, 60) - (transform == "log1p")
    centres = np.r_[cuts, np.random.default_rng(0).uniform(0.01, 6, 3000), 1e307, 2.0**-1022]
    neighbours = centres[:, None] + np.abs(np.spacing(centres))[:, None] * np.arange(-50, 50)
    levels = np.linspace(0, 1, 100)
    assert qs.summarize(centres, neighbours, levels, transform=transform).n_crossed == 0


@pytest.mark.parametrize("transform", TRANSFORMS)
def test_missing_values_and_infinities_keep_their_meaning(api, transform):
    y, q = [np.nan, 1, np.inf, 1], [1, np.nan, 1, np.inf]
    close(api.crps(y, q, 0.5, transform=transform), [np.nan, np.nan, np.inf, np.inf])
    close(api.crps(y, q, 0.5, clip=(0, 4)), [np.nan, np.nan, 3, 3])


@pytest.mark.parametrize(("transform", "value"), [("log1p", -1), ("log", 0), ("sqrt", -1e-9)])
@pytest.mark.parametrize("order", ["C", "F"])
def test_a_value_outside_the_domain_is_refused_by_its_row(api, transform, value, order):
    y, q = np.ones(30_000), np.ones((30_000, 9), order=order)
    q[[12_345, 12_346, 25_000], [8, 0, 0]] = value
    message = rf"transform='{transform}' needs .* but q is .* at row 12345; pass clip="
    with pytest.raises(ValueError, match=message):
        api.crps(y, q, DECILES, transform=transform)
    with pytest.raises(ValueError, match=message):
        api.summarize(y, q, DECILES, transform=transform, nan_policy="omit", by=np.arange(len(y)))
    y[77] = -np.inf
    with pytest.raises(ValueError, match="y is -inf at row 77"):
        api.crps_ensemble(y, q, transform=transform, nan_policy="omit")
    assert np.isfinite(api.crps(y, q, DECILES, transform=transform, clip=(0.1, None))).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"clip": 0}, "must be a pair"),
        ({"clip": (2, 1)}, "low below high"),
        ({"clip": (np.nan, 1)}, "low below high"),
        ({"clip": ("0", 1)}, "clip must hold real numbers"),
        ({"transform": np.log}, "transform must be one of"),
        ({"clip": (None, -2), "transform": "log"}, "q is -2.0 after the clip at row 0"),
        ({"scale": [1, -1]}, "scale must be finite and 0 or more; got -1.0 at row 1"),
        ({"scale": [1, np.inf]}, "got inf at row 1"),
        ({"scale": [1, 1, 1]}, r"scale has shape \(3,\)"),
        ({"scale": [1, 0], "nan_policy": "raise"}, "scale is 0 or missing at row 1"),
    ],
)
def test_bad_options(api, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        api.summarize([1, 2], [1, 2], 0.5, **options)


def test_a_scale_gives_the_scores_of_the_m4_competition(api):
    y, q = [10, 2], [[1, 2, 4], [0, 3, 5]]
    summary = api.summarize(y, q, [0.025, 0.5, 0.975], scale=[2, 0.5])
    close(summary.ae_median, (8 / 2 + 1 / 0.5) / 2)
    close(summary.interval_score(0.95), ((3 + 40 * 6) / 2 + 5 / 0.5) / 2)


def test_the_scale_divides_last_and_may_be_shared(api):
    y, q = positive_forecasts(36, DECILES)
    y, q, scale = y.reshape(6, 6), q.reshape(6, 6, 9), np.arange(1, 7)[:, None]
    expected = api.summarize(np.log(y) / scale, np.log(q) / scale[..., None], DECILES)
    same_summary(api.summarize(y, q, DECILES, scale=scale, transform="log"), expected)
    close(api.summarize(y, q, DECILES, scale=4).crps, api.crps(y, q, DECILES).mean() / 4)
    with pytest.raises(ValueError, match=r"scale\[:, None\]"):
        api.summarize(y, q, DECILES, scale=scale[:, 0])


def test_a_scale_of_zero_makes_its_forecast_missing(api):
    summary = api.summarize([4, 0, 1], [0, 0, 0], 0.5, scale=[2, 0, np.nan], nan_policy="omit")
    assert (summary.n, summary.n_missing, summary.crps) == (1, 2, 2)


@pytest.mark.parametrize("options", [{"clip": (0, None)}, {"transform": "sqrt"}, {"scale": 2}])
def test_a_summary_adds_only_to_one_on_its_scale(api, options):
    scaled = pickle.loads(pickle.dumps(api.summarize([4], [1], 0.5, **options)))
    assert (scaled.clip, scaled.transform) == (options.get("clip"), options.get("transform"))
    assert (scaled + scaled + api.summarize([4], [1], 0.5, **options)).n == 3
    with pytest.raises(ValueError, match="different scales"):
        scaled + api.summarize([4], [1], 0.5)


def test_spellings_of_one_clip_are_one_scale():
    clips = [(0, None), [0.0, np.inf], np.array([0, np.inf])]
    assert sum(qs.summarize([4], [1], 0.5, clip=clip) for clip in clips).clip == (0, None)


def test_stored_formats_keep_their_scale():
    first, second = (
        pickle.loads((Path(__file__).parent / f"summary-v{version}.pickle").read_bytes())
        for version in (1, 2)
    )
    assert (first.clip, first.transform) == (None, None)
    options = {"by": ["a", "b"], "clip": (0, None), "transform": "sqrt", "scale": 2}
    fresh = qs.summarize([400, 16], [[4, 16, 64]] * 2, QUARTILES, **options)
    same_summary(second + fresh, fresh + fresh)
    close(second.wis, [43 / 6, 0.5])
