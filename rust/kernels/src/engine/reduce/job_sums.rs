//! The table in which one job of a reduction adds up its groups.

use std::ops::Range;

use fearless_simd::f64x4;

use crate::engine::element::{Element, transpose};
use crate::engine::lanes::*;
use crate::engine::staging::Buffer;

/// One job's sums for a range of groups. Each group's start on a cache line.
pub struct JobSums {
    pub groups: Range<usize>,
    pub(super) per_group: usize,
    spacing: usize,
    buffer: Buffer,
}

impl JobSums {
    pub(super) fn new(groups: Range<usize>, per_group: usize) -> Self {
        Self {
            groups,
            per_group,
            spacing: per_group.next_multiple_of(LANES),
            buffer: Buffer::default(),
        }
    }

    /// They are 0 at first.
    fn all(&mut self) -> &mut [f64] {
        self.buffer.with_room(self.groups.len() * self.spacing)
    }

    #[inline(always)]
    pub(super) fn start_of(&self, group: usize) -> usize {
        (group - self.groups.start) * self.spacing
    }

    pub fn of(&mut self, group: usize) -> &mut [f64] {
        let (start, len) = (self.start_of(group), self.per_group);
        &mut self.all()[start..][..len]
    }

    /// `totals` has the same groups. Those from `groups_started` on hold nothing yet.
    pub(super) fn add_to(mut self, totals: &mut [f64], groups_started: usize) {
        for (group, totals) in self.groups.clone().zip(totals.chunks_mut(self.per_group)) {
            if group < groups_started {
                totals.iter_mut().zip(self.of(group)).for_each(|(total, sum)| *total += *sum);
            } else {
                totals.copy_from_slice(self.of(group));
            }
        }
    }

    /// Adds each lane of `terms` to the sums that begin at its place in `starts`.
    #[inline(always)]
    pub(super) fn scatter<S: Simd>(&mut self, terms: &[[Lanes<S>; 4]], starts: &[usize]) {
        let sums = self.all();
        let (simd, (pairs, last)) = (terms[0][0].simd, starts.as_chunks::<2>());
        assert!(pairs.len() <= LANES / 2);
        for (pair, starts) in pairs.iter().enumerate() {
            let two = |term: &Lanes<S>| term.as_slice().as_chunks::<2>().0[pair];
            for (index, [a, b, c, d]) in terms.iter().enumerate() {
                // Two lanes of four terms turn into four neighbouring sums of two groups.
                let (even, odd) =
                    transpose(f64::join(simd, two(a), two(c)), f64::join(simd, two(b), two(d)));
                for (start, added) in [(starts[0], even), (starts[1], odd)] {
                    let four_sums = &mut sums[start..][..4 * terms.len()].as_chunks_mut().0[index];
                    *four_sums = *(f64x4::simd_from(simd, *four_sums) + added);
                }
            }
        }
        if let [start] = last {
            for (sum, term) in sums[*start..].iter_mut().zip(terms.as_flattened()) {
                *sum += term[starts.len() - 1];
            }
        }
    }
}
