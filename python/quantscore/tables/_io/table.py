"""An open source, or several small ones with one header, and the batches of rows read from it."""

from __future__ import annotations

import operator
import re
from collections.abc import Collection, Iterator
from enum import Enum
from functools import lru_cache, reduce
from pathlib import Path

import numpy as np
import polars as pl

from quantscore._base.errors import TableError
from quantscore._base.types import Array
from quantscore._options import column_key
from quantscore.tables._io import arrow, chunks, delimited, fetching, hashing
from quantscore.tables._io.ahead import mapped_ahead
from quantscore.tables._io.delimited import MISSING
from quantscore.tables._io.frames import INDEX
from quantscore.tables._io.sources import Source, paths_of

MOST_COLUMNS = 100_000
# Compared with this many rows, the fixed cost of a batch is small.
BATCH_ROWS = 1 << 17
# A frame is in memory already, so it is taken this many batches at a time.
_BATCHES_OF_A_FRAME = 8
# What pandas and R call the index that they write beside a table.
_UNNAMED = re.compile(r"|unnamed:_\d+|__index_level_\d+__")
DATE_LIKE = (
    r"^([0-9]{1,4}[-/. ]+([0-9]{1,2}|[A-Za-z]{3,9})[-/., ]+[0-9]{1,4}"
    r"|[A-Za-z]{3,9} [0-9]{1,2},? [0-9]{4})([ T]|$)"
)
# A day, a month, a week or a quarter, as pandas and R write them.
_TIME_LABEL = re.compile(r"\d{4}(-\d\d($|-\d\d)|[- ]?[QW]\d| [A-Z][a-z]{2}$)|[A-Z][a-z]{2} \d{4}$")
_FIRST_ROWS = 200
_SOURCE = "source"
# Polars panics at some stray quotes.
_MISREADINGS = (pl.exceptions.ComputeError, pl.exceptions.SchemaError, pl.exceptions.PanicException)


class Scattered(Exception):
    """Rows that belong together are far apart, so the table has to be read whole."""


class Reading(Enum):
    """The ways to read text, from the fastest to the most forgiving."""

    TYPED = "Polars parses the numbers"
    TEXT = "every column is text"
    REWRITTEN = "Python splits the rows"


@lru_cache(maxsize=4)
def _row_numbers(bits: int) -> pl.Series:
    return pl.Series(np.arange(1 << bits, dtype=np.uint32))


def as_index(rows: Array | slice) -> pl.Series | slice:
    """Convert row numbers to the form that Polars takes without checking each for a sign."""
    return rows if isinstance(rows, slice) else pl.Series(rows.astype(np.uint32))


class Rows:
    """A batch of a table's rows.

    The frame numbers its columns, since Polars would take some of users' names for patterns.
    """

    def __init__(self, table: Table, frame: pl.DataFrame) -> None:
        self._table, self.frame, self.height = table, frame, frame.height

    def __getitem__(self, column: str) -> pl.Series:
        """Return a stored column or one that the file's path supplies. Any other is all null."""
        if column in self._table.places:
            return self.frame.get_column(str(self._table.places[column])).alias(column)
        values = pl.Series(column, self._table.constants.get(column, [None]), pl.String)
        if len(values) == 1:
            return values.new_from_index(0, self.height)
        return values.gather(self.frame.get_column(_SOURCE))

    def sources(self) -> Array | None:
        """Return the number of the source that each row is from, or None if there is only one."""
        return self.frame[_SOURCE].to_numpy() if len(self._table.sources) > 1 else None

    def only(self, columns: Collection[str]) -> Rows:
        """Keep just `columns`, and the source of each row, from which the path's columns
        are made.
        """
        places = self._table.places
        names = [str(places[column]) for column in dict.fromkeys(columns) if column in places]
        names += [_SOURCE] if len(self._table.sources) > 1 else []
        kept = [self.frame.get_column(name) for name in names]
        return Rows(self._table, pl.DataFrame(kept) if kept else pl.DataFrame(height=self.height))

    def filter(self, keep: pl.Series) -> Rows:
        return Rows(self._table, self.frame.filter(keep))

    def take(self, rows: Array | slice) -> Rows:
        if not self.frame.width:
            return Rows(self._table, pl.DataFrame(height=len(np.arange(self.height)[rows])))
        return Rows(self._table, self.frame[as_index(rows)])

    def with_numbers(self, columns: list[pl.Series]) -> Rows:
        """Return these rows with some stored columns replaced by their parsed numbers."""
        if not columns:
            return self
        read = {str(self._table.places[column.name]): column for column in columns}
        return Rows(self._table, pl.DataFrame({x.name: read.get(x.name, x) for x in self.frame}))

    def goes_on_from(self, before: Rows) -> bool:
        """Return True if the first of these rows equals the last row of `before`."""
        return bool(self.frame.width) and self.frame.head(1).equals(before.frame.tail(1))

    def run_starts(self) -> Array:
        """Return the first row, and each row that differs from the one before it."""
        changes = []
        for column in self.frame:
            later, earlier = column.slice(1), column.slice(0, self.height - 1)
            changes.append(later.ne_missing(earlier) if column.has_nulls() else later != earlier)
        if not changes:
            return np.zeros(1, np.intp)
        # Filtering a kept column of row numbers is several times faster than `arg_true`.
        numbers = _row_numbers(self.height.bit_length()).slice(1, self.height - 1)
        return np.append(0, numbers.filter(reduce(operator.or_, changes)).to_numpy())

    def hashes(self) -> Array:
        """Return a hash per row, which is equal for rows that are stored alike."""
        return hashing.of_rows(self.frame, self.height)

    @staticmethod
    def stacked(batches: list[Rows]) -> Rows:
        table, frames = batches[0]._table, [batch.frame for batch in batches]
        if not frames[0].width:
            return Rows(table, pl.DataFrame(height=sum(frame.height for frame in frames)))
        return Rows(table, pl.concat(frames, rechunk=True))


