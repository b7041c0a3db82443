"""Makes the summary and the table of pairs from scored forecasts.

Each table is a dict from the labels of a row to its figures. A figure that is absent is empty.
"""

import math

from naive_tables.comparisons import NAN, Entry, pair_figures, quotient, skill_figures
from naive_tables.scoring import IDENTIFIERS, grouped
from naive_tables.tasks import task_figures


def counted(rows):
    """Keep the forecasts that have a part in the figures."""
    return [row for row in rows if row["scores"] and row["weight"]]


def ranking_score(scores):
    return next(iter(scores.values()))


def weighted_mean(rows, term):
    total = math.fsum(row["weight"] * term(row["scores"]) for row in rows)
    return total / math.fsum(row["weight"] for row in rows)


def calibration_error(rows):
    """Return how far the spread PIT is from the uniform. It is linear between the ends."""

    def share_below(point):
        def part(scores):
            low, high = scores["_pit"]
            return min(max((point - low) / (high - low), 0), 1)

        return weighted_mean(rows, part)

    ends = {end for row in rows for end in row["scores"]["_pit"]}
    return max(abs(share_below(end) - end) for end in ends)


def mean_figures(rows):
    """Work out each figure that all of `rows` allow."""
    names = set.intersection(*(set(row["scores"]) for row in rows))
    means = {name: weighted_mean(rows, lambda x, name=name: x[name]) for name in names - {"_pit"}}
    figures = {name: mean for name, mean in means.items() if not name.startswith("_")}
    if "_pit" in names:
        figures["scaled_crps"] = means["crps"] / means["_size"] if means["_size"] else NAN
        figures["calibration_error"] = calibration_error(rows)
    if "_squared_error" in names:
        figures["rmse"] = math.sqrt(means["_squared_error"])
    if "_variance" in names:
        expected, found = means["_expected_squared_error"], means["_squared_error"]
        figures["spread"] = math.sqrt(means["_variance"])
        figures["spread_skill"] = math.sqrt(quotient(expected, found)) if expected or found else NAN
    return figures


def figure_names(rows):
    """Name each mean that some scored forecast allows, whether or not its group does."""
    examples = {tuple(row["scores"]): row for row in rows if row["scores"]}
    return {name for row in examples.values() for name in mean_figures([row | {"weight": 1}])}


def entries(rows, options):
    period = options.get("time") or options.get("independent")
    return {
        tuple(row.get(x) for x in IDENTIFIERS if x != "model"): Entry(
            ranking_score(row["scores"]), row["weight"], row.get(period)
        )
        for row in rows
    }


def task_means(rows, column):
    return {
        task: weighted_mean(own, ranking_score) for (task,), own in grouped(rows, [column]).items()
    }


def contests(rows, by):
    """Yield the labels of each contest, and the counted forecasts of each model that has any."""
    for labels, contest in grouped(counted(rows), by[1:]).items():
        yield labels, {model: own for (model,), own in grouped(contest, ["model"]).items()}


def has_periods(options):
    return "time" in options or "independent" in options


def comparison_defaults(options):
    """Return the figures that compare models, as a group that is in no contest has them."""
    if "across" in options:
        return {"win_rate": NAN, "skill_score": NAN, "n_tasks": 0}
    if has_periods(options):
        return dict.fromkeys(["relative_skill", "skill_low", "skill_high", "could_be_best"], NAN)
    return {"relative_skill": NAN} if "baseline" in options else {}


def compared_figures(models, options):
    baseline = options.get("baseline")
    if "across" in options:
        means = {name: task_means(own, options["across"]) for name, own in models.items()}
        return task_figures(means, baseline)
    is_time = "time" in options if has_periods(options) else None
    return skill_figures({x: entries(own, options) for x, own in models.items()}, baseline, is_time)


def summary(kind, rows, by, options):
    """Return the figures of each group. To compare models, the first of `by` is the model."""
    table, defaults = {}, dict.fromkeys(figure_names(rows), NAN) | comparison_defaults(options)
    for labels, group in grouped(rows, by).items():
        whole = [row for row in group if row["scores"]]
        table[labels] = {"n": len(whole), "n_missing": len(group) - len(whole), **defaults}
        if kind == "quantile":
            table[labels]["n_crossed"] = sum(row["scores"]["_is_crossed"] for row in whole)
        if counted(group):
            table[labels] |= mean_figures(counted(group))
    if comparison_defaults(options):
        for labels, models in contests(rows, by):
            for model, figures in compared_figures(models, options).items():
                table[(model, *labels)] |= figures
    return table


def pairs(rows, by, options):
    """Return the figures of each model against each other one, in each contest."""
    table = {}
    for labels, models in contests(rows, by) if has_periods(options) else ():
        entered = {name: entries(own, options) for name, own in models.items()}
        for names, figures in pair_figures(entered, "time" in options).items():
            table[(*names, *labels)] = figures
    return table
