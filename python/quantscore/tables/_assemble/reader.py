"""The rows of one table, filtered and parsed, and the observations that belong to them."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
import polars as pl

from quantscore._base.errors import TableError
from quantscore._base.messages import Message, quoted
from quantscore._base.types import Array
from quantscore._input.rounding import rounding_of
from quantscore.tables import _kinds
from quantscore.tables._assemble.join import NO_OBSERVATION, Join, counted, joins
from quantscore.tables._assemble.plan import Plan
from quantscore.tables._assemble.recognised import RecognisedTable
from quantscore.tables._diagnostics import facts
from quantscore.tables._diagnostics.findings import Findings
from quantscore.tables._forecasts.batch import Batch, Observations
from quantscore.tables._forecasts.identifiers import Identifiers
from quantscore.tables._io import delimited
from quantscore.tables._io.keys import KeyReader, factorized
from quantscore.tables._io.numbers import NumberReader
from quantscore.tables._io.table import Rows, Table
from quantscore.tables._io.where import Readers, Where
from quantscore.tables._layouts.layout import Header, require

# A text file has no null, and R writes NA for it. As a place, though, that is Namibia.
_MAY_BE_NAMIBIA = ("location", "country")
_FLOATS = (pl.Float32, pl.Float64)


def out_of_range(option: str, value: float, forecast: str) -> TableError:
    return TableError(
        "{option} must be finite and 0 or more; got {value} for {forecast}",
        option=option,
        value=value,
        forecast=forecast,
    )


def _refuse_first(option: str, is_wrong: Array, values: Array, identifiers: Identifiers) -> None:
    if is_wrong.any():
        row = int(is_wrong.argmax())
        raise out_of_range(option, values[row], identifiers.describe(row))


class Reader(RecognisedTable):
    """Reads one table's rows, and finds the observation, weight and scale of each forecast."""

    def __init__(self, table: Table, plan: Plan) -> None:
        self._plan, options = plan, plan.options
        truth_columns = plan.truth.columns if plan.truth else None
        has_positions = _kinds.output_types()[options.output_type].has_positions
        header = Header(table, options, has_positions, truth_columns, plan.hub, Findings())
        super().__init__(header, is_one_of_several=plan.has_several_sources)
        layout = self.layout
        self.kind = _kinds.kind_of(layout.kind, options)(options, plan.hub, plan.path_steps)
        self._check_options()

        self._weights, self._scale = (
            column if column in table.names else None for column in (options.weights, options.scale)
        )
        self._joins = self._make_joins()
        # The columns of numbers that come with each forecast: its observation, for each block, its
        # weight and its scale. Each is None where the table lacks it.
        self.beside = [*layout.observed.values(), self._weights, self._scale]
        self._numeric = [*layout.value_columns, *filter(None, [self._weights, self._scale])]
        if not self.kind.has_classes:
            self._numeric += filter(None, layout.observed.values())
        if layout.position and layout.kind == "quantile" and layout.name != "hubverse":
            self._numeric.append(layout.position)
        self._numeric = list(dict.fromkeys(self._numeric))
        self.numbers = NumberReader(table, [*self._numeric, *filter(None, [layout.position])])
        self.keys = self._key_reader()

    def _check_options(self) -> None:
        """Refuse any option that names a column which this table lacks."""
        table, options, plan = self.table, self._plan.options, self._plan
        for option in ("time", "independent", "joint", "across"):
            if column := getattr(options, option):
                self.require(column, [x for x in self.names if x != self.layout.model], option)
        for column in options.by or ():
            self.require(column, self.names, "by")
        columns = list(dict.fromkeys([*table.names, *table.constants, *self.layout.derived]))
        for column in (options.unit or ()) if self.layout.has_optional_identifiers else ():
            self.require(column, columns, "unit")
        for column in (x for condition in plan.conditions for x in condition.columns):
            self.require(column, [*columns, *filter(None, [self.layout.label])], "where")
        for option in ("weights", "scale") if plan.truth is None else ():
            if column := getattr(options, option):
                require(column, table.names, option)
        if table.dialect and table.dialect.encoding == delimited.WINDOWS and not options.encoding:
            self.findings.warn(
                "{source} is not UTF-8 and was read as Windows-1252; if its names look wrong, set "
                "`encoding`",
                source=self.source,
            )

    def _make_joins(self) -> dict[str, Join]:
        """Make a join with the truth for each block, by its name. A long table's has the
        name "".
        """
        truth, options = self._plan.truth, self._plan.options
        if truth is None:
            return {}
        fetched = {
            "weights": None if self._weights else options.weights,
            "scale": None if self._scale else options.scale,
        }
        return joins(truth, self, {x: column for x, column in fetched.items() if column})

    def _key_reader(self) -> KeyReader:
        plan, options = self._plan, self._plan.options
        compared = {column for condition in plan.conditions for column in condition.columns}
        compared |= {ours for join in self._joins.values() for ours in join.keys}
        if plan.history or (options.pairs_models and plan.has_several_sources):
            compared |= {*self.names}
        optional = self.names if self.may_lack_columns else []
        return KeyReader(
            self.table,
            plan.formats,
            compared=compared | {options.time or ""},
            names=[self.layout.model, "file", "folder"],
            na_is_null=[x for x in optional if x not in (*_MAY_BE_NAMIBIA, self.layout.model)],
        )

    def stored_columns(self, columns: list[str]) -> list[str]:
        """Return the stored columns that it takes to make `columns`, some of which may be
        derived.
        """
        derived = self.layout.derived
        return [derived[column].source if column in derived else column for column in columns]

    def column(self, rows: Rows, name: str) -> pl.Series:
        """Return a stored or derived column of `rows`. It is all null if this table lacks it."""
        if name in self.layout.derived:
            source, convert = self.layout.derived[name]
            codes, distinct = factorized(rows[source])
            return convert(distinct.cast(pl.String).str.strip_chars()).gather(codes).alias(name)
        return rows[name]

    def _of_wanted_type(self, rows: Rows, column: str) -> Rows:
        """Keep the rows whose output type is being scored, and count the others."""
        stored, wanted = rows[column], self.layout.wanted_types
        if stored.dtype == pl.String and not stored.has_nulls() and (stored == wanted[0]).all():
            return rows
        codes, distinct = factorized(stored)
        types = [(x or "").strip().lower() for x in distinct.cast(pl.String)]
        for name, count in zip(types, np.bincount(codes), strict=True):
            if name not in wanted:
                is_scorable = name in _kinds.output_types()
                self.findings.leave_out(
                    count,
                    f"rows of output type {quoted(name)}" if name else "rows with no output type",
                    Message("set `output_type` to score those instead") if is_scorable else "",
                )
        return rows.filter(pl.Series(np.isin(types, wanted)[codes]))

    def _tested_column(self, rows: Rows, where: Where, label: str, name: str) -> pl.Series:
        """Return a column as the condition `where` should see it."""
        if name == self.layout.label:
            return pl.Series(name, [label]).new_from_index(0, rows.height)
        # A condition may speak of a target as the file spells it, with its horizon.
        as_stored = any(
            x[:1].isdigit() or "ahead" in x or " wk" in x for x in where.texts if " " in x
        )
        return rows[name] if as_stored and name in self.table.names else self.column(rows, name)

    def filtered(self, rows: Rows, label: str | None = None) -> Rows:
        """Return the rows that `where` keeps.

        Without `label` this applies the conditions on the table's own columns. With it, this
        applies the conditions on a block's name, for the block that is named `label`.
        """
        readers = Readers(self.table, self.numbers, self.keys, self._numeric)
        for where in self._plan.conditions:
            if rows.height and (self.layout.label in where.columns) == (label is not None):
                before, column = rows.height, partial(self._tested_column, rows, where, label or "")
                rows = rows.filter(where.keeps(column, readers))
                self.findings.leave_out(before - rows.height, Message("rows that `where` excludes"))
        return rows

    def rows(self) -> Iterator[Rows]:
        """Yield the wanted rows in batches. Numbers are parsed, and identifiers are as
        they came.
        """
        layout = self.layout
        tested = [column for condition in self._plan.conditions for column in condition.columns]
        single = filter(None, [*self.beside, layout.position, layout.type_column])
        columns = [*self.stored_columns([*layout.identifiers, *tested]), *self._numeric, *single]
        for rows in self.table.batches(columns, self._numeric):
            if layout.type_column:
                rows = self._of_wanted_type(rows, layout.type_column)
            if (rows := self.filtered(rows)).height:
                stored = (rows[column] for column in self._numeric)
                yield rows.with_numbers([self.numbers(x) for x in stored if x.dtype not in _FLOATS])
        self.leave_out_remarks(self.table.remarks)

    def leave_out_remarks(self, lines: list[str]) -> None:
        if lines:
            reason, detail = "lines that are no rows of the table", f"the first is {lines[0]!r:.60}"
            self.findings.leave_out(len(lines), reason, detail)

    def identifiers(self, rows: Rows) -> Identifiers:
        """Return the identifiers of `rows`, which must have one row per forecast."""
        columns = {name: self.column(rows, name) for name in self.layout.identifiers}
        as_text = self._plan.has_several_sources or self.table.dialect is not None
        identifiers = Identifiers(columns, rows.height, self.keys, as_text=as_text)
        identifiers.originals = {x: rows[x] for x in self.layout.derived if x in self.table.names}
        return identifiers

    def as_classes(self, column: pl.Series) -> Array:
        """Return a number that stands for each label in `column`, and add the labels to
        `class_names`.
        """
        key = self.keys(column)
        return np.asarray(self.class_names.numbers(key)[key.codes])

    def beside_values(self, rows: Rows) -> dict[str, Array]:
        """Return the observations, weights and scales that the table itself holds, by column."""
        return {
            column: rows[column].to_numpy()
            if column in self._numeric
            else self.as_classes(rows[column])
            for column in filter(None, self.beside)
        }

    def _without_rounding(self, weights: Array, identifiers: Identifiers) -> Array:
        """Return `weights` with 0 for each negative one.

        Only rounding may make one negative. That is judged against the largest weight of the whole
        run, and so at its end.
        """
        self.record(facts.LargestWeight(float(np.fmax.reduce(weights, initial=0))))
        if not (is_negative := (weights < 0) & np.isfinite(weights)).any():
            return weights
        row, column = int(np.where(is_negative, weights, 0).argmin()), self._plan.options.weights
        types = (
            self.table.types if self._weights or not self._plan.truth else self._plan.truth.types
        )
        rounding = rounding_of(pl.Series(dtype=types.get(column or "", pl.Float64)))
        weight = float(weights[row])
        self.record(facts.NegativeWeight(-weight / rounding, weight, identifiers.describe(row)))
        return np.where(is_negative, 0, weights)

    def batch(self, identifiers: Identifiers, beside: dict[str, Array], block: str = "") -> Batch:
        """Start a batch with each forecast's observation, weight and scale. The caller adds the
        parts.
        """
        fetched: dict[str, Array] = {}
        weights = beside[self._weights] if self._weights else None
        if join := self._joins.get(block):
            fetched = join.fetch(identifiers, weights)
        else:
            column = self.layout.observed[block]
            y = fetched["observed"] = (
                beside[column] if column else np.full(identifiers.height, np.nan)
            )
            if self.kind.has_observations:
                lacking = np.count_nonzero(counted(np.isnan(y), weights))
                self.findings.leave_out(lacking, NO_OBSERVATION)
        if (weights := fetched.get("weights", weights)) is not None:
            weights = self._without_rounding(weights, identifiers)
            _refuse_first("weights", np.isinf(weights), weights, identifiers)
        if (scales := beside[self._scale] if self._scale else fetched.get("scale")) is not None:
            is_wrong = (scales < 0) | np.isinf(scales)
            _refuse_first("scale", counted(is_wrong, weights), scales, identifiers)
            scales = np.where(is_wrong, np.nan, scales) if is_wrong.any() else scales
        if history := self._plan.history:
            scales = history.scales(identifiers, self, self._plan.history_ends, weights)
        batch = Batch(identifiers, Observations(fetched["observed"], weights, scales), [])
        batch.names = self.class_names
        if join:
            batch.has_daily_truth = join.index.is_daily
        return batch
