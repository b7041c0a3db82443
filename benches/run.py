"""Runs the benchmarks and prints their tables. A figure that misses its goal is **bold**."""

from __future__ import annotations

import argparse
import os
import platform
import re
import tempfile
from importlib.metadata import version
from pathlib import Path

import accuracy
import backtests
import chart
import earlier
import ensemble_drop_ins
import ensemble_sizes
import files
import gluonts_backtests
import grids
import inputs
import interval_coverage
import kernels
import many_series
import more_scores
import peers
import processes
import quantscore
import storage
from quantscore import _core
from report import DOCS, Table
from timing import Bench

SUITES = {
    "limits": kernels.limits,
    "summaries": kernels.summaries,
    "conditions": kernels.conditions,
    "inputs": inputs.inputs,
    "member-axis": inputs.member_axis,
    "grids": inputs.grids,
    "crps": peers.crps,
    "ensembles": peers.ensembles,
    "ensemble-sizes": ensemble_sizes.ensemble_sizes,
    "ensemble-summaries": more_scores.ensemble_summaries,
    "paths": more_scores.paths,
    "decomposition": more_scores.decomposition,
    "drop-ins": peers.drop_ins,
    "ensemble-drop-ins": ensemble_drop_ins.ensemble_drop_ins,
    "xskillscore": grids.drop_in,
    "dask-memory": grids.dask_memory,
    "utilsforecast": many_series.utilsforecast,
    "gluonts": gluonts_backtests.drop_in,
    "backtests": backtests.backtests,
    "earlier": earlier.against_earlier,
    "imports": processes.imports,
    "growth": processes.growth,
    "files": files.single_files,
    "hubs": files.hubs,
    "storage": storage.storage,
    "accuracy": accuracy.accuracy,
    "interval-coverage": interval_coverage.interval_coverage,
}
_PACKAGES = (
    "numpy polars numba jax scoringrules properscoring scikit-learn k-diagram sigmaeval yohou "
    "pandas xarray xskillscore scores model-diagnostics utilsforecast gluonts"
)


def machine() -> Table:
    facts = dict(re.findall(r"(.+?)\s*: (.*)", Path("/proc/cpuinfo").read_text()))
    cpu = f"{facts.get('model name', platform.machine())} (family {facts.get('cpu family')})"
    table = Table("machine", ["", "Measured with"])
    table.add("CPU", f"{cpu}, {os.cpu_count()} cores, {_core.simd_level()}")
    table.add("Threads", str(quantscore.get_num_threads()))
    versions = ", ".join(f"{name} {version(name)}" for name in _PACKAGES.split())
    table.add("Software", f"Python {platform.python_version()}, {versions}")
    return table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", help=f"of {', '.join(SUITES)} (default: all)")
    parser.add_argument("--rounds", type=int, default=9, help="turns per contestant (default: 9)")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--quick", action="store_true", help="only check the answers, on little data")
    mode.add_argument("--write", action="store_true", help="rewrite RESULTS.md and the docs")
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(SUITES):
        parser.error(f"there is no suite {min(unknown)!r}; choose from {', '.join(SUITES)}")
    bench = Bench(arguments.quick, arguments.rounds)
    with tempfile.TemporaryDirectory() as scratch:
        for name in arguments.suites or SUITES:
            for table in SUITES[name](bench):
                print(f"{table.name}: ran" if bench.quick else f"{table.name}\n{table}", flush=True)
                if arguments.write:
                    table.write()
                if table.seconds:
                    folder = DOCS / "images" if arguments.write else Path(scratch)
                    chart.draw(table.seconds, folder / f"benchmark_{table.name}.png")
    if not arguments.suites:
        print(machine())
    if arguments.write:
        machine().write()


if __name__ == "__main__":
    main()
