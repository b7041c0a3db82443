"""The `where` filter: SQL on typed columns, row by row.

A text file has no types, and SQL writes dates as text. So the condition is cut at each AND, OR and
NOT, and each test that is left reads its columns in the way that it calls for: `horizon >= 0` as
numbers, `place = '06'` as text, and `day >= DATE '2024-01-02'` as times.
"""

from __future__ import annotations

import operator
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice, product
from typing import Any, Literal, NamedTuple, TypeAlias

import polars as pl

from quantscore._base.errors import TableError
from quantscore._base.messages import listed
from quantscore._options import column_key
from quantscore.tables._io import dates
from quantscore.tables._io.delimited import MISSING
from quantscore.tables._io.expressions import (
    COMPARISONS,
    ORDERINGS,
    constants_in,
    needs_other_rows,
    operands,
    operation,
    ordered_columns,
    steps,
)
from quantscore.tables._io.keys import NUMBER, KeyReader, factorized
from quantscore.tables._io.numbers import NumberReader, is_text
from quantscore.tables._io.table import Table
from quantscore.tables._io.where_limits import refuse_oversized, refuse_runaway

_Type: TypeAlias = Literal["text", "instant", "number", "time", "truth", "stored"]
_SAMPLES: dict[_Type, Any] = {
    "text": pl.String,
    "instant": pl.String,
    "number": pl.Float64,
    "time": pl.Datetime("us"),
    "truth": pl.Boolean,
}
_QUOTED = re.compile(r"""'(?:[^']|'')*'|"(?:[^"]|"")*"|`[^`]*`""")
# A subquery starts with one of these words, just after a bracket. They may also name columns.
_QUERY_WORD = r"(select|from|with|values|table|insert|update|delete|merge)\b"
_QUOTED_OR_QUERY_WORD = re.compile(rf"{_QUOTED.pattern}|(?<=\()\s*{_QUERY_WORD}", re.IGNORECASE)
# After a comment, or a text such as $$a$$ or E'a', `_QUOTED` may be wrong about what is quoted.
_ODD_QUOTING = re.compile(r"--|/\*|\$|[\w&]'")
_MAY_START_A_QUERY = re.compile(
    rf"(\(|\*/|/\*!\d*|[\r\n])[^\S\r\n]*{_QUERY_WORD}(?!\s*[=<>!,)])", re.IGNORECASE
)
_CAST = re.compile(r"\s*(::|as\b)", re.IGNORECASE)
# How far before a quoted text its type is looked for, so that a long list is not read many times.
_REACH_OF_A_TYPE = 200
_ISO_START = r"\d{4}(-\d\d(-\d\d([T ].*)?)?)?"
# Only a CASE over many columns of different types comes near this many ways to read them.
_MOST_TRIALS = 500


class Readers(NamedTuple):
    """What turns a table's columns into numbers and keys. `numeric` lists those read as numbers."""

    table: Table
    numbers: NumberReader
    keys: KeyReader
    numeric: list[str]


def _on_periods(test: pl.Expr, column: pl.Series, frequency: str) -> pl.Series | None:
    """Compare periods with a constant as pandas does, which takes it for the period that holds it.

    Return None for any other test.
    """
    import pandas as pd

    parts, compare = operands(test), operation(test, COMPARISONS)
    constants = [pl.select(part).item() for part in parts if not part.meta.root_names()]
    is_list = bool(constants) and isinstance(constants[0], pl.Series)  # As IN has it.
    if not (constants and (compare or is_list) and any(part.meta.is_column() for part in parts)):
        return None
    try:
        # The periods of one frequency sort as their texts do.
        given = constants[0] if is_list else constants
        periods = [str(pd.Period(str(constant), frequency)) for constant in given]
    except ValueError:
        raise TableError(
            "`where` compares the periods in {name!r} with {constant}; write a period or a date",
            name=column.name,
            constant=listed(given),
        ) from None
    if is_list:
        return column.cast(pl.String).is_in(periods)
    period = pl.lit(periods[0])
    sides = (pl.lit(column.cast(pl.String)) if part.meta.is_column() else period for part in parts)
    return pl.select(compare(*sides)).to_series()


