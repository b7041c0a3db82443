"""The figures of `across`, as docs/leaderboards.md defines them."""

import math
from statistics import fmean, geometric_mean

from naive_tables.comparisons import NAN, quotient


def task_figures(means, baseline):
    """Rank the models of one contest. `means` maps each model to its mean score on each task."""
    tasks = means.get(baseline, {})

    def ratio(model, task):
        value = quotient(means[model].get(task, tasks[task]), tasks[task])
        return 1 if math.isnan(value) else min(max(value, 0.01), 100)

    def win(ours, theirs):
        return 0.5 if math.isclose(ours, theirs, rel_tol=1e-12) else ours < theirs

    figures = {}
    for model, own in means.items():
        wins = [win(ratio(model, t), ratio(x, t)) for x in means if x != model for t in tasks]
        figures[model] = {
            "win_rate": fmean(wins) if wins else NAN,
            "skill_score": 1 - geometric_mean(ratio(model, t) for t in tasks) if tasks else NAN,
            "n_tasks": len(own.keys() & tasks.keys()),
        }
    return figures
