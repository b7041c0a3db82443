"""Whole ensembles, paths and the decomposition, against our own CRPS and other libraries."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
import scoringrules
from model_diagnostics.scoring import PinballLoss, decompose

import forecasts
import quantscore as qs
from report import Table, duration, ratio
from timing import Bench

OURS = "quantscore"


def ensemble_summaries(bench: Bench) -> Iterator[Table]:
    header = ["Forecasts × members", "`crps_ensemble`", "`summarize_ensemble`", "By 10 groups"]
    table = Table("ensemble-summaries", header)
    for rows, size in ((500_000, 11), (100_000, 50), (5_000, 1_000)):
        rng, count = np.random.default_rng(0), bench.rows(rows)
        given, by = (rng.normal(size=count), rng.normal(size=(count, size))), np.arange(count) % 10
        np.testing.assert_allclose(
            qs.summarize_ensemble(*given).crps, qs.crps_ensemble(*given).mean(), 1e-9
        )
        calls = {
            "crps": partial(qs.crps_ensemble, *given),
            "summary": partial(qs.summarize_ensemble, *given),
            "groups": partial(qs.summarize_ensemble, *given, by=rng.permutation(by)),
        }
        crps, summary, groups = bench.time(calls).values()
        cost = ratio(summary / crps, at_most=1.5 if size == 50 else None)
        table.add(f"{rows:,} × {size:,}", duration(crps), cost, ratio(groups / crps))
    yield table


def paths(bench: Bench) -> Iterator[Table]:
    header = ["Score", "Forecasts × members × steps", OURS, "scoringrules (Numba)"]
    table = Table("paths", header)
    peers = {
        qs.energy_score: scoringrules.es_ensemble,
        qs.variogram_score: scoringrules.vs_ensemble,
    }
    for score, peer in peers.items():
        for rows, size, steps in ((5_000, 100, 4), (1_000, 50, 48)):
            rng, count = np.random.default_rng(0), bench.rows(rows)
            given = rng.normal(size=(count, steps)), rng.normal(size=(count, size, steps))
            calls = {OURS: partial(score, *given), "theirs": partial(peer, *given, backend="numba")}
            ours, theirs = bench.race(calls).values()
            shape, gain = f"{rows:,} × {size} × {steps}", ratio(theirs / ours, at_least=20)
            table.add(f"`{score.__name__}`", shape, duration(ours), gain)
    yield table


def _with_model_diagnostics(y: np.ndarray, q: np.ndarray, levels: np.ndarray) -> np.ndarray:
    tables = [
        decompose(y, column, scoring_function=PinballLoss(level=level))
        for column, level in zip(q.T, levels, strict=True)
    ]
    return 2 * np.mean([parts[qs.CrpsDecomposition._fields].row(0) for parts in tables], axis=0)


def decomposition(bench: Bench) -> Iterator[Table]:
    table = Table("decomposition", ["Forecasts × levels", OURS, "model-diagnostics"])
    for rows, width in ((2_000, 23), (20_000, 3)):
        given = forecasts.normal(bench.rows(rows), width)
        calls = {
            OURS: partial(qs.crps_decomposition, *given),
            "theirs": partial(_with_model_diagnostics, *given),
        }
        ours, theirs = bench.race(calls).values()
        table.add(f"{rows:,} × {width}", duration(ours), ratio(theirs / ours, at_least=30))
    yield table
