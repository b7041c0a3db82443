"""Identifiers as values, whatever their type and spelling.

Each distinct cell gets a label, which results show, and a key, which is compared:

    cell                         label                        key
    " Zürich"                    Zürich                       Zürich
    "1.0", 1, 1.0                1.0, 1, 1                    1
    "06"                         06                           06
    "31/01/2024"                 2024-01-31                   2024-01-31
    "2024-06-01T00:00+01:00"     2024-06-01T00:00+01:00       2024-05-31 23:00
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable
from functools import cached_property, lru_cache

import numpy as np
import polars as pl

from quantscore._base.types import Array
from quantscore.tables._io import dates, hashing
from quantscore.tables._io.dates import Clock, DateFormats
from quantscore.tables._io.numbers import is_text
from quantscore.tables._io.table import Table

# Arithmetic spoils the last few of a float's 16 digits.
DIGITS_THAT_COUNT = 12
# Leading zeros make a code, such as "06", and so does an exponent that no program writes, "12E3".
NUMBER = r"^[+-]?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][+-][0-9]+)?$"
_TRUTH_VALUES = {"True": "true", "TRUE": "true", "False": "false", "FALSE": "false"}
# Up to this many distinct cells, Python looks at each sooner than Polars would start.
_FEW = 1000
_INTEGER = r"^(0|-?[1-9][0-9]*)$"
# Nearly every cell is one of these, which are their own label and key.
_CLEAN = rf"^([0-9]+|-[1-9][0-9]*|[A-Za-z][!-~]*( [A-Za-z][!-~]*)*)$|{dates.ISO_DAY}$"


def rounded(numbers: pl.Series) -> pl.Series:
    """Round away the noise in the last digits of floats. Whole numbers keep every digit."""
    numbers = numbers.fill_nan(None) + 0.0
    if numbers.dtype != pl.Float64:
        return numbers
    return numbers.zip_with(numbers == numbers.floor(), numbers.round_sig_figs(DIGITS_THAT_COUNT))


def as_text(values: pl.Series) -> pl.Series:
    """Write a column of any type as text."""
    if is_text(values):
        return values.cast(pl.String)
    if isinstance(values.dtype, pl.Datetime):
        return dates.spelled(values)
    if values.dtype.is_float():
        return values.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    if values.dtype == pl.Duration:
        return values.dt.to_string()
    if values.dtype == pl.Binary:
        texts = ((x and x.decode(errors="backslashreplace")) or None for x in values.to_list())
        return pl.Series(texts, dtype=pl.String)
    if values.dtype.is_nested() or values.dtype == pl.Object:
        return pl.Series([None if x is None else str(x) for x in values.to_list()], dtype=pl.String)
    return values.cast(pl.String)


def _number_keys(labels: pl.Series) -> pl.Series:
    """Give each number and truth value among `labels` one spelling, and leave other cells alone."""
    text = labels.str.replace(r"^\+?(-?(0|[1-9][0-9]*))(\.0+)?$", "$1").replace(
        {"-0": "0", **_TRUTH_VALUES}
    )
    is_fraction = text.str.contains(NUMBER) & ~text.str.contains(_INTEGER)
    if not is_fraction.any():
        return text
    numbers = rounded(text.cast(pl.Float64, strict=False))
    return as_text(numbers).zip_with(is_fraction, text)


def _merged_spellings(labels: pl.Series) -> tuple[str, str] | None:
    """Return two labels that are one number, such as 1.1 and 1.10, if the column has any."""
    padded = labels.filter(labels.str.contains(r"^[1-9][0-9]*\.[0-9]+0$"))
    if len(padded):
        padded = padded.filter(padded.str.strip_suffix("0").is_in(labels.implode()))
    return (padded[0][:-1], padded[0]) if len(padded) else None


class Key:
    """One column of identifiers, stored as its distinct values and a code per row.

    For each distinct value, `labels` has what results show and `keys` what is compared. `local` has
    times as the wall clock shows them, and `clocks` says whether the times name their zone.
    """

    def __init__(
        self,
        codes: Array,
        labels: pl.Series,
        keys: pl.Series | None = None,
        local: pl.Series | None = None,
        clocks: Collection[Clock] = (),
    ) -> None:
        self.codes, self.labels, self.clocks = codes, labels, set(clocks)
        self.keys = labels if keys is None else keys
        self.local = labels if local is None else local
        # Two labels such as 1.1 and 1.10, which are one number but may be meant as two codes.
        self.merged: tuple[str, str] | None = None
        self._hashes: dict[tuple[str, bool], Array] = {}

    @cached_property
    def without_na(self) -> pl.Series:
        """The `keys`, with "NA" as missing too. That is R's null, and also Namibia."""
        is_na = self.keys.eq_missing("NA")
        return self.keys.set(is_na, None) if is_na.any() else self.keys

    @cached_property
    def is_missing(self) -> Array:
        """Whether each distinct key is null or "NA"."""
        return self.without_na.is_null().to_numpy()

    @property
    def hashes(self) -> Array:
        """A hash of each distinct key, which is 0 for one that is null or "NA"."""
        return self.hashes_under("")

    def hashes_under(self, name: str, na_is_null: bool = True) -> Array:
        """Return a hash of each distinct key, for a column called `name`."""
        values = self.without_na if na_is_null else self.keys
        # Even a few hashes wait their turn in Polars' busy pool, so each is made once.
        signature = name, values is self.keys
        if signature not in self._hashes:
            self._hashes[signature] = hashing.of(values, name)
        return self._hashes[signature]

    @cached_property
    def holds_dates(self) -> bool:
        """Whether every key that is not missing is an ISO date or time."""
        filled = self.without_na.drop_nulls()
        return len(filled) > 0 and bool(filled.str.contains(dates.ISO_DAY).all())

    def take(self, rows: Array | slice) -> Key:
        """Return the key of some rows, which keeps only the labels that they have."""
        codes, firsts = hashing.numbered(old_codes := self.codes[rows])
        distinct = (x.gather(old_codes[firsts]) for x in (self.labels, self.keys, self.local))
        taken = Key(codes, *distinct, clocks=self.clocks)  # type: ignore[misc]
        taken.merged = self.merged
        return taken

    def per_row(self, distinct: pl.Series) -> pl.Series:
        """Expand a series that has a value per label into one that has a value per row."""
        return distinct.gather(self.codes)


