//! Sorts float32 members where a register holds sixteen: two packs at once, as *twins*.

use fearless_simd::{f32x8, f32x16};

use super::Member;
use super::fours::{AT_ONCE, Keys, load, of_rows};
use super::source::{ColumnSource, RowSource};
use crate::engine::batch::Batch;
use crate::engine::element::Element;
use crate::engine::lanes::*;
use crate::engine::network::Network;

/// The rows of twins. They start at a multiple of this.
pub const ROWS: usize = 2 * LANES;

/// The lower half of a vector is the pack whose turn it is.
impl<S: Simd> Member<S> for f32x16<S> {
    #[inline(always)]
    fn lanes(self) -> Lanes<S> {
        f32::widen(self.simd, *self.split().0)
    }
}

pub struct Twins<S: Simd> {
    pub members: Vec<f32x16<S>>,
    /// The first row of the pack that waits, sorted, in the upper halves.
    waiting: Option<usize>,
}

impl<S: Simd> Twins<S> {
    pub const FIT_A_REGISTER: bool = S::f32s::LEN == ROWS;

    #[inline(always)]
    pub fn new(simd: S, width: usize) -> Self {
        Self { members: vec![f32x16::splat(simd, 0.0); width], waiting: None }
    }

    /// Fills `members` with the sorted members of the eight rows from `first`.
    #[inline(always)]
    pub fn sort(&mut self, network: &Network, batch: &Batch<'_>, first: usize) {
        let start = first - first % ROWS;
        if self.waiting.take() != Some(first) {
            self.sort_both(network, batch, start);
        }
        if first == start {
            self.waiting = Some(first + LANES);
        } else {
            for member in &mut self.members {
                let (lower, upper) = member.split();
                *member = upper.combine(lower);
            }
        }
    }

    #[inline(always)]
    fn sort_both(&mut self, network: &Network, batch: &Batch<'_>, first: usize) {
        let (members, firsts) = (&mut self.members[..], [first, first + LANES]);
        let mut upcoming = batch.upcoming.after(first + ROWS).twice().paced(network.steps());
        if batch.is_by_column() {
            let twins = [ColumnSource::new(batch, firsts[0]), ColumnSource::new(batch, firsts[1])];
            load(&twins, network, members, &mut upcoming);
        } else {
            let twins = [RowSource::new(batch, firsts[0]), RowSource::new(batch, firsts[1])];
            load(&twins, network, members, &mut upcoming);
        }
        network.run::<S, _, f32x16<S>>(members, network.whole_runs().len(), upcoming);
    }
}

impl<S: Simd> Keys<S, f32x16<S>> for [RowSource<'_, f32>; 2] {
    /// Each vector takes four rows. Parting the even lanes from the odd, twice, transposes them.
    #[inline(always)]
    fn keys(&self, simd: S, start: usize) -> [f32x16<S>; AT_ONCE] {
        let mut fours = [f32x16::splat(simd, 0.0); AT_ONCE];
        for (index, four) in fours.iter_mut().enumerate() {
            let (pack, row) = (&self[index / 2], index % 2 * AT_ONCE);
            let lower = of_rows(simd, pack, [row, row + 1], start);
            *four = lower.combine(of_rows(simd, pack, [row + 2, row + 3], start));
        }
        let (top, bottom) = (fours[0].deinterleave(fours[1]), fours[2].deinterleave(fours[3]));
        let ((a, c), (b, d)) = (top.0.deinterleave(bottom.0), top.1.deinterleave(bottom.1));
        [a, b, c, d]
    }
}

impl<S: Simd> Keys<S, f32x16<S>> for [ColumnSource<'_, f32>; 2] {
    #[inline(always)]
    fn keys(&self, simd: S, start: usize) -> [f32x16<S>; AT_ONCE] {
        let mut members = [f32x16::splat(simd, 0.0); AT_ONCE];
        for (index, keys) in members.iter_mut().enumerate() {
            let lower: f32x8<S> = self[0].read(simd, 0, start + index);
            *keys = lower.combine(self[1].read::<S, f32x8<S>>(simd, 0, start + index));
        }
        members
    }
}
