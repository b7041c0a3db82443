"""Writes hub/: a small forecast hub in the hubverse's layout. Everything in it is made up.

Three regions report their weekly cases through two waves. Each week, four simple models forecast
the next three weeks from the reports so far. One of them joins after the first wave, and the last
forecasts have no observation yet.
"""

import csv
from datetime import date, timedelta
from pathlib import Path
from statistics import NormalDist

import numpy as np

REGIONS = {"north": 300, "south": 120, "west": 60}
LEVELS = [0.025, 0.25, 0.5, 0.75, 0.975]
HORIZONS = [1, 2, 3]
WEEKS, FIRST_ROUND, LATE_ROUND = 44, 4, 20
START = date(2025, 1, 4)
NORMAL_QUANTILES = np.array([NormalDist().inv_cdf(level) for level in LEVELS])


def cases():
    """For each region, its cases in each week."""
    rng, week = np.random.default_rng(1), np.arange(WEEKS)
    waves = 1.2 * np.exp(-(((week - 12) / 6) ** 2)) + 0.8 * np.exp(-(((week - 32) / 5) ** 2))
    return {
        region: rng.poisson(size * np.exp(waves + rng.normal(0, 0.03, WEEKS).cumsum()))
        for region, size in REGIONS.items()
    }


def forecasts(past, horizon):
    """Each model's quantiles, from a centre and a spread on the log scale."""
    logs = np.log(past)
    growth = (logs[-1] - logs[-4]) / 3
    models = {
        "baseline": (logs[-1], 0.14 * horizon**0.7),
        "damped": (logs[-1] + growth * 0.8 * horizon**0.8, 0.11 * horizon**0.8),
        "hasty": (logs[-1] + (logs[-1] - logs[-2]) * horizon, 0.06 * horizon**0.5),
        "latecomer": (logs[-3:].mean(), 0.3),
    }
    return {name: np.exp(x + spread * NORMAL_QUANTILES) for name, (x, spread) in models.items()}


def write(path, header, rows):
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header.split(), *rows])


def write_hub(root):
    series, days = cases(), [START + timedelta(weeks=week) for week in range(WEEKS + 3)]
    observations = [
        [days[week], region, counts[week]]
        for week in range(WEEKS)
        for region, counts in series.items()
    ]
    write(root / "target-data/time-series.csv", "date location observation", observations)
    header = "reference_date horizon target_end_date location output_type output_type_id value"
    for week in range(FIRST_ROUND, WEEKS - 1):
        rows = {}
        for region, counts in series.items():
            for horizon in HORIZONS:
                task = [days[week], horizon, days[week + horizon], region, "quantile"]
                for model, quantiles in forecasts(counts[: week + 1], horizon).items():
                    pairs = zip(LEVELS, quantiles.round().astype(int), strict=True)
                    rows.setdefault(model, []).extend([*task, *pair] for pair in pairs)
        for model in rows.keys() - ({"latecomer"} if week < LATE_ROUND else set()):
            write(root / f"model-output/{model}/{days[week]}-{model}.csv", header, rows[model])


if __name__ == "__main__":
    write_hub(Path(__file__).with_name("hub"))
