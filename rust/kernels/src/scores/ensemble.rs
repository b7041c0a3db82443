//! The CRPS of an ensemble, as twice the mean pinball loss of its sorted members: at levels
//! (j + ½)/M for the plain score and j/(M − 1) for the fair one. No term is negative, so nothing
//! cancels, and there is no matrix of pairs.
//!
//! The members pair up from the outside in, which halves the work. The losses of two at the levels
//! τ and 1 − τ add up to τ times their distance, plus how far the observation lies outside them.

use crate::engine::batch::Pack;
use crate::engine::lanes::*;
use crate::engine::members::{Member, SortedKernel};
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
    /// The levels of the lower half of the members, times the span: they are exact that way.
    ranks: Vec<f64>,
    /// What the levels are fractions of.
    span: f64,
    /// From a sum of losses times the span to twice their mean.
    divisor: f64,
}

impl EnsembleCrps {
    pub fn new(members: usize, fair: bool, nan_policy: NanPolicy) -> Self {
        let ranks = (0..members / 2).map(|rank| rank as f64 + if fair { 0.0 } else { 0.5 });
        let span = members as f64 - if fair { 1.0 } else { 0.0 };
        let (sorter, divisor) = (Sorter::new(members), members as f64 * span * 0.5);
        Self { members, fair, nan_policy, sorter, ranks: ranks.collect(), span, divisor }
    }

    /// The score of all the sorted `members`. It is not finite if one of them is not.
    #[inline(always)]
    fn of_all<S: Simd>(&self, y: Lanes<S>, members: &[impl Member<S>]) -> Lanes<S> {
        let (span, half) = (self.span, members.len() / 2);
        let (lows, highs) = (&members[..half], &members[members.len() - half..]);
        let (ranks, mut widths, mut misses) = (&self.ranks[..half], splat(y, 0.0), splat(y, 0.0));
        for pair in 0..half {
            let (low, high) = (lows[pair].lanes(), highs[half - 1 - pair].lanes());
            widths = (high - low).mul_add(ranks[pair], widths);
            misses = (y.max(low) - y.min(high)).mul_add(span, misses);
        }
        if members.len() % 2 == 1 {
            misses += (members[half].lanes() - y).abs() * (0.5 * span);
        }
        (misses + widths) / self.divisor
    }

    /// The score of the first `count` of the sorted `members`.
    #[inline(always)]
    fn of_first<S: Simd>(&self, y: Lanes<S>, members: &[Lanes<S>], count: Lanes<S>) -> Lanes<S> {
        let (mut rank, span) =
            if self.fair { (splat(y, 0.0), count - 1.0) } else { (splat(y, 0.5), count) };
        let mut total = splat(y, 0.0);
        for &member in members {
            let error = only(rank.simd_lt(count), y - member);
            total = (rank - only(error.simd_lt(0.0), span)).mul_add(error, total);
            rank += 1.0;
        }
        total / (count * span * 0.5)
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
        let (mut unknown, size) = (missing(y, values), self.members as f64);
        let mut count = splat(y, size);
        if self.nan_policy == NanPolicy::Omit && unknown.any_true() {
            // Missing members sort to the end, past the count.
            for member in values.iter_mut() {
                count -= ones(member.is_nan());
                *member = replace(member.is_nan(), f64::INFINITY, *member);
            }
            unknown = y.is_nan();
        }
        let refused = self.nan_policy.refused(unknown);
        unknown |= count.simd_lt(if self.fair { 2.0 } else { 1.0 });
        let mut crps = splat(y, f64::NAN);
        // A masked grid has whole packs with nothing to score.
        if !unknown.all_true() {
            self.sorter.sort_and_fetch(values, upcoming);
            crps = self.of_all(y, values);
            let is_short = count.simd_lt(size);
            if is_short.any_true() {
                crps = is_short.select(self.of_first(y, values, count), crps);
            }
            // With nothing missing, a score is NaN only where one infinity met another.
            crps = replace(unknown, f64::NAN, replace(crps.is_nan(), f64::INFINITY, crps));
        }
        out.put(0, crps);
        refused
    }
}

impl SortedKernel for EnsembleCrps {
    type Findings<S: Simd> = Lanes<S>;

    fn sorter(&self) -> &Sorter {
        &self.sorter
    }

    #[inline(always)]
    fn try_sorted<S: Simd>(&self, y: Lanes<S>, members: &[impl Member<S>]) -> Option<Lanes<S>> {
        let crps = self.of_all(y, members);
        crps.is_finite().all_true().then_some(crps)
    }

    #[inline(always)]
    fn write<S: Simd>(&self, crps: Lanes<S>, out: &Writer<'_>) {
        out.put(0, crps);
    }
}
