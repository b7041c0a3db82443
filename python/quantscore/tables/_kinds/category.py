"""Probabilities of classes. Their order comes from an option or a hub, and never from sorting."""

from __future__ import annotations

from collections.abc import Hashable, Iterator

import numpy as np

import quantscore
from quantscore._base.errors import TableError
from quantscore._base.messages import listed
from quantscore._base.types import Array, Floats
from quantscore.tables._diagnostics.findings import Findings
from quantscore.tables._forecasts.batch import Batch, Forecasts
from quantscore.tables._io import hashing
from quantscore.tables._io.keys import key_of_text
from quantscore.tables._kinds.kind import Kind
from quantscore.tables._layouts.declared import Classes


def _in_classes(batch: Batch, part: Forecasts, classes: Array, is_ordered: bool) -> Forecasts:
    """Give `part` a column for each of `classes`, and turn y into the number of a column.

    A class that a forecast leaves out gets probability 0. `positions` count the classes if they are
    ordered, and are NaN otherwise.
    """
    find_class = hashing.Lookup(classes)
    columns, y = find_class(part.positions), find_class(part.y)
    strays = [(0, x) for x in part.positions[columns < 0]]
    strays += [(row, part.y[row]) for row in np.flatnonzero((y < 0) & ~np.isnan(part.y))[:1]]
    if strays:  # A class that is declared as NA has no number, and so no name.
        raise TableError(
            "class {stray!r} of {forecast} is not among {classes}; spell them alike, or list every "
            "class in `categories`",
            stray=batch.names[strays[0][1]],
            forecast=batch.describe(part, int(strays[0][0])),
            classes=listed(batch.names.get(number, "NA") for number in classes),
        )
    # One column alone would be taken for the probability of an event.
    p = np.zeros((len(y), max(2, len(classes))))
    p[:, columns] = part.matrix()
    positions = np.arange(p.shape[1]) * (1.0 if is_ordered else np.nan)
    return part._replace(y=np.where(y < 0, np.nan, y), values=p, positions=positions)


def _are_ordered(forecasts: Forecasts) -> bool:
    return not np.isnan(forecasts.positions[0])


class Categories(Kind):
    output_type = "pmf"
    ranking = ("rps", "log_score")
    headline = ("log_score", "brier")
    has_classes = True
    has_units = False

    def _classes(self, batch: Batch, findings: Findings) -> Iterator[tuple[Classes | None, Array]]:
        """Yield each set of classes with a mask of its forecasts, and say if it has no order."""
        if given := self.options.categories:
            yield Classes(tuple(given), True), np.ones(batch.identifiers.height, bool)
            return
        for classes, mask in self.declared.classes(batch.identifiers):
            if classes is None:
                findings.note("there is no rps without the order of the classes in `categories`")
            elif classes.is_ordered is None:
                findings.warn(
                    "the hub splits the classes {classes} between required and optional, so their "
                    "order is not known and there is no rps; give it in `categories`",
                    classes=listed(classes.names),
                )
            yield classes, mask

    def prepare(self, batch: Batch, findings: Findings) -> None:
        """Split the parts by their task's classes, and lay each out on those."""
        parts, everywhere = [], np.arange(batch.identifiers.height)
        for declared, has_these in self._classes(batch, findings):
            if declared:
                classes = batch.names.numbers(key_of_text(list(declared.names)))
            for part in batch.parts:
                if (chosen := np.flatnonzero(has_these[part.rows])).size:
                    weights = None if part.weights is None else part.weights[chosen]
                    rows, values = everywhere[part.rows][chosen], part.matrix()[chosen]
                    some = Forecasts(rows, part.y[chosen], values, part.positions, weights)
                    is_ordered = bool(declared and declared.is_ordered)
                    order = classes if declared else part.positions
                    parts.append(_in_classes(batch, some, order, is_ordered))
        batch.parts = parts

    def variant(self, forecasts: Forecasts) -> Hashable:
        return _are_ordered(forecasts)

    def scores(self, forecasts: Forecasts) -> dict[str, Floats]:
        y, p = forecasts.y, forecasts.matrix()
        ranked = {"rps": quantscore.rps(y, p)} if _are_ordered(forecasts) else {}
        return ranked | {"log_score": quantscore.log_score(y, p), "brier": quantscore.brier(y, p)}
