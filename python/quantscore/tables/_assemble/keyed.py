"""A table that forecasts are looked up in, such as their truth or their past."""

from __future__ import annotations

from collections.abc import Collection
from functools import partial
from operator import itemgetter
from typing import NamedTuple

import numpy as np
import polars as pl

from quantscore._base.types import Array
from quantscore._options import Options, column_key
from quantscore.tables._io import hashing, opening
from quantscore.tables._io.dates import DateFormats
from quantscore.tables._io.keys import Key, KeyReader
from quantscore.tables._io.numbers import NumberReader
from quantscore.tables._io.sources import PATH_COLUMNS, Source, names_of
from quantscore.tables._io.table import Table


class Columns(NamedTuple):
    """Whole columns of a table in memory: identifiers as keys, and the others as floats."""

    keys: dict[str, Key]
    numbers: dict[str, Array]
    height: int

    def take(self, rows: Array) -> Columns:
        keys = {name: key.take(rows) for name, key in self.keys.items()}
        return Columns(keys, {name: x[rows] for name, x in self.numbers.items()}, len(rows))

    def describe(self, row: int, names: dict[str, str]) -> str:
        """Write one row as name=value pairs, for a message. `names` says what to call
        each column.
        """
        keys = ((name, self.keys[column]) for column, name in names.items())
        return ", ".join(f"{name}={key.labels[int(key.codes[row])]!s:.60}" for name, key in keys)


def row_hashes(keys: list[Key], height: int, texts: list[pl.Series] | None = None) -> Array:
    """Combine the columns `keys`, in this order, into one hash per row.

    `texts` may give each key's distinct values another spelling.
    """
    pairs = enumerate(zip(keys, texts or [key.without_na for key in keys], strict=True))
    terms = (hashing.of(text, str(place)).take(key.codes) for place, (key, text) in pairs)
    return hashing.added(terms, height)


def _stacked(keys: list[Key]) -> Key:
    """Join the keys of several batches end to end into one."""
    codes, firsts = hashing.numbered(hashing.of(pl.concat([key.keys for key in keys])))
    if len(keys) == 1 and len(firsts) == len(codes):
        return keys[0]
    renumbered = np.split(codes, np.cumsum([len(key.labels) for key in keys])[:-1])
    rows = np.concatenate([new[key.codes] for key, new in zip(keys, renumbered, strict=True)])
    labels, texts, local = (
        pl.concat([getattr(key, name) for key in keys]).gather(firsts)
        for name in ("labels", "keys", "local")
    )
    stacked = Key(rows, labels, texts, local, {clock for key in keys for clock in key.clocks})
    stacked.merged = next(filter(None, (key.merged for key in keys)), None)
    return stacked


class KeyedTable:
    """A table that forecasts are looked up in. Its `columns` are those that all its sources have.

    The others are `partial_columns`, which are null where a source lacks them. `periods` and
    `types` are as in `Table`. If the table was a pandas Series, `series` names its values.
    """

    def __init__(self, sources: list[Source], options: Options) -> None:
        self.sources, self.options, self.name = sources, options, names_of(sources)
        self._formats = DateFormats(sources, options.encoding, options.date_format)
        self.periods: dict[str, str] = {}
        self.types: dict[str, pl.DataType] = {}
        first, *others = opening.read(sources, options.encoding, self._surveyed)
        shared = set(first).intersection(*others)
        self.columns = [x for x in first if x in shared and x not in PATH_COLUMNS]
        self.partial_columns = sorted(set(first).union(*others) - shared - {*PATH_COLUMNS})
        origin = sources[0].origin
        self.series = column_key(origin.series) if origin and origin.series else None

    def _surveyed(self, table: Table) -> list[str]:
        """Return the columns of one of the tables, and take in their types."""
        self.periods |= table.periods
        self.types |= table.types
        return [*table.names, *table.constants]

    def _read_table(
        self, keys: Collection[str], numbers: Collection[str], table: Table
    ) -> list[Columns]:
        read_key = KeyReader(table, self._formats, compared=keys)
        read_number = NumberReader(table, numbers)
        return [
            Columns(
                {name: read_key(rows[name]) for name in keys},
                {x: read_number(rows[x]).cast(pl.Float64).to_numpy() for x in numbers},
                rows.height,
            )
            for rows in table.batches(
                [*keys, *numbers], [x for x in numbers if x not in keys], are_kept=True
            )
        ]

    def read(self, keys: Collection[str], numbers: Collection[str]) -> Columns:
        """Read the columns `keys` as identifiers and `numbers` as floats, from all sources."""
        read = partial(self._read_table, keys, numbers)
        parts = [
            x for table in opening.read(self.sources, self.options.encoding, read) for x in table
        ]
        if not parts:
            nothing = Key(np.empty(0, np.uint32), pl.Series([], dtype=pl.String))
            return Columns(dict.fromkeys(keys, nothing), dict.fromkeys(numbers, np.empty(0)), 0)
        join = np.concatenate if len(parts) > 1 else itemgetter(0)  # A frame needs no copy.
        return Columns(
            {name: _stacked([part.keys[name] for part in parts]) for name in keys},
            {name: join([part.numbers[name] for part in parts]) for name in numbers},
            sum(part.height for part in parts),
        )
