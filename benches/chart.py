"""The chart of the CRPS comparison."""

from __future__ import annotations

from pathlib import Path

from matplotlib.figure import Figure

from report import duration


def draw(seconds: dict[str, dict[str, float]], path: Path) -> None:
    """A panel per matrix in C order, with a bar per contestant."""
    panels = {label: times for label, times in seconds.items() if label.endswith(", C")}
    figure = Figure(figsize=(13, 3.4), layout="constrained")
    axes = figure.subplots(1, len(panels), sharey=True)
    names = sorted(next(iter(panels.values())), key=lambda x: -sum(y[x] for y in panels.values()))
    colours = ["#0072B2" if name == "quantscore" else "#B0B0B0" for name in names]
    for ax, (label, times) in zip(axes, panels.items(), strict=True):
        bars = ax.barh(names, [times[name] for name in names], color=colours)
        ax.bar_label(bars, [duration(times[name]) for name in names], padding=3)
        ax.set(title=label.removesuffix(", C"), xticks=[], xlim=(0, 1.35 * max(times.values())))
        ax.spines[["top", "right", "bottom"]].set_visible(False)
    figure.suptitle("Time for the CRPS of float64 forecasts × levels, in C order")
    figure.savefig(path, dpi=80)
