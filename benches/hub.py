"""A made-up forecast hub with the shape of the CDC's COVID-19 hub.

That has 1,238 CSV files of 613 MB and 8.2 million rows, a fifth of them samples, under 11 different
headers, and in many of its files the rows of a forecast are not together.
"""

from __future__ import annotations

import argparse
from datetime import date
from pathlib import Path
from statistics import NormalDist

import numpy as np
import polars as pl

FILES, MODELS, BASELINE = 1238, 25, "hub-baseline"
LEVELS = np.array([0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99])

_TARGET = "wk inc covid hosp"
_PLACES = pl.Series([*(f"{number:02}" for number in range(1, 53)), "US"])
_HORIZONS = np.arange(-1, 4)
_SAMPLES = 100
_FIRST_ROUND = (date(2024, 11, 23) - date(1970, 1, 1)).days
_HEADERS = 11
_NORMAL_QUANTILES = np.array([NormalDist().inv_cdf(level) for level in LEVELS])


def _observations(weeks: int) -> np.ndarray:
    """Counts by week and place, in a wave a year."""
    rng = np.random.default_rng(0)
    wave = 1.5 + np.sin(np.arange(weeks) * 2 * np.pi / 52)
    return rng.poisson(np.outer(wave, rng.lognormal(4.5, 1, len(_PLACES)))).astype(float)


def _dates(weeks: np.ndarray) -> pl.Series:
    return pl.Series(_FIRST_ROUND + 7 * weeks).cast(pl.Date)


def _submission(model: int, week: int, observed: np.ndarray) -> pl.DataFrame:
    rng = np.random.default_rng([model, week])
    places = np.sort(rng.permutation(len(_PLACES))[: rng.integers(41, len(_PLACES) + 1)])
    place, horizon = (grid.ravel() for grid in np.meshgrid(places, _HORIZONS, indexing="ij"))
    spread = (0.1 + 0.004 * model) * (1 + 0.2 * horizon)
    centre = np.log1p(observed[week + horizon, place]) + spread * rng.normal(size=len(place))
    outputs = {"quantile": (LEVELS, _NORMAL_QUANTILES)}
    # One model in 16 also sends samples, which then make a fifth of the rows.
    if model % 25 == 7 or (model % 25 == 19 and week % 2):
        outputs["sample"] = np.arange(_SAMPLES), rng.normal(size=(len(place), _SAMPLES))
    parts = []
    for output_type, (ids, draws) in outputs.items():
        forecast, position = np.divmod(np.arange(len(place) * len(ids)), len(ids))
        values = np.exp(centre[:, None] + spread[:, None] * draws).ravel()
        part = pl.DataFrame(
            {
                "reference_date": _dates(np.full(len(values), week)),
                "target": _TARGET,
                "horizon": horizon[forecast],
                "target_end_date": _dates(week + horizon[forecast]),
                "location": _PLACES.gather(place[forecast]),
                "output_type": output_type,
                "output_type_id": pl.Series(ids).cast(pl.String).gather(position),
                "value": values.round(2) if model % 3 == 0 else values,
            }
        )
        parts.append(part[np.argsort(position, kind="stable")] if model % 5 < 2 else part)
    table = pl.concat(parts)
    return table[np.random.default_rng(model % _HEADERS).permutation(table.columns).tolist()]


def write(root: Path, files: int = FILES, models: int = MODELS) -> Path:
    """Writes the hub. More files are more rounds, and so bring more observations too."""
    rounds = -(-files // models)
    observed = _observations(rounds + len(_HORIZONS))
    for index in range(files):
        week, model = divmod(index, models)
        name = f"team{model:02}-model" if model else BASELINE
        folder = root / "model-output" / name
        folder.mkdir(parents=True, exist_ok=True)
        table = _submission(model, week + 1, observed)
        table.write_csv(folder / f"{table['reference_date'][0]}-{name}.csv")
    week, place = np.divmod(np.arange(observed.size), len(_PLACES))
    oracle = {"target": _TARGET, "target_end_date": _dates(week), "location": _PLACES.gather(place)}
    (root / "target-data").mkdir()
    pl.DataFrame({**oracle, "oracle_value": observed.ravel()}).write_csv(
        root / "target-data" / "oracle-output.csv"
    )
    return root


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--files", type=int, default=FILES)
    parser.add_argument("--models", type=int, default=MODELS)
    arguments = parser.parse_args()
    write(arguments.folder, arguments.files, arguments.models)