class ClassNames(dict[float, str]):
    """The label behind each number that stands for one, so that labels can go where numbers do."""

    def __init__(self, labels: Iterable[tuple[float, str]] = ()) -> None:
        super().__init__(labels)
        self._numbers: dict[str, float] = {}

    def numbers(self, key: Key) -> Array:
        """Return the number of each distinct class of `key`, or NaN. A new class gets the next."""
        known = self._numbers
        numbers = [np.nan if x is None else known.setdefault(x, len(known)) for x in key.without_na]
        self.update(zip(numbers, key.labels, strict=True))
        return np.array(numbers, float)

    def start_from(self, other: ClassNames) -> None:
        """Take over the numbers that `other` has given out."""
        self.update(other)
        self._numbers = dict(other._numbers)


def factorized(column: pl.Series) -> tuple[Array, pl.Series]:
    """Return a code for each row of `column`, and the distinct values that the codes stand for."""
    if (bounds := hashing.long_runs([column])) is not None:
        heads = column.gather(bounds[:-1])
        codes, first_rows = hashing.numbered(hashing.of(heads))
        return np.repeat(codes, np.diff(bounds)), heads.gather(first_rows)
    is_own_hash = column.dtype in (pl.Date, pl.Datetime) and not column.has_nulls()
    hashes = column.to_physical().to_numpy() if is_own_hash else hashing.of(column)
    codes, first_rows = hashing.numbered(hashes)
    return codes, column.gather(first_rows)


def key_of_text(cells: list[str]) -> Key:
    """Make a `Key` of labels that come from an option or a hub's configuration."""
    labels = pl.Series(cells, dtype=pl.String).str.strip_chars().str.normalize("NFC")
    return Key(np.arange(len(cells)), labels, _number_keys(labels))


@lru_cache(maxsize=8 * _FEW)
def _is_clean_date(cell: str | None) -> bool | None:
    """Return None if `cell` needs cleaning, and otherwise whether it is a date."""
    if cell is None or cell == "NA" or cell in _TRUTH_VALUES or cell.endswith("\n"):
        return None
    return bool(re.match(dates.ISO_DAY, cell)) if re.search(_CLEAN, cell) else None


