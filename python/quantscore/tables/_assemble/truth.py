"""The table of observations, indexed once for all the forecasts of a run."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from quantscore._base.errors import TableError
from quantscore._base.messages import Message, listed
from quantscore._base.types import Array
from quantscore._options import Options
from quantscore.tables._assemble.index import OBSERVED_IN, TruthIndex
from quantscore.tables._assemble.keyed import Columns, KeyedTable, row_hashes
from quantscore.tables._assemble.thresholds import from_indicators
from quantscore.tables._io import hashing, opening
from quantscore.tables._io.keys import ClassNames, Key, has_clear_order, sort_order
from quantscore.tables._io.sources import Source
from quantscore.tables._io.table import Table
from quantscore.tables._layouts import older_hubs, vocabulary
from quantscore.tables._layouts.declared import TargetData
from quantscore.tables._layouts.layout import Hub, declared_by

# An oracle has the same observation under each of these.
_VALUE_TYPES = ("quantile", "sample", "mean", "median")
_INDEXING = threading.RLock()


class Link(NamedTuple):
    """Says how the forecasts of one layout find their observations.

    `keys` pair the forecasts' columns with the truth's. Two other kinds of column are joined on
    only if observations differ by them: `spare_keys` say when a forecast was made, and
    `partial_keys` are in only some files of the truth. `observed` has the truth's column for each
    target, and `fetched` pairs "weights" and "scale" with theirs. `date` is the forecasts' own.
    """

    keys: tuple[tuple[str, str], ...]
    spare_keys: tuple[str, ...]
    partial_keys: tuple[str, ...]
    observed: tuple[str, ...]
    fetched: tuple[tuple[str, str], ...]
    kind: str
    has_optional_identifiers: bool
    targets_hold_horizons: bool
    date: str | None


class _Conflict(NamedTuple):
    """A row of the truth that has the same keys as another, and a different value."""

    columns: Columns
    row: int


def _of_kind(columns: Columns, kind: str) -> Columns:
    """Keep the rows of a hub's oracle whose output type suits forecasts of `kind`."""
    types = columns.keys["output_type"]
    names = types.keys.str.to_lowercase()
    is_wanted = names.eq_missing(kind)
    if not is_wanted.any() and kind != "pmf":
        is_wanted = names.is_in(_VALUE_TYPES).fill_null(True)
    return columns.take(np.flatnonzero(is_wanted.to_numpy()[types.codes]))


def _latest(columns: Columns, series: list[str]) -> Columns:
    """Keep the latest version of each observation, which the columns `series` identify."""
    versions = columns.keys["as_of"]
    if not has_clear_order(versions.keys):
        raise TableError(
            "the truth's as_of has {labels}, whose order is not clear; use dates or numbers",
            labels=listed(versions.labels, 3),
        )
    hashes = row_hashes([columns.keys[x] for x in series], columns.height)
    rows = pl.DataFrame(
        {
            "version": versions.per_row(sort_order(versions.keys).rank("dense").fill_null(0)),
            "key": hashing.numbered(hashes)[0],
        }
    )
    is_latest = pl.col("version") == pl.col("version").max().over("key")
    return columns.take(rows.select(is_latest.arg_true()).to_series().to_numpy())


def _holds_measurements(key: Key) -> bool:
    """Return True if a column has fractions, like a rate, and so is a value and not an
    identifier.
    """
    return bool(key.keys.str.contains(r"^-?[0-9]+\.[0-9]+(e-?[0-9]+)?$").any())


def _without_repeats(columns: Columns, hashes: Array) -> Columns | _Conflict:
    """Keep one row per key, or return a conflict. Equal repeats are one, and a value beats
    a blank.
    """
    codes, firsts = hashing.numbered(hashes)
    if len(firsts) == columns.height:
        return columns
    merged = columns.take(firsts)
    for name, values in columns.numbers.items():
        filled = np.flatnonzero(~np.isnan(values))
        chosen = firsts.copy()
        chosen[codes[filled]] = filled
        if (differ := filled[values[filled] != values[chosen][codes[filled]]]).size:
            return _Conflict(columns, int(differ[0]))
        merged.numbers[name] = values[chosen]
    return merged


