"""What users pickled with a release opens in this one. record.py made the stored pickles."""

import datetime
import pickle
import pickletools
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import quantscore as qs
from released import record
from support import close, run_python

FILES = sorted(Path(__file__).parent.glob("pickles-*.pickle"))
_too_old = pytest.mark.skipif(
    np.lib.NumpyVersion(np.__version__) < "1.26.1",
    reason="NumPy 2 pickled these arrays, and NumPy opens such pickles only from 1.26.1",
)
each_release = pytest.mark.parametrize(
    "file", [pytest.param(file, id=file.stem, marks=_too_old) for file in FILES]
)


def opened(file):
    return {label: pickle.loads(data) for label, data in pickle.loads(file.read_bytes()).items()}


@each_release
def test_functions_and_classes(file):
    things = {place: thing for place, thing in opened(file).items() if ":" in place}
    assert len(things) > 80
    assert [place for place, thing in things.items() if thing is not record.named(place)] == []


@each_release
def test_they_open_before_anything_is_imported(file):
    code = f"""
        import pickle
        stored = pickle.load(open({str(file)!r}, "rb"))
        print(len([pickle.loads(stored[label]) for label in sorted(stored, key=lambda x: x[::-1])]))
    """
    assert int(run_python(code)) > 80


@each_release
def test_results(file):
    stored = opened(file)
    for name in stored.keys() & set(qs.__all__):
        assert type(stored[name]) is getattr(qs, name)
    close(stored["Scores"].crps, [0.5, 2.5])
    close(stored["WisParts"].underprediction, [0, 2])
    close(stored["BrierDecomposition"].uncertainty, 0.25)
    close((stored["Summary"] + stored["Summary"]).crps, [0.5, 2.5])
    close(stored["partial"]([2, 10], 1, 4), [3, 27])
    observed = pl.DataFrame({"time": [datetime.date(2020, 1, 1)], "x": 1})
    bounds = observed.with_columns(**{"x_lower_0.5": 0, "x_upper_0.5": 3})
    close(stored["scorer"](observed, bounds), 3)
    assert "quantiles cross at row 0" in str(stored["array error"])
    assert "names 'day'" in str(stored["table error"])
    if "0.1.0" not in file.name:
        close(stored["CrpsDecomposition"], [1, 1, 1, 1])
        close(stored["Comparison"].ratio, 0.5)
        close(stored["DieboldMariano"].statistic, -(24**0.5))
        close(stored["EnsembleSummary"].crps, [0.5, 2.5])
        assert stored["notes"][1] == "observations are in 'y'"
    if not file.name.startswith(("pickles-0.1", "pickles-0.2")):
        close(stored["evaluation"].table["wis"], [1, 3])


def test_a_scorer_of_a_later_format_is_refused():
    scorer = record.fitted_scorer()
    with pytest.raises(ValueError, match=r"IntervalScore was stored in format 2.*upgrade"):
        scorer.__setstate__(scorer.__getstate__() | {"version": 2})


def test_new_pickles_name_no_private_module():
    things = [*map(record.named, record.public_names()), *record.results().values()]
    for thing in things:
        if isinstance(thing, Exception):  # Without the traceback that Dask would add.
            thing = thing.__reduce__()
        texts = [x for _, x, _ in pickletools.genops(pickle.dumps(thing)) if isinstance(x, str)]
        assert [x for x in texts if x.startswith("quantscore") and "._" in x] == []
