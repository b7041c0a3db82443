"""One open source: its columns by key, and its rows in batches."""

from __future__ import annotations

import lzma
import re
import tempfile
import zlib
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import TypeVar

import polars as pl

from quantscore.tables._io import delimited as _delimited
from quantscore.tables._io.sources import Source
from quantscore.tables._options import Options, key

_T = TypeVar("_T")
_BATCH_ROWS = 1 << 17
# The row numbers that pandas and R write beside a table.
_ROW_NUMBERS = re.compile(r"|unnamed:_\d+|__index_level_\d+__")


class Table:
    """`names` gives each key's own spelling. `dialect` is None unless this is a text file."""

    def __init__(self, source: Source, options: Options) -> None:
        self.source, self.dialect = source, None
        self._parse_numbers = True
        if isinstance(source.data, pl.LazyFrame):
            self._frame = source.data
        else:
            with source.data.open("rb") as file:
                magic = file.read(6)
            if magic.startswith(b"PAR1"):
                self._frame = pl.scan_parquet(source.data, glob=False, hive_partitioning=False)
            elif magic == b"ARROW1":
                self._frame = pl.scan_ipc(source.data, glob=False, hive_partitioning=False)
            else:
                self.dialect = _delimited.sniff(source.data, options.encoding)
                self._text = source.data, self.dialect.separator, self.dialect.lines_above
        header = self.dialect.header if self.dialect else self._frame.collect_schema().names()
        self.names: dict[str, str] = {}
        self._places: dict[str, int] = {}
        for place, name in enumerate(header):
            if _ROW_NUMBERS.fullmatch(found := key(name)):
                continue
            if found in self.names:
                raise ValueError(
                    f"columns {self.names[found]!r} and {name!r} have one name; rename one"
                )
            self.names[found], self._places[found] = name.strip(), place
        self._width = len(header)
        self.constants = {
            key(x): y for x, y in source.constants.items() if key(x) not in self.names
        }

    def first_cells(self, columns: Collection[str]) -> list[str]:
        """The text of `columns` in the first rows of a text file."""
        rows = self.dialect.first_rows if self.dialect else []
        places = [self._places[column] for column in columns if column in self._places]
        return [row[place].strip() for row in rows for place in places if place < len(row)]

    def _stored(self, columns: Collection[str], numbers: Collection[str]) -> pl.LazyFrame:
        """Those of `columns` that the source holds, in its order and under its names. In a text
        file, `numbers` come as Float64 if plainly spelled; all else is text."""
        places = [place for column, place in self._places.items() if column in columns]
        if self.dialect is None:
            return self._frame.select(pl.nth(places))
        path, separator, above = self._text
        typed = [str(self._places[x]) for x in numbers if x in self._places and self._parse_numbers]
        names = list(map(str, range(self._width)))
        return pl.scan_csv(
            path,
            separator=separator,
            skip_lines=above,
            infer_schema=False,
            new_columns=names,
            schema_overrides=[pl.Float64 if name in typed else pl.String for name in names],
            null_values=dict.fromkeys(typed, "NA") or None,
            glob=False,
        ).select(pl.nth(places))

    def _named(self, stored: pl.DataFrame, columns: Collection[str]) -> pl.DataFrame:
        """Not done in the query, where any step makes Polars queue some twenty more batches."""
        stored.columns = [column for column in self._places if column in columns]
        added = (pl.Series(x, [self.constants[x]]) for x in columns if x in self.constants)
        return stored.hstack([x.new_from_index(0, stored.height) for x in added])

    def whole(self, columns: Collection[str], numbers: Collection[str]) -> pl.DataFrame:
        return self._named(self._stored(columns, numbers).collect(), columns)

    def batches(self, columns: Collection[str], numbers: Collection[str]) -> Iterator[pl.DataFrame]:
        # A Parquet file has good batches of its own, and others would have to be copied together.
        is_binary_file = isinstance(self.source.data, Path) and not self.dialect
        size = None if is_binary_file else _BATCH_ROWS
        for stored in self._stored(columns, numbers).collect_batches(chunk_size=size):
            yield self._named(stored, columns)

    def distinct(self, column: str) -> pl.Series:
        if column in self.constants:
            return pl.Series([self.constants[column]])
        cells = self._stored([column], ()).unique().collect(engine="streaming")
        return self._named(cells, [column]).to_series()

    def read(self, consume: Callable[[], _T]) -> _T:
        """`consume()`, tried again in ever more forgiving ways if Polars cannot parse the text.
        So a clean file pays for none of them."""
        if self.dialect is None:
            return consume()
        for parse_numbers in (True, False) if self.dialect.is_plain else ():
            self._parse_numbers = parse_numbers
            try:
                return consume()
            except (pl.exceptions.ComputeError, pl.exceptions.SchemaError, OSError):
                continue
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder, "table.csv")
            try:
                _delimited.rewrite(self._text[0], self.dialect, copy)
            except UnicodeDecodeError:
                if self.dialect.encoding != _delimited.UTF8:
                    raise
                self.dialect = self.dialect._replace(encoding=_delimited.WINDOWS)
                _delimited.rewrite(self._text[0], self.dialect, copy)
            self._text, self._parse_numbers = (copy, ",", 0), False
            return consume()


def read_source(source: Source, options: Options, consume: Callable[[Table], _T]) -> _T:
    """`consume` of the open table. Every error names the source."""
    try:
        table = Table(source, options)
        return table.read(lambda: consume(table))
    except UnicodeError as error:
        problem = f"the text is not in the encoding it was read with ({error}); set `encoding`"
    except (EOFError, zlib.error, lzma.LZMAError) as error:
        problem = f"the compressed file is damaged ({error}); copy it again"
    except (pl.exceptions.PolarsError, OSError) as error:
        problem = f"cannot be read: {str(error).strip().splitlines()[0]}"
    except ValueError as error:
        problem = str(error)
    raise ValueError(f"{source.name}: {problem}")
