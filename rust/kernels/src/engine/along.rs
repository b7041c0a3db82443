//! Sums along rows that are stored without gaps, a chunk of eight levels at a time. That costs a
//! horizontal sum per row, but for long rows it is half the instructions of turning them into lanes.

use std::marker::PhantomData;
use std::ops::Range;

use fearless_simd::dispatch;

use super::batch::Batch;
use super::element::Element;
use super::fold::{Fold, Streamed};
use super::lanes::*;
use super::output::{OutputColumn, Writer};
use super::reader::Layout;
use super::rows::{Crossing, Error, Scorer, check_shapes};
use super::{instruction_set, pool, prefetch};

/// Shorter rows are quicker in the lanes.
const SHORTEST: usize = 2 * LANES;
/// The sums and observations of this many rows fit the registers.
const ROWS_AT_ONCE: usize = 4;

/// The first level of a chunk. The last chunk ends with the row, so it may overlap the one before.
#[inline(always)]
fn first_level(chunk: usize, width: usize) -> usize {
    (chunk * LANES).min(width.saturating_sub(LANES))
}

/// `weight` of each level, chunk by chunk. A level that an earlier chunk holds too gets 0.
pub fn weights(width: usize, weight: impl Fn(usize) -> f64) -> Vec<[f64; LANES]> {
    let of_chunk = |chunk: usize| {
        let levels = std::array::from_fn(|lane| first_level(chunk, width) + lane);
        levels
            .map(|level| if (chunk * LANES..width).contains(&level) { weight(level) } else { 0.0 })
    };
    (0..width.div_ceil(LANES)).map(of_chunk).collect()
}

/// A [`Fold`] that can also go along its rows.
pub trait RowSums: Fold {
    /// Does what all the steps would.
    fn along<S: Simd, const CAREFUL: bool>(
        &self,
        y: Lanes<S>,
        q: &PackRows<'_, impl Element>,
        out: &Writer<'_>,
    ) -> Self::State<S>;
}

/// Goes along the rows where that is quicker. Then it does so for all of them, so that a row's
/// rounding does not depend on its place or on its neighbours.
pub struct Along<F>(pub Streamed<F>);

impl<F: RowSums> Scorer for Along<F> {
    fn run(
        &self,
        batch: &Batch<'_>,
        crossing: &Crossing,
        out: &mut [OutputColumn<'_>],
    ) -> Result<(), Error> {
        let Self(streamed @ Streamed(fold)) = self;
        let by_row = matches!(batch.layout, Layout::DoubleRows | Layout::SingleRows);
        if !(by_row && batch.width() >= SHORTEST && matches!(crossing, Crossing::Keep)) {
            return streamed.run(batch, crossing, out);
        }
        check_shapes(fold.results(batch.width()), batch, out)?;
        let (out, (_, instructions)) = (&*out, instruction_set::current());
        // SAFETY: the rows are long enough and of the type named. Blocks are disjoint parts of
        // `0..batch.rows()`, the length of every output column, which this call borrows alone.
        pool::map_blocks(batch.rows(), batch.block_rows(), |rows| unsafe {
            if batch.layout == Layout::DoubleRows {
                dispatch!(instructions, simd => score::<_, f64>(simd, fold, batch, rows, out))
            } else {
                dispatch!(instructions, simd => score::<_, f32>(simd, fold, batch, rows, out))
            }
        });
        Ok(())
    }
}

/// # Safety
/// Each row must be eight or more values of `T` without gaps. `rows` must exist in the batch and in
/// every column of `out`, and no other thread may write them.
#[inline(always)]
unsafe fn score<S: Simd, T: Element>(
    simd: S,
    fold: &impl RowSums,
    batch: &Batch<'_>,
    rows: Range<usize>,
    out: &[OutputColumn<'_>],
) {
    let (start, stride) = (batch.columns[0].start, batch.columns[0].stride);
    for first in rows.clone().step_by(LANES) {
        let live = LANES.min(rows.end - first);
        let pack = start.wrapping_offset(first as isize * stride);
        let q = PackRows::<T> { pack, stride, live, width: batch.width(), borrow: PhantomData };
        let (y, _) = batch.beside(simd, &batch.pack_from(first));
        // SAFETY: these rows lie within `rows`.
        let out = unsafe { Writer::new(out, first, live) };
        if fold.finish(fold.along::<S, false>(y, &q, &out), &out) {
            fold.finish(fold.along::<S, true>(y, &q, &out), &out);
        }
    }
}

/// The `live` rows of a pack, each `width` values of `T`, which is eight or more.
pub struct PackRows<'a, T> {
    pack: *const u8,
    stride: isize,
    live: usize,
    width: usize,
    borrow: PhantomData<&'a [T]>,
}

impl<T: Element> PackRows<'_, T> {
    /// The row in each lane. Lanes past the end repeat the last.
    #[inline(always)]
    fn rows(&self) -> [usize; LANES] {
        let rows = [0, 1, 2, 3, 4, 5, 6, 7];
        if self.live == LANES { rows } else { rows.map(|row| row.min(self.live - 1)) }
    }

    /// The values at level number `index`.
    #[inline(always)]
    pub fn level<S: Simd>(&self, simd: S, index: usize) -> Lanes<S> {
        assert!(index < self.width);
        let offsets = self.rows().map(|row| row as isize * self.stride);
        // SAFETY: the rows are live, and each has a value at `index`.
        unsafe { T::gather(simd, self.pack.add(index * size_of::<T>()), &offsets) }
    }

    /// `N` sums along each row. `add` takes the sums so far, the chunk's weights, y and the chunk.
    #[inline(always)]
    pub fn sums<S: Simd, W, const N: usize>(
        &self,
        y: Lanes<S>,
        weights: &[W],
        add: impl Fn(&mut [Sum<S>; N], &W, Lanes<S>, Lanes<S>),
    ) -> [Lanes<S>; N] {
        let (simd, rows, &Self { pack, stride, width, .. }) = (y.simd, self.rows(), self);
        let next_pack = pack.wrapping_offset(stride.wrapping_mul(LANES as isize));
        let mut ahead = prefetch::Stream::new(next_pack, ROWS_AT_ONCE * size_of::<[T; LANES]>());
        let mut totals = [y; N];
        for top in (0..LANES).step_by(ROWS_AT_ONCE) {
            let mut sums = [[Sum::new(simd); N]; ROWS_AT_ONCE];
            for (chunk, weights) in weights.iter().enumerate() {
                ahead.advance();
                for (row, sums) in (top..).zip(&mut sums) {
                    let start = pack.wrapping_offset(rows[row] as isize * stride).cast::<T>();
                    // SAFETY: the row is live and holds `width` values of `T`. That is eight or
                    // more, so each chunk lies within it.
                    let q = unsafe { T::load(simd, start.add(first_level(chunk, width))) };
                    add(sums, weights, splat(y, y[row]), q);
                }
            }
            for (row, sums) in (top..).zip(&mut sums) {
                for (total, sum) in totals.iter_mut().zip(sums) {
                    total[row] = sum.take();
                }
            }
        }
        totals
    }
}
