//! The CRPS of an ensemble, as twice the mean pinball loss of its sorted members: at levels
//! (j + ½)/M for the plain score and j/(M − 1) for the fair one. No term is negative, so nothing
//! cancels, and there is no matrix of pairs.

use crate::engine::batch::Pack;
use crate::engine::lanes::*;
use crate::engine::output::Writer;
use crate::engine::rows::RowKernel;
use crate::engine::sort::Sorter;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum NanPolicy {
    Propagate,
    Omit,
    Refuse,
}

pub struct EnsembleCrps {
    members: usize,
    fair: bool,
    nan_policy: NanPolicy,
    sorter: Sorter,
}

impl EnsembleCrps {
    pub fn new(members: usize, fair: bool, nan_policy: NanPolicy) -> Self {
        Self { members, fair, nan_policy, sorter: Sorter::new(members) }
    }

    /// The score of the first `count` of the sorted `members`.
    #[inline(always)]
    fn of_sorted<S: Simd>(&self, y: Lanes<S>, members: &[Lanes<S>], count: Lanes<S>) -> Lanes<S> {
        // Levels are kept as rank / span, whose numerators are exact.
        let (mut rank, span) =
            if self.fair { (splat(y, 0.0), count - 1.0) } else { (splat(y, 0.5), count) };
        let mut total = splat(y, 0.0);
        for &member in members {
            let error = only(rank.simd_lt(count), y - member);
            total = (rank - only(error.simd_lt(0.0), span)).mul_add(error, total);
            rank += 1.0;
        }
        let crps = total / (count * span * 0.5);
        replace(span.simd_le(0.0), f64::NAN, replace(crps.is_nan(), f64::INFINITY, crps))
    }
}

impl RowKernel for EnsembleCrps {
    fn results(&self, width: usize) -> Option<usize> {
        (width == self.members).then_some(1)
    }

    #[inline(always)]
    fn score<S: Simd>(
        &self,
        Pack { y, values, upcoming, .. }: Pack<'_, S>,
        out: &Writer<'_>,
    ) -> Flags<S> {
        let mut unknown = missing(y, values);
        let mut count = splat(y, self.members as f64);
        if self.nan_policy == NanPolicy::Omit && unknown.any_true() {
            // Missing members sort to the end, past the count.
            for member in values.iter_mut() {
                count -= ones(member.is_nan());
                *member = replace(member.is_nan(), f64::INFINITY, *member);
            }
            unknown = y.is_nan();
        }
        self.sorter.sort_and_fetch(values, upcoming);
        out.put(0, replace(unknown, f64::NAN, self.of_sorted(y, values, count)));
        if self.nan_policy == NanPolicy::Refuse { unknown } else { no_flags(y.simd) }
    }
}