def _refuse_periods_as_text(test: pl.Expr, columns: dict[str, pl.Series]) -> None:
    """Refuse to order text such as 2024Q1 or 2024-07 against a date, which would sort wrongly."""
    for column in filter(is_text, (columns[alias] for alias in ordered_columns(test))):
        cells = column.cast(pl.String)
        periods = cells.filter(cells.str.contains(r"^[0-9]{4}(-[0-9]{2}|[- ]?[QW][0-9]+)$"))
        texts = (x for values in constants_in(test) if is_text(values) for x in values.drop_nulls())
        if len(periods) and any(re.match(dates.ISO_DAY, text) for text in texts):
            raise TableError(
                "column {name!r} has periods as text, so in `where` write one like {cell!r}, and "
                "not a date",
                name=column.name,
                cell=periods[0],
            )


def _as_type(column: pl.Series, wanted: _Type, readers: Readers) -> pl.Series:
    """Convert `column` to the type that a test wants to see."""
    if wanted == "stored" or (wanted == "truth" and column.dtype == pl.Boolean):
        return column
    if wanted in ("number", "truth"):
        try:
            numbers = readers.numbers(column).fill_nan(None)
        except TableError as error:
            template = "{problem}. To compare text in `where`, put it in single quotes"
            raise TableError(template, problem=error.problem) from None
        if numbers.dtype == pl.Float32:  # As it prints, so that it equals the 0.1 of a condition.
            numbers = numbers.cast(pl.String).cast(pl.Float64)
        return numbers if wanted == "number" else numbers != 0
    key = readers.keys(column)
    if wanted != "time":
        return key.per_row(key.local if wanted == "text" else key.keys)
    padded = key.local.str.replace(r"^(.{10})$", "$1 00:00").str.replace(r"^(.{16})$", "$1:00")
    times = padded.str.to_datetime("%Y-%m-%d %H:%M:%S%.f", strict=False, time_unit="us")
    if (wrong := times.is_null() & ~key.local.str.to_lowercase().is_in(MISSING)).any():
        raise TableError(
            "`where` takes column {name!r} for dates, but it has {cell!r:.60}",
            name=column.name,
            cell=key.local.filter(wrong)[0],
        )
    return key.per_row(times)


def _types_to_try(column: pl.Series, constants: list[pl.Series], readers: Readers) -> list[_Type]:
    """Return the types that `column` could be read as, with the likeliest first."""
    if isinstance(column.dtype, (pl.Date, pl.Datetime)):
        return ["text", "time"] if any(map(is_text, constants)) else ["time", "text"]
    if column.dtype == pl.Duration:
        return ["stored"]
    if column.dtype.is_float() or column.name in readers.numeric:
        return ["number", "text", "truth"]
    if not is_text(column):
        return ["stored", "text", "truth"]
    if any(x.dtype == pl.Boolean for x in constants):
        return ["truth", "text"]
    if any(x.dtype.is_temporal() for x in constants):
        return ["time", "number", "text"]
    if any(x.dtype.is_numeric() for x in constants):
        return ["number", "text", "time"]
    return ["text", "number", "time", "truth"]


def _mixes_times_and_numbers(step: pl.Expr, sample: pl.DataFrame) -> bool:
    """Return True if `step` compares a time or a duration with a number.

    Polars would do so in its own units, also with the 2022 that 2024-01-01 comes to.
    """
    if len(parts := operands(step)) < 2 or sample.select(step).dtypes != [pl.Boolean]:
        return False
    sides = [sample.select(part).dtypes[0] for part in parts]
    sides = [getattr(dtype, "inner", dtype) for dtype in sides]
    return any(x.is_temporal() for x in sides) and any(x.is_numeric() for x in sides)


