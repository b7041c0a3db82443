"""Scores samples as paths, each of which runs through the steps of one column, such as the
horizon.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import quantscore
from quantscore._base.errors import TableError
from quantscore._base.messages import Message, quoted
from quantscore._base.types import Array, Floats
from quantscore._options import Options
from quantscore.tables._diagnostics import facts
from quantscore.tables._diagnostics.findings import Findings
from quantscore.tables._forecasts.batch import Batch, Forecasts, Observations
from quantscore.tables._forecasts.identifiers import Identifiers
from quantscore.tables._forecasts.matrices import gathered
from quantscore.tables._io import hashing
from quantscore.tables._kinds.kind import Kind
from quantscore.tables._kinds.sample import refuse_lone_members
from quantscore.tables._layouts import vocabulary
from quantscore.tables._layouts.declared import Declared


class _Steps(NamedTuple):
    """Every sample forecast of a table, each of which is one step of a path.

    The members of forecast i are the `sizes[i]` numbers of `values` from `starts[i]` on.
    """

    y: Array
    weights: Array
    sample_sets: Array
    sizes: Array
    starts: Array
    values: Array


def _steps_of(batches: list[Batch]) -> _Steps:
    height = sum(batch.identifiers.height for batch in batches)
    y, weights, sample_sets = np.empty(height), np.ones(height), np.zeros(height, np.uint64)
    (sizes, starts), values = np.zeros((2, height), np.intp), []
    first_row = first_value = 0
    for batch in batches:
        for part in batch.parts:
            rows, matrix = first_row + np.arange(batch.identifiers.height)[part.rows], part.matrix()
            y[rows], sizes[rows] = part.y, matrix.shape[1]
            weights[rows] = 1 if part.weights is None else part.weights
            sample_sets[rows] = 0 if part.sample_sets is None else part.sample_sets
            starts[rows] = first_value + np.arange(len(rows), dtype=np.intp) * matrix.shape[1]
            values.append(matrix.ravel())
            first_value += matrix.size
        first_row += batch.identifiers.height
    return _Steps(y, weights, sample_sets, sizes, starts, np.concatenate(values))


def _path_columns(names: list[str], joint: str, declared: Declared) -> list[str]:
    """Return the identifiers that stay the same along a path.

    Along it the horizon and the date being forecast move together, so neither is among them.
    """
    moving = {joint, f"{joint}_name"}
    has_origin = any(map(declared.is_origin, names))
    dates = declared.target_dates + (vocabulary.DATES + vocabulary.STEPS if has_origin else ())
    if vocabulary.is_horizon(joint):
        moving |= {*dates}
    elif joint in dates:
        moving |= {*filter(vocabulary.is_horizon, names)}
    return [name for name in names if name not in moving]


def _step_counts(findings: Findings) -> Counter[str]:
    return Counter(fact.scope for fact in findings.facts(facts.PathStep))


def step_counts_if_misjudged(findings: Findings, options: Options) -> dict[str, int] | None:
    """Return how many steps a whole path has in each scope, if some table assumed too few."""
    longest = findings.facts(facts.LongestPath)
    steps = {step for fact in longest for step in fact.steps}
    if len(steps) > 1 and all(fact.length == 1 for fact in longest):
        raise TableError(
            "no path has two steps of {joint!r}, as another of {columns} changes with it; name "
            "the columns that identify a path in `unit`, and keep a path in one file",
            joint=options.joint,
            columns=next(iter(longest)).columns,
        )
    counts = _step_counts(findings)
    was_right = all(counts[scope] == count for scope, count in findings.facts(facts.AssumedSteps))
    return None if was_right else counts


class Paths(Kind):
    output_type = "sample"
    ranking = ("energy_score",)
    headline = ("variogram_score",)
    is_joint = True

    def _wanted_lengths(
        self,
        steps: Identifiers,
        paths: Array,
        lengths: Array,
        has_weight: Array,
        findings: Findings,
    ) -> Array:
        """Return how many steps each path should have: every step that any path of its target has.

        If the steps are dates, they differ from origin to origin. A path should then have every
        date that any path from its origin has, and as many as the longest path.
        """
        joint = self.options.joint or ""
        key, wanted = steps.key(joint), np.zeros(len(lengths), np.intp)
        targets = [column for column in self.declared.targets if column != joint]
        scopes = {"steps": targets}
        if key.holds_dates or self.declared.is_date_forecast(joint):
            origins = list(filter(self.declared.is_origin, steps.names))
            scopes = {"longest": targets} | ({"steps": targets + origins} if origins else {})
        for counted, columns in scopes.items():
            hashes = steps.hashes(columns)
            for group in hashing.groups(hashes):
                if not len(rows := group[has_weight[paths[group]]]):
                    continue
                scope, own = f"{counted} {hashes[rows[0]].tobytes().hex()}", paths[rows]
                met = (
                    key.keys.gather(np.unique(key.codes[rows]))
                    if counted == "steps"
                    else range(lengths[own].max())
                )
                count = self.path_steps.get(scope, len(met))
                findings.record(*(facts.PathStep(scope, step) for step in met))
                findings.record(facts.AssumedSteps(scope, count))
                wanted[paths[group]] = np.maximum(wanted[paths[group]], count)
        return wanted

    def regrouped(self, batches: Iterator[Batch], findings: Findings) -> Iterator[Batch]:
        """Gather all of a table's sample forecasts into one batch of paths."""
        if not (whole := list(batches)):
            return
        joint, steps = self.options.joint or "", _steps_of(whole)
        identifiers = Identifiers.stacked([batch.identifiers for batch in whole])
        columns = _path_columns(identifiers.names, joint, self.declared)
        identity, sources = identifiers.hashes(columns), None
        if whole[0].sources is not None:
            sources = np.concatenate([x.sources for x in whole if x.sources is not None])
            identity = hashing.kept_apart(identity, sources)
        paths, firsts = hashing.numbered(identity)
        key = identifiers.key(joint)
        step_ranks = key.without_na.rank("dense").fill_null(0).to_numpy()[key.codes]
        order, lengths = np.lexsort((step_ranks, paths)), np.bincount(paths)
        is_repeat = (np.diff(paths[order]) == 0) & (np.diff(step_ranks[order]) == 0)
        if is_repeat.any():
            raise TableError(
                "{forecast} is a step that its path has already; add the column that tells their "
                "paths apart, such as the origin",
                forecast=identifiers.describe(int(order[1:][is_repeat][0])),
            )
        weights = np.bincount(paths, steps.weights) / lengths
        wanted = self._wanted_lengths(identifiers, paths, lengths, weights != 0, findings)
        findings.record(facts.LongestPath(int(lengths.max()), ", ".join(columns), (*key.keys[:2],)))
        differs = (steps.sample_sets != steps.sample_sets[firsts][paths]) | (
            steps.sizes != steps.sizes[firsts][paths]
        )
        is_short = lengths < wanted
        is_tangled = (np.bincount(paths, differs) > 0) & ~is_short
        named = identifiers.take(firsts, columns)
        for is_faulty, fault in (
            (is_short, f"that lack a step of {quoted(joint)}"),
            (is_tangled, "whose samples differ from step to step"),
        ):
            if (is_faulty := is_faulty & (weights != 0)).any():
                detail = Message(
                    "one is {path}. Complete them, or choose other steps with `where`",
                    path=named.describe(int(is_faulty.argmax())),
                )
                findings.leave_out(np.count_nonzero(is_faulty), f"paths {fault}", detail, warn=True)
        batch = Batch(named, Observations(np.full(len(firsts), np.nan), weights, None), [])
        batch.sources = None if sources is None else sources[firsts]
        batch.parts = list(_matrices(steps, order, lengths, is_short | is_tangled, weights))
        yield batch

    def scores(self, forecasts: Forecasts) -> dict[str, Floats]:
        y, members = forecasts.y, forecasts.matrix()
        refuse_lone_members(self.options, members.shape[1])
        return {
            "energy_score": quantscore.energy_score(y, members, fair=self.options.fair),
            "variogram_score": quantscore.variogram_score(y, members),
        }


def _matrices(
    steps: _Steps, order: Array, lengths: Array, is_faulty: Array, weights: Array
) -> Iterator[Forecasts]:
    """Yield the paths of each shape as one part. A faulty path is given as missing.

    `order` lists the steps path by path, and `lengths` says how many each path has.
    """
    if (faulty := np.flatnonzero(is_faulty)).size:
        nothing = np.full((len(faulty), 2, 1), np.nan)
        yield Forecasts(faulty, nothing[:, 0], nothing, np.arange(2), weights[faulty])
    starts, sound = np.cumsum(lengths) - lengths, np.flatnonzero(~is_faulty)
    sizes = steps.sizes[order[starts]]
    for alike in hashing.groups(sizes[sound] * (lengths.max() + 1) + lengths[sound]):
        paths = sound[alike]
        size, rows = sizes[paths[0]], gathered(order, starts[paths], lengths[paths[0]])
        values = gathered(steps.values, steps.starts[rows], size).swapaxes(1, 2)
        yield Forecasts(paths, steps.y[rows], values, np.arange(size), weights[paths])
