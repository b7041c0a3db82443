//! The shortcut of a summary, for *plain* forecasts: those that are finite and ascend.
//!
//! Three sums per level give every distance. With y = 3 and the quantiles 1, 2 and 5:
//!
//! ```text
//! q − y     −2   −1    2
//! above      0    0    2    the overprediction
//! below     −2   −1    0    the underprediction, negated
//! gap        ·    1    3    the width from the first level to the last is 1 + 3
//! ```
//!
//! The signs of q − y, two negative and one positive, go to [`super::spans`] for the ranks. The
//! signs of the gaps say whether the forecast was plain.
//!
//! That is known only once the values have been loaded, and summed. So each pack's sums go to a
//! second copy, which takes the place of the first if the pack was plain, and is forgotten if not.

use std::ops::Range;

use super::signs::{SignCheck, SignCounter};
use super::spans::SpanWeights;
use crate::engine::batch::{Batch, PackSink, Rows};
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

    /// Adds all eight forecasts and their spans, or none of them.
    #[inline(always)]
    pub fn try_add(
        &mut self,
        batch: &Batch<'_>,
        rows: &Rows,
        y: Lanes<S>,
        weight: Lanes<S>,
        spans: &mut SpanWeights<S>,
    ) -> bool {
        if !(weight.simd_ge(0.0) & weight.is_finite()).all_true() {
            return false;
        }
        let mut adder = self.adder::<true>(batch.width(), weight, spans);
        adder.start(y);
        batch.walk(y.simd, rows, &mut adder);
        let added = adder.accept();
        if added {
            std::mem::swap(&mut self.levels, &mut self.spare);
        }
        added
    }

    /// Adds packs with weights of 1 for as long as they are plain. Returns how many rows that
    /// was, and their Σ|y|.
    #[inline(always)]
    pub fn add_while_plain(
        &mut self,
        simd: S,
        batch: &Batch<'_>,
        rows: Range<usize>,
        spans: &mut SpanWeights<S>,
    ) -> (usize, Lanes<S>) {
        let mut adder = self.adder::<false>(batch.width(), Lanes::splat(simd, 1.0), spans);
        let added = batch.walk_packs(simd, rows, &mut adder);
        let abs_y = adder.abs_y;
        if added / LANES % 2 == 1 {
            std::mem::swap(&mut self.levels, &mut self.spare);
        }
        (added, abs_y)
    }

    #[inline(always)]
    fn adder<'a, const WEIGHTED: bool>(
        &'a mut self,
        width: usize,
        weight: Lanes<S>,
        spans: &'a mut SpanWeights<S>,
    ) -> Adder<'a, S, WEIGHTED> {
        let zero = splat(weight, 0.0);
        Adder {
            before: &mut self.levels[..width],
            after: &mut self.spare[..width],
            spans,
            weight,
            abs_y: zero,
            minus_y: zero,
            previous: zero,
            signs: SignCounter::new(zero.simd),
            gaps: SignCheck::new(zero.simd),
        }
    }
}

/// Unless `WEIGHTED`, each weight must be 1, which frees the registers that hold them.
struct Adder<'a, S: Simd, const WEIGHTED: bool> {
    before: &'a mut [LevelSums<S>],
    after: &'a mut [LevelSums<S>],
    spans: &'a mut SpanWeights<S>,
    weight: Lanes<S>,
    abs_y: Lanes<S>,
    minus_y: Lanes<S>,
    previous: Lanes<S>,
    signs: SignCounter<S>,
    gaps: SignCheck<S>,
}

impl<S: Simd, const WEIGHTED: bool> Adder<'_, S, WEIGHTED> {
    #[inline(always)]
    fn add(&self, sum: &mut Sum<S>, values: Lanes<S>) {
        if WEIGHTED { sum.add_weighted(values, self.weight) } else { sum.add(values) }
    }
}

impl<S: Simd, const WEIGHTED: bool> PackSink<S> for Adder<'_, S, WEIGHTED> {
    #[inline(always)]
    fn start(&mut self, y: Lanes<S>) {
        // Never −0, so that neither is any q − y.
        self.minus_y = splat(y, 0.0) - y;
        self.previous = splat(y, f64::MIN);
        self.signs = SignCounter::new(y.simd);
    }

    #[inline(always)]
    fn accept(&mut self) -> bool {
        let abs_y = self.minus_y.abs();
        let plain = self.gaps.all_finite_and_positive() && abs_y.simd_lt(LARGEST_Y).all_true();
        if plain {
            std::mem::swap(&mut self.before, &mut self.after);
            self.spans.add(&self.signs, self.weight);
            self.abs_y += abs_y;
        }
        plain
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
        self.signs.count(excess);
        self.add(&mut sums.above, excess.max(0.0));
        self.add(&mut sums.below, excess.min(0.0));
        self.after[index] = sums;
    }
}