def _misfit(columns: dict[str, pl.Series], ordered: set[str]) -> TableError | None:
    """Return the refusal of a test on a column whose type allows only certain comparisons."""
    for alias, column in columns.items():
        if column.dtype == pl.Duration:
            return TableError(
                "column {name!r} holds durations; in `where`, compare it with one such as "
                "INTERVAL '24 hours'",
                name=column.name,
            )
        if isinstance(column.dtype, pl.Enum) and alias in ordered:
            return TableError(
                "column {name!r} holds the ordered categories {known}; in `where`, compare it with "
                "one of them, in single quotes",
                name=column.name,
                known=listed(column.dtype.categories),
            )
    return None


def _is_well_typed(test: pl.Expr, sample: pl.DataFrame) -> bool:
    """Return True if `test` gives a truth value per row for columns with the types of `sample`."""
    try:
        refuse_runaway(test, sample)
        result = sample.select(test).to_series()
        mixes = any(_mixes_times_and_numbers(step, sample) for step in steps(test))
    except pl.exceptions.PolarsError:
        return False
    return result.dtype in (pl.Boolean, pl.Null) and len(result) == sample.height and not mixes


def _has_subquery(sql: str) -> bool:
    """Return True if `sql` has a SELECT, or may hide a subquery behind a comment or odd quotes.

    Any other subquery cannot be parsed, because `Where` makes a name of its first word.
    """
    bare = _QUOTED.sub("''", sql)
    may_hide_one = _ODD_QUOTING.search(bare) and _MAY_START_A_QUERY.search(sql)
    return bool(may_hide_one or re.search(r"\bselect\b", bare, re.IGNORECASE))


