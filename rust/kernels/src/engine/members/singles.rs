//! Sorts float32 members before they are widened, while a register holds twice as many.
//!
//! They are sorted as *keys*: integers that are in the same order. Some CPUs compare those twice as
//! fast as floats.

use fearless_simd::{f32x4, f32x8, f64x4, i32x8};

use super::Member;
use super::source::{ColumnSource, RowSource};
use crate::engine::batch::Batch;
use crate::engine::element::{Element, transpose};
use crate::engine::lanes::*;
use crate::engine::network::Network;

/// How many neighbouring members are read from a row at once.
pub const AT_ONCE: usize = 4;

/// One float32 from each of eight forecasts: its key during the sort, and its bits afterwards.
pub type Singles<S> = i32x8<S>;

impl<S: Simd> Member<S> for Singles<S> {
    #[inline(always)]
    fn lanes(self) -> Lanes<S> {
        f32::widen(self.simd, *self.bitcast::<f32x8<S>>())
    }
}

/// Fills `values` with the sorted members of the eight rows from `first`.
#[inline(always)]
pub fn sort<S: Simd>(
    network: &Network,
    batch: &Batch<'_>,
    first: usize,
    values: &mut [Singles<S>],
) {
    let simd = values[0].simd;
    if batch.is_by_column() {
        let source = ColumnSource::<f32>::new(batch, first).narrowed(0, values.len());
        for (index, key) in values.iter_mut().enumerate() {
            *key = flip(source.read::<S, f32x8<S>>(simd, 0, index).bitcast());
        }
    } else {
        let (source, last) = (RowSource::new(batch, first), values.len() - AT_ONCE);
        for (index, keys) in values.as_chunks_mut().0.iter_mut().enumerate() {
            *keys = read_keys(simd, &source, index * AT_ONCE);
        }
        if !last.is_multiple_of(AT_ONCE) {
            values[last..].copy_from_slice(&read_keys(simd, &source, last));
        }
    }
    network.sort_keys(values, batch.upcoming.after(first).paced(network.steps()));
    for value in values {
        *value = flip(*value);
    }
}

/// From the bits of floats to their keys, and back. Negative floats count down, so all their bits
/// but the sign are flipped. The keys of NaN lie beyond those of the infinities.
#[inline(always)]
fn flip<S: Simd>(bits: Singles<S>) -> Singles<S> {
    bits ^ ((bits >> 31) & i32::MAX)
}

/// The keys of the four members from `start`. Rows 0 to 3 are transposed in the lower halves of
/// four vectors, and rows 4 to 7 in the upper: shuffles that stay within a half are the cheap ones.
#[inline(always)]
fn read_keys<S: Simd>(simd: S, source: &RowSource<'_, f32>, start: usize) -> [Singles<S>; AT_ONCE] {
    let mut rows = [Singles::splat(simd, 0); AT_ONCE];
    for (row, both) in rows.iter_mut().enumerate() {
        let lower = f32x4::simd_from(simd, source.read::<AT_ONCE>(row, start));
        let upper = f32x4::simd_from(simd, source.read::<AT_ONCE>(row + AT_ONCE, start));
        *both = flip(lower.combine(upper).bitcast());
    }
    let (top, bottom) = (interleave(rows[0], rows[1]), interleave(rows[2], rows[3]));
    let ((a, b), (c, d)) = (transpose(top.0, bottom.0), transpose(top.1, bottom.1));
    [a.bitcast(), b.bitcast(), c.bitcast(), d.bitcast()]
}

/// Pairs the values of `a` and `b` within each half. A pair then moves as one float64.
#[inline(always)]
fn interleave<S: Simd>(a: Singles<S>, b: Singles<S>) -> (f64x4<S>, f64x4<S>) {
    let low = Singles::simd_from(a.simd, [a[0], b[0], a[1], b[1], a[4], b[4], a[5], b[5]]);
    let high = Singles::simd_from(a.simd, [a[2], b[2], a[3], b[3], a[6], b[6], a[7], b[7]]);
    (low.bitcast(), high.bitcast())
}
