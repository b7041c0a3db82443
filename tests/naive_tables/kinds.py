"""The scores of one forecast of each kind, as docs/scores.md defines them.

Each function takes the observation, the forecast's values and the options, and returns a dict whose
first score is the one that ranks. A name that starts with "_" is a term of some pooled figure.
"""

import math
from itertools import accumulate, pairwise, product
from statistics import NormalDist, fmean, median

NORMAL = NormalDist()


def pinball(y, q, level):
    return max(level * (y - q), (level - 1) * (y - q))


def mean_crps(y, values):
    return 2 * fmean(pinball(y, q, level) for level, q in values.items())


def trapezoid_crps(y, values):
    levels = sorted(values)
    borders = [0, *((a + b) / 2 for a, b in pairwise(levels)), 1]
    return 2 * sum(
        (high - low) * pinball(y, values[level], level)
        for level, (low, high) in zip(levels, pairwise(borders), strict=True)
    )


def interpolated_crps(y, values):
    """Integrate twice the pinball loss over the level Φ(z), on each line q = y + a + b z."""

    def antiderivative(z, a, b, is_above):
        cdf, pdf = NORMAL.cdf(z), NORMAL.pdf(z)
        with_z = NORMAL.cdf(math.sqrt(2) * z) / (2 * math.sqrt(math.pi)) - pdf * cdf
        return is_above * (a * cdf - b * pdf) - (a * cdf**2 / 2 + b * with_z)

    knots, quantiles = [NORMAL.inv_cdf(x) for x in sorted(values)], sorted(values.values())
    total = 0
    for i, (start, stop) in enumerate(pairwise([-40, *knots[1:-1], 40])):
        b = (quantiles[i + 1] - quantiles[i]) / (knots[i + 1] - knots[i])
        a = quantiles[i] - y - b * knots[i]
        crossing = min(max(-a / b, start), stop) if b else start if a > 0 else stop
        for low, high, is_above in (start, crossing, False), (crossing, stop, True):
            total += antiderivative(high, a, b, is_above) - antiderivative(low, a, b, is_above)
    return 2 * total


CRPS = {"mean": mean_crps, "trapezoid": trapezoid_crps, "interpolated": interpolated_crps}


def quantile_bias(y, values):
    if y == values[0.5]:
        return 0
    if y < values[0.5]:
        return 1 - 2 * max((x for x, q in values.items() if q <= y), default=0)
    return 1 - 2 * min((x for x, q in values.items() if q >= y), default=1)


def wis_parts(y, values, intervals):
    middle, count = values.get(0.5, y), len(values)
    over = 2 * sum(max(lower - y, 0) for lower, _ in intervals.values()) + max(middle - y, 0)
    under = 2 * sum(max(y - upper, 0) for _, upper in intervals.values()) + max(y - middle, 0)
    dispersion = 2 * sum(level * (upper - lower) for level, (lower, upper) in intervals.items())
    return {
        "wis": (over + under + dispersion) / count,
        "overprediction": over / count,
        "underprediction": under / count,
        "dispersion": dispersion / count,
    }


def quantile_scores(y, values, options):
    levels = sorted(values)
    quantiles = [values[level] for level in levels]
    if options.get("crossing") == "sort":
        values = dict(zip(levels, sorted(quantiles), strict=True))
    below, reached = sum(q < y for q in quantiles), sum(q <= y for q in quantiles)
    scores = {
        "crps": CRPS[options.get("method", "mean")](y, values),
        "sharpness": values[levels[-1]] - values[levels[0]],
        "_size": abs(y),
        "_pit": ([0, *levels][below], [*levels, 1][reached]),
        "_is_crossed": quantiles != sorted(quantiles),
    }
    intervals = {
        low: (values[low], values[high])
        for low, high in product(levels, repeat=2)
        if low < high and math.isclose(low + high, 1)
    }
    if 2 * len(intervals) + (0.5 in values) == len(values):
        scores |= wis_parts(y, values, intervals)
    if 0.5 in values:
        scores |= {"bias": quantile_bias(y, values), "ae_median": abs(values[0.5] - y)}
    for level, (lower, upper) in intervals.items():
        percent, miss = f"{100 - 200 * level:g}", max(lower - y, 0) + max(y - upper, 0)
        scores[f"coverage_{percent}"] = lower <= y <= upper
        scores[f"interval_score_{percent}"] = upper - lower + miss / level
    return scores


def energy(y, members, options):
    """Return the energy score of paths, which for paths of one step is the CRPS."""
    count = len(members)
    pairs = count * (count - 1) if options.get("fair") else count**2
    error = fmean(math.dist(x, y) for x in members)
    spread = math.fsum(math.dist(a, b) for a in members for b in members) / (2 * pairs)
    return 0 if math.isclose(error, spread, rel_tol=1e-14) else error - spread


def sample_scores(y, values, options):
    members = list(values.values())
    count, middle, mean = len(members), median(members), fmean(members)
    crps, dispersion = (energy([x], [[m] for m in members], options) for x in (y, middle))
    below, reached = sum(x < y for x in members), sum(x <= y for x in members)
    low, high = below / (count + 1), (reached + 1) / (count + 1)
    variance = sum((x - mean) ** 2 for x in members) / (count - 1)

    def coverage(rate):
        return max(min(high, 0.5 + rate / 2) - max(low, 0.5 - rate / 2), 0) / (high - low)

    return {
        "crps": crps,
        "overprediction": (crps - dispersion) * (y < middle),
        "underprediction": (crps - dispersion) * (y > middle),
        "dispersion": dispersion,
        "bias": fmean((x > y) - (x < y) for x in members),
        "ae_median": abs(middle - y),
        "coverage_50": coverage(0.5),
        "coverage_90": coverage(0.9),
        "_size": abs(y),
        "_pit": (low, high),
        "_squared_error": (mean - y) ** 2,
        "_variance": variance,
        "_expected_squared_error": variance * (count + 1) / count,
    }


def path_scores(y, values, options):
    """Score a path. `y` and each of the `values` are lists with a number per step."""
    paths = list(values.values())
    gaps = [
        abs(y[i] - y[j]) ** 0.5 - fmean(abs(x[i] - x[j]) ** 0.5 for x in paths)
        for i, j in product(range(len(y)), repeat=2)
    ]
    return {"energy_score": energy(y, paths, options), "variogram_score": sum(x**2 for x in gaps)}


def surprise(probability):
    return -math.log(probability) if probability else math.inf


def pmf_scores(y, values, options):
    classes = options.get("categories", {*values, y})
    misses = [values.get(name, 0) - (name == y) for name in classes]
    scores = {"log_score": surprise(values.get(y, 0)), "brier": sum(x**2 for x in misses)}
    if "categories" in options:
        return {"rps": sum(x**2 for x in accumulate(misses)), **scores}
    return scores


def cdf_scores(y, values, options):
    return {"rps": sum((p - (y <= threshold)) ** 2 for threshold, p in values.items())}


def event_scores(y, values, options):
    return {"brier": (values[0] - y) ** 2, "log_score": surprise(values[0] if y else 1 - values[0])}


def mean_scores(y, values, options):
    return {"se": (values[0] - y) ** 2, "_squared_error": (values[0] - y) ** 2}


SCORES = {
    "quantile": quantile_scores,
    "sample": sample_scores,
    "path": path_scores,
    "pmf": pmf_scores,
    "cdf": cdf_scores,
    "event": event_scores,
    "mean": mean_scores,
    "median": lambda y, values, options: {"ae": abs(values[0] - y)},
    "given": lambda y, values, options: {"score": values[0]},
}