class Table:
    """One or more open sources that share a header.

    A column is known by its `column_key`. `names` maps that to the column's own spelling, and
    `places` to its position. `constants` has, for each column that paths supply, its value in each
    source. `dialect` is None unless the sources are text, and `remarks` has the lines of prose that
    the last reading of that text skipped.

    Other sources have `types`. Among their columns, `periods` hold pandas' periods of some
    frequency as text, and the `unordered` have an order that their text does not keep.
    """

    def __init__(self, sources: list[Source], encoding: str | None) -> None:
        self.sources, first = sources, sources[0]
        self.dialect: delimited.Dialect | None = None
        # How this attempt reads the rows. `opening` changes both from one attempt to the next.
        self.reading, self.may_stream = Reading.TYPED, len(sources) == 1
        self.remarks: list[str] = []
        self._schema = pl.Schema()
        if isinstance(first.data, Path):
            with first.data.open("rb") as file:
                scan = arrow.scan(first.data, file.read(6))
        else:
            assert isinstance(first.data, pl.LazyFrame), "`opening` has fetched any remote file"
            scan = arrow.Scan(first.data)
        self._frame = scan.frame if scan else None
        if self._frame is None:
            self.dialect = delimited.sniff(paths_of(self.sources)[0], encoding)
            self._header = self.dialect.header
        else:
            self._schema = self._frame.collect_schema()
            self._header = self._schema.names()
        self.names: dict[str, str] = {}
        self.places: dict[str, int] = {}
        self._name_columns()
        stored = self._schema.dtypes()
        self.types = {x: stored[place] for x, place in self.places.items() if stored}
        self.unordered = {*map(column_key, scan.unordered if scan else ())}
        periods = first.origin.periods if first.origin else {}
        self.periods = {column_key(name): frequency for name, frequency in periods.items()}
        for column, dtype in self.types.items():
            if arrow.extension_name(dtype) == "pandas.period":
                self.periods[column] = arrow.extension_settings(dtype)["freq"]
            elif arrow.extension_name(dtype) == "pandas.interval":
                self.unordered.add(column)
        self.constants = {
            column_key(name): [source.constants[name] for source in sources]
            for name in first.constants
            if column_key(name) not in self.names
        }

    def _name_columns(self) -> None:
        if len(self._header) > MOST_COLUMNS:
            raise TableError(
                "there are {count:,} columns, and the limit is {limit:,}; use a long layout",
                count=len(self._header),
                limit=MOST_COLUMNS,
            )
        columns = list(map(column_key, self._header))
        has_index = INDEX in columns
        for place, (column, name) in enumerate(zip(columns, self._header, strict=True)):
            if _UNNAMED.fullmatch(column):
                if has_index or not self._holds_times(place, columns):
                    continue  # Row numbers.
                column, name, has_index = INDEX, INDEX, True
            if column in self.names:
                raise TableError(
                    "columns {first!r} and {second!r} have one name; rename one",
                    first=self.names[column],
                    second=name,
                )
            self.names[column], self.places[column] = name.strip(), place

    def _cells(self, place: int) -> list[str]:
        rows = self.dialect.first_rows if self.dialect else []
        return [row[place].strip() for row in rows if place < len(row)]

    def _holds_times(self, place: int, columns: list[str]) -> bool:
        """Return True if the unnamed column at `place` holds times, and not mere row numbers."""
        if self.dialect is None:
            dtype = self._schema[self._header[place]]
            return dtype.is_temporal() or arrow.extension_name(dtype) == "pandas.period"
        cells = self._cells(place)
        if {"point_forecast", "point.forecast"} & {*columns}:  # R names these rows by their time.
            return cells[:1] not in (["0"], ["1"])
        return any(map(_TIME_LABEL.match, cells))

    def holds_dates(self, column: str) -> bool:
        """Return True if `column` has a type of dates, or starts out with text that spells one."""
        dtype = self.types.get(column, pl.String)
        if column not in self.places or dtype not in (pl.String, pl.Categorical, pl.Enum):
            return dtype in (pl.Date, pl.Datetime) or column in self.periods
        return any(
            _TIME_LABEL.match(x) or re.match(DATE_LIKE, x) for x in self.first_values(column)[:3]
        )

    def first_cells(self, columns: Collection[str]) -> list[str]:
        """Return the cells of `columns` in the first rows of a text file, or none for other
        formats.
        """
        return [cell for x in columns if x in self.places for cell in self._cells(self.places[x])]

    def _fetch(self, places: list[int], sources: list[Source]) -> None:
        """Fetch the columns at `places`, if any of `sources` is a remote file that lacks them."""
        if copies := [source.copy for source in sources if source.copy]:
            fetching.fill(copies, [self._header[place] for place in places])

    def first_values(self, column: str) -> list[str]:
        """Return the first cells of `column` as text, whatever the format."""
        if self._frame is None:
            return self.first_cells([column])
        self._fetch([self.places[column]], self.sources[:1])
        cells = self._frame.select(cell=pl.nth(self.places[column])).head(_FIRST_ROWS).collect()
        return [str(cell) for cell in cells.to_series().drop_nulls()]

    def holds_numbers(self, column: str) -> bool:
        """Return True if `column` has a numeric type or, in a text file, starts out with
        numbers.
        """
        if self.dialect is None:
            return self._schema[self._header[self.places[column]]].is_numeric()
        filled = [cell for cell in self.first_cells([column]) if cell.lower() not in MISSING]
        return all(
            re.fullmatch(
                r"[-+−]?([\d.,]+([\s'\u2019]\d{3}[\d.,]*)*(e[-+]?\d+)?|inf(inity)?)", x.lower()
            )
            for x in filled
        )

    def batches(
        self, columns: Collection[str], numbers: Collection[str] = (), *, are_kept: bool = False
    ) -> Iterator[Rows]:
        """Yield the rows of `columns` in batches. Under the typed reading, Polars parses `numbers`.

        If the caller says that all rows `are_kept` anyway, a frame comes as one batch.
        """
        places = sorted({self.places[x] for x in columns if x in self.places}) or [0]
        if self.dialect is None:
            frames = self._stored_frames(places, are_kept)
        else:
            typed = {self.places[x] for x in numbers if x in self.places}
            frames = self._text_frames(self.dialect, places, typed)
        return (Rows(self, frame) for frame in frames if frame.height)

    def _stored_frames(self, places: list[int], are_kept: bool) -> Iterator[pl.DataFrame]:
        assert self._frame is not None
        self._fetch(places, self.sources)
        names, paths = list(map(str, places)), paths_of(self.sources)
        if len(paths) > 1:
            options = {"glob": False, "hive_partitioning": False, "include_file_paths": "\0file"}
            # With forward slashes, Windows paths come back from Polars as they were given.
            files = [path.as_posix() for path in paths]
            query = pl.scan_parquet(files, **options)  # type: ignore[arg-type]
            source = pl.last().cast(pl.Enum(files)).to_physical()
            query, names = query.select(pl.nth(places), source), [*names, _SOURCE]
        else:
            query = self._frame.select(pl.nth(places))
        has_extensions = any(dtype.is_extension() for dtype in self._schema.values())
        # A file has good batches of its own, and others would have to be copied together.
        size = (
            None if len(paths) == 1 else BATCH_ROWS if paths else _BATCHES_OF_A_FRAME * BATCH_ROWS
        )
        is_whole = are_kept and not paths
        for frame in [query.collect()] if is_whole else query.collect_batches(chunk_size=size):
            # Not done in the query, where any step makes Polars queue some twenty more batches.
            frame.columns = names
            if has_extensions:
                frame = frame.with_columns(
                    arrow.from_extension(x) for x in frame if x.dtype.is_extension()
                )
            yield frame

    def _text_frames(
        self, dialect: delimited.Dialect, places: list[int], typed: set[int]
    ) -> Iterator[pl.DataFrame]:
        typed = typed if self.reading is Reading.TYPED else set()
        schema = {str(x): pl.Float64 if x in typed else pl.String for x in range(len(self._header))}

        def parse(chunk: chunks.Chunk) -> pl.DataFrame:
            try:
                # Every column is parsed, for only then does Polars count the fields of a row.
                frame = pl.read_csv(
                    chunk.text,
                    separator=chunk.separator,
                    has_header=chunk.has_header,
                    schema=schema,
                    null_values=dict.fromkeys(map(str, typed), "NA") or None,
                )
            except _MISREADINGS as error:
                if self.reading is Reading.REWRITTEN:
                    raise
                raise chunks.Irregular from error
            kept = [frame.to_series(place) for place in places]
            if chunk.lines is not None:
                if sum(chunk.lines) != frame.height:  # A quoted field holds a line end.
                    raise chunks.Irregular
                sources = np.arange(len(chunk.lines), dtype=np.uint32)
                kept.append(pl.Series(_SOURCE, np.repeat(sources, chunk.lines)))
            return pl.DataFrame(kept)

        paths, self.remarks = paths_of(self.sources), []
        if len(paths) > 1:
            return map(parse, chunks.together(paths, dialect, self.remarks))
        read = chunks.rewritten if self.reading is Reading.REWRITTEN else chunks.plain
        return mapped_ahead(parse, read(paths[0], dialect, self.remarks), threads=2)
