"""Runs a function of the array API on each block of forecasts."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial, reduce
from operator import add
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.delayed import delayed
from dask.graph_manipulation import clone

from quantscore._base.errors import RowError, warn
from quantscore._engine.threads import on_this_thread
from quantscore._input.batch import place_of
from quantscore._input.omitted import omission_warnings_held
from quantscore._input.weights import without_rounding

Chunks = tuple[tuple[Any, ...], ...]
Index = tuple[int, ...]
# Takes a block of each argument by its name, and the block's place among the blocks.
Task = Callable[[dict[str, Any], Index], Any]

_MERGED_AT_ONCE = 8
_MOST_WARNINGS = 3


def spread(array: Any, chunks: Chunks) -> Any:
    """`array` in `chunks`. It is repeated along those axes on which it has a length of 1."""
    shape = tuple(map(sum, chunks))
    own = tuple(
        sizes if length == full else (1,)
        for length, full, sizes in zip(array.shape, shape, chunks, strict=True)
    )
    if isinstance(array, da.Array):
        array = array.rechunk(own)  # type: ignore[no-untyped-call]
    else:
        array = da.from_array(array, own, asarray=False)  # type: ignore[no-untyped-call]
    if own == chunks:
        return array
    if isinstance(array._meta, np.ma.MaskedArray):  # Broadcasting would drop the mask.
        array = array.astype(float).map_blocks(
            np.ma.filled, np.nan, meta=np.empty((0,) * array.ndim)
        )
    return da.broadcast_to(array, shape, chunks)  # type: ignore[no-untyped-call]


def whole_weights(weights: Any, name: str = "weights") -> Any:
    """Set to 0 each weight that is negative only by rounding, which one block may not show.

    A block that holds only a pole has no larger weight to judge its cos 90° against.
    """
    if not isinstance(weights, da.Array):
        return without_rounding(weights, name=name)
    if weights.dtype.kind != "f" or weights.dtype.itemsize >= 8 or weights.npartitions == 1:
        return weights
    # The copy is computed apart, so that no block waits in memory for the largest of all.
    largest = da.where(da.isfinite(copy := clone(weights)), copy, 0).max()
    return weights.map_blocks(without_rounding, largest, name, dtype=np.float32)


def _map_blocks(label: str, function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """Dask's `map_blocks`, in tasks named after `label`. Dask 2025.1 warns of its own `token=`."""
    name = f"{label}-{tokenize(function, arguments, options)}"
    return da.map_blocks(function, *arguments, name=name, **options)  # type: ignore[no-untyped-call]


@dataclass(frozen=True)
class _Outcome:
    """The result of a block, or its refusal, which waits to learn where the block starts."""

    rows: int
    result: Any


@dataclass(frozen=True)
class _Runner:
    """A task, with what it takes to unpack its blocks and to say where a refused row stands."""

    task: Task
    ndims: dict[str, int]
    chunks: Chunks
    place: Callable[[Index], str]

    def run(self, *padded: Any, block_id: Index = ()) -> Any:
        outcome = self.attempt(*padded, block_id=block_id)
        if isinstance(outcome.result, RowError):
            raise self._moved(outcome.result, padded[0].shape[: len(self.chunks)], block_id)
        return outcome.result

    def attempt(self, *padded: Any, block_id: Index = ()) -> _Outcome:
        blocks = {
            name: block.reshape(block.shape[:ndim])
            for (name, ndim), block in zip(self.ndims.items(), padded, strict=True)
        }
        try:
            with on_this_thread():
                result = self.task(blocks, block_id[: len(self.chunks)])
        except RowError as refusal:
            result = refusal
        return _Outcome(len(padded[0]), result)

    def _moved(self, refusal: RowError, block_shape: Index, block_id: Index) -> RowError:
        shape = tuple(map(sum, self.chunks))
        if np.isnan(shape).any():
            block = block_id[: len(shape)]
            where = f"partition {block[0]}" if len(block) == 1 else f"block {block}"
            return refusal.moved(refusal.row, f"{refusal.place} of {where}")
        within = np.unravel_index(refusal.row, block_shape)
        starts = [sum(sizes[:number]) for sizes, number in zip(self.chunks, block_id, strict=False)]
        index = tuple(int(start + step) for start, step in zip(starts, within, strict=True))
        return refusal.moved(int(np.ravel_multi_index(index, shape)), self.place(index))


def _rows_in(outcome: _Outcome, ndim: int) -> Any:
    return np.full((1,) * ndim, outcome.rows, np.int64)


def _result_of(outcome: _Outcome, end: Any) -> Any:
    if isinstance(outcome.result, RowError):
        row = end.item() - outcome.rows + outcome.result.row
        raise outcome.result.moved(row, place_of((row,)))
    return outcome.result


