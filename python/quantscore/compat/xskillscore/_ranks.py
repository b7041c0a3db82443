"""xskillscore's `rank_histogram`."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from quantscore._base.messages import abridged, quoted
from quantscore._base.types import Array, Floats
from quantscore._core import Kernel
from quantscore._engine import calling
from quantscore._input import shapes
from quantscore.compat.xskillscore._applying import (
    Dims,
    Labelled,
    add_attrs,
    apply,
    require_members,
)

_RANK = "rank"
# Beyond this many values, drawing as the original does would take most of the time.
_MOST_DRAWS = 4_000_000


def _below_and_tied(y: Array, members: Array) -> tuple[Floats, Floats]:
    """Count the members below and equal to each y. Both are NaN if a value is missing."""
    batch = shapes.matrix(y, members, "forecasts", -1, None, False)
    below, tied = np.empty(batch.size), np.empty(batch.size)
    calling.fill(Kernel.ensemble_rank(), batch, [below, tied])
    return np.asarray(batch.shaped(below)), np.asarray(batch.shaped(tied))


def _random_ranks(y: Array, members: Array) -> Floats:
    """Return the rank of each y among its members, from 1, with ties broken at random."""
    below, tied = _below_and_tied(y, members)
    if members.size <= _MOST_DRAWS:
        # The original draws for y and for every member, so that only this repeats its ranks.
        draws = np.random.rand(*y.shape, members.shape[-1] + 1)[..., 0]  # noqa: NPY002
        below += np.floor((tied + 1) * draws)
    else:
        has_tie = tied > 0
        draws = np.random.rand(int(has_tie.sum()))  # noqa: NPY002
        below[has_tie] += np.floor((tied[has_tie] + 1) * draws)
    return below + 1


def _middle_ranks(y: Array, members: Array) -> Floats:
    """Return the rank of each y among the members that it has: if tied, the middle, rounded up."""
    below, tied = _below_and_tied(y, members)
    if (redo := np.isnan(below) & ~np.isnan(y)).any():
        on_top = np.where(np.isnan(incomplete := members[redo]), np.inf, incomplete)
        below[redo], tied[redo] = _below_and_tied(y[redo], on_top)
    return below + np.ceil(tied / 2) + 1


def _counts(ranks: Array, kept_axes: int, bins: int) -> Array:
    """Count the ranks over the axes after the first `kept_axes`, which stay with a length of 1."""
    kept, pooled = ranks.shape[:kept_axes], ranks.shape[kept_axes:]
    groups = math.prod(kept)
    # Bin 0 of each group takes the missing ranks.
    cells = np.fmax(ranks, 0).astype(np.intp).reshape(groups, math.prod(pooled))
    cells += (bins + 1) * np.arange(groups)[:, None]
    counts = np.bincount(cells.ravel(), minlength=groups * (bins + 1)).reshape(groups, bins + 1)
    return counts[:, 1:].reshape(*kept, *[1] * len(pooled), bins)


def _histogram(ranks: xr.DataArray, dims: list[Any] | None, bins: int) -> xr.DataArray:
    if unknown := [dim for dim in dims or () if dim not in ranks.dims]:
        raise ValueError(
            f"dim has {quoted(unknown[0])}, but the forecasts lie along {abridged(ranks.dims)}"
        )
    kept = [] if dims is None else [dim for dim in ranks.dims if dim not in dims]
    data = ranks.variable.transpose(*kept, ...).data
    count = partial(_counts, kept_axes=len(kept), bins=bins)
    if ranks.chunks is None:
        counts = count(data)
    else:
        ones = [(1,) * blocks for blocks in data.numblocks[len(kept) :]]
        chunks = (*data.chunks[: len(kept)], *ones, (bins,))
        meta = np.empty((0,) * len(chunks), np.intp)
        counts = data.map_blocks(count, chunks=chunks, new_axis=data.ndim, meta=meta)
    coords = {dim: ranks[dim].variable for dim in kept if dim in ranks.coords}
    coords[_RANK] = xr.Variable(_RANK, np.arange(1.0, bins + 1), ranks.attrs)
    totals = counts.sum(tuple(range(len(kept), data.ndim)))
    return xr.DataArray(totals, coords, [*kept, _RANK], f"histogram_{_RANK}")


def rank_histogram(
    observations: Labelled,
    forecasts: Labelled,
    dim: Dims = None,
    member_dim: str = "member",
    random_for_tied: bool = True,
    keep_attrs: bool = True,
) -> Any:
    """How often the observation has each rank among the members, counted over `dim`.

    `quantscore.xarray.summarize_ensemble` is the native function, and needs no random draws.
    """
    dims = None if dim is None else [dim] if isinstance(dim, str) else list(dim)
    if dims is not None and (not dims or member_dim in dims):
        raise ValueError(
            f"dim must name dimensions to count over, other than {quoted(member_dim)}; "
            f"got {quoted(dim)}"
        )
    require_members(forecasts, member_dim)
    rank = _random_ranks if random_for_tied else _middle_ranks
    ranks = apply(rank, (observations, []), (forecasts, [member_dim]), keep_attrs=keep_attrs)
    histogram = partial(_histogram, dims=dims, bins=forecasts.sizes[member_dim] + 1)
    result: Labelled
    if isinstance(ranks, xr.Dataset):
        result = xr.Dataset({name: histogram(each) for name, each in ranks.items()})
    else:
        result = histogram(ranks)
    if keep_attrs:
        add_attrs(result, observations, forecasts)
    return result
