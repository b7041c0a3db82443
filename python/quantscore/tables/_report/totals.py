"""What a run keeps of the forecasts: sums per group and per set of levels."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import polars as pl

import quantscore
from quantscore._input.levels import Levels
from quantscore._summary.summary import sums_of
from quantscore._types import Array, Floats
from quantscore.tables._assemble.reader import Forecasts
from quantscore.tables._io.keys import frame_of
from quantscore.tables._options import Options

# The sums of ensembles, which have no `Summary`.
SAMPLE_SUMS = ("n", "n_missing", "weight", "crps", "abs_y")


class Lines(NamedTuple):
    """A line of sums per row of `keys`. `marks` add up the fingerprints of what was scored."""

    keys: pl.DataFrame
    sums: Floats
    marks: Array


def grouped(keys: pl.DataFrame) -> tuple[pl.DataFrame, Array]:
    """The distinct rows of `keys`, and each row's place among them."""
    if not keys.width:
        return pl.DataFrame(height=1), np.zeros(keys.height, np.intp)
    # Hashes compare several times faster than text, and 64 bits do not collide among groups.
    hashes = keys.hash_rows()
    numbers = hashes.to_numpy()
    if keys.height and (numbers == numbers[0]).all():
        return keys[[0]], np.zeros(keys.height, np.intp)
    firsts = hashes.arg_unique().to_numpy()
    firsts = firsts[np.argsort(numbers[firsts])]
    return keys[firsts], np.searchsorted(numbers[firsts], numbers)


def added_up(codes: Array, count: int, values: Array) -> Array:
    totals = np.zeros((count, *values.shape[1:]), values.dtype)
    with np.errstate(invalid="ignore", over="ignore"):
        np.add.at(totals, codes, values)
    return totals


def stacked(frames: list[pl.DataFrame]) -> pl.DataFrame:
    """A column that only some of the frames have is null in the others."""
    columns = list(dict.fromkeys(name for frame in frames for name in frame.columns))
    padded = [x if x.width else pl.DataFrame({"__row": np.zeros(x.height, bool)}) for x in frames]
    whole = pl.concat(padded, how="diagonal_relaxed")
    return frame_of([whole[name] for name in columns], whole.height)


def _merged(pieces: list[Lines]) -> Lines:
    if len(pieces) == 1:
        return pieces[0]
    keys, codes = grouped(stacked([piece.keys for piece in pieces]))
    sums, marks = (np.concatenate([piece[field] for piece in pieces]) for field in (1, 2))
    return Lines(keys, added_up(codes, keys.height, sums), added_up(codes, keys.height, marks))


def summed(forecasts: Forecasts, codes: Array, count: int, options: Options) -> Floats:
    _, y, values, levels, weights, _ = forecasts
    if levels is not None:
        summary = quantscore.summarize(
            y,
            values,
            levels.values,
            method=options.method,
            weights=weights,
            by=codes if count > 1 else None,
            nan_policy="omit",
            axis=forecasts.axis,
            crossing=options.crossing,
        )
        return sums_of(summary).table
    crps = quantscore.crps_ensemble(y, values)
    weight = np.ones(len(y)) if weights is None else weights
    missing = np.isnan(crps) | np.isnan(weight)
    weight = np.where(missing, 0, weight)
    weighted = [weight * np.where(weight > 0, term, 0) for term in (1, crps, np.abs(y))]
    return np.column_stack(
        [np.bincount(codes, term, count) for term in (~missing, missing, *weighted)]
    )


class Tally:
    """Pieces are merged once they outweigh what is merged already, so that cost stays linear."""

    def __init__(self) -> None:
        self._sets: dict[bytes, tuple[Levels | None, list[Lines]]] = {}

    def add(self, levels: Levels | None, lines: Lines) -> None:
        name = b"" if levels is None else levels.values.round(6).tobytes()
        _, pieces = self._sets.setdefault(name, (levels, []))
        pieces.append(lines)
        if sum(len(piece.sums) + 100 for piece in pieces[1:]) > len(pieces[0].sums) + 5000:
            pieces[:] = [_merged(pieces)]

    def sets(self) -> list[tuple[Levels | None, Lines]]:
        return [(levels, _merged(pieces)) for levels, pieces in self._sets.values()]
