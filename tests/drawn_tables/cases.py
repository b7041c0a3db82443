"""Draws the forecasts, observations, history and options of one run, as the twin takes them."""

import math
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import product

from naive_tables.results import counted
from naive_tables.scoring import scored

PLACES = ["06", "10", "US", "Z\u00fcrich"]
TARGETS = ["cases", "deaths"]
CLASSES = ["low", "middle", "high"]
LEVEL_SETS = [
    (0.1, 0.5, 0.9),
    (0.25, 0.5, 0.6, 0.75),
    (0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975),
    (0.1, 0.25, 0.75, 0.9),
    (0.1, 0.3),
]
KINDS = {
    "quantile": {},
    "sample": {"output_type": "sample"},
    "path": {"output_type": "sample"},
    "pmf": {"output_type": "pmf"},
    "cdf": {"output_type": "cdf"},
    "mean": {"output_type": "mean"},
    "median": {"output_type": "median"},
    "event": {"probability": "predicted"},
    "given": {"score": "loss"},
}
KINDS_IN_UNITS = ("quantile", "sample", "path", "mean", "median")
FILTERS = {
    "horizon >= 2": lambda x: x["horizon"] >= 2,
    "place <> 'US'": lambda x: x["place"] != "US",
    "place <> 'US' AND date < '2024-01-27'": (
        lambda x: x["place"] != "US" and x["date"] < date(2024, 1, 27)
    ),
}


