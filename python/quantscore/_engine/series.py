"""The quick path for frames of many series: finds each series' rows, and sums over them.

A *segment* is the rows that have one key, such as a series, or a series at one cutoff. Frames
usually keep those rows together, so comparing neighbours finds them, and only the first key of each
run is hashed. A *stretch* is any range `starts[i]:stops[i]` of a column; stretches may overlap.

A key is a column of pandas, Polars or Arrow, or a NumPy vector.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from quantscore._base.types import Array, Floats
from quantscore._core import count_up_to as _count_up_to
from quantscore._core import loss_sums as _loss_sums
from quantscore._core import object_changes, renumber, rows_by_code, sort_segments
from quantscore._core import stretch_sums as _stretch_sums
from quantscore._engine.groups import comparable_keys, number_keys, take_rows
from quantscore._input.batch import View
from quantscore._input.numbers import library_of, to_numpy

# So many rows at the top of a frame show whether looking for runs is worth the time.
_SAMPLE_ROWS = 4096


class Segments(NamedTuple):
    """The rows of each distinct key, in the order in which the keys first appear.

    Segment i has the rows `order[bounds[i]:bounds[i + 1]]`. `order` is None if the rows already lie
    that way. `first_rows` has the first row of each segment in the frame, at which to read its key.
    """

    order: Array | None
    bounds: Array
    first_rows: Array

    @property
    def starts(self) -> Array:
        return self.bounds[:-1]

    @property
    def stops(self) -> Array:
        return self.bounds[1:]

    @property
    def lengths(self) -> Array:
        return np.diff(self.bounds)

    def arranged(self, column: Array) -> Array:
        """Return a column of the frame with the rows of each segment together."""
        return column if self.order is None else column.take(self.order)


class Sums(NamedTuple):
    """The sums of the terms that are not NaN, and the number of terms in each sum."""

    totals: Floats
    counts: Floats

    @property
    def means(self) -> Floats:
        """The mean of each sum's terms, or NaN if it has none."""
        with np.errstate(invalid="ignore"):
            return self.totals / self.counts


def run_bounds(keys: Sequence[Any]) -> Array:
    """Return the row at which each run of equal `keys` starts, and then the number of rows.

    A run ends where any of the columns changes. Missing keys may count as unequal to each other.
    """
    rows = len(keys[0])
    if not rows:
        return np.zeros(1, np.intp)
    changes = _changes(keys[0])
    for key in keys[1:]:
        changes = changes | _changes(key)
    return np.concatenate([[0], np.flatnonzero(changes) + 1, [rows]])


def segments(keys: Sequence[Any]) -> Segments:
    """Find the rows of each distinct combination of `keys`. Within a segment they keep their order.

    Missing keys are grouped like any other; a caller that refuses them looks at `first_rows`.
    """
    sample = [_first(key, _SAMPLE_ROWS) for key in keys]
    if 2 * len(run_bounds(sample)) > len(sample[0]):
        codes, first_rows = _numbered(keys)
    else:
        bounds = run_bounds(keys)
        run_keys = [take_rows(key, bounds[:-1]) for key in keys]
        # Sorted keys cannot come back, and Polars sees that much sooner than it hashes them.
        if len(keys) == 1 and _is_sorted_text(run_keys[0]):
            return Segments(None, bounds, bounds[:-1])
        run_codes, first_runs = _numbered(run_keys)
        first_rows = bounds[first_runs]
        if len(first_runs) == len(run_codes):
            return Segments(None, bounds, first_rows)
        codes = np.repeat(run_codes, np.diff(bounds))
    if (codes[:-1] <= codes[1:]).all():
        return Segments(None, np.append(first_rows, len(codes)), first_rows)
    order, bounds = rows_by_code(codes, len(first_rows))
    return Segments(order, bounds.view(np.intp), first_rows)


def is_in_time_order(found: Segments, times: Array) -> bool:
    """Return True if the `times` of the frame's rows never fall within a segment."""
    times = found.arranged(times)
    falls = times[1:] < times[:-1]
    falls[found.starts[1:] - 1] = False
    return not falls.any()


def in_time_order(found: Segments, times: Array) -> Segments:
    """Sort the rows of each segment by their integer `times`. Equal times keep their order."""
    if found.order is None and is_in_time_order(found, times):
        return found
    order = np.arange(len(times), dtype=np.uint32) if found.order is None else found.order.copy()
    sort_segments(order, _rows(found.bounds), _integers(times))
    return found._replace(order=order)


def count_up_to(times: Array, starts: Array, stops: Array, limits: Array) -> Array:
    """Count the ascending integer `times` of each stretch that are at most its limit."""
    counts = _count_up_to(_integers(times), _rows(starts), _rows(stops), _integers(limits))
    return counts.view(np.intp)


def stretch_sums(values: Array, starts: Array, stops: Array) -> Sums:
    """Sum `values` over each stretch, leaving out NaN."""
    return Sums(*_stretch_sums("value", _floats(values), _rows(starts), _rows(stops), 0, None))


