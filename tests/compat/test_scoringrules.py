"""The drop-in for scoringrules, with the original as its oracle."""

import inspect

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agreement import generators
from drop_in_arrays import (
    TYPES,
    broadcastable,
    ensembles,
    events,
    numbers,
    same_as_original,
    some_shape,
)
from outside import Peer, require
from quantscore.compat import scoringrules as ours
from support import close, run_python

theirs = Peer("scoringrules")

NAN = np.nan
ESTIMATORS = ["qd", "nrg", "int", "fair", "pwm", "akr", "akr_circperm"]
FLOATS = TYPES[:3]


def same(name, *args, **options):
    same_as_original(getattr(ours, name), getattr(theirs, name), *args, **options)


def some_weights(rng, shape, axis):
    """Weights, of which some are 0, but the first two of each forecast are not."""
    weights = np.moveaxis(rng.choice([0, 0.5, 1, 3], shape), axis, 0)
    weights[:2] += 1
    return np.moveaxis(weights, 0, axis)


def test_signatures():
    for name in ours.__all__:
        found, expected = (inspect.signature(getattr(x, name)).parameters for x in (ours, theirs))
        described = [(x.name, x.kind, x.default) for x in found.values() if x.name in expected]
        assert described == [(x.name, x.kind, x.default) for x in expected.values()]
        assert set(found) - set(expected) <= {"nan_policy"}  # It came with 0.11.


@pytest.mark.parametrize("estimator", ESTIMATORS)
@given(generators, st.booleans(), st.sampled_from([None, (), (0.5,), (-1, 1), (1, -1), (0.0, 0.0)]))
def test_crps_ensemble(estimator, rng, is_weighted, limits):
    y, members, axis = ensembles(rng, FLOATS if is_weighted else TYPES, fewest=2)
    options = {"m_axis": axis, "estimator": estimator}
    # With weights and an even size, its back ends pair the members differently.
    if is_weighted and (estimator != "akr_circperm" or members.shape[axis] % 2):
        # Weights that go with tied members have no order, which "pwm" depends on.
        if estimator == "pwm":
            members, limits = rng.normal(size=members.shape), None
        options["ens_w"] = some_weights(rng, members.shape, axis).astype(members.dtype)
    if limits is None:
        same("crps_ensemble", y, members, **options)
    else:
        same("twcrps_ensemble", y, members, *limits, **options)


@pytest.mark.parametrize("estimator", ["qd", "fair", "pwm"])
@given(generators, st.booleans())
def test_nan_policy_omit(estimator, rng, is_weighted):
    y, members = rng.normal(size=5), rng.normal(size=(5, 6))
    weights = rng.random((5, 6)) if is_weighted else np.ones((5, 6))
    options = {"ens_w": weights[:, 2:], "estimator": estimator}
    expected = theirs.crps_ensemble(y, members[:, 2:], **options)
    members[:, 0] = (weights if is_weighted else members)[:, 1] = NAN
    options["ens_w"] = weights if is_weighted else None
    close(ours.crps_ensemble(y, members, nan_policy="omit", **options), expected)
    with pytest.raises(ValueError, match="missing value at row 0"):
        ours.crps_ensemble(y, members, nan_policy="raise", **options)
    with pytest.raises(NotImplementedError, match="'akr' has no nan_policy='omit'"):
        ours.crps_ensemble(y, members, estimator="akr", nan_policy="omit")


@pytest.mark.parametrize(("shape", "dtype"), [((), "float64"), ((9,), "float32")])
def test_the_types_of_the_numba_back_end(shape, dtype):
    require("numba")
    rng = np.random.default_rng(0)
    y, x = np.array(rng.normal(size=shape), dtype), rng.normal(size=(*shape, 4)).astype(dtype)
    for name in ("crps_ensemble", "twcrps_ensemble", "dssuv_ensemble"):
        same(name, y, x, backend="numba")
    same("crps_ensemble", y, x, ens_w=x**2, estimator="akr_circperm", backend="numba")
    same("es_ensemble", x, np.stack([x + 1, x * 2], -2), backend="numba")
    same("vs_ensemble", x, np.stack([x + 1, x * 2], -2), backend="numba")
    same("crps_quantile", y, x, np.array([0.1, 0.3, 0.5, 0.9]))
    for weights in ((), (2.0, np.array([1.0, 3.0]))):
        bounds = y + 1, x[..., :2], x[..., 2:]
        same("weighted_interval_score", y, *bounds, np.array([0.2, 0.5]), *weights)


