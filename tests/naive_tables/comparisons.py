"""Relative skill, its intervals and the table of pairs: docs/command.md and docs/uncertainty.md.

`models` maps each model of one contest to its entries, by the unit that each entry forecasts.
"""

import math
from collections import Counter, namedtuple
from itertools import combinations, permutations
from statistics import fmean, geometric_mean

from scipy.special import stdtr, stdtrit

Entry = namedtuple("Entry", "score weight period")
NAN = math.nan


def sums_by_period(ours, theirs):
    """Sum our weighted scores in each period, on the units that they forecast too."""
    sums = Counter()
    for unit in sorted(ours.keys() & theirs.keys()):
        sums[ours[unit].period] += ours[unit].weight * ours[unit].score
    return sums


def shared_mean(ours, theirs):
    weight = sum(entry.weight for unit, entry in ours.items() if unit in theirs)
    return sum(sums_by_period(ours, theirs).values()) / weight if weight else NAN


def quotient(a, b):
    """Divide two scores. Two perfect ones are equal."""
    return 1 if a == b == 0 else a / b if b else a * math.inf


def ratio(ours, theirs):
    return quotient(shared_mean(ours, theirs), shared_mean(theirs, ours))


def shares(ours, theirs, periods):
    """Return each period's share of our total score on the units that they forecast too."""
    sums = sums_by_period(ours, theirs)
    total = sum(sums.values())
    return [sums[period] / total if total else 0 for period in periods]


def standard_error(u, w, is_time):
    """Return the standard error of a log ratio and its degrees of freedom, or two NaNs."""
    if sum(x > 0 for x in w) < 3:
        return NAN, NAN
    effective = 1 / sum(x**2 for x in w) + 1e-9  # Rounding must not take 4 for 3.99.
    if not is_time:
        variance = sum(a**2 / (1 - b) for a, b in zip(u, w, strict=True))
        return math.sqrt(variance), max(math.floor(effective) - 1, 1)
    dof = min(max(math.floor(0.4 * effective ** (2 / 3)), 1), 100)
    clock = [sum(w[: t + 1]) - w[t] / 2 for t in range(len(w))]
    variance = fmean(
        2 * sum(a * math.cos(math.pi * j * b) for a, b in zip(u, clock, strict=True)) ** 2
        for j in range(1, dof + 1)
    )
    return math.sqrt(variance), dof


def interval(value, error, dof):
    reach = stdtrit(dof, 0.975) * error
    return value * math.exp(-reach), value * (math.inf if reach > 709 else math.exp(reach))


def p_value(value, error, dof):
    """Test a ratio against 1, on both sides."""
    return 2 * stdtr(dof, -quotient(abs(math.log(value)), error))


def is_ordinary(value):
    return 0 < value < math.inf


def periods_of(models):
    return sorted({entry.period for own in models.values() for entry in own.values()})


def means_of(lists):
    return [fmean(column) for column in zip(*lists, strict=True)]


def influence(ours, rivals, periods):
    """Return the manual's u and w of one model against its rivals, each with a term per period."""
    forth = means_of(shares(ours, theirs, periods) for theirs in rivals)
    back = means_of(shares(theirs, ours, periods) for theirs in rivals)
    both = list(zip(forth, back, strict=True))
    return [a - b for a, b in both], [(a + b) / 2 for a, b in both]


def rivals_of(models):
    """Map each model whose mean is neither 0 nor ∞ to the models that it is measured against."""
    ordinary = [name for name, own in models.items() if is_ordinary(shared_mean(own, own))]
    return {a: [b for b in ordinary if is_ordinary(ratio(models[a], models[b]))] for a in ordinary}


def skills_of(models):
    """Return the skill of each model that has one, before it is divided by the baseline's."""
    rivals, skills = rivals_of(models), {}
    for name, own in models.items():
        others = [theirs for other, theirs in models.items() if other != name]
        if others and not any(own.keys() & theirs.keys() for theirs in others):
            continue
        ratios = [ratio(own, models[rival]) for rival in rivals.get(name, ())]
        skills[name] = geometric_mean(ratios) if ratios else shared_mean(own, own)
    return skills


def skill_figures(models, baseline, is_time):
    """Return each model's relative skill, with its tests unless `is_time` is None."""
    skills = skills_of(models)
    if baseline is not None and baseline not in skills:
        return {}
    divisor = baseline if is_ordinary(skills.get(baseline, NAN)) else None
    figures = {name: {"relative_skill": x / skills.get(divisor, 1)} for name, x in skills.items()}
    if is_time is None:
        return figures

    periods, rivals = periods_of(models), rivals_of(models)
    testable = [name for name in skills if len(periods_of({name: models[name]})) >= 3]
    terms = {
        name: influence(models[name], [models[x] for x in rivals[name]], periods)
        for name in testable
        if name in rivals
    }

    def error_against(name, other):
        if other is None:
            return standard_error(*terms[name], is_time)
        (u, w), (other_u, other_w) = terms[name], terms[other]
        differences = [a - b for a, b in zip(u, other_u, strict=True)]
        return standard_error(differences, means_of([w, other_w]), is_time)

    def beats(rival, name):
        if skills[rival] >= skills[name] or not {rival, name} <= terms.keys():
            return skills[rival] < skills[name] == math.inf
        one_sided = p_value(skills[name] / skills[rival], *error_against(name, rival)) / 2
        return one_sided < 0.05 / (len(skills) - 1)

    for name in testable:
        own = figures[name]
        own["could_be_best"] = not any(beats(rival, name) for rival in skills)
        if name in terms and divisor in (None, *terms):
            error = error_against(name, divisor)
            own["skill_low"], own["skill_high"] = interval(own["relative_skill"], *error)
    return figures


def compared(ours, theirs, periods, is_time):
    value, (u, w) = ratio(ours, theirs), influence(ours, [theirs], periods)
    low = high = p = NAN
    if is_ordinary(value):
        error = standard_error(u, w, is_time)
        (low, high), p = interval(value, *error), p_value(value, *error)
    if all(abs(x) < 1e-12 for x in (value - 1, *u)):  # The models score alike in every period.
        p = 1
    shared = ours.keys() & theirs.keys()
    return {"n": len(shared), "ratio": value, "low": low, "high": high, "p_value": p}


def pair_figures(models, is_time):
    """Compare each model with each other one."""
    periods = periods_of(models)
    pairs = {
        (a, b): compared(models[a], models[b], periods, is_time) | {"p_holm": NAN}
        for a, b in permutations(models, 2)
    }
    tested = [x for x in combinations(models, 2) if not math.isnan(pairs[x]["p_value"])]
    corrected = 0
    for rank, (a, b) in enumerate(sorted(tested, key=lambda x: pairs[x]["p_value"])):
        corrected = max(corrected, min((len(tested) - rank) * pairs[a, b]["p_value"], 1))
        pairs[a, b]["p_holm"] = pairs[b, a]["p_holm"] = corrected
    return pairs
