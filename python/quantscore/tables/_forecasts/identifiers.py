"""The columns that say which forecast is which."""

from __future__ import annotations

from collections.abc import Collection, Iterable

import numpy as np
import polars as pl

from quantscore._base.types import Array
from quantscore.tables._io import hashing
from quantscore.tables._io.hashing import long_runs
from quantscore.tables._io.keys import Key, KeyReader, rounded
from quantscore.tables._io.table import as_index


def frame_of(columns: Iterable[pl.Series], height: int) -> pl.DataFrame:
    """Make a frame that keeps its height even with no columns, as when nothing is grouped by."""
    columns = list(columns)
    return pl.DataFrame(columns) if columns else pl.DataFrame(height=height)


def describe(labels: pl.DataFrame, row: int = 0) -> str:
    """Write one row of `labels` as name=value pairs, for a message."""
    cells = (f"{column.name}={column[row]!s:.60}" for column in labels)
    return ", ".join(cells) or f"row {row + 1}"


class Identifiers:
    """The columns that identify a batch of forecasts. Each is cleaned only when something needs it.

    With `as_text`, labels are cleaned text, so that files of any format agree. Without it the
    forecasts are from one typed table, and keep the types and values that they came with.
    """

    def __init__(
        self, columns: dict[str, pl.Series], height: int, read_key: KeyReader, *, as_text: bool
    ) -> None:
        self._columns, self.height = columns, height
        self._read_key, self._as_text = read_key, as_text
        self._keys: dict[str, Key] = {}
        self._hashes: dict[tuple[object, ...], Array] = {}
        self._groups: dict[tuple[str, ...], tuple[Array, Array]] = {}
        # The blocks of a wide table share the work on the columns that they have in common.
        self._unlabelled: Identifiers | None = None
        # The columns as they were before a layout derived others from them.
        self.originals: dict[str, pl.Series] = {}

    @property
    def names(self) -> list[str]:
        return list(self._columns)

    def stored(self, name: str) -> pl.Series:
        """Return a column as the table stores it, before any cleaning."""
        return self.originals[name] if name in self.originals else self._column(name)

    def _column(self, name: str, rows: Array | slice | None = None) -> pl.Series:
        """Return a column, or some rows of it. A block's label is kept just once, until
        asked for.
        """
        column = self._columns[name]
        if len(column) == self.height:
            return column if rows is None else column[as_index(rows)]
        return column.new_from_index(
            0, self.height if rows is None else len(self.row_numbers(rows))
        )

    def _like(self, columns: dict[str, pl.Series], height: int) -> Identifiers:
        return Identifiers(columns, height, self._read_key, as_text=self._as_text)

    def take(self, rows: Array | slice, names: Collection[str] | None = None) -> Identifiers:
        """Return the identifiers of some forecasts, with all columns or only `names`."""
        kept = self.names if names is None else names
        index = as_index(rows)
        height = len(range(self.height)[rows] if isinstance(rows, slice) else rows)
        if isinstance(rows, slice) and height == self.height and names is None:
            return self
        taken = self._like({name: self._column(name, rows) for name in kept}, height)
        taken.originals = {name: column[index] for name, column in self.originals.items()}
        taken._keys = {x: key.take(rows) for x, key in self._keys.items() if x in kept}
        if names is None:
            taken._hashes = {x: hashes[rows] for x, hashes in self._hashes.items()}
        return taken

    def row_numbers(self, rows: Array | slice) -> Array:
        return np.arange(self.height)[rows] if isinstance(rows, slice) else rows

    def with_label(self, name: str, label: str) -> Identifiers:
        """Return these identifiers with one more column, in which every forecast has `label`."""
        labelled = self._like({**self._columns, name: pl.Series(name, [label])}, self.height)
        labelled._unlabelled = self
        return labelled

    @staticmethod
    def stacked(batches: list[Identifiers]) -> Identifiers:
        columns = {x: pl.concat([y._column(x) for y in batches]) for x in batches[0].names}
        return batches[0]._like(columns, sum(batch.height for batch in batches))

    def key(self, name: str) -> Key:
        """Return the cleaned form of a column. A column that these forecasts lack is all null."""
        if name not in self._columns:
            return Key(np.zeros(self.height, np.uint32), pl.Series(name, [None], pl.String))
        if name not in self._keys:
            shared = self._unlabelled
            is_shared = shared is not None and name in shared.names
            self._keys[name] = (
                shared.key(name) if shared and is_shared else self._read_key(self._column(name))
            )
        return self._keys[name]

    def labels(self, names: Collection[str], rows: Array | None = None) -> pl.DataFrame:
        """Return the columns `names` as results show them, for all forecasts or for `rows`."""
        columns = []
        for name in names:
            if self._as_text or name not in self._columns:
                key = self.key(name)
                column = key.labels.gather(key.codes if rows is None else key.codes[rows])
            else:
                column = self._column(name, rows)
            columns.append(column.alias(name))
        return frame_of(columns, self.height if rows is None else len(rows))

    def describe(self, row: int, names: Collection[str] | None = None) -> str:
        names = self.names if names is None else names
        return describe(self.labels(names, np.array([row]))) if names else f"row {row + 1}"

    def _sharing(self, names: Collection[str]) -> tuple[Identifiers, list[str]]:
        """Return the identifiers that all blocks share, and those of `names` that they have."""
        shared = self._unlabelled or self
        return shared, sorted(name for name in names if name in shared._columns)

    def hashes(self, names: Collection[str], *, na_is_null: bool = True) -> Array:
        """Return a hash of each forecast's values in the columns `names`, in any order."""
        shared, common = self._sharing(names)
        signature = (*common, na_is_null and self._as_text)
        if signature not in shared._hashes:
            shared._hashes[signature] = shared._hashed(common, na_is_null)
        hashes = shared._hashes[signature]
        if labels := [x for x in names if x in self._columns and x not in common]:
            of_labels = self._hashed(labels, na_is_null, np.zeros(1, np.intp))
            return hashing.added([hashes, of_labels], self.height)
        return hashes

    def exact_hashes(self, names: Collection[str], rows: Array) -> Array:
        """Return the hashes of just `rows`, in which "NA" is a name. They identify groups."""
        return self._hashed([name for name in names if name in self._columns], False, rows)

    def _hashed(self, names: list[str], na_is_null: bool, rows: Array | None = None) -> Array:
        height = self.height if rows is None else len(rows)
        if not self._as_text:
            columns = (self._column(name, rows).alias(name) for name in names)
            return hashing.of_rows(
                (rounded(x) if x.dtype.is_float() else x for x in columns), height
            )

        def of_text(name: str) -> Array:
            key = self.key(name)
            distinct = key.hashes_under(name, na_is_null)
            return distinct.take(key.codes if rows is None else key.codes[rows])

        return hashing.added(map(of_text, names), height)

    def groups(self, names: Collection[str]) -> tuple[Array, Array]:
        """Number the distinct combinations of `names`. Return each row's number, and first rows."""
        shared, common = self._sharing(names)
        if (signature := tuple(common)) not in shared._groups:
            shared._groups[signature] = shared._grouped(common)
        return shared._groups[signature]

    def _grouped(self, names: list[str]) -> tuple[Array, Array]:
        if not names:
            return np.zeros(self.height, np.uint32), np.arange(min(1, self.height))
        if self._as_text or (bounds := long_runs([self._columns[x] for x in names])) is None:
            return hashing.numbered(self.hashes(names, na_is_null=False))
        codes, firsts = hashing.numbered(self.exact_hashes(names, bounds[:-1]))
        return np.repeat(codes, np.diff(bounds)), bounds[firsts]

    def cleaned(self) -> dict[str, Key]:
        """Return the keys of the columns that have been cleaned so far."""
        return self._keys
