"""Looks at scored forecasts for what the user must be told, or the final checks must know."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from quantscore._base.messages import quoted
from quantscore._base.types import Array
from quantscore.tables._assemble.plan import Plan
from quantscore.tables._assemble.reader import Reader
from quantscore.tables._diagnostics import facts
from quantscore.tables._forecasts.batch import Forecasts
from quantscore.tables._forecasts.identifiers import Identifiers
from quantscore.tables._io import hashing
from quantscore.tables._io.keys import NUMBER
from quantscore.tables._layouts import vocabulary

_MOST_POOLED_TARGETS = 100


def record_of_identifiers(
    reader: Reader, identifiers: Identifiers, by: list[str], plan: Plan
) -> None:
    """Record the time zones and merged spellings of a batch, and what its groups `by` pool."""
    options = plan.options
    for name, key in identifiers.cleaned().items():
        if key.clocks and (options.pairs_models or name in by):
            reader.record(*(facts.TimeZoneUse(name, zone) for zone in sorted(key.clocks)))
        if key.merged:
            reader.record(facts.MergedSpellings(name, key.merged))
    if options.by is None and plan.wanted.summary:
        quantities = {*vocabulary.TARGETS, *vocabulary.MEASURES} - {*by, options.across}
        for name in quantities.intersection(identifiers.names):
            reader.record(*_pooled_targets(identifiers, name, options.across or "target"))


def _pooled_targets(
    identifiers: Identifiers, column: str, kept_apart: str
) -> Iterator[facts.PooledTarget]:
    """Yield some values of `column`, such as `unit`, each beside its value of `kept_apart`.

    Two units within one target, or one task, mean that unlike scores are averaged together.
    """
    key, targets = identifiers.key(column), identifiers.key(kept_apart)
    if column in vocabulary.MEASURES and key.keys.str.contains(NUMBER).all():
        return  # Such as the scale of a distribution, or the number of a hospital's unit.
    cells = key.codes.astype(np.int64) * len(targets.labels) + targets.codes
    for row in hashing.numbered(cells)[1][:_MOST_POOLED_TARGETS].tolist():
        if (label := key.labels[int(key.codes[row])]) is not None:
            yield facts.PooledTarget(column, label, targets.labels[int(targets.codes[row])])


def account_for_missing(reader: Reader, part: Forecasts, is_missing: Array) -> None:
    """Count the forecasts that miss a value or weight, and record the cause if all of them do.

    Those with no observation were counted when it was looked for, and those of weight 0 are absent.
    """
    is_lacking = is_missing if part.weights is None else is_missing & (part.weights != 0)
    if reader.kind.has_observations:
        is_lacking = is_lacking & ~np.isnan(part.y).reshape(len(is_missing), -1).any(axis=1)
    reason = "forecasts with a missing value or weight"
    reader.findings.leave_out(np.count_nonzero(is_lacking), reason)
    if is_lacking.any() and is_missing.all():
        reader.record(facts.EmptyColumn(_empty_column(reader, part)))


def _empty_column(reader: Reader, part: Forecasts) -> str:
    """Name what is missing from every forecast of `part`, as closely as one can."""
    layout, matrix = reader.layout, part.matrix()
    if part.weights is not None and np.isnan(part.weights).all():
        return "the weight"
    is_empty = np.asarray(np.isnan(matrix).all(axis=0))
    if matrix.ndim > 2 or reader.kind.has_classes or is_empty.all() or not is_empty.any():
        return "a value"
    position = float(part.positions[is_empty.argmax()])
    if len(layout.blocks) == 1:
        columns = {y: x for x, y in layout.blocks[0].positions.items()}
        return f"column {quoted(reader.table.names[columns[position]])}"
    return f"{layout.position or 'level'} {reader.class_names.get(position, f'{position:g}')}"
