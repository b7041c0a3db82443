"""The forecasts of one call, grouped by series and cutoff, and the figures of each group."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from quantscore._base.types import Array, Floats
from quantscore._engine import series
from quantscore._engine.series import Sums
from quantscore.compat.utilsforecast._errors import LeftToOriginal, narwhals_error
from quantscore.compat.utilsforecast._frame import Frame
from quantscore.compat.utilsforecast._libraries import Column, DataFrame


class Figure(NamedTuple):
    """One column of a result: its values, where it is null, and an empty column of its type."""

    values: Floats
    absent: Array
    like: Column

    @classmethod
    def mean(cls, sums: Sums, like: Column) -> Figure:
        return cls(sums.means, sums.counts == 0, like / 1)

    @classmethod
    def total(cls, sums: Sums, like: Column) -> Figure:
        return cls(sums.totals, np.zeros(len(sums.totals), bool), like)

    def at(self, rows: Array) -> Figure:
        return Figure(self.values[rows], self.absent[rows], self.like)

    def over(self, divisor: Figure) -> Figure:
        with np.errstate(all="ignore"):  # NaN and infinity are results here.
            values = self.values / divisor.values
        return Figure(values, self.absent | divisor.absent, self.like / divisor.like)

    def root(self) -> Figure:
        return self._replace(values=np.sqrt(self.values))

    def nan_at_zero(self) -> Figure:
        return Figure(np.where(self.values == 0, np.nan, self.values), self.absent, self.like / 1)


def column_of(sums: Sums, index: int = 0) -> Sums:
    """Return the sums of one of a kernel's results."""
    return Sums(sums.totals[:, index], sums.counts[:, index])


class Backtest:
    """Forecasts in groups of one series and cutoff. Figures have a row for each segment."""

    def __init__(self, df: Any, id_col: str, target_col: str, cutoff_col: str) -> None:
        self.frame = df if isinstance(df, Frame) else Frame(df, "df")
        self.library = self.frame.library
        self.id_col, self.target_col, self.cutoff_col = id_col, target_col, cutoff_col
        self.has_cutoffs = cutoff_col in self.frame
        self.key_names = (cutoff_col, id_col) if self.has_cutoffs else (id_col,)
        self.segments = self.frame.segments(self.key_names)
        self.keys, self.sorted_rows = self.frame.remembered(
            ("sorted keys", *self.key_names), self._sorted_keys
        )

    def _sorted_keys(self) -> tuple[DataFrame, Array]:
        keys = self.frame.keys(self.key_names)
        if any(self.library.nulls(keys[name]).any() for name in self.key_names):
            raise LeftToOriginal("rows without an id or a cutoff")
        return self.library.sorted_keys(keys)

    @property
    def y(self) -> Array:
        return self.frame.numbers(self.target_col)

    def like(self, *names: str) -> Column:
        """Return an empty column of the type of the errors of the columns `names`."""
        return self.frame.like(self.target_col, *names)

    def sums(self, values: Array) -> Sums:
        """Sum a value per row of the frame over each group, leaving out NaN."""
        found = self.segments
        return series.stretch_sums(found.arranged(values), found.starts, found.stops)

    def settled(self, sums: Sums, *names: str) -> Sums:
        """Apply the library's rule for NaN to sums of terms that need the columns `names`."""
        return self.frame.settled(
            sums, self.segments.lengths, lambda: self.sums(self.frame.presence(*names)).counts
        )

    def loss_sums(self, loss: str, names: Sequence[str], parameters: Sequence[float] = ()) -> Sums:
        """Run the kernel of a loss on the columns `names`. Each result gets a column."""
        columns = [self.frame.numbers(name) for name in names]
        return series.loss_sums(loss, self.y, columns, self.segments, parameters)

    def remembered(self, key: Hashable, work_out: Callable[[], Figure]) -> Figure:
        """Work out a figure once for all the losses of a call to `evaluate`."""
        return self.frame.remembered((self.key_names, self.target_col, key), work_out)

    def mean(self, loss: str, name: str, *parameters: float) -> Figure:
        """Return the mean loss of one column in each group."""

        def work_out() -> Figure:
            sums = column_of(self.loss_sums(loss, [name], parameters))
            return Figure.mean(self.settled(sums, self.target_col, name), self.like(name))

        return self.remembered((loss, name, *map(float, parameters)), work_out)

    def total(self, loss: str, name: str) -> Figure:
        """Return the total loss of one column in each group."""
        sums = column_of(self.loss_sums(loss, [name]))
        return Figure.total(self.settled(sums, self.target_col, name), self.like(name))

    def target_total(self, *, absolute: bool) -> Figure:
        """Return the total of the observations in each group, or of their absolute values."""
        sums = self.sums(np.abs(self.y, dtype=np.float64) if absolute else self.y)
        return Figure.total(self.settled(sums, self.target_col), self.like())

    def widened(self, figure: Figure) -> Figure:
        """Give a figure 64 bits, whatever the type of the columns that it came from."""
        return figure._replace(like=self.library.widened(figure.like))

    def as_ratio(self, figure: Figure) -> Figure:
        """Give a figure the type that it has after the original's guard against a zero divisor."""
        return self.widened(figure) if self.library.widens_ratios else figure

    def table(
        self,
        models: Iterable[str],
        figure_of: Callable[[str], Figure],
        groups: tuple[DataFrame, Array] | None = None,
    ) -> DataFrame:
        """Return the keys of the groups, in order, with a column for each model.

        `groups` has the keys and segments to show, if these are not all. Without it, a pandas
        result's index is the order in which the groups first appear, as in the original.
        """
        models = list(models)
        names = [*self.key_names, *models]
        if len(set(names)) < len(names):
            raise narwhals_error("DuplicateError", ValueError)(
                f"the result would have the columns {names}; give each model once, and no key"
            )
        keys, rows = groups or (self.keys, self.sorted_rows)
        columns = {model: self.library.column(*figure_of(model).at(rows)) for model in models}
        return self.library.with_columns(keys, columns)

    def joined_table(self, models: Iterable[str], figure_of: Callable[[str], Figure]) -> DataFrame:
        """Return `table` with the plain index that the original's joins give their results."""
        return self.library.renumbered(self.table(models, figure_of))