def month(number, day=1):
    return date(2024 + number // 12, number % 12 + 1, day)


# A calendar gives the time of each step. Those of one family can share a column. Forecasts are made
# from step 0 on, and the history lies mostly before it.
CALENDARS = {
    "dates": {
        "daily": lambda k: date(2024, 1, 13) + timedelta(k),
        "saturdays": lambda k: date(2024, 1, 13) + timedelta(7 * k),
        "tuesdays": lambda k: date(2024, 1, 16) + timedelta(7 * k),
        "four weeks": lambda k: date(2024, 1, 1) + timedelta(28 * k),
        "working days": lambda k: date(2024, 1, 15) + timedelta(k + 2 * (k // 5)),
        "month starts": month,
        "month middles": lambda k: month(k, 15),
        "month ends": lambda k: month(k + 1) - timedelta(1),
        "quarters": lambda k: month(3 * k),
        "quarter ends": lambda k: month(3 * k) - timedelta(1),
        "years": lambda k: month(12 * k),
    },
    "numbers": {
        "ones": lambda k: k + 5,
        "tens": lambda k: 10 * k + 3,
        "years": lambda k: 2024 + k,
    },
    "quarter labels": {
        "quarters": lambda k: f"{2024 + k // 4}Q{k % 4 + 1}",
        "halves": lambda k: f"{2024 + k // 2}Q{2 * (k % 2) + 1}",
    },
    "week labels": {
        "weeks": lambda k: f"{2023 + k // 52}W{k % 52 + 1:02}",
        "fortnights": lambda k: f"{2023 + k // 26}W{2 * (k % 26) + 1:02}",
    },
    "month labels": {
        "months": lambda k: f"{month(k):%Y-%m}",
        "quarters": lambda k: f"{month(3 * k):%Y-%m}",
    },
}


@dataclass(frozen=True)
class Case:
    """One run. `naive_tables.scoring.scored` describes the fields."""

    kind: str
    forecasts: list
    truth: dict
    history: dict | None
    options: dict

    @property
    def kept(self):
        """The forecasts that the option `where` keeps."""
        return list(filter(FILTERS.get(self.options.get("where")), self.forecasts))

    @property
    def by(self):
        """The columns of the groups, whether or not the options name them."""
        has_targets = len({x["target"] for x in self.kept}) > 1 and "across" not in self.options
        return self.options.get("by", ["model", "target"] if has_targets else ["model"])

    def scored(self):
        """Return the forecasts as the twin scores them."""
        return scored(self.kind, self.kept, self.truth, self.history, self.options)

    def can_be_ranked(self):
        """Return True if the model "a", which is the baseline if there is one, has a score."""
        return any(row["model"] == "a" for row in counted(self.scored()))


def draw_scale_options(rng):
    options = rng.choice([{}, {}, {"scale": "size"}, {"season": 1}, {"season": rng.choice([2, 3])}])
    if "season" in options and rng.random() < 0.5:
        options["cutoff"] = rng.choice(["origin", "origin", "origin", "date"])
    if rng.random() < 0.3:
        options["clip"] = rng.choice([(10, None), (None, 40), (5, 45.5)])
    if rng.random() < 0.3:
        options["transform"] = rng.choice(["log", "log1p", "sqrt"])
    return options


def draw_comparison_options(rng, columns):
    """Draw the groups and how models are compared, using only the identifiers in `columns`."""
    way = rng.choice([None, "baseline", "time", "time", "independent", "across"])
    options = {"baseline": "a"} if way in ("baseline", "across") else {}
    if way in ("time", "independent", "across"):
        wanted = ["date", "origin"] if way == "time" else ["place", "origin"]
        options[way] = rng.choice([x for x in wanted if x in columns])
        options |= rng.choice([{}, {"baseline": "a"}])
    others = [x for x in columns if x not in options.values()]
    choices = [[], [], *([x] for x in others), rng.sample(others, 2)]
    if rng.random() < 0.7:
        options["by"] = ["model", *rng.choice(choices)]
    return options


def draw_options(rng, kind, family):
    options, columns = dict(KINDS[kind]), ["target", "place", "origin", "horizon", "date"]
    if kind == "quantile":
        options["method"] = rng.choice(["mean", "trapezoid", "interpolated"])
        options["crossing"] = rng.choice(["keep", "keep", "sort"])
    if kind in ("sample", "path"):
        options["fair"] = rng.random() < 0.4
    if kind == "path":
        options["joint"] = rng.choice(["place", "horizon"])
        along = ["place"] if options["joint"] == "place" else ["horizon", "date"]
        columns = [x for x in columns if x not in along]
    if kind == "pmf" and rng.random() < 0.7:
        options["categories"] = CLASSES
    if kind in KINDS_IN_UNITS:
        options |= draw_scale_options(rng)
    if rng.random() < 0.5:
        options["weights"] = "w"
    if rng.random() < 0.3:
        options["where"] = rng.choice([x for x in FILTERS if family == "dates" or "date" not in x])
    return options | draw_comparison_options(rng, columns)


def draw_number(rng):
    """Draw a positive number, from few enough that forecasts and observations sometimes tie."""
    return rng.randrange(1, 400) / 8 if rng.random() < 0.7 else rng.randrange(1, 5) * 10.0


def draw_probabilities(rng, count, has_extremes):
    return [
        rng.randint(0, 4) / 4 if has_extremes else rng.randint(1, 63) / 64 for _ in range(count)
    ]


def draw_values(rng, kind, options, shape, has_extremes):
    """Draw one forecast. `shape` picks its levels, thresholds or number of members."""
    if kind == "quantile":
        quantiles = [draw_number(rng) for _ in LEVEL_SETS[shape]]
        quantiles = quantiles if rng.random() < 0.2 else sorted(quantiles)
        return dict(zip(LEVEL_SETS[shape], quantiles, strict=True))
    if kind in ("sample", "path"):
        return {member: draw_number(rng) for member in range(1, 3 + shape)}
    if kind == "pmf":
        classes = rng.sample(CLASSES, rng.randint(1, 3) if has_extremes else 3)
        sizes = {name: rng.randrange(1, 100) for name in classes}
        # A class may be left out only if the options list the classes.
        named = classes if "categories" in options else CLASSES
        return {name: sizes.get(name, 0) / sum(sizes.values()) for name in named}
    if kind == "cdf":
        thresholds = [5, 10, 20, 30.5, 40, 100][: 2 + shape]
        shares = sorted(draw_probabilities(rng, len(thresholds), has_extremes))
        return dict(zip(thresholds, shares, strict=True))
    if kind == "event":
        return {0: draw_probabilities(rng, 1, has_extremes)[0]}
    if kind == "given" and has_extremes:
        return {
            0: rng.choices([0.0, 0.001, 0.1, 0.3, 1000.0, math.inf], [30, 10, 10, 10, 10, 1])[0]
        }
    return {0: draw_number(rng)}


def draw_weight(rng):
    return rng.choices([None, 0, 0.3, 1, 2.5], [1, 5, 8, 8, 8])[0]


def draw_forecasts(rng, kind, calendars, options):
    """Draw the forecasts of a few models for each series of `calendars`, with some left out."""
    shape, odd_share = rng.randrange(len(LEVEL_SETS)), rng.choice([0, 0, 0.03, 0.2])
    has_own_weights = "weights" in options and (kind == "given" or rng.random() < 0.5)
    horizons = rng.choice([(1,), (1, 2), (1, 2, 10)] if kind != "path" else [(1, 2), (1, 2, 10)])
    # A test over time needs a dozen periods to get a second degree of freedom.
    size = rng.choice([30, 30, 120]) if "time" in options else 30
    origin_count = max(3, size // (len(calendars) * len(horizons)))
    models, forecasts = "abcde"[: rng.choice([2, 3, 3, 4, 5])], []
    for target, model in product(dict.fromkeys(target for target, _ in calendars), models):
        # Contests differ in their models, and models in how much they forecast.
        if rng.random() < (0.03 if model == "a" else 0.15):
            continue
        density = rng.choice([1, 0.95] if kind == "path" else [1, 0.9, 0.6, 0.6, 0.1])
        origins = range(rng.choice([0, 0, 1]), rng.choice([2, *[origin_count] * 4]))
        places = [place for own, place in calendars if own == target]
        has_extremes = rng.random() < 0.15
        # Some models are far off, so that a test can tell them from the best.
        factor = rng.choice([1, 1, 1.5, 3]) if kind in (*KINDS_IN_UNITS, "given") else 1
        for place, origin, horizon in product(places, origins, horizons):
            if rng.random() > density:
                continue
            own_shape = rng.randrange(len(LEVEL_SETS)) if rng.random() < odd_share else shape
            values = draw_values(rng, kind, options, own_shape, has_extremes)
            values = {position: factor * x for position, x in values.items()}
            if rng.random() < 0.02:
                values[rng.choice(list(values))] = None
            calendar = calendars[target, place]
            forecast = {"model": model, "target": target, "place": place, "horizon": horizon}
            forecast |= {"origin": calendar(origin), "date": calendar(origin + horizon)}
            forecast |= {"w": draw_weight(rng)} if has_own_weights else {}
            forecasts.append(forecast | {"values": values})
    return forecasts


def draw_truth(rng, kind, forecasts, options):
    truth = {}
    for key in dict.fromkeys((x["target"], x["place"], x["date"]) for x in forecasts):
        outcomes = {"pmf": CLASSES, "event": [0, 1]}.get(kind, [draw_number(rng)])
        row = {"observed": rng.choice(outcomes) if rng.random() < 0.98 else None}
        if "weights" in options and "w" not in forecasts[0]:
            row["w"] = draw_weight(rng)
        if "scale" in options:
            row["size"] = rng.choices([None, 0, 0.7, 3, 1000], [1, 1, 10, 10, 10])[0]
        if kind != "given" and rng.random() < 0.96:
            truth[key] = row
    return truth


def draw_series(rng, calendar):
    """Draw a history with gaps and empty values, which may run on past the forecasts."""
    steps = range(-rng.choice([0, 3, 8, 8, 25]), rng.choice([1, 4, 30]))
    gap_share, is_constant = rng.choice([0, 0.1, 0.3]), rng.random() < 0.05
    return {
        calendar(step): None if rng.random() < 0.05 else 20.0 if is_constant else draw_number(rng)
        for step in steps
        # The first dates show the step, which the manual takes from the shortest interval.
        if step < steps[0] + 3 or rng.random() >= gap_share
    }


def draw_calendars(rng, family, options):
    """Give each series of a target and a place its calendar."""
    choices, calendars = list(CALENDARS[family].values()), {}
    for target in TARGETS[: rng.randint(1, 2)]:
        is_shared = options.get("joint") == "place" or rng.random() < 0.3
        own = [rng.choice(choices)] if is_shared else choices
        for place in rng.sample(PLACES, rng.randint(2, 4)):
            calendars[target, place] = rng.choice(own)
    return calendars


def draw_case(rng, kind):
    """Draw a case of `kind` in which there is something to rank."""
    while True:
        family = rng.choices(list(CALENDARS), [10, 3, 1, 1, 1])[0]
        options = draw_options(rng, kind, family)
        calendars = draw_calendars(rng, family, options)
        forecasts = draw_forecasts(rng, kind, calendars, options)
        truth = draw_truth(rng, kind, forecasts, options)
        history = None
        if "season" in options:
            history = {name: draw_series(rng, calendar) for name, calendar in calendars.items()}
        if (case := Case(kind, forecasts, truth, history, options)).can_be_ranked():
            return case
