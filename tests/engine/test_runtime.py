"""Threads, forks, signals and imports."""

import os
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import quantscore as qs
from support import HUB_LEVELS, close, plain_forecasts, run_python


def everything(y, q):
    by = np.arange(len(y)) % 5
    return [
        qs.crps(y, q, HUB_LEVELS),
        qs.pit(y, q, HUB_LEVELS, method="randomized", seed=5),
        qs.summarize(y, q, HUB_LEVELS, method="interpolated").crps,
        qs.summarize(y, q, HUB_LEVELS, by=by).pit_histogram(),
        qs.brier_decomposition(y > 0, 1 / (1 + q[:, 0] ** 2), bins=7),
    ]


def test_results_are_bit_identical_on_any_number_of_threads(restore_threads):
    y, q = plain_forecasts(150_001, HUB_LEVELS)
    results = set()
    for threads in (1, 2, 3, 7):
        qs.set_num_threads(threads)
        assert qs.get_num_threads() == threads
        results.add(pickle.dumps(everything(y, q)))
    assert len(results) == 1


def test_calls_from_many_python_threads():
    y, q = plain_forecasts(40_000, HUB_LEVELS)
    expected = everything(y, q)
    with ThreadPoolExecutor(8) as pool:
        for found in pool.map(everything, [y] * 16, [q] * 16):
            for ours, theirs in zip(found, expected, strict=True):
                close(ours, theirs, 0, 0)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system does not fork")
def test_a_forked_child_scores():
    code = """
        import os, signal, numpy as np, quantscore as qs
        qs.set_num_threads(2)
        def total():
            return qs.crps(np.full(10**6, 5.0), np.full((10**6, 3), 2.0), [0.25, 0.5, 0.75]).sum()
        print(round(total()), flush=True)
        if os.fork() == 0:
            signal.alarm(60)
            print(round(total()), flush=True)
            os._exit(0)
        os.wait()
    """
    assert run_python(code).split() == ["3000000"] * 2


def test_ctrl_c_stops_a_long_call():
    code = """
        import _thread, signal, threading, numpy as np, quantscore as qs
        signal.signal(signal.SIGINT, signal.default_int_handler)
        rows = 10**13  # Hours of work, in no memory.
        y, q = np.broadcast_to(1.0, rows), np.broadcast_to([0.0, 2.0], (rows, 2))
        try:
            threading.Timer(0.2, _thread.interrupt_main).start()
            qs.summarize(y, q, [0.25, 0.75])
        except KeyboardInterrupt:
            print("stopped")
    """
    assert run_python(code) == "stopped"


@pytest.mark.parametrize(
    ("ours", "openmp", "threads"), [("3", "5", "3"), ("", "5,2", "5"), ("many", "4", "4")]
)
def test_threads_come_from_the_environment(ours, openmp, threads):
    env = {**os.environ, "QUANTSCORE_NUM_THREADS": ours, "OMP_NUM_THREADS": openmp}
    assert run_python("import quantscore as q; print(q.get_num_threads())", env=env) == threads


@pytest.mark.parametrize("count", [0, -1, 10**6, 1.5, "2", True])
def test_a_bad_number_of_threads(count):
    with pytest.raises((TypeError, ValueError), match="number of threads must be"):
        qs.set_num_threads(count)


def test_show_config(simd_level, capsys):
    qs.show_config()
    assert f"SIMD level: {simd_level}\nthreads: {qs.get_num_threads()}" in capsys.readouterr().out


def test_importing_loads_only_numpy():
    code = """
        import sys, numpy
        before = set(sys.modules)
        import quantscore
        print({name.split(".")[0] for name in set(sys.modules) - before} - sys.stdlib_module_names)
    """
    assert run_python(code) == "{'quantscore'}"
