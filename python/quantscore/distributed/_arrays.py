"""Runs the array API on each block of rows."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, reduce
from operator import add
from typing import Any

import dask.array as da
import numpy as np
from dask.delayed import delayed

import quantscore
from quantscore._input import options as checks
from quantscore._input.levels import read_levels
from quantscore._input.numbers import to_float64
from quantscore._runtime import on_this_thread
from quantscore._types import Numbers, Scores, WisParts

_MERGED_AT_ONCE = 8


def _is_frame(data: object) -> bool:
    return hasattr(data, "map_partitions")


def _as_array(data: Any, name: str) -> Any:
    """The lengths of a frame's partitions stay unknown, as finding them would read it."""
    if not _is_frame(data):
        return data if isinstance(data, da.Array) else np.asanyarray(data)
    convert = np.asarray if name == "by" else partial(to_float64, name=name)
    widths = [(len(data.columns),)] if data.ndim == 2 else []
    meta = np.empty((0,) * data.ndim, object if name == "by" else float)
    parts = [
        da.from_delayed(delayed(convert)(part), (np.nan, *(x[0] for x in widths)), meta=meta)  # type: ignore[no-untyped-call]
        for part in data.to_delayed(optimize_graph=False)
    ]
    return da.concatenate(parts, allow_unknown_chunksizes=True)  # type: ignore[no-untyped-call]


def _aligned(values: Any, axis: int, name: str, **beside: Any) -> tuple[Any, dict[str, Any]]:
    """`values` with each forecast whole along the last axis, and the others in the same blocks."""
    values = da.asarray(_as_array(values, name))  # type: ignore[no-untyped-call]
    if not -values.ndim <= checks.whole_number("axis", axis) < values.ndim:
        raise ValueError(f"{name} has shape {values.shape}, which has no axis {axis}")
    values = da.moveaxis(values, axis, -1)
    values = values if values.numblocks[-1] == 1 else values.rechunk({values.ndim - 1: -1})
    shape, aligned = values.shape[:-1], {}
    for other, data in beside.items():
        array = _as_array(data, other)
        array = array[..., 0] if array.shape[len(shape) :] == (1,) else array
        if np.isnan([*shape, *array.shape]).any():
            if getattr(array, "numblocks", None) != values.numblocks[:-1]:
                raise ValueError(
                    f"{other} and {name} have different partitions; take both from one frame, or "
                    "make them arrays with to_dask_array(lengths=True)"
                )
        elif array.shape != shape:
            raise ValueError(
                f"{other} has shape {array.shape}, but the forecasts in {name} need {shape}; "
                "check `axis`"
            )
        elif isinstance(array, da.Array):
            array = array.rechunk(values.chunks[:-1])  # type: ignore[no-untyped-call]
        else:
            array = da.from_array(array, values.chunks[:-1], asarray=False)  # type: ignore[no-untyped-call]
        aligned[other] = array
    return values, aligned


def _on_block(
    function: Callable[..., Any],
    given: tuple[Any, ...],
    options: dict[str, Any],
    *blocks: Any,
    block_id: Any = (),
) -> Any:
    if options.get("method") == "randomized":
        # Each block needs draws of its own.
        options = {**options, "seed": np.random.default_rng([options["seed"], *block_id])}
    *beside, values = blocks
    with on_this_thread():
        result = function(*(block[..., 0] for block in beside), values, *given, **options)
    if isinstance(result, tuple):
        return np.stack(result, axis=-1)
    return result if np.ndim(result) == values.ndim else np.expand_dims(result, -1)


def _lazily(
    function: Callable[..., Any],
    beside: dict[str, Any],
    values: Any,
    levels: Numbers,
    options: dict[str, Any],
) -> Any:
    """The results along the last axis."""
    options, given = (
        dict(options),
        () if levels is None else (np.atleast_1d(to_float64(levels, "levels")),),
    )
    axis = options.pop("axis", -1)
    if given and read_levels(levels).is_scalar:
        values, axis = _as_array(values, "q")[..., None], -1
    values, aligned = _aligned(values, axis, "q" if given else "members", **beside)
    # A trial on no forecasts refuses bad options now, and not in the middle of a computation.
    empty = [np.empty((0, 1))] * len(beside) + [np.empty((0, values.shape[-1]))]
    width = _on_block(function, given, options, *empty).shape[-1]

    def on_block(*blocks: Any, block_id: Any = ()) -> Any:
        return _on_block(function, given, options, *blocks, block_id=block_id)

    blocks = [*(array[..., None] for array in aligned.values()), values]
    meta = np.empty((0,) * values.ndim)
    return da.map_blocks(
        on_block,
        *blocks,
        chunks=(*values.chunks[:-1], (width,)),
        meta=meta,
        token=function.__name__,
    )  # type: ignore[no-untyped-call]