def _key_if_clean(codes: Array, distinct: pl.Series) -> Key | None:
    """Make the key of a few texts that need no cleaning, or return None if one of them does.

    This saves the dozen calls to Polars that cleaning takes.
    """
    verdicts = set(map(_is_clean_date, distinct.to_list()))
    if None in verdicts:
        return None
    key = Key(codes, distinct, clocks=["naive"] if verdicts == {True} else [])
    key.without_na = distinct
    key.holds_dates = verdicts == {True}
    return key


class KeyReader:
    """Cleans the columns of one table into `Key`s.

    The `compared` columns are matched against other tables, so their dates must have only one
    reading. The columns in `names` hold names, in which 1.1 and 1.10 differ. In the columns of
    `na_is_null`, "NA" means missing.
    """

    def __init__(
        self,
        table: Table,
        formats: DateFormats,
        *,
        compared: Collection[str],
        names: Collection[str | None] = (),
        na_is_null: Collection[str] = (),
    ) -> None:
        self._table, self._formats = table, formats
        self._compared, self._names, self._na_is_null = compared, names, na_is_null
        self._format_of: dict[str, str | None] = {}

    def _in_iso_form(self, column: str, text: pl.Series) -> pl.Series:
        """Rewrite the dates among `text` in ISO form, if the column's format is known."""
        given = self._formats.given
        fits_given = given and dates.parsed(text, given).null_count() < len(text)
        if not (fits_given or len(dates.unusual(text))):
            return text
        if column not in self._format_of:
            is_compared = column in self._compared
            self._format_of[column] = self._formats.of(column, self._table, is_compared)
        if (form := self._format_of[column]) is None:
            return text
        return dates.spelled(dates.parsed(text, form)).fill_null(text)

    def __call__(self, column: pl.Series) -> Key:
        name, dtype, (codes, distinct) = column.name, column.dtype, factorized(column)
        is_few = dtype == pl.String and len(distinct) <= _FEW and not self._formats.given
        if is_few and (key := _key_if_clean(codes, distinct)):
            return key
        labels = as_text(distinct)
        if name in self._na_is_null:
            labels = labels.replace("NA", None)
        may_be_dates = is_text(column) or (dtype.is_integer() and self._formats.given is not None)
        is_clean = labels.str.contains(_CLEAN).all()
        if is_clean and not (may_be_dates and self._formats.given):
            key = Key(
                codes, labels, labels if name in self._names else labels.replace(_TRUTH_VALUES)
            )
            key.clocks |= {"naive"} if key.holds_dates else set()
            return key
        labels = labels.str.strip_chars().str.normalize("NFC").replace("", None)
        if may_be_dates:
            labels = self._in_iso_form(name, labels)
        keys = labels if name in self._names else _number_keys(labels)
        if not labels.str.contains(dates.ISO_DAY).any():
            key = Key(codes, labels, keys)
            key.merged = _merged_spellings(labels) if keys is not labels else None
            return key
        local, instant, clock = dates.read_iso(labels)
        clocks = set(clock.drop_nulls().unique())
        if labels.str.contains(dates.ISO_DAY + "$").any():
            clocks.add("naive")
        if getattr(dtype, "time_zone", None) not in (None, "UTC", "Etc/UTC"):
            clocks = {"zoned"}  # Also in a winter when its offset is 0.
        shown = local.zip_with(clock.is_in(["naive", "utc"]).fill_null(False), labels)
        return Key(codes, shown, instant.fill_null(keys), local.fill_null(labels), clocks)


def has_clear_order(column: pl.Series) -> bool:
    """Return True if `sort_order` puts these labels in order of time.

    It does not for "week 10", which sorts before "week 2".
    """
    if not is_text(order := sort_order(column).drop_nulls()):
        return True
    text = order.cast(pl.String)
    # Months, quarters and weeks that start with their year sort rightly as text of one length.
    is_even = text.str.len_chars().n_unique() == 1
    is_even = is_even and text.str.contains(r"^[0-9]{4}[-/_ ]?[QWMqwm]?[0-9]+$").all()
    return bool(is_even or text.str.contains(dates.ISO_DAY).all())


def sort_order(column: pl.Series) -> pl.Series:
    """Return what to sort labels by: numbers if all the text is numeric, and instants for times."""
    column = as_text(column) if column.dtype == pl.Object else column
    if column.dtype != pl.String:
        return column
    numbers = column.cast(pl.Float64, strict=False)
    if numbers.null_count() == column.null_count():
        return numbers
    if column.str.contains(dates.ISO_DAY + r".*[+-][0-9:]+$").any():
        return dates.read_iso(column)["instant"].fill_null(column)
    return column
