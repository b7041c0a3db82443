"""A twin that called its kernel would only compare that with itself."""

import inspect
import sys

import pytest

import quantscore as qs
from quantscore import _core, reference

CALLS = {
    "brier_ensemble": ([1], [[0, 2]], 1, {}),
    "compare": ([1, 2, 3], [2, 2, 5], {"time": [3, 1, 2]}),
    "crps_decomposition": ([1, 2], [2, 1], 0.5, {"transform": "log"}),
    "crps_ensemble": ([1], [[1, 2]], {"member_weights": [1, 2], "transform": "log"}),
    "dawid_sebastiani": ([1], [[0, 2]], {}),
    "diebold_mariano": ([1, 2, 3], [2, 2, 5], {}),
    "energy_score": ([1, 2], [[1, 3], [2, 2]], {"transform": "log"}),
    "log_score": ([1], [0.5], {}),
    "naive_scale": ([1, 2], {}),
    "rps": ([1], [0.5], {}),
    "rps_ensemble": ([1], [[0, 2]], [1], {}),
    "summarize_ensemble": ([1], [[0, 2]], {"by": ["a"]}),
    "variogram_score": ([1, 2], [[1, 3], [2, 2]], {}),
}


def calls_into_rust(function, *args, **options):
    calls = []

    def watch(frame, event, called):
        if event == "c_call":
            modules = called.__module__, type(called.__self__).__module__
            calls.extend(module for module in modules if str(module).endswith("_core"))

    sys.setprofile(watch)
    try:
        function(*args, **options)
    finally:
        sys.setprofile(None)
    return len(calls)


@pytest.mark.parametrize("name", CALLS)
def test_only_the_fast_function_runs_a_kernel(monkeypatch, name):
    # The profiler sees only calls made from Python, and not those that `partial` makes.
    for kernel, function in inspect.getmembers(_core, inspect.isbuiltin):
        monkeypatch.setattr(_core, kernel, lambda *args, function=function: function(*args))
    *args, options = CALLS[name]
    assert calls_into_rust(getattr(reference, name), *args, **options) == 0
    assert calls_into_rust(getattr(qs, name), *args, **options) > 0
