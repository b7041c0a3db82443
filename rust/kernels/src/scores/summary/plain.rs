//! The fast path of a summary, for forecasts that are finite and ascend. It sums as it loads, and
//! only afterwards knows whether it may: so it writes each pack's sums to a second copy, which it
//! keeps or forgets.

use crate::engine::batch::{Batch, Rows};
use crate::engine::lanes::*;
use crate::engine::reader::Visitor;
use crate::scores::pit::{Span, SpanCounter};

/// Below this, y − q cannot overflow, so a weight of 0 cancels it.
const LARGEST_Y: f64 = 1e290;

/// The weighted sums of one level.
#[derive(Clone, Copy)]
pub struct LevelSums<S: Simd> {
    /// q − y, where it is positive.
    pub above: Sum<S>,
    /// q − y, where it is negative.
    pub below: Sum<S>,
    /// q less the quantile before it; without meaning at the first level. Widths add up from these.
    pub gap: Sum<S>,
}

pub struct PlainSums<S: Simd> {
    pub levels: Vec<LevelSums<S>>,
    spare: Vec<LevelSums<S>>,
}

impl<S: Simd> PlainSums<S> {
    #[inline(always)]
    pub fn new(simd: S, width: usize) -> Self {
        let zero = Sum::new(simd);
        let levels = vec![LevelSums { above: zero, below: zero, gap: zero }; width];
        Self { spare: levels.clone(), levels }
    }

    /// Adds all eight forecasts and says where y lies in each, or adds none of them.
    #[inline(always)]
    pub(super) fn try_add(
        &mut self,
        batch: &Batch<'_>,
        rows: &Rows,
        y: Lanes<S>,
        weight: Lanes<S>,
    ) -> Option<Span<S>> {
        let usable = y.abs().simd_lt(LARGEST_Y) & weight.simd_ge(0.0) & weight.is_finite();
        if !usable.all_true() {
            return None;
        }
        let mut adder = Adder {
            before: &self.levels[..batch.width()],
            after: &mut self.spare[..batch.width()],
            y,
            weight,
            previous: splat(y, f64::MIN),
            counter: SpanCounter::new(y),
            gaps: SignCheck::new(y.simd),
        };
        batch.walk(y.simd, rows, &mut adder);
        if !adder.gaps.all_finite_and_positive() {
            return None;
        }
        let span = adder.counter.span();
        std::mem::swap(&mut self.levels, &mut self.spare);
        Some(span)
    }
}

struct Adder<'a, S: Simd> {
    before: &'a [LevelSums<S>],
    after: &'a mut [LevelSums<S>],
    y: Lanes<S>,
    weight: Lanes<S>,
    previous: Lanes<S>,
    counter: SpanCounter<S>,
    gaps: SignCheck<S>,
}

impl<S: Simd> Visitor<S> for Adder<'_, S> {
    #[inline(always)]
    fn visit(&mut self, index: usize, q: Lanes<S>) {
        let mut sums = self.before[index];
        let gap = q - std::mem::replace(&mut self.previous, q);
        self.gaps.see(gap);
        sums.gap.add_weighted(gap, self.weight);
        self.counter.count(q);
        sums.above.add_weighted((q - self.y).max(0.0), self.weight);
        sums.below.add_weighted((q - self.y).min(0.0), self.weight);
        self.after[index] = sums;
    }
}
