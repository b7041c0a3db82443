"""The `where` filter."""

from __future__ import annotations

from itertools import combinations

import polars as pl

from quantscore.tables._io.keys import IdentifierReader
from quantscore.tables._io.numbers import NumberReader
from quantscore.tables._options import key


class Where:
    """Identifiers are text, so `horizon >= 0` makes its column numbers for the comparison alone."""

    def __init__(self, sql: str) -> None:
        self.sql = sql
        try:
            self._condition = pl.sql_expr(sql)
        except pl.exceptions.PolarsError as error:
            raise self._invalid(error) from None
        self._names = list(dict.fromkeys(self._condition.meta.root_names()))
        self.columns = [key(name) for name in self._names]
        self._as_numbers: tuple[str, ...] | None = None

    def _invalid(self, error: object) -> ValueError:
        return ValueError(
            f"`where` must be a SQL condition, such as \"horizon >= 0 AND location <> 'US'\"; "
            f"got {self.sql!r} ({str(error).splitlines()[0]})"
        )

    def _fewest_as_numbers(self, columns: pl.DataFrame) -> tuple[str, ...]:
        text = [name for name, dtype in columns.schema.items() if dtype == pl.String]
        sample, problem = columns.clear(1), None
        for count in range(len(text) + 1):
            for chosen in combinations(text, count):
                try:
                    sample.cast(dict.fromkeys(chosen, pl.Float64)).filter(self._condition)
                except pl.exceptions.PolarsError as error:
                    problem = problem or error
                else:
                    return chosen
        raise self._invalid(problem)

    def apply(
        self, frame: pl.DataFrame, numbers: NumberReader, text: IdentifierReader
    ) -> pl.DataFrame:
        if not self._names:
            return frame.filter(self._condition)
        given = {name: frame[key(name)] for name in self._names}
        columns = pl.DataFrame({name: text(x) for name, x in given.items()})
        if self._as_numbers is None:
            self._as_numbers = self._fewest_as_numbers(columns)
        columns = columns.with_columns(
            numbers(given[name]).alias(name) for name in self._as_numbers
        )
        return frame.filter(columns.select(self._condition).to_series())