class Where:
    """One SQL condition. `columns` are the columns that it names, and `texts` the strings that it
    quotes.
    """

    def __init__(self, sql: str) -> None:
        refuse_oversized(sql)
        self.sql = sql
        self.texts: list[str] = []
        self._names: dict[str, str] = {}
        self._instants: set[str] = set()
        # Polars opens any file or URL that a subquery names, and does so while it parses.
        if _has_subquery(sql):
            raise self._invalid("it has a subquery")
        plain = _QUOTED_OR_QUERY_WORD.sub(self._requoted, sql)
        with self._refusing_failures():
            self._condition = pl.sql_expr(plain)
            # SQL takes a last stray word for the name of the result.
            pl.sql_expr(f"({plain}\n)")
            refuse_runaway(self._condition, pl.DataFrame())
            has_window = re.search(r"\)\s*over\b", _QUOTED.sub("", plain), re.IGNORECASE)
            spans_rows = has_window or needs_other_rows(self._condition)
        if spans_rows:
            raise TableError(
                "`where` judges each row by itself, but {sql!r} needs other rows; work out the "
                "value first, and write it in the condition",
                sql=sql,
            )
        for name in self._condition.meta.root_names():
            self._names.setdefault(name, column_key(name))
        self.columns = list(dict.fromkeys(self._names.values()))
        self._types: dict[tuple[Any, ...], dict[str, _Type]] = {}

    def _requoted(self, quoted: re.Match[str]) -> str:
        """Rewrite one piece of SQL: a name gets a safe alias, and a time its usual spelling."""
        quote, text = ('"', quoted[1]) if quoted[1] else (quoted[0][0], quoted[0][1:-1])
        if quote != "'":
            name = f"quoted {len(self._names)}"
            self._names[name] = column_key(text.replace('""', '"'))
            return f'"{name}"'
        self.texts.append(text)
        before = quoted.string[max(0, quoted.start() - _REACH_OF_A_TYPE) : quoted.start()]
        is_typed = before.rstrip().lower().endswith(("timestamp", "datetime"))
        is_cast = _CAST.match(quoted.string, quoted.end())
        if is_typed or is_cast or not re.match(dates.ISO_DAY + "[T ]", text):
            return quoted[0]
        _, instant, clock = dates.read_iso(pl.Series([text])).row(0)
        if clock in ("utc", "zoned"):
            self._instants.add(instant)
        return quoted[0] if instant is None else f"'{instant}'"

    def _invalid(self, cause: str) -> TableError:
        return TableError(
            "`where` must be a SQL condition, such as \"horizon >= 0 AND location <> 'US'\"; "
            "got {sql!r} ({cause})",
            sql=self.sql,
            cause=cause,
        )

    @contextmanager
    def _refusing_failures(self) -> Iterator[None]:
        """Blame the condition, and not the table, for whatever Polars cannot work out."""
        try:
            yield
        except pl.exceptions.PolarsError as error:
            raise self._invalid(str(error).partition("\n")[0]) from None
        except pl.exceptions.PanicException:  # As for 2 // NULL. Its text would help nobody.
            raise self._invalid("one of its operations does not take such values") from None

    def _choose_types(
        self, test: pl.Expr, columns: dict[str, pl.Series], readers: Readers
    ) -> dict[str, _Type]:
        """Return the first way of typing the columns under which `test` makes sense."""
        constants = list(constants_in(test))
        options = [_types_to_try(column, constants, readers) for column in columns.values()]
        if len(columns) > 1 and not constants:
            options = [
                sorted(types, key=lambda x: x not in ("stored", "number")) for types in options
            ]
        if any(is_text(x) and self._instants & set(x) for x in constants):
            options = [["instant" if x == "text" else x for x in types] for types in options]
        ordered = ordered_columns(test)
        for place, (alias, column) in enumerate(columns.items()):
            if column.dtype == pl.Enum and alias in ordered:
                options[place] = ["stored"]
        alike = [[x if x in types else types[0] for types in options] for x in _SAMPLES]
        for chosen in (next(product(*options)), *alike, *islice(product(*options), _MOST_TRIALS)):
            types = dict(zip(columns, chosen, strict=True))
            schema = {x: _SAMPLES.get(y, columns[x].dtype) for x, y in types.items()}
            if _is_well_typed(test, pl.DataFrame(schema=schema).clear(2)):
                return types
        names = listed(column.name for column in columns.values())
        cause = f"it does not fit the type of {names}; put dates and text in single quotes"
        raise _misfit(columns, ordered) or self._invalid(cause)

    def _compared(
        self, test: pl.Expr, columns: dict[str, pl.Series], readers: Readers
    ) -> pl.Series | None:
        """Evaluate a plain comparison cell by cell, as numbers where both cells are numbers.

        That is for two columns, or a column ordered against a quoted number. Return None for any
        other test.
        """
        parts = operands(test)
        equalities = (operator.eq, operator.ne) if len(columns) == 2 else ()
        compare = operation(test, (*ORDERINGS, *equalities))
        if compare is None or not all(x.meta.is_column() or x.meta.is_literal() for x in parts):
            return None
        sides = []
        for part in parts:
            if part.meta.is_column():
                column = columns[part.meta.output_name()]
                sides.append(_as_type(column, "instant" if equalities else "text", readers))
            elif is_text(text := pl.select(part).to_series()) and re.match(NUMBER, text[0]):
                sides.append(text)
            else:
                return None
        left, right = (side.cast(pl.Float64, strict=False) for side in sides)
        are_numbers = sides[0].str.contains(NUMBER) & sides[1].str.contains(NUMBER)
        # Whole numbers that a float cannot tell apart are still unequal.
        are_numbers &= left != right
        result: pl.Series = compare(left, right).zip_with(are_numbers, compare(*sides))
        is_missing = (sides[0].eq_missing("NA") & right.is_not_null()) | (
            sides[1].eq_missing("NA") & left.is_not_null()
        )
        return result.set(is_missing, None)

    def _refuse_unclear_dates(
        self, test: pl.Expr, columns: dict[str, pl.Series], readers: Readers
    ) -> None:
        """Refuse a comparison of dates with text that is not in ISO form, which would sort
        wrongly.
        """
        odd = {x for x in self.texts if not re.fullmatch(_ISO_START, x) and re.search(r"\d", x)}
        if not (
            odd and operation(test, COMPARISONS) and any(x.meta.is_column() for x in operands(test))
        ):
            return
        used = [x for values in constants_in(test) if is_text(values) for x in values if x in odd]
        if used and any(readers.keys(column).holds_dates for column in columns.values()):
            raise TableError(
                "`where` compares dates with {text!r}; write it as in '2024-02-01'", text=used[0]
            )

    def _tested(self, test: pl.Expr, columns: dict[str, pl.Series], readers: Readers) -> pl.Series:
        """Evaluate one test that has no AND, OR or NOT at its top."""
        table, (first, *others) = readers.table, columns.values()
        frequencies = {table.periods.get(column.name) for column in columns.values()}
        if (frequency := table.periods.get(first.name)) and not others:
            if (compared := _on_periods(test, first, frequency)) is not None:
                return compared
            frequencies.add(None)
        for name in (columns[alias].name for alias in ordered_columns(test)):
            if name in table.unordered or (name in table.periods and len(frequencies) > 1):
                raise TableError(
                    "`where` cannot tell the order of the values in {name!r} here; list those to "
                    "keep with IN",
                    name=name,
                )
        self._refuse_unclear_dates(test, columns, readers)
        _refuse_periods_as_text(test, columns)
        types = [column.dtype for column in columns.values()]
        # Their text would not keep the order of these types.
        is_typed = any(dtype in (pl.Duration, pl.Enum) for dtype in types)
        is_typed |= bool(others) and all(dtype.is_numeric() for dtype in types)
        if not is_typed and (compared := self._compared(test, columns, readers)) is not None:
            return compared
        signature = (str(test), test.meta.serialize(), *types)
        if signature not in self._types:
            self._types[signature] = self._choose_types(test, columns, readers)
        typed = {x: _as_type(columns[x], y, readers) for x, y in self._types[signature].items()}
        try:
            refuse_runaway(test, rows := pl.DataFrame(typed))
            return rows.select(test).to_series().cast(pl.Boolean)
        except pl.exceptions.PolarsError as error:
            cause = f"{listed(x.name for x in columns.values())}: {str(error).splitlines()[0]}"
            raise _misfit(columns, ordered_columns(test)) or self._invalid(cause) from None

    def _holds(
        self, test: pl.Expr, column: Callable[[str], pl.Series], readers: Readers
    ) -> pl.Series:
        """Return true, false or null for each row, or one such value if `test` names no column."""
        parts = operands(test)
        if join := operation(test, (operator.and_, operator.or_)):
            both: pl.Series = join(*(self._holds(part, column, readers) for part in parts))
            return both
        if len(parts) == 1 and test.meta.eq(~parts[0]):
            return ~self._holds(parts[0], column, readers)
        if len(parts) == 1 and test.meta.eq(parts[0].cast(pl.Boolean)):  # As NOT has it.
            return self._holds(parts[0], column, readers)
        columns = {name: column(self._names[name]) for name in test.meta.root_names()}
        if len(columns) == 1 and not (only := next(iter(columns.values()))).dtype.is_float():
            codes, distinct = factorized(only)
            return self._tested(test, dict.fromkeys(columns, distinct), readers).gather(codes)
        if not columns:
            return pl.select(test).to_series().cast(pl.Boolean)
        return self._tested(test, columns, readers)

    def keeps(self, column: Callable[[str], pl.Series], readers: Readers) -> pl.Series:
        """Return whether the condition holds, per row or once for all. `column` fetches a column by
        name.
        """
        with self._refusing_failures():
            return self._holds(self._condition, column, readers).fill_null(False)
