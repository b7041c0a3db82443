"""Records what a release offers, for the tests of later releases: python tests/released/record.py

Run it with that release installed. It writes pickles-VERSION.pickle, a dict from a label to a
pickle, and names-VERSION.txt unless that exists.
"""

import datetime
import importlib
import inspect
import pickle
from contextlib import suppress
from functools import partial
from pathlib import Path

import polars as pl

import quantscore as qs
from quantscore import tables

MODULES = "reference tables plot xarray distributed compat.kdiagram compat.sigmaeval compat.yohou"
MODULES += " compat.properscoring compat.scoringrules compat.xskillscore compat.gluonts"
MODULES += " compat.utilsforecast.losses compat.utilsforecast.evaluation"
Y, Q, LEVELS = [2, 5], [[1, 3], [1, 3]], [0.25, 0.75]


def public_names():
    """Each public function and class of this release, as "module:name"."""
    for name in ["quantscore", *(f"quantscore.{x}" for x in MODULES.split())]:
        with suppress(ModuleNotFoundError):  # An earlier release has fewer modules.
            module = importlib.import_module(name)
            yield from (f"{name}:{x}" for x in module.__all__ if callable(vars(module).get(x)))


def named(place):
    module, _, name = place.partition(":")
    return getattr(importlib.import_module(module), name)


def raised(function, *arguments, **keywords):
    try:
        function(*arguments, **keywords)
    except ValueError as error:
        return error


def fitted_scorer():
    frame = pl.DataFrame({"time": [datetime.date(2020, 1, 1)], "x": 1})
    return named("quantscore.compat.yohou:IntervalScore")(coverage_rates=[0.5]).fit(frame)


def results():
    """One of each thing that this release returns or raises."""
    made = {
        "Scores": qs.score(Y, Q, LEVELS),
        "WisParts": qs.wis(Y, Q, LEVELS),
        "BrierDecomposition": qs.brier_decomposition([0, 1, 0, 1], [0.25, 0.25, 0.75, 0.75]),
        "Summary": qs.summarize(Y, Q, LEVELS, by=["a", "b"]),
        "partial": partial(qs.interval_score, coverage=0.5),
        "scorer": fitted_scorer(),
        "array error": raised(qs.crps, [1], [[3, 1]], LEVELS, crossing="raise"),
        "table error": raised(tables.summarize, pl.DataFrame({"y": 1, "q50": 1}), by="day"),
    }
    if qs.__version__ != "0.1.0":
        made |= {
            "CrpsDecomposition": qs.crps_decomposition([1, 2, 3, 4], [2, 3, 4, 5], 0.5),
            "Comparison": qs.compare([1, 2, 3], [2, 4, 6]),
            "DieboldMariano": qs.diebold_mariano([1, 2, 1, 3], [2, 4, 4, 5]),
            "EnsembleSummary": qs.summarize_ensemble(Y, Q, by=["a", "b"]),
            "notes": tables.evaluate(pl.DataFrame({"y": 1, "q50": 1})).notes,
        }
    if qs.__version__ not in ("0.1.0", "0.2.0"):
        frame = pl.DataFrame({"model": ["a", "b"], "y": 1, "q50": [2, 4]})
        made |= {"evaluation": tables.evaluate(frame)}
    return made


def written(parameter, is_keyword):
    """A parameter as names-VERSION.txt has it. A star marks one that is given by keyword."""
    default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
    return "*" * is_keyword + parameter.name + default.replace(" ", "")


def lines_of(place, thing):
    parameters = inspect.signature(thing).parameters.values() if inspect.isfunction(thing) else ()
    named_ones = [x for x in parameters if x.kind not in (x.VAR_POSITIONAL, x.VAR_KEYWORD)]
    yield " ".join([place, *(written(x, x.kind == x.KEYWORD_ONLY) for x in named_ones)])
    for name, member in vars(thing).items() if inspect.isclass(thing) else ():
        if not name.startswith("_"):
            yield from lines_of(f"{place}.{name}", member)


if __name__ == "__main__":
    # Results come first: once Dask is imported, pickled errors hold their tracebacks.
    pickles = {label: pickle.dumps(result, 4) for label, result in results().items()}
    things = {place: named(place) for place in public_names()}
    pickles |= {place: pickle.dumps(thing, 4) for place, thing in things.items()}
    folder = Path(__file__).parent
    (folder / f"pickles-{qs.__version__}.pickle").write_bytes(pickle.dumps(pickles, 4))
    if not (names := folder / f"names-{qs.__version__}.txt").exists():
        lines = [line for place, thing in things.items() for line in lines_of(place, thing)]
        names.write_text("\n".join([f"# The public names of {qs.__version__}", *lines, ""]))
