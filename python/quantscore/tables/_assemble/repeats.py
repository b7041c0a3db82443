"""Looks for a forecast that the rows of wide tables give twice, in a sample of bounded size.

The sample of a table is its first rows, and later rows with the same date as the very first. So it
sees a forecast sent again soon, a whole table pasted twice, and a folder with a file per model.
"""

from __future__ import annotations

import numpy as np
import polars as pl

from quantscore._base.types import Array
from quantscore.tables._diagnostics.findings import Findings
from quantscore.tables._forecasts.batch import Batch
from quantscore.tables._io import hashing
from quantscore.tables._io.keys import as_text

_FIRST_ROWS, _MOST_OF_A_TABLE, _MOST_OF_A_RUN = 1 << 13, 1 << 14, 1 << 17
# Rows with the same identifiers and other observations are of different things, and no repeats.
_SHARE_THAT_AGREES = 0.9
_ROW = np.dtype([("forecast", hashing.HASH), ("source", np.uint32), ("y", np.float32)])


class RepeatSample:
    """Holds the hash, source and observation of some forecasts, which the column `date` dates."""

    def __init__(self) -> None:
        self.date: str | None = None
        self._rows = np.empty(0, _ROW)
        self._sources: list[str] = []
        self._first_date: pl.Series | None = None

    def _chosen(self, batch: Batch) -> Array:
        height, taken = batch.identifiers.height, len(self._rows)
        rows = np.arange(min(height, max(0, _FIRST_ROWS - taken)))
        if self.date and len(rows) < height and taken < _MOST_OF_A_TABLE:
            dates = batch.identifiers.stored(self.date)
            later = (dates.slice(len(rows)) == self._first_date).arg_true().to_numpy() + len(rows)
            rows = np.append(rows, later)[: _MOST_OF_A_TABLE - taken]
        return rows

    def add(self, batch: Batch, sources: list[str], *, as_typed: bool) -> None:
        """Sample a batch of the table with these `sources`. `as_typed` says it is the only one."""
        identifiers, (y, weights, _) = batch.identifiers, batch.observations
        if self._first_date is None and self.date:
            self._first_date = identifiers.stored(self.date).head(1)
        rows = self._chosen(batch)
        rows = rows[~np.isnan(y[rows]) & (weights is None or weights[rows] > 0)]
        if not (len(rows) and identifiers.names):
            return
        found = np.zeros(len(rows), _ROW)
        stored = {name: identifiers.stored(name).gather(rows) for name in identifiers.names}
        columns = ((x if as_typed else as_text(x)).alias(name) for name, x in stored.items())
        found["forecast"] = hashing.of_rows(columns, len(rows))
        found["source"] = 0 if batch.sources is None else batch.sources[rows]
        with np.errstate(over="ignore"):
            found["y"] = y[rows]
        self._rows, self._sources = np.append(self._rows, found), sources

    def extend(self, other: RepeatSample) -> None:
        if not len(other._rows):
            return
        theirs = other._rows.copy()
        theirs["source"] += len(self._sources)
        self._rows = np.append(self._rows, theirs)
        self._sources, self.date = self._sources + other._sources, self.date or other.date
        if len(self._rows) > _MOST_OF_A_RUN:  # Thinning by hash keeps both rows of a repeat.
            hashes = hashing.shortened(self._rows["forecast"])
            self._rows = self._rows[hashes < np.median(hashes)]

    def warn(self, findings: Findings, *, has_model: bool) -> None:
        """Warn of a forecast that two files both hold, or of a dated one that a file repeats."""
        forecasts, distinct = hashing.numbered_if_repeated(self._rows["forecast"])
        if len(distinct) == len(forecasts):
            return
        order = np.lexsort((self._rows["source"], forecasts))
        places = np.flatnonzero(np.diff(forecasts[order]) == 0)
        firsts, seconds = self._rows[order[places]], self._rows[order[places + 1]]
        agrees = np.isclose(firsts["y"], seconds["y"], rtol=1e-3, atol=0)
        is_within = firsts["source"] == seconds["source"]
        for is_pair, within in ((~is_within, False), (is_within & bool(self.date), True)):
            if not is_pair.any() or agrees[is_pair].mean() < _SHARE_THAT_AGREES:
                continue
            pair = (is_pair & agrees).argmax()
            first, second = (self._sources[x["source"][pair]] for x in (firsts, seconds))
            if within:
                template = (
                    "{first} gives a forecast more than once for the same {date!r}, and each "
                    "counts; drop the repeats, or add the column that tells them apart"
                )
            else:
                template = "{first} and {second} give the same forecasts, and each counts; "
                template += (
                    "keep each in one of them"
                    if has_model
                    else "if each file is a model, set `model` to 'file'"
                )
            findings.warn(template, first=first, second=second, date=self.date)
