"""The kernels that only the replacements use, against their NumPy twins."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from outside import require
from quantscore._core import Kernel
from quantscore.compat._run import on_columns, on_rows
from quantscore.reference import _borrowed, _common
from support import close, forecasts, run_python


def doubles(batch):
    return batch.y.astype(float), batch.q.astype(float), np.sort(batch.levels)


@given(forecasts())
def test_step_sum(simd_level, batch):
    y, q, levels = doubles(batch)
    close(
        on_rows(Kernel.step_sum(levels), y, q, crossing="sort")[0], _borrowed.step_sum(y, q, levels)
    )


@given(forecasts())
def test_linear_cdf(simd_level, batch):
    y, q, levels = doubles(batch)
    close(on_rows(Kernel.linear_cdf(levels), y, q)[0], _borrowed.linear_cdf(y, q, levels))


@given(forecasts(width=2), st.sampled_from(["below", "within", "above"]))
def test_intervals(simd_level, batch, side):
    y, bounds, _ = doubles(batch)
    close(on_rows(Kernel.side(side), y, bounds)[0], _borrowed.side(y, bounds, side))
    scores = on_rows(Kernel.interval_score(3, absolute=True), y, bounds)[0]
    close(scores, _borrowed.absolute_interval_score(y, bounds, 3))


def test_standard_normal(simd_level):
    z = np.r_[np.linspace(-10, 10, 201), np.nan, np.inf, -np.inf]
    close(on_columns(Kernel.standard_normal(True), 0, z=z), _borrowed.erf_cdf(z), atol=1e-16)
    close(on_columns(Kernel.standard_normal(False), 0, z=z), _common.normal_pdf(z), atol=0)


def test_libraries_load_only_when_a_call_needs_them():
    require("yohou")
    code = """
        import datetime, sys
        from quantscore.compat import kdiagram, sigmaeval, yohou
        heavy = {"pandas", "polars", "matplotlib", "sklearn", "kdiagram", "sigmaeval", "yohou"}
        kdiagram.compute_crps([1], [[1]], [0.5]), sigmaeval.crps_quantile([[1]], [0.5], [1])
        scorer = yohou.MeanIntervalWidth()
        print(sorted(heavy & set(sys.modules)))
        import polars as pl
        frame = pl.DataFrame({"time": [datetime.date(2020, 1, 1)], "x": 1})
        print(scorer.fit(frame)(frame, frame.with_columns(**{"x_lower_0.5": 1, "x_upper_0.5": 3})))
        print(sorted(heavy & set(sys.modules)))
        from yohou.metrics import BaseIntervalScorer, BaseScorer
        print(isinstance(scorer, BaseScorer), isinstance(scorer, BaseIntervalScorer))
    """
    assert run_python(code).splitlines() == ["[]", "2.0", "['polars']", "True True"]
