"""Gives each forecast a scale: the error of the naive forecast over the past of its series."""

from __future__ import annotations

import threading
from typing import Any

import numpy as np

from quantscore._base.errors import TableError
from quantscore._base.messages import Message, listed
from quantscore._base.types import Array, Floats
from quantscore._options import Options
from quantscore.tables._assemble.join_check import telling_columns
from quantscore.tables._assemble.keyed import KeyedTable, row_hashes
from quantscore.tables._assemble.past import Past
from quantscore.tables._assemble.recognised import RecognisedTable
from quantscore.tables._assemble.scaling import transformed
from quantscore.tables._diagnostics import facts
from quantscore.tables._diagnostics.findings import Findings
from quantscore.tables._forecasts.identifiers import Identifiers
from quantscore.tables._io.sources import Source
from quantscore.tables._layouts import vocabulary
from quantscore.tables._layouts.layout import Hub, one_of, require
from quantscore.tables._layouts.roles import warn_of_y

_DATES = (*vocabulary.TARGET_DATES, *vocabulary.DATES, *vocabulary.STEPS)
_READING = threading.RLock()


class History(KeyedTable):
    """A table of past observations. The columns that it shares with the forecasts name a series."""

    def __init__(self, sources: list[Source], options: Options, hub: Hub | None) -> None:
        super().__init__(sources, options)
        self._hub_dates = hub.declared.target_dates if hub else ()
        self._pasts: dict[tuple[str, ...], Past] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_pasts": {}}

    def _roles(self) -> tuple[str, str]:
        """Return the names of the history's columns of times and of values."""
        given = self.options.observed if self.options.observed in self.columns else None
        usual = [x for x in vocabulary.IN_TRUTH if x in self.columns]
        if "x" in self.columns and len(usual) > 1:
            usual = [x for x in usual if x != "y"]  # It is a position on a map.
        value = self.series or one_of(given, usual, self.columns, "observed")
        time = next((x for x in (*self._hub_dates, *_DATES) if x in self.columns), None)
        if value is None or time is None:
            raise TableError(
                "`history` needs a column of dates, such as date or ds, and one of values, such as "
                "y or observed; {name} has {columns}",
                name=self.name,
                columns=listed(self.columns),
            )
        return time, value

    def _read(self, series: tuple[str, ...]) -> Past:
        time, value = self._roles()
        columns = self.read([*series, time], [value])
        if not (is_dated := ~columns.keys[time].is_missing).all():
            columns = columns.take(np.flatnonzero(is_dated[columns.keys[time].codes]))
        if not len(columns.numbers[value]):
            raise TableError(
                "the history, {name}, has no row with a date; fill it in", name=self.name
            )
        values = transformed(
            columns.numbers[value], self.options, lambda _: f"the history, {self.name}"
        )
        return Past(columns, series, time, values, self.name)

    def _past(self, series: tuple[str, ...]) -> Past:
        with _READING:
            if series not in self._pasts:
                self._pasts[series] = self._read(series)
            return self._pasts[series]

    def _time_columns(
        self, names: list[str], table: RecognisedTable
    ) -> tuple[str | None, str | None]:
        """Return the forecasts' columns of the date being forecast and of the cutoff."""
        declared = table.declared
        dates = (*declared.target_dates, *_DATES)
        cutoff = next((x for x in (self.options.cutoff, "cutoff") if x in names), None)
        date = next((x for x in dates if x in names and x != cutoff), None)
        # A lone date is an origin only beside a horizon, and if no truth was joined on it.
        is_origin = any(map(vocabulary.is_horizon, names)) and bool(table.layout.observed)
        if cutoff in declared.target_dates or any(map(declared.is_origin, names)):
            is_origin = False
        if date is None and cutoff in dates and not is_origin:
            date = cutoff
        if self.options.cutoff not in (None, cutoff):
            require(self.options.cutoff or "", names, "cutoff")
        if date is None and cutoff is None:
            raise TableError(
                "`history` must end before what is forecast, but none of {columns} is a date; "
                "name it date, ds or target_end_date, or name the origin with `cutoff`",
                columns=listed(names),
            )
        if cutoff is None and (origin := next(filter(declared.is_origin, names), None)):
            table.findings.note(
                "each series' history ends before its first forecast; to end it at each "
                "forecast's own origin, set `cutoff` to {origin}",
                origin=origin,
            )
        return date, cutoff

    def scales(
        self,
        identifiers: Identifiers,
        table: RecognisedTable,
        ends: Array | None,
        weights: Array | None,
    ) -> Floats:
        """Return each forecast's scale, or NaN if its series has too little history.

        A forecast's past ends at its cutoff. Without one it ends before the first date that any
        table forecasts for the series, which is known only in a second pass: `ends` then has the
        length of each series' past.
        """
        names, findings = identifiers.names, table.findings
        date, cutoff = self._time_columns(names, table)
        others = (*self._roles(), *_DATES, date, "cutoff", cutoff)
        columns = tuple(sorted(x for x in names if x in self.columns and x not in others))
        if self._roles()[1] == "y" and "x" in self.columns and not self.options.observed:
            unknown = [x for x in self.columns if x not in (*names, *others)]
            warn_of_y(list(filter(vocabulary.may_be_measured, unknown)), findings)
        past = self._past(columns)
        by = f"a series for each {', '.join(columns)}" if columns else "one series"
        findings.note("scales come from {name}, as {by}", name=self.name, by=by)
        findings.add(past.findings)

        # The forecasts of one group share their scale, so it is worked out for the first alone.
        group = [*columns, *filter(None, [cutoff])]
        limits = [
            past.times_before(identifiers.key(name), name, inclusive=is_cutoff)
            for name, is_cutoff in ((date, False), (cutoff, True))
            if name
        ]
        has_weight = True if weights is None else weights != 0
        if cutoff is None and weights is not None:  # A forecast of weight 0 ends no other's past.
            limits[0] = np.where(has_weight, limits[0], np.iinfo(np.int64).max)
        if date and cutoff and (limits[0] < limits[1]).any():
            group = [*{*group, date}]  # A nowcast's past ends before its own date.
        codes, firsts = identifiers.groups(group)
        heads, times = identifiers.take(firsts, columns), limits[-1][firsts]
        np.minimum.at(times, codes, limits[0])
        series = past.find_series(row_hashes([heads.key(x) for x in columns], heads.height))
        known = np.flatnonzero(series >= 0)
        lengths = past.lengths_before(series[known], times[known])
        if cutoff is None and ends is not None:
            lengths = ends[series[known]]
        elif cutoff is None:
            _record_overlap(past, series[known], lengths, findings)
        scales = np.full(len(firsts), np.nan)
        scales[known] = past.naive_errors(series[known], lengths, self.options.season or 1)

        self._check_series(identifiers, [*columns, *filter(None, [date])], cutoff, table)
        for column in columns:
            self._check_spelling(past, column, heads, findings, is_lacking=len(known) < len(series))
        return self._counting_the_missing(scales[codes], has_weight, identifiers, findings)

    def _check_series(
        self, identifiers: Identifiers, keys: list[str], cutoff: str | None, table: RecognisedTable
    ) -> None:
        """Track the identifiers that the history lacks, in case they tell series apart."""
        model = table.layout.model
        for name in telling_columns(identifiers, keys, [model, cutoff]):
            matches = identifiers.hashes([*keys, *filter(None, [model])])
            table.shared_observations.add(("history", name), matches, identifiers.hashes([name]))

    def _check_spelling(
        self, past: Past, column: str, heads: Identifiers, findings: Findings, *, is_lacking: bool
    ) -> None:
        if spellings := past.other_spelling(column, heads.key(column), is_lacking=is_lacking):
            findings.warn(
                "{column} {ours!r} is spelled {theirs!r} in rows of {name}, which are not used; "
                "spell them alike",
                column=column,
                theirs=spellings[0],
                ours=spellings[1],
                name=self.name,
            )

    def _counting_the_missing(
        self, scales: Floats, has_weight: Array | bool, identifiers: Identifiers, findings: Findings
    ) -> Floats:
        if (lacking := np.flatnonzero(np.isnan(scales) & has_weight)).size:
            detail = Message(
                "one is {forecast}. Add its past to {name}, or leave it out with `where`",
                forecast=identifiers.describe(int(lacking[0])),
                name=self.name,
            )
            findings.leave_out(len(lacking), "forecasts with too little history", detail, warn=True)
        return scales


def _record_overlap(past: Past, series: Array, lengths: Array, findings: Findings) -> None:
    """Record where the forecasts begin, if the history of any of their series goes on past that."""
    whole = np.diff(past.bounds).astype(np.int64)
    if (lengths < whole[series]).any():
        np.minimum.at(whole, series, lengths)
        findings.record(facts.HistoryEnds(whole.tobytes()))


def ends_if_overlapping(findings: Findings) -> Array | None:
    """Return the length of each series' past, or None if all history precedes the forecasts."""
    ends = [np.frombuffer(x.counts, np.int64) for x in findings.facts(facts.HistoryEnds)]
    return np.min(ends, axis=0) if ends else None
