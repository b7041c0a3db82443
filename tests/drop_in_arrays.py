"""Awkward arrays for the drop-ins that take NumPy's, and the comparison with their originals."""

import warnings

import numpy as np

TYPES = ["float64", "float64", "float32", "int64"]


def some_shape(rng):
    """No axes, empty ones, and now and then enough values to take the way of a large call."""
    shapes = [(), (1,), (0,), (7,), (19,), (3, 4), (2, 1, 3), (70, 65)]
    return shapes[rng.integers(len(shapes))]


def numbers(rng, shape, types=TYPES, missing=True):
    """Numbers of any type and order in memory, with ties and gaps in some."""
    values, dtype = np.asarray(rng.normal(size=shape) * 2), rng.choice(types)
    if dtype == "int64" or rng.random() < 0.3:
        values = values.round()
    if missing and dtype != "int64" and rng.random() < 0.4:
        values = np.where(rng.random(shape) < 0.15, np.nan, values)
    return np.array(values, dtype, order=rng.choice(["C", "F"]))


def broadcastable(rng, count):
    shape = np.array(some_shape(rng), int)
    shapes = [np.where(rng.random(len(shape)) < 0.3, 1, shape) for _ in range(count)]
    return [tuple(each[rng.integers(len(each) + 1) * (rng.random() < 0.4) :]) for each in shapes]


def ensembles(rng, types=TYPES, fewest=1):
    """Observations, members, and the axis of those."""
    shape = some_shape(rng)
    axis = int(rng.integers(len(shape) + 1))
    members = numbers(rng, (*shape[:axis], rng.integers(fewest, 12), *shape[axis:]), types)
    return numbers(rng, shape, types), members, axis - members.ndim * int(rng.integers(2))


def events(rng, missing):
    """Outcomes and their probabilities, which broadcast."""
    of_y, of_p = broadcastable(rng, 2)
    y = np.array(rng.integers(0, 2, of_y), rng.choice([*TYPES, "bool"]))
    if missing and y.dtype.kind == "f":
        y[rng.random(of_y) < 0.1] = np.nan
    return y, np.array(rng.choice([0, 0.125, 0.3, 0.9, 1, np.nan], of_p), rng.choice(TYPES[:3]))


def same_as_original(ours, theirs, *args, **options):
    """Both return the same types, shapes and numbers, as far as the original's precision goes."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        expected = theirs(*args, **options)
    found = ours(*args, **options)
    is_single = any(getattr(x, "dtype", None) == np.float32 for x in (*args, *options.values()))
    tolerance = 2e-4 if is_single else 1e-11
    pairs = zip(found, expected, strict=True) if type(expected) is tuple else [(found, expected)]
    for result, original in pairs:
        assert type(result) is type(original)
        np.testing.assert_allclose(result, original, tolerance, tolerance)
        assert np.shape(result) == np.shape(original)
        assert np.result_type(result) == np.result_type(original)
