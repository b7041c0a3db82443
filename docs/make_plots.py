"""Draws the pictures of the manual from the example forecasts."""

import subprocess
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import polars as pl
from scipy.stats import norm

import quantscore as qs
from quantscore import plot, tables

DOCS = Path(__file__).parent
LEVELS = [0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975]


def both_forms(function, *args, width=13, **options):
    figure = plt.figure(figsize=(width, 4.4), layout="constrained")
    left, right = figure.subfigures(1, 2, width_ratios=[1.15, 1])
    function(*args, ax=left.add_subplot(projection="polar"), **options)
    function(*args, ax=right.add_subplot(), polar=False, **options)
    return figure


def pit_shapes():
    y = np.random.default_rng(0).normal(size=2000)
    faults = {
        "calibrated": (0, 1),
        "too narrow": (0, 0.6),
        "too wide": (0, 1.6),
        "too low": (-0.5, 1),
    }
    figure, axes = plt.subplots(1, 4, figsize=(13, 3), layout="constrained")
    deciles = np.arange(1, 10) / 10
    for ax, (title, (mean, sd)) in zip(axes, faults.items(), strict=True):
        q = np.tile(norm(mean, sd).ppf(deciles), (len(y), 1))
        plot.pit_histogram(qs.summarize(y, q, deciles), polar=False, ax=ax).set_title(title)
        ax.get_legend().remove()
    return figure


def narrow_ensembles():
    rng = np.random.default_rng(0)
    return qs.summarize_ensemble(rng.normal(size=2000), rng.normal(0, 0.75, (2000, 20)))


def draw_report(evaluation):
    """A screenshot of the top of the report, which needs Chromium."""
    with tempfile.TemporaryDirectory() as folder:
        evaluation.to_html(page := Path(folder, "report.html"))
        screenshot = f"--screenshot={DOCS.resolve() / 'images/report.png'}"
        flags = "--headless --no-sandbox --hide-scrollbars --window-size=1000,875"
        subprocess.run(["chromium", *flags.split(), screenshot, page.as_uri()], check=True)


def pictures():
    table = pl.read_csv(DOCS.parent / "examples/sea_temperature.csv", try_parse_dates=True)
    quantiles = pl.col([f"q{level}" for level in LEVELS])
    models = qs.summarize(table["observed"], table.select(quantiles), LEVELS, by=table["model"])
    best = table.filter(model="damped_anomaly")
    summary = qs.summarize(best["observed"], best.select(quantiles), LEVELS)
    band = best["date"].dt.month(), best["q0.1"], best["q0.5"], best["q0.9"]
    warm = 1 - qs.pit(np.full(len(best), 23), best.select(quantiles), LEVELS, method="interpolated")
    yield "overview", plot.overview(models)
    yield "pit_histogram", both_forms(plot.pit_histogram, summary)
    yield "pit_shapes", pit_shapes()
    yield "sharpness", both_forms(plot.sharpness, models)
    yield "crps_comparison", both_forms(plot.crps_comparison, models)
    yield "calibration_sharpness", both_forms(plot.calibration_sharpness, models, width=16)
    yield "credibility_bands", both_forms(plot.credibility_bands, *band, period=12)
    yield "coverage", plot.coverage(models).figure
    yield "reliability", plot.reliability(best["observed"] > 23, warm).figure
    yield "rank_histogram", plot.rank_histogram(narrow_ensembles()).figure
    three = best["observed"], best["q0.1", "q0.5", "q0.9"], [0.1, 0.5, 0.9]
    yield "quantile_reliability", plot.quantile_reliability(*three).figure
    hub = tables.evaluate(DOCS.parent / "examples/hub", baseline="baseline", time="reference_date")
    yield (
        "skill",
        plot.skill(hub, ax=plt.figure(figsize=(6, 2.4), layout="constrained").gca()).figure,
    )
    yield "pairwise", plot.pairwise(hub).figure
    draw_report(hub)


if __name__ == "__main__":
    for name, figure in pictures():
        figure.savefig(DOCS / "images" / f"{name}.png", dpi=80)
