"""Writes sea_temperature.csv: three simple forecasts of a real series, three months ahead.

The series is the monthly sea surface temperature of the Niño 1+2 region of the Pacific in °C,
from the US National Oceanic and Atmospheric Administration. It is in the public domain, and
statsmodels ships it. The models learn from 1950 to 2000 and forecast 2001 to 2010.
"""

import csv
from pathlib import Path

import numpy as np
from statsmodels.datasets import elnino

LEVELS = [0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975]
FIRST_YEAR, FIRST_FORECAST, LEAD = 1950, 2001, 3


def rows():
    series = elnino.load_pandas().data.drop(columns="YEAR").to_numpy().ravel()
    split = 12 * (FIRST_FORECAST - FIRST_YEAR)
    usual = np.resize(series[:split].reshape(-1, 12).mean(axis=0), len(series))
    anomaly = series - usual
    memory = np.polyfit(anomaly[: split - LEAD], anomaly[LEAD:split], 1)[0]
    points = {
        "climatology": usual,
        "last_year": np.roll(series, 12),
        "damped_anomaly": usual + memory * np.roll(anomaly, LEAD),
    }
    for model, point in points.items():
        errors = np.quantile((series - point)[12:split], LEVELS)
        for month in range(split, len(series)):
            date = f"{FIRST_YEAR + month // 12}-{month % 12 + 1:02}-01"
            yield [model, date, series[month], *(point[month] + errors).round(2)]


if __name__ == "__main__":
    with Path(__file__).with_name("sea_temperature.csv").open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["model", "date", "observed", *(f"q{level}" for level in LEVELS)])
        writer.writerows(rows())