@given(generators, st.booleans())
def test_dssuv_ensemble(rng, bias):
    y, members, axis = ensembles(rng)
    same("dssuv_ensemble", y, members, axis, bias=bias)


def paths(rng, is_weighted):
    """Observations, members, and the options that place their axes and weigh them."""
    shape, size, steps = some_shape(rng)[:2], rng.integers(2, 11), rng.integers(1, 5)
    shape = tuple(min(length, 5) for length in shape)
    m_axis, v_axis = map(int, rng.choice(len(shape) + 2, 2, replace=False))
    if is_weighted:  # The original finds the weights' axis only if that comes first.
        m_axis, v_axis = sorted((m_axis, v_axis))
    members = np.moveaxis(numbers(rng, (*shape, size, steps)), (-2, -1), (m_axis, v_axis))
    y = numbers(rng, np.take(members, 0, m_axis).shape)
    options = {"m_axis": m_axis - members.ndim * int(rng.integers(2)), "v_axis": v_axis}
    if is_weighted:
        options["ens_w"] = some_weights(rng, np.take(members, 0, v_axis).shape, m_axis)
    return y, members, options, (*shape, steps, steps)


@pytest.mark.parametrize("estimator", ["nrg", "fair", "akr", "akr_circperm"])
@given(generators, st.booleans())
def test_es_ensemble(estimator, rng, is_weighted):
    y, members, options, _ = paths(rng, is_weighted)
    same("es_ensemble", y, members, estimator=estimator, **options)


@pytest.mark.parametrize("estimator", ["nrg", "fair"])
@given(generators, st.booleans(), st.sampled_from([0.5, 1, 2.0, 0.8]))
def test_vs_ensemble(estimator, rng, is_weighted, p):
    y, members, options, of_pairs = paths(rng, is_weighted)
    w = [None, rng.random(of_pairs), rng.random(of_pairs[-2:])][rng.integers(3)]
    same("vs_ensemble", y, members, w, p=p, estimator=estimator, **options)


@given(generators)
def test_crps_normal(rng):
    same("crps_normal", *(numbers(rng, shape) for shape in broadcastable(rng, 3)))


@pytest.mark.parametrize("name", ["brier_score", "log_score"])
@given(generators)
def test_events(name, rng):
    same(name, *events(rng, missing=False))


@given(generators, st.booleans())
def test_rps_score(rng, onehot):
    y, p, axis = ensembles(rng, FLOATS)
    p = np.abs(p) / 20
    y = np.array(rng.integers(0, 2 if onehot else 9, p.shape if onehot else y.shape))
    same("rps_score", y.astype(rng.choice(TYPES)), p, axis, onehot=onehot)


@given(generators)
def test_quantiles(rng):
    *shapes, of_alpha = broadcastable(rng, 3)
    same("quantile_score", *(numbers(rng, shape) for shape in shapes), rng.random(of_alpha))
    y, q, axis = ensembles(rng)
    levels = rng.random(q.shape[axis]).astype(rng.choice(FLOATS))
    same("crps_quantile", y, q, levels, axis, backend="numpy")
    same("quantile_score", y[..., None], np.moveaxis(q, axis, -1), levels)


@given(generators)
def test_interval_score(rng):
    of_y, of_bounds, of_alpha = broadcastable(rng, 3)
    for more, alpha in [((), 0.2), ((3,), [0.5, 0.1, 0.9]), ((), rng.random((1, 1, *of_alpha)))]:
        bounds = (numbers(rng, (*of_bounds, *more)) for _ in range(2))
        same("interval_score", numbers(rng, of_y), *bounds, alpha)