class Truth(KeyedTable):
    """The observations. They are read and indexed once for each `Link`, and most runs have one."""

    def __init__(
        self, sources: list[Source], forecasts: list[Source], options: Options, hub: Hub | None
    ) -> None:
        super().__init__(sources, options)
        self.declared = hub.describes(sources) if hub else TargetData()
        self._forecasts, self._task_ids = forecasts, declared_by(hub).task_ids
        self._dates: list[str] | None = None
        self._indexes: dict[Link, TruthIndex] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_indexes": {}}

    def index(self, link: Link) -> TruthIndex:
        with _INDEXING:
            if link not in self._indexes:
                self._indexes[link] = self._indexed(link)
            return self._indexes[link]

    def date_columns(self) -> list[str]:
        """Return the columns that are named like dates, and then those that hold dates."""

        def dated(table: Table) -> list[str]:
            return list(filter(table.holds_dates, self.columns))

        if self._dates is None:
            (held,) = opening.read(self.sources[:1], self.options.encoding, dated)
            self._dates = [*filter(vocabulary.is_date_forecast, self.columns), *held]
        return self._dates

    def _as_it_stood(self, columns: Columns) -> Columns:
        """Keep the versions that were known on the day that `as_of` names."""
        versions, day = columns.keys["as_of"], self.options.as_of
        if day is None:
            return columns
        is_known = (versions.keys.str.head(len(day)) <= day).fill_null(True).to_numpy()
        if not (versions.holds_dates and is_known.any()):
            raise TableError(
                "`as_of` is {day}, but the first version in {truth} is {first}",
                day=day,
                truth=self.name,
                first=versions.keys.min(),
            )
        return columns.take(np.flatnonzero(is_known[versions.codes]))

    def _observations(self, link: Link, keys: list[str]) -> tuple[Columns, ClassNames]:
        """Read the rows that `link` can use, and the label behind each number that stands for a
        class.
        """
        fetched = dict(link.fetched) | {OBSERVED_IN + x: x for x in link.observed}
        observed = OBSERVED_IN + link.observed[0]
        marks: list[str] = [x for x in ("output_type", "as_of") if x in self.columns]
        is_one_hot = link.kind == "pmf" and "output_type_id" in self.columns
        label = None
        if link.kind == "pmf":
            label = "output_type_id" if is_one_hot else fetched.pop(observed)
        if has_thresholds := link.kind == "cdf" and "output_type_id" in self.columns:
            marks.append("output_type_id")
        columns = self.read({*keys, *marks, *filter(None, [label])}, set(fetched.values()))
        columns = columns._replace(numbers={x: columns.numbers[y] for x, y in fetched.items()})
        if "output_type" in marks:
            columns = _of_kind(columns, link.kind)
        if "as_of" in marks:
            columns = self._as_it_stood(columns)
        if link.targets_hold_horizons and "target" in columns.keys:
            targets = columns.keys["target"]
            columns.keys["target"] = Key(targets.codes, older_hubs.without_horizon(targets.keys))
        if has_thresholds:
            return columns, from_indicators(columns, observed)
        names = ClassNames()
        if label is None:
            return columns, names
        classes = columns.keys[label]
        numbers = names.numbers(classes)
        happened = columns.numbers[observed] == 1 if is_one_hot else True
        columns.numbers[observed] = np.where(happened, numbers[classes.codes], np.nan)
        return columns, names

    def _attempts(self, link: Link) -> Iterator[tuple[dict[str, str], str | None]]:
        """Yield the ways to join, in the order to try them until observations are unique.

        Each is the keys, and perhaps a column of the truth in which only null rows are to count.
        """
        keys = dict(link.keys)
        yield keys, None
        for more in (link.partial_keys, link.spare_keys):
            if more:
                keys = keys | {column: column for column in more}
                yield keys, None
        if link.has_optional_identifiers:
            # Forecasts from before a hub added a task id have null for it, as their truth does.
            headers = opening.read(self._forecasts, self.options.encoding, lambda x: x.names.keys())
            task_ids = self._task_ids or set().union(*headers)
            for column in sorted(task_ids & {*self._left_over(link), *self.partial_columns}):
                yield dict(link.keys), column

    def _left_over(self, link: Link) -> list[str]:
        """Return the truth's columns that `link` neither joins on nor fetches."""
        used = {theirs for _, theirs in (*link.keys, *link.fetched)} | {*link.observed}
        return [
            x for x in self.columns if x not in {*used, "output_type", "output_type_id", "as_of"}
        ]

    def _indexed(self, link: Link) -> TruthIndex:
        conflict = None
        for keys, null_column in self._attempts(link):
            theirs = list(keys.values())
            # A row of another series must not pass for another version, so those are told apart.
            has_versions = "as_of" in self.columns and "as_of" not in theirs
            unit, descriptive = self.declared
            others = [x for x in self._left_over(link) if has_versions and x not in descriptive]
            others = [x for x in others if x in unit or not unit]
            read = [*theirs, *others, *filter(None, [null_column])]
            columns, classes = self._observations(link, read)
            if null_column:
                key = columns.keys[null_column]
                columns = columns.take(np.flatnonzero(key.is_missing[key.codes]))
                if not columns.height:
                    continue
            if has_versions:
                others = [x for x in others if unit or not _holds_measurements(columns.keys[x])]
                columns = _latest(columns, [*theirs, *others])
            hashes = row_hashes([columns.keys[name] for name in theirs], columns.height)
            distinct = _without_repeats(columns, hashes)
            if isinstance(distinct, Columns):
                return TruthIndex(keys, distinct, classes)
            conflict = conflict or distinct
        assert conflict is not None
        raise self._two_observations(link, conflict)

    def _two_observations(self, link: Link, conflict: _Conflict) -> TableError:
        dates = [x for x in self._left_over(link) if vocabulary.is_date_forecast(x)]
        is_dated = any(vocabulary.is_date_forecast(x) for pair in link.keys for x in pair)
        if dates and link.date and not is_dated:
            remedy = Message(
                "pair its {theirs!r} with the forecasts' date by adding {ours}={theirs} to `on`",
                ours=link.date,
                theirs=dates[0],
            )
        elif partial := self.partial_columns:
            remedy = Message(
                "only some of its files have {x}, so give that to all", x=listed(partial)
            )
        elif dates and link.date is None:
            remedy = Message(
                "the forecasts have no target date to pair with its {date!r}; add one, such as the "
                "origin plus the horizon, as target_end_date",
                date=dates[0],
            )
        elif merged := next(filter(None, (x.merged for x in conflict.columns.keys.values())), None):
            both = " and ".join(merged)
            remedy = Message("{both} count as one number, so put a letter before codes", both=both)
        else:
            remedy = Message("keep one, or add the column that tells them apart to `on`")
        return TableError(
            "{truth} has two observations for {key}; {remedy}",
            truth=self.name,
            key=conflict.columns.describe(conflict.row, {y: x for x, y in link.keys}),
            remedy=remedy,
        )