def naive_error_sums(
    values: Array,
    starts: Array,
    stops: Array,
    season: int,
    *,
    positions: Array | None = None,
    squared: bool = False,
) -> Sums:
    """Sum |x(t) − x(t − season)|, or its square, over the pairs of each stretch that have no NaN.

    The `means` of the result are the scales of the MASE. `positions` gives each value's step in
    its series' calendar, and must ascend strictly within a stretch; without it the steps are
    consecutive. Stretches with the same start share one pass over the values, and no stretch's sum
    depends on a value outside it.
    """
    term = "squared" if squared else "absolute"
    steps = None if positions is None else _integers(positions)
    stretches = _rows(starts), _rows(stops)
    return Sums(*_stretch_sums(term, _floats(values), *stretches, season, steps))


def loss_sums(
    loss: str, y: Array, columns: Sequence[Array], found: Segments, parameters: Sequence[float] = ()
) -> Sums:
    """Sum a loss over each segment, leaving out NaN. The result has a row per segment.

    `y` and `columns` are vectors of any type of number, with the rows as they lie in the frame; one
    of `columns` may also be a matrix of several. These losses give a result for each column x:

    - "pinball", whose `parameters` are the levels of the columns
    - "error" (x − y), "absolute", "squared", "relative" (to |y|) and "symmetric" (to |x| + |y|)
    - "at_or_below", which is 1 if y ≤ x
    - "linex" and "tweedie", whose one parameter is the asymmetry and the power

    These give one result for a lower and an upper bound: "within", and "winkler", whose parameter
    is the penalty per unit of a miss.
    """
    forecasts = View(y, list(columns), None, None, None, (None, None))
    sums = _loss_sums(loss, parameters, forecasts, found.order, _rows(found.bounds))
    shape = len(found.first_rows), -1 if len(found.first_rows) else 0
    return Sums(sums[0].reshape(shape), sums[1].reshape(shape))


def _first(key: Any, rows: int) -> Any:
    return getattr(key, "iloc", key)[:rows]


def _is_sorted_text(key: Any) -> bool:
    return library_of(key) == "polars" and str(key.dtype) == "String" and bool(key.is_sorted())


def _changes(key: Any) -> Array:
    """For each row after the first, whether its key differs from that of the row before."""
    library = library_of(key)
    if library == "polars":
        return np.asarray(key[1:].ne_missing(key[:-1]))
    if library == "pandas" and getattr(key.dtype, "storage", None) == "pyarrow":
        key, library = key.array.__arrow_array__(), "pyarrow"
    if library == "pyarrow" and str(key.type) in ("string", "large_string"):
        import pyarrow.compute as pc  # type: ignore[import-untyped]

        return np.asarray(pc.not_equal(key[1:], key[:-1]).fill_null(True))
    values = _comparable(key)
    if values.dtype.kind == "O":
        return object_changes(np.ascontiguousarray(values))
    return np.asarray(values[1:] != values[:-1])


def _comparable(key: Any) -> Array:
    """Return a NumPy vector whose items have equal bytes, or are equal objects, where keys are."""
    library = library_of(key)
    # With a null among them, NumPy would get integers as floats, in which large ones merge.
    if library == "polars" and key.dtype.is_integer() and key.has_nulls():
        key = key.rank("dense")
    elif library == "pyarrow" and key.null_count:
        key = key.dictionary_encode()
    values = to_numpy(key) if library is None else comparable_keys(key)
    if values.dtype.kind == "f":
        return np.where(np.isnan(values), np.nan, values + 0.0)  # One NaN, and no −0.
    return values


def _numbered(keys: Sequence[Any]) -> tuple[Array, Array]:
    """Number the distinct keys as they first appear. Return each row's number, and first rows."""
    codes, first_rows = number_keys(_comparable(keys[0]), "a key")
    for key in keys[1:]:
        more_codes, more_first_rows = number_keys(_comparable(key), "a key")
        pairs = codes.astype(np.uint64) * len(more_first_rows) + more_codes
        codes, first_rows = number_keys(pairs, "a key")
    if (first_rows[:-1] > first_rows[1:]).any():
        by_appearance = np.argsort(first_rows)
        numbers = np.empty(len(first_rows), np.uint32)
        numbers[by_appearance] = np.arange(len(first_rows))
        renumber(codes, numbers)
        first_rows = first_rows[by_appearance]
    return codes, first_rows


def _rows(rows: Array) -> Array:
    # A negative row becomes a huge one, which the kernels refuse.
    return np.require(rows, np.intp, ["C", "A"]).view(np.uintp)


def _integers(values: Array) -> Array:
    return np.require(values.astype(np.int64, casting="safe", copy=False), requirements=["C", "A"])


def _floats(values: Array) -> Floats:
    return np.require(values, np.float64, ["C", "A"])
