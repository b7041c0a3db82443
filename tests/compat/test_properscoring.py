"""The drop-in for properscoring, with the original as its oracle."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agreement import generators
from drop_in_arrays import broadcastable, ensembles, events, numbers, same_as_original
from outside import Peer
from quantscore.compat import properscoring as ours
from support import run_python

theirs = Peer("properscoring")


def same(name, *args, **options):
    same_as_original(getattr(ours, name), getattr(theirs, name), *args, **options)


@given(generators, st.booleans())
def test_crps_ensemble(rng, is_weighted):
    y, members, axis = ensembles(rng)
    weights = rng.choice([0, 0.5, 3, -1, np.nan], members.shape, p=[0.1, 0.44, 0.44, 0.01, 0.01])
    # The original can give a number for a forecast without any weight, by where y lies.
    totals = np.sum(weights, axis, keepdims=True, where=~np.isnan(members))
    weights = np.where(totals == 0, 1, weights)
    same("crps_ensemble", y, members, weights if is_weighted else None, axis=axis)
    same("crps_ensemble", y, np.sort(members, axis), issorted=True, axis=axis)
    same("crps_ensemble", y, numbers(rng, y.shape))


@given(generators, st.booleans())
def test_crps_gaussian(rng, grad):
    same("crps_gaussian", *(numbers(rng, shape) for shape in broadcastable(rng, 3)), grad=grad)


@given(generators)
def test_brier_score(rng):
    same("brier_score", *events(rng, missing=True))


@given(generators, st.sampled_from([0, 0.3, [1], [-np.inf, 0, 0, 1.5], []]))
def test_threshold_brier_score(rng, threshold):
    y, members, axis = ensembles(rng)
    same("threshold_brier_score", y, members, threshold, axis=axis)
    same("threshold_brier_score", y, numbers(rng, y.shape), threshold)


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("crps_ensemble", ([1, 2], [[1, 2]]), "matching shapes"),
        ("crps_ensemble", ([1], [[1, 2]], [1, 1]), "weights must have the shape"),
        ("crps_ensemble", ([1], [2], [1]), "one value per observation"),
        ("crps_gaussian", ([1, 2], [1, 2, 3], 1), "broadcast"),
        ("crps_gaussian", (["a"], 0, 1), "must hold real numbers"),
        ("brier_score", ([1, 0], [0.5, 1.1]), "from 0 to 1; got 1.1 at row 1"),
        ("brier_score", ([1, 2], 0.5), "0, 1 or NaN; got 2.0 at row 1"),
        ("threshold_brier_score", ([1], [[1, 2]], [2, 1]), "sorted"),
        ("threshold_brier_score", ([1], [[1, 2]], [[1]]), "1-dimensional"),
    ],
)
def test_bad_input_gets_the_type_of_error_of_the_original(name, arguments, message):
    with pytest.raises((TypeError, ValueError), match=message) as refusal:
        getattr(ours, name)(*arguments)
    with pytest.raises(TypeError if refusal.type is TypeError else ValueError):
        getattr(theirs, name)(*arguments)


def test_other_names_are_the_originals():
    assert theirs.crps_quadrature is ours.crps_quadrature


def test_without_the_original():
    code = """
        import sys
        sys.modules["properscoring"] = None
        from quantscore.compat import properscoring as ps
        print(ps.crps_ensemble(2, [1, 3]), ps.brier_score(1, 0.5))
        print(ps.crps_gaussian(0, 0, 1).round(4), ps.threshold_brier_score(2, [1, 3], 1))
        try:
            ps.crps_quadrature
        except ImportError as error:
            print(error.name)
    """
    assert run_python(code).split() == ["0.5", "0.25", "0.2337", "0.25", "properscoring"]
