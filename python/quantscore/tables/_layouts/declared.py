"""What a hub declares about its columns and tasks. Names are guessed only where it is silent."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from quantscore._base.types import Array
from quantscore.tables._forecasts.identifiers import Identifiers
from quantscore.tables._io.keys import key_of_text
from quantscore.tables._layouts import vocabulary

# The column that a file's name fills, if no task id tells the rounds apart.
ROUND = "round_id"


class Classes(NamedTuple):
    """The classes of a target. `is_ordered` is None if they have an order, but it is not known."""

    names: tuple[str, ...]
    is_ordered: bool | None


class Task(NamedTuple):
    """One target of one modelling task in one round.

    `target` has the value of each column that names it, and `allowed` the values of each task id.
    """

    target: dict[str, tuple[str, ...]]
    allowed: dict[str, tuple[str, ...]]
    classes: Classes | None
    is_proportion: bool


class TargetData(NamedTuple):
    """A table of observations: the columns that identify one, and those that only describe it."""

    unit: tuple[str, ...] = ()
    descriptive: tuple[str, ...] = ()


@lru_cache(maxsize=1024)
def _hashes(values: tuple[str, ...]) -> Array:
    return key_of_text(list(values)).hashes


def matching(identifiers: Identifiers, allowed: dict[str, tuple[str, ...]]) -> Array:
    """Mark the forecasts that have an `allowed` value in each of those columns that they have."""
    is_match = np.ones(identifiers.height, bool)
    for column in allowed.keys() & identifiers.names:
        key = identifiers.key(column)
        is_match &= np.isin(key.hashes, _hashes(allowed[column]))[key.codes]
    return is_match


@dataclass(frozen=True)
class Declared:
    """A hub's configuration. With its defaults it stands for forecasts that are in no hub.

    `round_columns` are the task ids that tell rounds apart, and `round_names` the rounds that have
    no such task id. `derived` task ids follow from the others.
    """

    tasks: tuple[Task, ...] = ()
    round_columns: tuple[str, ...] = ()
    round_names: tuple[str, ...] = ()
    derived: tuple[str, ...] = ()
    date_column: str | None = None
    oracle: TargetData = TargetData()  # noqa: RUF009
    time_series: TargetData = TargetData()  # noqa: RUF009

    @property
    def task_ids(self) -> set[str]:
        return {column for task in self.tasks for column in task.allowed}

    @property
    def targets(self) -> list[str]:
        """The columns that say what is forecast. Their values are never pooled unasked."""
        return list(dict.fromkeys(["target", *(x for task in self.tasks for x in task.target)]))

    @property
    def target_dates(self) -> tuple[str, ...]:
        """The columns that can only be the date that a forecast is about."""
        return (*filter(None, [self.date_column]), *vocabulary.TARGET_DATES)

    def is_date_forecast(self, column: str) -> bool:
        return column == self.date_column or vocabulary.is_date_forecast(column)

    def is_origin(self, column: str) -> bool:
        is_origin = column in self.round_columns or vocabulary.is_origin(column)
        return is_origin and column not in self.target_dates

    def says_when_made(self, column: str) -> bool:
        """Return True if `column` can only be an origin or a horizon."""
        is_plain = column in self.round_columns or vocabulary.says_when_made(column)
        return is_plain and column not in self.target_dates

    def classes(self, identifiers: Identifiers) -> Iterator[tuple[Classes | None, Array]]:
        """Yield each set of classes with a mask of its forecasts, and None for all the others.

        The target decides. If its tasks disagree, as two seasons do, all the task ids decide.
        """
        tasks = [task for task in self.tasks if task.classes]
        distinct = list(dict.fromkeys(task.classes for task in tasks))
        chosen = np.full(identifiers.height, -1)
        for wanted in ([x.target for x in tasks], [x.allowed | x.target for x in tasks]):
            if not tasks or chosen.min(initial=0) >= 0:
                break
            fits = np.zeros((len(distinct), identifiers.height), bool)
            for task, allowed in zip(tasks, wanted, strict=True):
                fits[distinct.index(task.classes)] |= matching(identifiers, allowed)
            chosen = np.where(fits.sum(axis=0) == 1, fits.argmax(axis=0), chosen)
        for place in np.unique(chosen).tolist():
            yield distinct[place] if place >= 0 else None, chosen == place

    @property
    def proportions(self) -> list[dict[str, tuple[str, ...]]]:
        """The targets that every task declares to be a proportion."""
        others = {frozenset(task.target.items()) for task in self.tasks if not task.is_proportion}
        distinct = {str(task.target): task.target for task in self.tasks}
        return [x for x in distinct.values() if frozenset(x.items()) not in others]