def test_where_the_original_contradicts_itself():
    # Its NumPy back end adds the median in place of its error, and Numba's cuts to whole numbers.
    for backend in ("numpy", "numba"):
        wis = ours.weighted_interval_score([5], [4], [[1]], [[3]], [0.5], backend=backend)
        close(np.squeeze(wis), (0.5 * 1 + 0.25 * (2 + 4 * 2)) / 1.5)
    close(ours.crps_ensemble([2], [[1, 3]], backend="numba"), [0.5])
    close(ours.crps_ensemble([2], [[3, 1]], sorted_ensemble=True), [0.5])
    for missing in (ours.brier_score(NAN, 0.5), ours.rps_score(NAN, [0.5, 0.5])):
        assert np.isnan(missing)


@pytest.mark.parametrize(
    ("name", "arguments", "options", "message"),
    [
        ("crps_ensemble", ([1, 2], [[1, 2]]), {}, r"obs needs shape \(1,\)"),
        ("crps_ensemble", ([1], [[1, 2]], 2), {}, "no axis 2"),
        ("crps_ensemble", ([1], [[1, 2]]), {"estimator": "x"}, "estimator must be one of"),
        ("crps_ensemble", ([1], [[1, 2]]), {"ens_w": [[1, -1]]}, "0 or more; got -1"),
        ("crps_ensemble", ([1], [[1, 2]]), {"ens_w": [[1]]}, "a weight for each member"),
        ("es_ensemble", ([1, 2], [[1, 2, 3]]), {}, "obs needs shape"),
        ("vs_ensemble", ([1], [[1]]), {"estimator": "akr"}, "estimator must be one of"),
        ("crps_quantile", ([1], [[1, 2]], [0, 0.5]), {}, "above 0 and below 1; got 0"),
        ("crps_quantile", ([1], [[1, 2]], [0.5]), {}, "alpha has 1 levels"),
        ("quantile_score", (1, 1, [0.5, 1.5]), {}, "from 0 to 1; got 1.5"),
        ("interval_score", (1, [1], [1, 2], 0.5), {}, "upper needs it too"),
        ("interval_score", (1, [1], [2], [0.5, 0.1]), {}, "alpha has 2"),
        ("brier_score", (0.5, 0.5), {}, "0, 1 or NaN"),
        ("log_score", (1, -0.1), {}, "from 0 to 1; got -0.1"),
        ("rps_score", (1, 1.1), {}, "a probability for each class"),
        ("rps_score", ([1], [[0.5, 2]]), {}, "from 0 to 1; got 2"),
        ("rps_score", ([[1, 0]], [[0.5, 0.5]]), {}, "onehot=False"),
    ],
)
def test_bad_input_gets_the_type_of_error_of_the_original(name, arguments, options, message):
    with pytest.raises((IndexError, ValueError), match=message) as refusal:
        getattr(ours, name)(*arguments, **options)
    with pytest.raises(IndexError if refusal.type is IndexError else ValueError):
        getattr(theirs, name)(*arguments, **options)


def test_what_is_left_to_the_original(monkeypatch):
    assert theirs.crps_gamma is ours.crps_gamma
    y, x = np.array([1.0]), np.array([[0.0, 3]])
    same("twcrps_ensemble", y, x, v_func=np.exp)
    same("crps_quantile", y, x, np.array([[0.2, 0.7]]), backend="numpy")
    monkeypatch.setattr(require("scoringrules"), "crps_normal", lambda *_, backend: backend)
    assert ours.crps_normal(0, 0, 1, backend="torch") == "torch"


def test_without_the_original():
    code = """
        import sys
        sys.modules["scoringrules"] = None
        from quantscore.compat import scoringrules as sr
        print(sr.crps_ensemble(2, [1, 3], backend="numba"), sr.crps_quantile(2, [3], [0.5]))
        print(sr.es_ensemble([2], [[1], [3]], estimator="akr"))
        try:
            sr.twcrps_ensemble(2, [1, 3], v_func=abs)
        except ImportError as error:
            print(error)
    """
    *scores, refusal = run_python(code).split(maxsplit=3)
    assert scores == ["0.5", "1.0", "0.0"]
    assert "leaves a call with v_func to scoringrules, which is not installed" in refusal
