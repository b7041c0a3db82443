"""Facts that one table shows, and that can be judged only once all tables have been read.

Each is recorded in `Findings` with the first source that showed it.
"""

from __future__ import annotations

from typing import NamedTuple


class WantedColumn(NamedTuple):
    """An option names a column. Not every file of a hub needs to have it, but one must."""

    option: str
    column: str


class OfferedColumn(NamedTuple):
    """A table has a column that `option` could name."""

    option: str
    column: str


class ModelColumn(NamedTuple):
    """A table names its models in this column, or in none."""

    column: str | None


class ScoredKind(NamedTuple):
    """A table holds forecasts of this kind."""

    output_type: str


class TimeZoneUse(NamedTuple):
    """A column has times that are "naive", "utc" or "zoned"."""

    column: str
    zone: str


class MergedSpellings(NamedTuple):
    """A column has two labels, such as 1.1 and 1.10, that were read as one number."""

    column: str
    labels: tuple[str, str]


class PooledTarget(NamedTuple):
    """A column that says what is measured, and is not among the groups, has this `label`.

    `target` is the target or task that it stands beside, if the forecasts have those.
    """

    column: str
    label: str
    target: str | None


class EmptyColumn(NamedTuple):
    """No forecast of a batch could be scored, since each lacks what `description` names."""

    description: str


class UnjoinedTarget(NamedTuple):
    """A target was scored against the truth's column `observed`, by a join that ignores targets."""

    column: str
    observed: str
    target: str


class Matched(NamedTuple):
    """Some forecast has an observation."""


class Unmatched(NamedTuple):
    """Some forecast has no observation. `example` shows its keys beside some of the truth's."""

    example: str


class UnmatchedInThePast(NamedTuple):
    """Some forecast has no observation, although it is not later than the last one."""


class LargestWeight(NamedTuple):
    """The largest weight in a batch."""

    weight: float


class NegativeWeight(NamedTuple):
    """A weight that is 0 but for rounding, if some other weight is at least `needed`."""

    needed: float
    weight: float
    forecast: str


class HorizonUnit(NamedTuple):
    """An older hub forecasts `target` by "wk" or by "day"."""

    target: str
    unit: str


class Thresholds(NamedTuple):
    """Some cdf forecast of `target` has these thresholds."""

    target: bytes  # The hash of the columns that name it.
    values: tuple[float, ...]


class PathStep(NamedTuple):
    """A path has this step. Paths of one `scope`, such as a target, should have the same steps."""

    scope: str
    step: object


class AssumedSteps(NamedTuple):
    """A table was scored on the assumption that a whole path in `scope` has this many `steps`."""

    scope: str
    steps: int


class LongestPath(NamedTuple):
    """A table's longest path has `length` steps. `steps` are two of all that the table has."""

    length: int
    columns: str
    steps: tuple[object, ...]


class HistoryEnds(NamedTuple):
    """For each series of the history, how many of its values come before a table's first forecast.

    `counts` has the bytes of an array of int64.
    """

    counts: bytes
