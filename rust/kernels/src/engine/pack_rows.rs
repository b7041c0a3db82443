//! The rows of a pack as they lie in the input, to be read along their length.

use std::marker::PhantomData;

use super::batch::Batch;
use super::column::Column;
use super::element::Element;
use super::lanes::*;
use super::prefetch;
use super::reader::{ByRow, Reader};

/// The sums and observations of this many rows fit the registers.
const ROWS_AT_ONCE: usize = 4;

/// The first level of a chunk. The last chunk ends with the row, so it may overlap the one before.
#[inline(always)]
pub(super) fn first_level(chunk: usize, width: usize) -> usize {
    (chunk * LANES).min(width.saturating_sub(LANES))
}

/// The `live` rows of a pack, each `width` values of `T`, which is eight or more.
pub struct PackRows<'a, T> {
    pack: *const u8,
    stride: isize,
    live: usize,
    width: usize,
    borrow: PhantomData<&'a [T]>,
}

impl<'a, T: Element> PackRows<'a, T> {
    /// The pack from row `first`, which is short if the batch ends sooner.
    #[inline(always)]
    pub(super) fn new(batch: &Batch<'a>, first: usize) -> Self {
        assert!(
            batch.layout == ByRow::<T>::LAYOUT && batch.width() >= LANES && first < batch.rows()
        );
        let Column { start, stride, .. } = batch.columns[0];
        let (pack, live) =
            (start.wrapping_offset(first as isize * stride), LANES.min(batch.rows() - first));
        Self { pack, stride, live, width: batch.width(), borrow: PhantomData }
    }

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
