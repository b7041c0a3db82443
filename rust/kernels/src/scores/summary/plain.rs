//! The fast path of a summary, for forecasts that are finite and ascend. It sums as it loads, and
//! only afterwards knows whether it may: so it writes each pack's sums to a second copy, which it
//! keeps or forgets.

use super::signs::{SignCheck, SignCounter};
use crate::engine::batch::{Batch, Rows};
use crate::engine::lanes::*;
use crate::engine::reader::Visitor;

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

    /// Adds all eight forecasts and counts the signs of their q − y, or adds none of them.
    /// Unless `WEIGHTED`, each weight must be 1, which frees the registers that hold them.
    #[inline(always)]
    pub(super) fn try_add<const WEIGHTED: bool>(
        &mut self,
        batch: &Batch<'_>,
        rows: &Rows,
        y: Lanes<S>,
        weight: Lanes<S>,
    ) -> Option<SignCounter<S>> {
        let mut usable = y.abs().simd_lt(LARGEST_Y);
        if WEIGHTED {
            usable &= weight.simd_ge(0.0) & weight.is_finite();
        }
        if !usable.all_true() {
            return None;
        }
        let mut adder = Adder::<S, WEIGHTED> {
            before: &self.levels[..batch.width()],
            after: &mut self.spare[..batch.width()],
            // Never −0, so that neither is any q − y.
            minus_y: splat(y, 0.0) - y,
            weight,
            previous: splat(y, f64::MIN),
            counter: SignCounter::new(y.simd),
            gaps: SignCheck::new(y.simd),
        };
        batch.walk(y.simd, rows, &mut adder);
        if !adder.gaps.all_finite_and_positive() {
            return None;
        }
        let signs = adder.counter;
        std::mem::swap(&mut self.levels, &mut self.spare);
        Some(signs)
    }
}

struct Adder<'a, S: Simd, const WEIGHTED: bool> {
    before: &'a [LevelSums<S>],
    after: &'a mut [LevelSums<S>],
    minus_y: Lanes<S>,
    weight: Lanes<S>,
    previous: Lanes<S>,
    counter: SignCounter<S>,
    gaps: SignCheck<S>,
}

impl<S: Simd, const WEIGHTED: bool> Adder<'_, S, WEIGHTED> {
    #[inline(always)]
    fn add(&self, sum: &mut Sum<S>, values: Lanes<S>) {
        if WEIGHTED { sum.add_weighted(values, self.weight) } else { sum.add(values) }
    }
}

impl<S: Simd, const WEIGHTED: bool> Visitor<S> for Adder<'_, S, WEIGHTED> {
    #[inline(always)]
    fn visit(&mut self, index: usize, q: Lanes<S>) {
        let mut sums = self.before[index];
        let gap = q - std::mem::replace(&mut self.previous, q);
        self.gaps.see(gap);
        self.add(&mut sums.gap, gap);
        let excess = q + self.minus_y;
        self.counter.count(excess);
        self.add(&mut sums.above, excess.max(0.0));
        self.add(&mut sums.below, excess.min(0.0));
        self.after[index] = sums;
    }
}