def pinball(y: Numbers, q: Numbers, levels: Numbers, **options: Any) -> Any:
    """`quantscore.pinball` as a Dask array."""
    losses = _lazily(quantscore.pinball, {"y": y}, q, levels, options)
    if read_levels(levels).is_scalar:
        return losses[..., 0]
    return da.moveaxis(losses, -1, options.get("axis", -1))


def crps(y: Numbers, q: Numbers, levels: Numbers, **options: Any) -> Any:
    """`quantscore.crps` as a Dask array."""
    return _lazily(quantscore.crps, {"y": y}, q, levels, options)[..., 0]


def pit(y: Numbers, q: Numbers, levels: Numbers, **options: Any) -> Any:
    """`quantscore.pit` as a Dask array. Random draws repeat for the same seed and chunks."""
    options["seed"] = int(checks.generator(options.get("seed")).integers(2**63))
    return _lazily(quantscore.pit, {"y": y}, q, levels, options)[..., 0]


def sharpness(q: Numbers, levels: Numbers, **options: Any) -> Any:
    """`quantscore.sharpness` as a Dask array."""
    return _lazily(quantscore.sharpness, {}, q, levels, options)[..., 0]


def bias(y: Numbers, q: Numbers, levels: Numbers, **options: Any) -> Any:
    """`quantscore.bias` as a Dask array."""
    return _lazily(quantscore.bias, {"y": y}, q, levels, options)[..., 0]


def crps_ensemble(y: Numbers, members: Numbers, **options: Any) -> Any:
    """`quantscore.crps_ensemble` as a Dask array."""
    return _lazily(quantscore.crps_ensemble, {"y": y}, members, None, options)[..., 0]


def score(y: Numbers, q: Numbers, levels: Numbers, **options: Any) -> Scores:
    """`quantscore.score`, with a Dask array in each field."""
    results = _lazily(quantscore.score, {"y": y}, q, levels, options)
    return Scores(*(results[..., index] for index in range(3)))


def wis(y: Numbers, q: Numbers, levels: Numbers, **options: Any) -> WisParts:
    """`quantscore.wis`, with a Dask array in each field."""
    results = _lazily(quantscore.wis, {"y": y}, q, levels, options)
    return WisParts(*(results[..., index] for index in range(4)))


def _summarize_block(options: dict[str, Any], **blocks: Any) -> quantscore.Summary:
    with on_this_thread():
        return quantscore.summarize(**blocks, **options)


def _merged(*summaries: quantscore.Summary) -> quantscore.Summary:
    return reduce(add, summaries)


def summarize(y: Numbers, q: Numbers, levels: Numbers, **options: Any) -> quantscore.Summary:
    """`quantscore.summarize` of each block, merged in a fixed order. This one computes."""
    beside = {name: options.pop(name, None) for name in ("weights", "by")}
    beside = {"y": y, **{name: data for name, data in beside.items() if data is not None}}
    axis = options.pop("axis", -1)
    if read_levels(levels).is_scalar:
        q, axis = _as_array(q, "q")[..., None], -1
    values, aligned = _aligned(q, axis, "q", **beside)
    options["levels"] = np.atleast_1d(to_float64(levels, "levels"))
    _summarize_block(options, y=np.empty(0), q=np.empty((0, values.shape[-1])))
    arrays = {"q": values, **aligned}
    columns = [array.to_delayed(optimize_graph=False).ravel() for array in arrays.values()]
    task = delayed(partial(_summarize_block, options), name="summarize")
    parts = [
        task(**dict(zip(arrays, blocks, strict=True))) for blocks in zip(*columns, strict=True)
    ]
    while len(parts) > 1:
        starts = range(0, len(parts), _MERGED_AT_ONCE)
        parts = [delayed(_merged)(*parts[start : start + _MERGED_AT_ONCE]) for start in starts]
    summary: quantscore.Summary = parts[0].compute()
    return summary
