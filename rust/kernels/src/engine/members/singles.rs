//! Sorts float32 members before they are widened, while a register holds twice as many.
//!
//! They are sorted as *keys*: integers that are in the same order. Some CPUs compare those twice as
//! fast as floats.

use fearless_simd::{f32x8, f64x4, i32x4, i32x8};

use super::Member;
use super::fours::{AT_ONCE, Keys, load, of_rows};
use super::source::{ColumnSource, RowSource};
use crate::engine::batch::Batch;
use crate::engine::element::{Element, transpose};
use crate::engine::lanes::*;
use crate::engine::network::Network;

/// One float32 from each of eight forecasts: its key during the sort, and its bits afterwards.
pub type Singles<S> = i32x8<S>;

impl<S: Simd> Member<S> for Singles<S> {
    #[inline(always)]
    fn lanes(self) -> Lanes<S> {
        f32::widen(self.simd, *self.bitcast::<f32x8<S>>())
    }
}

/// Fills `keys` with the sorted members of the eight rows from `first`.
#[inline(always)]
pub fn sort<S: Simd>(network: &Network, batch: &Batch<'_>, first: usize, keys: &mut [Singles<S>]) {
    let mut upcoming = batch.upcoming.after(first).paced(network.steps());
    if batch.is_by_column() {
        load(&ColumnSource::new(batch, first), network, keys, &mut upcoming);
    } else {
        load(&RowSource::new(batch, first), network, keys, &mut upcoming);
    }
    if const { S::i32s::LEN < LANES } {
        network.run::<S, _, i32x4<S>>(keys, network.whole_runs().len(), upcoming);
    } else {
        network.run::<S, _, i32x8<S>>(keys, network.whole_runs().len(), upcoming);
    }
    for key in keys {
        *key = flip(*key);
    }
}

impl<S: Simd> Keys<S, Singles<S>> for RowSource<'_, f32> {
    /// Rows 0 to 3 are transposed in the lower halves of four vectors, and rows 4 to 7 in the
    /// upper: shuffles that stay within a half are the cheap ones.
    #[inline(always)]
    fn keys(&self, simd: S, start: usize) -> [Singles<S>; AT_ONCE] {
        let mut rows = [Singles::splat(simd, 0); AT_ONCE];
        for (row, both) in rows.iter_mut().enumerate() {
            *both = flip(of_rows(simd, self, [row, row + AT_ONCE], start).bitcast());
        }
        let (top, bottom) = (interleave(rows[0], rows[1]), interleave(rows[2], rows[3]));
        let ((a, b), (c, d)) = (transpose(top.0, bottom.0), transpose(top.1, bottom.1));
        [a.bitcast(), b.bitcast(), c.bitcast(), d.bitcast()]
    }
}

impl<S: Simd> Keys<S, Singles<S>> for ColumnSource<'_, f32> {
    #[inline(always)]
    fn keys(&self, simd: S, start: usize) -> [Singles<S>; AT_ONCE] {
        let mut keys = [Singles::splat(simd, 0); AT_ONCE];
        for (index, key) in keys.iter_mut().enumerate() {
            *key = flip(self.read::<S, f32x8<S>>(simd, 0, start + index).bitcast());
        }
        keys
    }
}

/// From the bits of floats to their keys, and back. Negative floats count down, so all their bits
/// but the sign are flipped. The keys of NaN lie beyond those of the infinities.
#[inline(always)]
fn flip<S: Simd>(bits: Singles<S>) -> Singles<S> {
    bits ^ ((bits >> 31) & i32::MAX)
}

/// Pairs the values of `a` and `b` within each half. A pair then moves as one float64.
#[inline(always)]
fn interleave<S: Simd>(a: Singles<S>, b: Singles<S>) -> (f64x4<S>, f64x4<S>) {
    let low = Singles::simd_from(a.simd, [a[0], b[0], a[1], b[1], a[4], b[4], a[5], b[5]]);
    let high = Singles::simd_from(a.simd, [a[2], b[2], a[3], b[3], a[6], b[6], a[7], b[7]]);
    (low.bitcast(), high.bitcast())
}
