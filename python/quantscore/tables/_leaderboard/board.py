"""The leaderboard: a row of figures per group, and what the plots and the report draw."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import polars as pl

from quantscore._base.errors import TableError
from quantscore._base.messages import listed
from quantscore._base.types import Array, Floats
from quantscore.tables._forecasts.identifiers import describe, frame_of
from quantscore.tables._kinds.kind import Kind, VariantSums
from quantscore.tables._leaderboard.scores import refuse_clashes


@dataclass
class Leaderboard:
    """The results of a run. `table` has a row per group, sorted by its labels, the columns `by`.

    Models compete within a *section*: the rows that agree in every label but `model`. `sections`
    has each row's number of one. `variants` are the sums behind the figures.

    `standings` is set if the models were compared, and ranks them with the lowest first.
    `unasked` lists the columns that were added only so that the ranking is fair, which the results
    leave out. `pairs` has the two rows of `table` that each row of `pairwise` is about. `details`
    has, for each other identifier, the count and mean score of each row at each of its values.
    """

    table: pl.DataFrame
    by: list[str]
    model: str | None
    kind: Kind
    sections: Array
    variants: list[VariantSums]
    standings: Floats | None = None
    unasked: list[str] = field(default_factory=list)
    pairwise: pl.DataFrame | None = None
    pairs: Array | None = None
    details: dict[str, pl.DataFrame] = field(default_factory=dict)

    @property
    def others(self) -> list[str]:
        """The labels that make a section."""
        return [name for name in self.by if name != self.model]

    @property
    def score_names(self) -> list[str]:
        """The scores that rank. Each row goes by the first of them that it has."""
        return [name for name in self.kind.ranking if name in self.table]

    def has_intervals(self, rows: Array) -> bool:
        lows = [name for name in ("skill_low", "skill_score_low") if name in self.table]
        return any(self.table[name].gather(rows).count() for name in lows)

    def score_name(self, rows: Array) -> str:
        """Return the name of the score that ranks `rows`."""
        names = self.score_names
        return next((x for x in names if self.table[x].gather(rows).count()), names[0])

    def labels(self, names: list[str]) -> pl.DataFrame:
        return frame_of(map(self.table.get_column, names), self.table.height)

    def within(self, row: int) -> str:
        """Name the section of `row`, as the end of a sentence. It is empty if there is only one."""
        return f" for {describe(self.labels(self.others), row)}" if self.others else ""

    @property
    def ranks(self) -> pl.Series:
        """Each row's rank within its section: by standing, or by score if none there has one."""
        columns = pl.DataFrame({name: self.table[name] for name in self.score_names}).select(
            score=pl.coalesce(pl.all()), section=pl.Series(self.sections)
        )
        figure = pl.col("score")
        if self.standings is not None:
            columns = columns.with_columns(standing=pl.Series(self.standings, nan_to_null=True))
            is_compared = pl.col("standing").count().over("section") > 0
            columns = columns.with_columns(
                score=pl.when(is_compared).then("standing").otherwise(figure)
            )
        # Sums of the same scores in another order must tie.
        ranks = figure.round_sig_figs(12).rank("min").over("section")
        return columns.select(rank=ranks).to_series()

    def ranked_rows(self) -> Array:
        """Return the rows section by section, with the best model first."""
        if self.model is None:
            return np.arange(self.table.height)
        return np.lexsort((self.ranks.fill_null(self.table.height + 1).to_numpy(), self.sections))

    def is_baseline(self, baseline: object) -> Array:
        """Mark the rows of the model `baseline`, which may be None. Refuse an unknown one."""
        if baseline is None or self.model is None:
            return np.zeros(self.table.height, bool)
        texts = self.table.get_column(self.model).cast(pl.String)
        if not (is_it := texts.eq_missing(str(baseline))).any():
            wanted = pl.Series([str(baseline).strip()]).str.normalize("NFC")
            is_it = texts.str.normalize("NFC").eq_missing(wanted)
        if not is_it.any():
            raise TableError(
                "`baseline` is {baseline!r}, but the models are {models}",
                baseline=str(baseline),
                models=listed(texts.drop_nulls().unique().sort(), 30) or "all without a name",
            )
        return is_it.to_numpy()

    def add_columns(self, columns: dict[str, Array]) -> None:
        """Append figures to the table. NaN becomes null."""
        refuse_clashes(self.by, columns)
        self.table = self.table.hstack([pl.Series(*x, nan_to_null=True) for x in columns.items()])

    def set_pairs(self, parts: list[dict[str, Array]]) -> None:
        """Make the table of pairs from pieces whose "model" and "against" are rows of
        this table.
        """
        if not parts or self.model is None:
            return
        columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        order = np.lexsort((columns["against"], columns["model"], self.sections[columns["model"]]))
        pair = {name: columns.pop(name)[order] for name in ("model", "against")}
        refuse_clashes(self.others, [*pair, *columns])
        labels = [self.table.get_column(name).gather(pair["model"]) for name in self.others]
        labels += [self.table.get_column(self.model).gather(y).alias(x) for x, y in pair.items()]
        figures = [pl.Series(x, y[order], nan_to_null=True) for x, y in columns.items()]
        self.pairwise, self.pairs = pl.DataFrame([*labels, *figures]), np.array([*pair.values()])