def _scores(
    function: Callable[..., Any],
    options: dict[str, Any],
    ndim: int,
    blocks: dict[str, Any],
    block_id: Index,
) -> Any:
    """The results along one axis after those of the rows, and further axes of length 1."""
    if options.get("method") == "randomized":
        # Each block needs draws of its own.
        options = {**options, "seed": np.random.default_rng([options["seed"], *block_id, 0])}
    result = function(**blocks, **options)
    result = np.stack(result, axis=-1) if isinstance(result, tuple) else np.asarray(result)
    return result.reshape(result.shape + (1,) * (ndim - result.ndim))


@dataclass(frozen=True)
class PartialSummary:
    """The summary of some blocks, and what each that had no forecast left would have warned of."""

    summary: Any
    warnings: tuple[str, ...]

    def __add__(self, other: PartialSummary) -> PartialSummary:
        warnings = tuple(dict.fromkeys(self.warnings + other.warnings))
        return PartialSummary(self.summary + other.summary, warnings[:_MOST_WARNINGS])

    def whole(self) -> Any:
        """Return the summary of all blocks, and warn if none of them had a forecast left."""
        if self.warnings and np.isnan(self.summary.crps).all():
            for message in self.warnings:
                warn(message if len(self.warnings) == 1 else f"in some blocks, {message}")
        return self.summary


def _summary(
    function: Callable[..., Any], options: dict[str, Any], blocks: dict[str, Any], _: Index
) -> PartialSummary:
    with omission_warnings_held() as held:
        return PartialSummary(function(**blocks, **options), tuple(held))


def _merged(*summaries: PartialSummary) -> PartialSummary:
    return reduce(add, summaries)


@dataclass(frozen=True)
class Blocks:
    """The array arguments of a call, in order. Their leading axes count the forecasts, and are cut
    into `chunks`. Their other axes are whole. `place` tells a user where a forecast stands.
    `shared` holds the arguments that are the same for all forecasts."""

    arrays: dict[str, Any]
    chunks: Chunks
    place: Callable[[Index], str] = place_of
    shared: dict[str, Any] = field(default_factory=dict)

    def scores(self, function: Callable[..., Any], **options: Any) -> Any:
        """`function(**arrays, **options)` as a Dask array, its results along a last axis."""
        options |= self.shared
        width = _scores(function, options, 2, self._no_forecasts(), ()).shape[-1]
        rows = len(self.chunks)
        task = partial(_scores, function, options, self._ndim())
        results = self._map(task, width, options, function.__name__)
        return results[(..., *[0] * (self._ndim() - rows - 1))]

    def summary(self, function: Callable[..., Any], **options: Any) -> Any:
        """Return a Delayed `PartialSummary` of all blocks, which are added in a fixed order."""
        options |= self.shared
        function(**self._no_forecasts(), **options)
        summaries = self._map(partial(_summary, function, options), 1, options, "summarize")
        parts = list(summaries.to_delayed(optimize_graph=False).ravel())
        while len(parts) > 1:
            starts = range(0, len(parts), _MERGED_AT_ONCE)
            parts = [delayed(_merged)(*parts[start : start + _MERGED_AT_ONCE]) for start in starts]
        return parts[0]

    def _no_forecasts(self) -> dict[str, Any]:
        """For a trial that refuses bad options now, and not in the middle of a computation."""
        rows = len(self.chunks)
        return {name: np.empty((0, *array.shape[rows:])) for name, array in self.arrays.items()}

    def _ndim(self) -> int:
        return max(len(self.chunks) + 1, *(array.ndim for array in self.arrays.values()))

    def _may_refuse(self, options: dict[str, Any]) -> bool:
        is_strict = "raise" in (options.get("crossing"), options.get("nan_policy"))
        is_weighted = not {"weights", "member_weights", "scale"}.isdisjoint(self.arrays)
        return is_strict or is_weighted or options.get("transform") is not None

    def _map(self, task: Task, width: int, options: dict[str, Any], name: str) -> Any:
        ndim, ndims = self._ndim(), {name: array.ndim for name, array in self.arrays.items()}
        runner = _Runner(task, ndims, self.chunks, self.place)
        padded = [array[(..., *[None] * (ndim - array.ndim))] for array in self.arrays.values()]
        chunks = (*self.chunks, (width,), *[(1,)] * (ndim - len(self.chunks) - 1))
        map_blocks = partial(_map_blocks, name, chunks=chunks, meta=np.empty((0,) * ndim))
        is_frame = len(self.chunks) == 1 and np.isnan(self.chunks[0]).any()
        if not (is_frame and self._may_refuse(options)):
            return map_blocks(runner.run, *padded)
        # Where a partition starts is known only once those before it have been scored.
        outcomes = map_blocks(runner.attempt, *padded)
        counts = np.empty((0,) * ndim, np.int64)
        rows = map_blocks(_rows_in, outcomes, ndim, chunks=(1,) * ndim, meta=counts)
        return map_blocks(_result_of, outcomes, rows.cumsum(axis=0))
